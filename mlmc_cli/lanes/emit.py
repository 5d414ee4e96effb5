"""Writes one function of LLVM's intermediate language, with Python operators on vectors."""

import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

BITS = {"i1": 1, "i32": 32, "i64": 64, "float": 32, "double": 64}
_SUFFIX = {"float": "f32", "double": "f64"}  # of an intrinsic's name; an integer type is its own
Operand: TypeAlias = "Vec | float"


def _is_real(kind: str) -> bool:
    return kind in _SUFFIX


def _operator(real: str = "", whole: str = "", *, reflected: bool = False) -> Callable[["Vec", Operand], "Vec"]:
    """A method that writes one instruction for floating-point vectors, and another for integers."""

    def method(self: "Vec", other: Operand) -> "Vec":
        a, b = self.code.match(other, self) if reflected else self.code.match(self, other)
        instruction = f"{real} contract" if a.real else whole  # `contract` allows a fused multiply-add
        return self.code.value(a.kind, a.width, f"{instruction} {a}, {b.name}")

    return method


class Vec:
    """A vector in a register: `width` numbers of LLVM's type `kind`. Each operation on it adds a line to the `code`.

    One of width 1 spreads over the lanes of any other that it meets.
    """

    def __init__(self, code: "Code", kind: str, width: int, name: str) -> None:
        self.code = code
        self.kind = kind
        self.width = width
        self.name = name
        self.type = f"<{width} x {kind}>"
        self.real = _is_real(kind)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__ = _operator("fsub", "sub")
    __rsub__ = _operator("fsub", "sub", reflected=True)
    __truediv__ = _operator("fdiv", "udiv")
    __rtruediv__ = _operator("fdiv", "udiv", reflected=True)
    __and__ = _operator(whole="and")
    __or__ = _operator(whole="or")
    __xor__ = _operator(whole="xor")
    __lshift__ = _operator(whole="shl")
    __rshift__ = _operator(whole="lshr")
    signed_shift = _operator(whole="ashr")  # to the right

    def __neg__(self) -> "Vec":
        return self.code.value(self.kind, self.width, f"fneg {self}")

    def __abs__(self) -> "Vec":
        return self.intrinsic("fabs")

    def __lt__(self, other: Operand) -> "Vec":
        return self._compare("lt", other)

    def __gt__(self, other: Operand) -> "Vec":
        return self._compare("gt", other)

    def _compare(self, relation: str, other: Operand) -> "Vec":
        a, b = self.code.match(self, other)
        instruction = f"fcmp o{relation}" if a.real else f"icmp s{relation}"  # false for a NaN; signed
        return self.code.value("i1", a.width, f"{instruction} {a}, {b.name}")

    def choose(self, a: Operand, b: Operand) -> "Vec":
        """`a` in the lanes where this comparison holds, else `b`."""
        a, b = self.code.match(a, b, width=self.width)
        return self.code.value(a.kind, a.width, f"select {self.spread(a.width)}, {a}, {b}")

    def at_least(self, bound: Operand) -> "Vec":
        """The larger. A NaN in this vector survives."""
        return (self < bound).choose(bound, self)

    def at_most(self, bound: Operand) -> "Vec":
        """The smaller. A NaN in this vector survives."""
        return (self > bound).choose(bound, self)

    def largest_lane(self) -> "Vec":
        """As a vector of one lane. The width is a power of two."""
        if self.width == 1:
            return self
        low, high = self.pieces(self.width // 2)
        return low.at_least(high).largest_lane()

    def intrinsic(self, name: str, *flags: str) -> "Vec":
        """LLVM's own function of that name. Each of its `flags` is "true" or "false"."""
        function = f"{self.type} @llvm.{name}.v{self.width}{_SUFFIX.get(self.kind, self.kind)}"
        parameters = ", ".join([self.type, *["i1" for _ in flags]])
        self.code.declare(f"{function}({parameters})")
        arguments = ", ".join([str(self), *[f"i1 {flag}" for flag in flags]])
        return self.code.value(self.kind, self.width, f"call {function}({arguments})")

    def to(self, kind: str) -> "Vec":
        """The same numbers in another type. Integers count as signed when they become real."""
        wider = BITS[kind] > BITS[self.kind]
        if self.real and _is_real(kind):
            instruction = "fpext" if wider else "fptrunc"
        elif self.real:
            instruction = "fptosi"
        elif _is_real(kind):
            instruction = "sitofp"
        else:
            instruction = "zext" if wider else "trunc"
        return self.code.value(kind, self.width, f"{instruction} {self} to <{self.width} x {kind}>")

    def view(self, kind: str) -> "Vec":
        """The same bits in another type."""
        width = self.width * BITS[self.kind] // BITS[kind]
        return self.code.value(kind, width, f"bitcast {self} to <{width} x {kind}>")

    def shuffle(self, other: "Vec", lanes: Sequence[int]) -> "Vec":
        """The given lanes of the two vectors, end to end."""
        mask = self.code.sequence("i32", lanes)
        return self.code.value(self.kind, len(lanes), f"shufflevector {self}, {other}, {mask}")

    def pieces(self, width: int) -> list["Vec"]:
        """The vector, cut into narrower ones."""
        return [self.shuffle(self, range(start, start + width)) for start in range(0, self.width, width)]

    def spread(self, width: int) -> "Vec":
        """The first lane in each of `width` lanes, unless the vector has that width already."""
        return self if self.width == width else self.shuffle(self, [0] * width)

    def any(self) -> "Vec":
        """Whether this comparison holds in some lane."""
        bits = self.code.assign(f"bitcast {self} to i{self.width}")
        holds = self.code.assign(f"icmp ne i{self.width} {bits}, 0")
        return self.code.value("i1", 1, f"bitcast i1 {holds} to <1 x i1>")

    def scalar(self) -> str:
        """The first lane, as the text of an operand."""
        name = self.code.assign(f"extractelement {self}, i32 0")
        return f"{self.kind} {name}"


def joined(vectors: Sequence[Vec]) -> Vec:
    """Vectors of one width, end to end. Their number is a power of two."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    left = joined(vectors[:half])
    return left.shuffle(joined(vectors[half:]), range(2 * left.width))


class Memory:
    """An array of one type of number."""

    def __init__(self, code: "Code", kind: str, pointer: str) -> None:
        self.code = code
        self.kind = kind
        self.pointer = pointer

    def _address(self, offset: "Vec | int") -> str:
        index = offset.scalar() if isinstance(offset, Vec) else f"i64 {offset}"
        address = self.code.assign(f"getelementptr {self.kind}, ptr {self.pointer}, {index}")
        return f"ptr {address}, align 4"

    def load(self, offset: "Vec | int", width: int = 1) -> Vec:
        return self.code.value(self.kind, width, f"load <{width} x {self.kind}>, {self._address(offset)}")

    def gather(self, start: Vec, index: Vec) -> Vec:
        """For each lane, the entry that lies its own `index` after `start`."""
        if index.width == 1:
            return self.load(start + index.to("i64"))
        code = self.code
        width = index.width
        kind = self.kind
        base = code.assign(f"getelementptr {kind}, ptr {self.pointer}, {start.scalar()}")
        places = code.assign(f"getelementptr {kind}, ptr {base}, {index.to('i32')}")
        result = f"<{width} x {kind}>"
        pointers = f"<{width} x ptr>"
        mask = f"<{width} x i1>"
        function = f"{result} @llvm.masked.gather.v{width}{_SUFFIX[kind]}.v{width}p0"
        code.declare(f"{function}({pointers}, i32, {mask}, {result})")
        arguments = f"{pointers} {places}, i32 8, {mask} splat (i1 true), {result} poison"
        return code.value(kind, width, f"call {function}({arguments})")

    def store(self, offset: "Vec | int", value: Vec) -> None:
        self.code.lines.append(f"store {value}, {self._address(offset)}")


class Variable:
    """A vector that loops can change."""

    def __init__(self, first: Vec) -> None:
        self._code = first.code
        self._kind = first.kind
        self._width = first.width
        self._pointer = f"%variable{len(self._code.variables)}"
        self._code.variables.append(f"{self._pointer} = alloca {first.type}")
        self.set(first)

    def get(self) -> Vec:
        return self._code.value(self._kind, self._width, f"load <{self._width} x {self._kind}>, ptr {self._pointer}")

    def set(self, value: Vec) -> None:
        self._code.lines.append(f"store {value.spread(self._width)}, ptr {self._pointer}")


class Code:
    """A function `kernel` whose arguments are arrays of the given types."""

    def __init__(self, *kinds: str) -> None:
        self.arguments = [Memory(self, kind, f"%argument{i}") for i, kind in enumerate(kinds)]
        self.declarations: dict[str, None] = {}
        self.variables: list[str] = []
        self.lines: list[str] = []
        self._numbers = itertools.count()

    def declare(self, signature: str) -> None:
        """Names a function that the code calls. It stands once, however often it is declared."""
        self.declarations[f"declare {signature}"] = None

    def interleave(self, write: Callable[[int], Vec], count: int) -> list[Vec]:
        """Writes independent pieces of one shape, an instruction of each in turn, so that their waits overlap."""
        before = self.lines
        pieces = []
        results = []
        for i in range(count):
            self.lines = []
            results.append(write(i))
            pieces.append(self.lines)
        self.lines = before + [line for turn in zip(*pieces, strict=True) for line in turn]
        return results

    def assign(self, instruction: str) -> str:
        """Adds the instruction, and returns the name of its result."""
        name = f"%v{next(self._numbers)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def value(self, kind: str, width: int, instruction: str) -> Vec:
        return Vec(self, kind, width, self.assign(instruction))

    def constant(self, kind: str, number: float, width: int = 1) -> Vec:
        return Vec(self, kind, width, f"splat ({_literal(kind, number)})")

    def sequence(self, kind: str, numbers: Sequence[float]) -> Vec:
        """A constant with a number for each lane."""
        return Vec(self, kind, len(numbers), f"<{', '.join(_literal(kind, number) for number in numbers)}>")

    def match(self, *operands: Operand, width: int = 1) -> list[Vec]:
        """The operands as vectors of one type and width."""
        vectors = [x for x in operands if isinstance(x, Vec)]
        kind = vectors[0].kind
        width = max(width, *[x.width for x in vectors])
        return [x.spread(width) if isinstance(x, Vec) else self.constant(kind, x, width) for x in operands]

    @contextmanager
    def loop(self, start: "Vec | int", stop: "Vec | int", step: int = 1) -> Iterator[Vec]:
        """`for i in range(start, stop, step)`."""
        counter = Variable(start if isinstance(start, Vec) else self.constant("i64", start))
        label = f"loop{next(self._numbers)}"
        self.lines.append(f"br {(counter.get() < stop).scalar()}, label %{label}, label %{label}.end")
        self.lines.append(f"{label}:")
        i = counter.get()
        yield i
        counter.set(i + step)
        self.lines.append(f"br {(counter.get() < stop).scalar()}, label %{label}, label %{label}.end")
        self.lines.append(f"{label}.end:")

    @contextmanager
    def when(self, condition: Vec) -> Iterator[None]:
        """`if condition`, which has one lane."""
        label = f"when{next(self._numbers)}"
        self.lines.append(f"br {condition.scalar()}, label %{label}, label %{label}.end")
        self.lines.append(f"{label}:")
        yield
        self.lines += [f"br label %{label}.end", f"{label}.end:"]

    def text(self) -> str:
        arguments = ", ".join(f"ptr noalias {memory.pointer}" for memory in self.arguments)
        head = f'define void @kernel({arguments}) nounwind "prefer-vector-width"="512" {{'
        return "\n".join([*self.declarations, head, *self.variables, *self.lines, "ret void", "}"])


def _literal(kind: str, number: float) -> str:
    """An integer wrapped into the signed range, or a real number as the bits of a double."""
    if not _is_real(kind):
        half = 1 << (BITS[kind] - 1)
        return f"{kind} {(int(number) + half) % (2 * half) - half}"
    if kind == "float":
        (number,) = struct.unpack("f", struct.pack("f", number))
    return f"{kind} 0x{struct.pack('>d', number).hex()}"

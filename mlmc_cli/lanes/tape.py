"""Records what plain Python does with some numbers, so that it can be done again with others.

A `Taped` number acts as the number or array that it holds, and notes each operation on its `Tape`. A result that is a
number or an array is `Taped` again. Anything else that the code learns of it, such as the truth of `x > 0`, its shape
or `float(x)`, could steer the code. So that is a *guard*: the tape holds only for numbers that give the same answer.
"""

import operator
import pickle
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

NUMBERS = (float, np.number, np.ndarray)  # Python's own integers are no such numbers: they count, or choose
_MOST_PATTERNS = 64  # of changed inputs, for which a tape remembers the calls to do again
Function = TypeVar("Function", bound=Callable[..., Any])


class NotRecordableError(Exception):
    """The code does something that a tape cannot do again, such as writing into an array."""


def fingerprint(value: Any) -> Any:
    """Equal for two values only if no code can tell them apart."""
    if isinstance(value, float):
        return type(value), value.hex()
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, int | np.generic | str):
        return type(value), value
    return pickle.dumps(value)


class _Call(NamedTuple):
    """values[place] = function(*values[arguments]). A guard has no place, but the fingerprint that it expects."""

    function: Callable[..., Any]
    arguments: tuple[int, ...]
    place: int | None
    expected: Hashable = None


class Tape:
    """The calls that were made on `inputs` and on what came of them, in order. Equal calls are noted once."""

    def __init__(self, numbers: Sequence[Any]) -> None:
        self.values = list(numbers)  # then the constants and the results, as they were met
        self.inputs = [Taped(self, place) for place in range(len(numbers))]
        self._calls: list[_Call] = []
        self._known: dict[Hashable, Taped | None] = {}  # each call's result; None for a guard
        self._constants: dict[Hashable, int] = {}
        self._affected: dict[tuple[int, ...], list[_Call]] = {}
        self._recording = True

    def stop(self) -> None:
        """From now on, its numbers are constants."""
        self._recording = False

    def call(self, function: Callable[..., Any], *arguments: Any, guard: bool = False, **options: Any) -> Any:
        """The function's result, which is `Taped` if it is a number and `guard` is false."""
        options = {name: _pinned(option) for name, option in options.items()}
        if not self._recording:
            return function(*map(_pinned, arguments), **options)
        places = tuple([self.place_of(argument) for argument in arguments])
        key = (function, places, guard, fingerprint(options) if options else None)
        if (known := self._known.get(key)) is not None:
            return known
        if options:
            function = partial(function, **options)
        try:
            result = function(*[self.values[place] for place in places])
        except Exception as error:  # were the code to catch it, no guard would know
            raise NotRecordableError(str(error)) from error
        if result is None or "out" in options:
            raise NotRecordableError("An array is written into.")
        if isinstance(result, NUMBERS) and not guard:
            return self._note(key, _Call(function, places, len(self.values)), result)
        if key not in self._known:
            self._known[key] = None
            self._calls.append(_Call(function, places, None, fingerprint(result)))
        return result

    def _note(self, key: Hashable, call: _Call, result: Any) -> "Taped":
        taped = self._known[key] = Taped(self, len(self.values))
        self._calls.append(call)
        self.values.append(result)
        return taped

    def place_of(self, x: Any) -> int:
        """Where x stands among the `values`. A constant is added to them."""
        if type(x) in (tuple, list) and any(type(item) is Taped for item in x):
            places = tuple([self.place_of(item) for item in x])
            items = type(x)(self.values[place] for place in places)
            x = self._note(object(), _Call(partial(_collect, type(x)), places, len(self.values)), items)
        if type(x) is Taped and x._tape is self:
            return x._place
        constant = _pinned(x)
        place = self._constants.setdefault(fingerprint(constant), len(self.values))
        if place == len(self.values):
            self.values.append(constant.copy() if isinstance(constant, np.ndarray | list) else constant)
        return place

    def replay(self, before: list[Any], changed: dict[int, Any]) -> list[Any] | None:
        """Its `values`, or those of an earlier replay, with some inputs changed. None if a guard fails."""
        values = before.copy()
        for place, number in changed.items():
            values[place] = number
        try:
            for function, arguments, result_place, expected in self._calls_affected_by(tuple(changed)):
                result = function(*[values[place] for place in arguments])
                if result_place is not None:
                    values[result_place] = result
                elif fingerprint(result) != expected:
                    return None
        except Exception:  # the code itself will raise it, or deal with it
            return None
        return values

    def _calls_affected_by(self, inputs: tuple[int, ...]) -> list[_Call]:
        calls = self._affected.get(inputs)
        if calls is None:
            stale: set[int | None] = set(inputs)
            calls = []
            for call in self._calls:
                if not stale.isdisjoint(call.arguments):
                    calls.append(call)
                    stale.add(call.place)
            if len(self._affected) < _MOST_PATTERNS:
                self._affected[inputs] = calls
        return calls


class Taped:
    """A number or an array on a tape. Its arithmetic and its conversions are set below."""

    __slots__ = ("_place", "_tape")

    def __init__(self, tape: Tape, place: int) -> None:
        self._tape = tape
        self._place = place

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So `isinstance` answers as it would for the value."""
        return type(self._tape.values[self._place])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # by __array_interface__, NumPy would read the value unseen
            raise AttributeError(name)
        attribute = getattr(self.__class__, name)
        if callable(attribute):
            return partial(self._tape.call, attribute, self)
        return self._tape.call(getattr, self, name)

    def __iter__(self) -> Iterator[Any]:
        return (self._tape.call(operator.getitem, self, i) for i in range(self._tape.call(len, self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        array = np.array(_pinned(self), dtype=dtype)
        array.flags.writeable = bool(copy)  # the tape would not see a write that is meant for the value itself
        return array

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arguments: Any, **options: Any) -> Any:
        return self._tape.call(ufunc if method == "__call__" else getattr(ufunc, method), *arguments, **options)

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
        return self._tape.call(function, *arguments, **options)


def _pinned(x: Any) -> Any:
    """The plain value. The tape then holds only while that stays the same."""
    if type(x) is Taped:
        value = x._tape.values[x._place]
        return x._tape.call(_itself, x, guard=True) if x._tape._recording else value
    if type(x) in (tuple, list):
        return type(x)(map(_pinned, x))
    return x


def _itself(x: Any) -> Any:
    return x


def _collect(kind: type, *items: Any) -> Any:
    return kind(items)


def _method(function: Callable[..., Any], *, reflected: bool = False, guard: bool = False) -> Callable[..., Any]:
    def method(self: Taped, *others: Any) -> Any:
        if others and getattr(type(others[0]), "__array_ufunc__", True) is None:
            return NotImplemented  # a symbolic lane value carries the operation out
        arguments = (*others, self) if reflected else (self, *others)
        return self._tape.call(function, *arguments, guard=guard)

    return method


def _in_place(self: Taped, other: Any) -> Any:
    if isinstance(self, np.ndarray):
        raise NotRecordableError("An array is written into.")
    return NotImplemented  # Python goes on to the plain operator


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "lshift", "rshift", "and", "or"):
    _operator = getattr(operator, f"__{_name}__")
    setattr(Taped, f"__{_name}__", _method(_operator))
    setattr(Taped, f"__r{_name}__", _method(_operator, reflected=True))
    setattr(Taped, f"__i{_name}__", _in_place)
for _name in ("neg", "pos", "abs", "invert", "lt", "le", "eq", "ne", "gt", "ge", "getitem"):
    setattr(Taped, f"__{_name}__", _method(getattr(operator, _name)))
for _conversion in (bool, int, float, len, hash, repr, str, format, round, operator.index):
    setattr(Taped, f"__{_conversion.__name__}__", _method(_conversion, guard=True))


def taped_whole(function: Function) -> Function:
    """Lets a tape note a call of the function as one, where it would otherwise pin the arguments.

    The function depends on its arguments alone. They are numbers, arrays, or sequences of numbers.
    """

    @wraps(function)
    def noted(*arguments: Any) -> Any:
        for argument in arguments:
            for item in argument if type(argument) in (tuple, list) else (argument,):
                if type(item) is Taped:
                    return item._tape.call(function, *arguments)
        return function(*arguments)

    return cast(Function, noted)

"""The operations on lane values, and what they mean on NumPy arrays.

A lane value is a number, an array, or a `Symbolic`. It is either one number for each path, of shape (paths,), or
one for each asset and path, of shape (assets, paths). A value that all paths share leaves that axis out.
The integers 0 and 1 stand for a term that is absent and a factor that is: they cost nothing in a kernel.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
_LONGEST_PRODUCT = 16  # factors; beyond it, exp and log are quicker


class Lanes(Protocol):
    """What numbers, arrays and symbolic values share: arithmetic with each other, but no comparison and no index."""

    def __add__(self, other: Any, /) -> "Lanes": ...
    def __radd__(self, other: Any, /) -> "Lanes": ...
    def __sub__(self, other: Any, /) -> "Lanes": ...
    def __rsub__(self, other: Any, /) -> "Lanes": ...
    def __mul__(self, other: Any, /) -> "Lanes": ...
    def __rmul__(self, other: Any, /) -> "Lanes": ...
    def __truediv__(self, other: Any, /) -> "Lanes": ...
    def __rtruediv__(self, other: Any, /) -> "Lanes": ...
    def __neg__(self) -> "Lanes": ...
    def __abs__(self) -> "Lanes": ...


Tree: TypeAlias = "Lanes | tuple[Tree, ...]"  # what a loop can carry


def _operator(op: str, reflected: bool = False) -> Callable[[Lanes, Lanes], Lanes]:
    return (lambda a, b: apply(op, b, a)) if reflected else (lambda a, b: apply(op, a, b))


class Symbolic:
    """A lane value that carries out operations itself. Where several meet, the highest `order` does."""

    __slots__ = ()
    __array_ufunc__ = None  # makes an array on the left hand the operation over
    order: int

    def apply(self, op: str, args: tuple[Any, ...]) -> Lanes:
        raise NotImplementedError

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)

    def __neg__(self) -> Lanes:
        return apply("neg", self)

    def __abs__(self) -> Lanes:
        return apply("abs", self)

    def __bool__(self) -> bool:
        raise TypeError("A lane value has no single truth value. Use where_positive.")


def _normal_cdf(x: Any) -> Any:
    if np.size(x) == 1:  # spares a compiled run the import of SciPy
        return np.full(np.shape(x), 0.5 * math.erfc(-np.asarray(x).item() / math.sqrt(2)))
    from scipy.special import ndtr

    return ndtr(x)


_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "abs": np.abs,
    "max": np.maximum,
    "min": np.minimum,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "normal_cdf": _normal_cdf,
    "one_minus_decay": lambda x: 1 - np.exp(-x),
    "where": lambda condition, a, b: np.where(condition > 0, a, b),
    "total": lambda x: x.sum(axis=0) if np.ndim(x) == 2 else x,
    "least": lambda x: x.min(axis=0) if np.ndim(x) == 2 else x,
    "floor": np.floor,
    "gather": lambda index, table: table[np.asarray(index, dtype=np.int64)],
    "row": lambda x, j, assets: x[j] if np.ndim(x) == 2 else x,
    "matvec": lambda x, matrix: matrix @ x,
}


def is_whole(x: Lanes, whole: int) -> bool:
    """Whether x is that very integer, and not just a value that happens to equal it."""
    return isinstance(x, int) and x == whole


def apply(op: str, *args: Lanes) -> Lanes:
    if op in ("add", "sub", "mul") and int in (type(args[0]), type(args[1])):
        (a, b), neutral = args, int(op == "mul")
        if is_whole(b, neutral) or (op == "mul" and is_whole(a, 0)):
            return a
        if (op != "sub" and is_whole(a, neutral)) or (op == "mul" and is_whole(b, 0)):
            return b
    leader = None
    for arg in args:
        if isinstance(arg, Symbolic) and (leader is None or arg.order > leader.order):
            leader = arg
    result: Lanes = _ON_ARRAYS[op](*args) if leader is None else leader.apply(op, args)
    return result


def _function(op: str) -> Callable[[Lanes], Lanes]:
    return lambda x: apply(op, x)


sqrt, exp, log = _function("sqrt"), _function("exp"), _function("log")
sin, cos, tanh = _function("sin"), _function("cos"), _function("tanh")
normal_cdf, floor = _function("normal_cdf"), _function("floor")


def one_minus_decay(x: Lanes) -> Lanes:
    """1 − exp(−x) for x ≥ 0. Cheaper than `exp`, and exactly 0 at 0 and exactly 1 far out."""
    return apply("one_minus_decay", x)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger. A NaN in `a` survives; one in `b` may not."""
    return apply("max", a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller. A NaN in `a` survives; one in `b` may not."""
    return apply("min", a, b)


def positive(x: Lanes) -> Lanes:
    return apply("max", x, 0.0)


def where_positive(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """`a` where the condition is above zero, else `b`. Nothing of the other one leaks through, not even a NaN."""
    return apply("where", condition, a, b)


def power(x: Lanes, p: Lanes) -> Lanes:
    """x to the p. Small whole and half powers become products and roots. A negative x needs a whole p."""
    if isinstance(p, Symbolic):
        whole = where_positive(abs(sin(np.pi * p)) - 1e-9, np.nan, cos(np.pi * p))
        return where_positive(abs(p), _general_power(x, p) * where_positive(-x, whole, 1.0), 1.0 + 0.0 * p)
    powers = np.asarray(p)
    first = float(powers.flat[0])
    if np.all(powers == first) and abs(first) <= _LONGEST_PRODUCT and (2 * first).is_integer():
        result: Lanes = 1.0 if first.is_integer() else sqrt(x)
        for count in range(int(abs(first))):
            result = x if count == 0 and first.is_integer() else result * x
        return result if first >= 0 else apply("div", 1.0, result)
    sign = np.where(powers == np.round(powers), 1.0 - 2.0 * np.mod(powers, 2), np.nan)
    result = _general_power(x, p) * where_positive(-x, sign, 1.0)
    return result if np.all(powers != 0) else where_positive(abs(p), result, 1.0)


def _general_power(x: Lanes, p: Lanes) -> Lanes:
    """|x| to the p, with a slope of 0 at x = 0 rather than 0·∞."""
    return where_positive(abs(x), exp(p * log(abs(x))), where_positive(p, 0.0 * x, np.inf))


def per_asset(values: Sequence[float] | NDArray[np.floating[Any]]) -> Lanes:
    """One number for each asset, the same on every path."""
    return np.float64(values[0]) if len(values) == 1 else np.array(values, dtype=float)[:, None]


def total(x: Lanes) -> Lanes:
    """The sum over the assets."""
    return apply("total", x)


def least(x: Lanes) -> Lanes:
    """The minimum over the assets."""
    return apply("least", x)


def greatest(x: Lanes) -> Lanes:
    return -least(-x)


def gather(table: Array, index: Lanes) -> Lanes:
    """table[index], where each path may have its own index. It must be whole and inside the table."""
    return apply("gather", index, table)


def row(x: Lanes, j: int, assets: int) -> Lanes:
    """Asset j alone."""
    return x if assets == 1 else apply("row", x, j, assets)


def matvec(matrix: Array, x: Lanes) -> Lanes:
    """A square matrix times the vector over the assets. Zeros at the ends of the rows cost nothing."""
    return apply("matvec", x, matrix)

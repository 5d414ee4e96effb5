"""The operations on lane values, and what they mean on NumPy arrays.

A lane value is a number, an array, or a `Symbolic`. It is either one number for each path, of shape (paths,), or
one for each asset and path, of shape (assets, paths). A value that all paths share leaves that axis out.
The integers 0 and 1 stand for a term that is absent and a factor that is: they cost nothing in a kernel.
"""

import math
import operator
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes.tape import taped_whole

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
_LONGEST_PRODUCT = 16  # factors; beyond it, exp and log are quicker
_MOST_WITHOUT_SCIPY = 20_000  # values of Φ. They take a millisecond by hand, and its import takes 200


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


class Symbolic:
    """A lane value that carries out operations itself. Where several meet, the one of the highest `order` does.

    It does not derive from `ABC`, whose `isinstance` would slow down every traced operation.
    """

    __slots__ = ()
    __array_ufunc__ = None  # makes an array on the left hand the operation over
    order: int

    @abstractmethod
    def apply(self, op: str, args: tuple[Any, ...]) -> Lanes:
        """The result of an operation.

        Args:
            op: Its name in `_ON_ARRAYS`, which says what it means.
            args: Its arguments, of which this value is one.
        """

    def __add__(self, other: Lanes) -> Lanes:
        return apply("add", self, other)

    def __radd__(self, other: Lanes) -> Lanes:
        return apply("add", other, self)

    def __sub__(self, other: Lanes) -> Lanes:
        return apply("sub", self, other)

    def __rsub__(self, other: Lanes) -> Lanes:
        return apply("sub", other, self)

    def __mul__(self, other: Lanes) -> Lanes:
        return apply("mul", self, other)

    def __rmul__(self, other: Lanes) -> Lanes:
        return apply("mul", other, self)

    def __truediv__(self, other: Lanes) -> Lanes:
        return apply("div", self, other)

    def __rtruediv__(self, other: Lanes) -> Lanes:
        return apply("div", other, self)

    def __neg__(self) -> Lanes:
        return apply("neg", self)

    def __abs__(self) -> Lanes:
        return apply("abs", self)

    def __bool__(self) -> bool:
        raise TypeError("A lane value has no single truth value. Use where_positive.")


@taped_whole
def _normal_cdf(x: Any) -> Any:
    if np.size(x) <= _MOST_WITHOUT_SCIPY:
        scaled = np.ravel(x) / -math.sqrt(2)
        return 0.5 * np.array(list(map(math.erfc, scaled.tolist()))).reshape(np.shape(x))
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
    "block_maximum": np.max,
    "floor": np.floor,
    "gather": taped_whole(lambda index, table: table[np.asarray(index, dtype=np.int64)]),
    "row": lambda x, j, assets: x[j] if np.ndim(x) == 2 else x,
    "matvec": lambda x, matrix: matrix @ x,
}


def is_whole(x: Lanes, whole: int) -> bool:
    """Whether x is that very integer, and not just a value that happens to equal it."""
    return isinstance(x, int) and x == whole


def apply(op: str, *args: Lanes) -> Lanes:
    """Carries an operation out: by NumPy, unless an argument is symbolic."""
    if op in ("add", "sub", "mul") and (type(args[0]) is int or type(args[1]) is int):
        simplified = _simplified(op, *args)
        if simplified is not None:
            return simplified
    leader = None
    for arg in args:
        if isinstance(arg, Symbolic) and (leader is None or arg.order > leader.order):
            leader = arg
    result: Lanes = _ON_ARRAYS[op](*args) if leader is None else leader.apply(op, args)
    return result


def _simplified(op: str, a: Lanes, b: Lanes) -> Lanes | None:
    """The result of a sum, difference or product, where the integer 0 or 1 leaves nothing to work out."""
    if op == "mul":
        if is_whole(b, 1) or is_whole(a, 0):
            return a
        if is_whole(a, 1) or is_whole(b, 0):
            return b
    elif is_whole(b, 0):
        return a
    elif op == "add" and is_whole(a, 0):
        return b
    return None


def sqrt(x: Lanes) -> Lanes:
    return apply("sqrt", x)


def exp(x: Lanes) -> Lanes:
    return apply("exp", x)


def log(x: Lanes) -> Lanes:
    return apply("log", x)


def sin(x: Lanes) -> Lanes:
    return apply("sin", x)


def cos(x: Lanes) -> Lanes:
    return apply("cos", x)


def tanh(x: Lanes) -> Lanes:
    return apply("tanh", x)


def floor(x: Lanes) -> Lanes:
    return apply("floor", x)


def normal_cdf(x: Lanes) -> Lanes:
    """Φ(x), the chance that a standard normal lies below x."""
    return apply("normal_cdf", x)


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
    """The positive part, max(x, 0)."""
    return apply("max", x, 0.0)


def where_positive(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """`a` where the condition is above zero, else `b`. Nothing of the other one leaks through, not even a NaN."""
    return apply("where", condition, a, b)


def power(x: Lanes, p: Lanes) -> Lanes:
    """x to the p. Small whole and half powers become products and roots. A negative x needs a whole p."""
    if isinstance(p, Symbolic):
        sign_if_negative = where_positive(abs(sin(np.pi * p)) - 1e-9, np.nan, cos(np.pi * p))  # (−1)^p
        result = _power_of_size(x, p) * where_positive(-x, sign_if_negative, 1.0)
        return where_positive(abs(p), result, _propagate_nan(1.0, p))
    powers = as_array(p)
    first = powers.ravel()[0]
    if np.all(powers == first) and abs(first) <= _LONGEST_PRODUCT and (2 * first).is_integer():
        return _power_by_products(x, float(first))
    sign_if_negative = np.where(powers == np.round(powers), 1.0 - 2.0 * np.mod(powers, 2), np.nan)
    result = _power_of_size(x, p) * where_positive(-x, sign_if_negative, 1.0)
    return result if np.all(powers != 0) else where_positive(abs(p), result, 1.0)


def _power_by_products(x: Lanes, p: float) -> Lanes:
    """x to the p, which is a whole number or half of one."""
    factors = [x for _ in range(int(abs(p)))]
    if not p.is_integer():
        factors.insert(0, sqrt(x))
    product = reduce(operator.mul, factors) if factors else 1.0
    return product if p >= 0 else apply("div", 1.0, product)


def _power_of_size(x: Lanes, p: Lanes) -> Lanes:
    """|x| to the p, with a slope of 0 at x = 0 rather than 0·∞."""
    at_zero = where_positive(p, _propagate_nan(0, x), np.inf)  # a NaN comes this way too
    return where_positive(abs(x), exp(p * log(abs(x))), at_zero)


def _propagate_nan(x: Lanes, source: Lanes) -> Lanes:
    """As `dual.propagate_nan`, for this module, which lies below the dual numbers."""
    return x + 0.0 * source


@taped_whole
def as_array(x: Lanes | Sequence[float]) -> Array:
    """For a value that is not symbolic."""
    return np.asarray(x, dtype=float)


@taped_whole
def number(x: float) -> Lanes:
    """As one of NumPy's, so that 1/0 raises nothing."""
    return np.float64(x)


@taped_whole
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
    """The maximum over the assets."""
    return -least(-x)


def block_maximum(x: Lanes) -> Lanes:
    """The maximum over the paths that run side by side, of a value without assets or derivatives.

    It may be a loop's count. No path's result may depend on it, since that path's neighbours differ by processor.
    """
    return apply("block_maximum", x)


def gather(table: Array, index: Lanes) -> Lanes:
    """table[index], where each path may have its own index. It must be whole and inside the table."""
    return apply("gather", index, table)


def row(x: Lanes, j: int, assets: int) -> Lanes:
    """Asset j alone."""
    return x if assets == 1 else apply("row", x, j, assets)


def matvec(matrix: Array, x: Lanes) -> Lanes:
    """A square matrix times the vector over the assets. Zeros at the ends of the rows cost nothing."""
    return apply("matvec", x, matrix)

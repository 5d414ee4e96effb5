"""Dual numbers: forward differentiation of anything written with lane values."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.lanes.functions import (
    Array,
    Lanes,
    Symbolic,
    apply,
    as_array,
    cos,
    exp,
    is_whole,
    matvec,
    sin,
    total,
    where_positive,
)

_TIE = 1e-12  # relative: a kernel may round the least otherwise than the value that it came from


class Direction(NamedTuple):
    """What a derivative is taken by.

    A `per_asset` direction stands for one parameter of each asset. An asset depends only on its own, so all of these
    derivatives fit in one vector over the assets, and a sum over the assets keeps that vector whole. Such a sum
    must not enter a value for each asset again: that asset would then depend on the others' parameters.
    """

    name: str
    per_asset: bool = False


class Dual(Symbolic):
    """A value with its derivatives, the `tangents`. A missing direction has derivative zero.

    Duals of a lower `order` nest inside. The Greeks have order 1, and the slopes that a scheme takes have order 2.
    """

    __slots__ = ("order", "tangents", "value")

    def __init__(self, value: Lanes, tangents: dict[Direction, Lanes], order: int = 1) -> None:
        self.value = value
        self.tangents = tangents
        self.order = order

    def apply(self, op: str, args: tuple[Any, ...]) -> Lanes:
        values: list[Lanes] = []
        tangents: list[Tangents] = []
        for arg in args:
            if isinstance(arg, Dual) and arg.order == self.order:
                values.append(arg.value)
                tangents.append(arg.tangents)
            else:
                values.append(arg)
                tangents.append({})
        result = apply(op, *values)
        if op in ("max", "min", "where"):
            derivatives = _of_chosen(op, values, tangents)
        elif op in ("floor", "gather"):
            derivatives = {}
        elif op == "least":
            is_least = where_positive(values[0] - (result + _TIE * abs(result)), 0.0, 1.0)
            share = is_least / total(is_least)  # assets that tie share the derivative
            derivatives = {by: _of_total(by, slope * share) for by, slope in tangents[0].items()}
        elif op == "total":
            derivatives = {by: _of_total(by, slope) for by, slope in tangents[0].items()}
        elif op == "row":
            derivatives = {by: _of_row(by, slope, *args[1:]) for by, slope in tangents[0].items()}
        else:
            derivatives = _chain_rule(_PARTIALS[op], result, values, tangents)
        return Dual(result, derivatives, self.order) if derivatives else result


Tangents = dict[Direction, Lanes]
Partials = tuple[Callable[..., Lanes], ...]

# For each argument, the partial derivative as a function of the result and the arguments.
_PARTIALS: dict[str, Partials] = {
    "add": (lambda y, a, b: 1, lambda y, a, b: 1),
    "sub": (lambda y, a, b: 1, lambda y, a, b: -1),
    "mul": (lambda y, a, b: b, lambda y, a, b: a),
    "div": (lambda y, a, b: apply("div", 1.0, b), lambda y, a, b: -y / b),
    "neg": (lambda y, x: -1,),
    "abs": (lambda y, x: where_positive(-x, -1.0, 1.0),),
    "sqrt": (lambda y, x: where_positive(x, 0.5 / where_positive(x, y, 1.0), 0.0),),  # 0 at 0, so that b·b′ is finite
    "exp": (lambda y, x: y,),
    "log": (lambda y, x: apply("div", 1.0, x),),
    "sin": (lambda y, x: cos(x),),
    "cos": (lambda y, x: -sin(x),),
    "tanh": (lambda y, x: 1.0 - y * y,),
    "normal_cdf": (lambda y, x: exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi)),),
    "one_minus_decay": (lambda y, x: 1.0 - y,),
}


def _chain_rule(partials: Partials, result: Lanes, values: list[Lanes], tangents: list[Tangents]) -> Tangents:
    """dy = Σ_i ∂y/∂x_i · dx_i, in each direction."""
    derivatives: Tangents = {}
    for partial, slopes in zip(partials, tangents, strict=True):
        if not slopes:
            continue
        factor = partial(result, *values)
        for by, slope in slopes.items():
            term = -slope if is_whole(factor, -1) else apply("mul", factor, slope)
            derivatives[by] = derivatives[by] + term if by in derivatives else term
    return derivatives


def _of_chosen(op: str, values: list[Lanes], tangents: list[Tangents]) -> Tangents:
    """The derivatives of the argument that is chosen. A tie goes to the second: the positive part is flat at zero."""
    if op == "where":
        condition = values[0]
    elif op == "max":
        condition = values[0] - values[1]
    else:
        condition = values[1] - values[0]
    first, second = tangents[-2:]
    return {by: where_positive(condition, first.get(by, 0.0), second.get(by, 0.0)) for by in first | second}


def _of_total(by: Direction, slope: Lanes) -> Lanes:
    """By an asset's own parameter, the sum over the assets has the derivative of that asset alone."""
    return slope if by.per_asset else total(slope)


def _of_row(by: Direction, slope: Lanes, j: int, assets: int) -> Lanes:
    """Asset j has no derivative by the parameters of the others."""
    if by.per_asset:
        return slope * np.eye(assets, 1, -j)
    return apply("row", slope, j, assets)


def primal(x: Lanes) -> Lanes:
    """The value without its derivatives."""
    return x.value if isinstance(x, Dual) else x


def numbers(x: Lanes) -> Array:
    """The value as an array, for a lane value that is known before any path is drawn."""
    return as_array(primal(x))


def broadcast(x: Lanes, like: Lanes) -> Array:
    """`numbers(x)`, repeated along the axes that only `like` has. The values of `like` play no part."""
    return numbers(numbers(x) + np.zeros(numbers(like).shape))


def propagate_nan(x: Lanes, source: Lanes) -> Lanes:
    """NaN on the paths where `source` is NaN or infinite, and x on the others. The derivatives are those of x."""
    return x + 0.0 * primal(source)


def tangent(x: Lanes, by: Direction) -> Lanes:
    """The derivative of x in one direction."""
    return x.tangents.get(by, 0.0) if isinstance(x, Dual) else 0.0


_ARGUMENT = Direction("argument")
_SLOPE_ORDER = 2  # above that of the Greeks


def value_and_slope(f: Callable[[Lanes], Lanes], x: Lanes) -> tuple[Lanes, Lanes | None]:
    """f(x) and f′(x), or None for the slope where f does not depend on x. Both x and f may hold duals themselves."""
    y = f(Dual(x, {_ARGUMENT: 1}, _SLOPE_ORDER))
    if isinstance(y, Dual) and y.order == _SLOPE_ORDER:
        return y.value, y.tangents[_ARGUMENT]
    return y, None


def jacobian(
    f: Callable[[Sequence[Lanes]], Sequence[Lanes]], x: Sequence[Lanes]
) -> tuple[list[Lanes], list[dict[int, Lanes]]]:
    """The values f_i(x), and for each its ∂f_i/∂x_l under l, for those x_l that it depends on."""
    values = []
    slopes = []
    for y in f([Dual(value, {Direction(str(i)): 1}, _SLOPE_ORDER) for i, value in enumerate(x)]):
        if isinstance(y, Dual) and y.order == _SLOPE_ORDER:
            values.append(y.value)
            slopes.append({int(by.name): slope for by, slope in y.tangents.items()})
        else:
            values.append(y)
            slopes.append({})
    return values, slopes


def quadratic_form(symmetric: Array, folded: Array, x: Lanes) -> Lanes:
    """xᵀΣx. `folded` is Σ with its upper triangle added onto the lower, which halves the work."""
    if not isinstance(x, Dual):
        return total(x * matvec(folded, x))
    # Σx mixes the assets, which a per-asset direction cannot follow. By symmetry the derivative is 2 (Σx)·dx.
    half = total(x * matvec(symmetric, x.value))
    return 2.0 * half - primal(half)  # doubles the derivatives, and keeps the value

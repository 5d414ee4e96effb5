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
    cos,
    exp,
    is_whole,
    matvec,
    sin,
    total,
    where_positive,
)


class Direction(NamedTuple):
    """What a derivative is taken by.

    A `per_asset` direction stands for one parameter of each asset. An asset depends only on its own, so all of these
    derivatives fit in one vector over the assets, and a sum over the assets keeps that vector whole. Such a sum
    must not enter a value for each asset again: that asset would then depend on the others' parameters.
    """

    name: str
    per_asset: bool = False


class Dual(Symbolic):
    """A value with its derivatives. A missing direction has derivative zero. Duals of a lower order nest inside."""

    __slots__ = ("order", "tangents", "value")

    def __init__(self, value: Lanes, tangents: dict[Direction, Lanes], order: int = 1) -> None:
        self.value, self.tangents, self.order = value, tangents, order

    def apply(self, op: str, args: tuple[Any, ...]) -> Lanes:
        ours = [isinstance(arg, Dual) and arg.order == self.order for arg in args]
        values = [arg.value if own else arg for arg, own in zip(args, ours, strict=True)]
        tangents: list[Tangents] = [arg.tangents if own else {} for arg, own in zip(args, ours, strict=True)]
        result = apply(op, *values)
        if op in ("max", "min", "where"):
            derivatives = _selected(op, values, tangents)
        elif op in ("floor", "gather"):
            derivatives = {}
        elif op == "least":
            chosen = where_positive(values[0] - result, 0.0, 1.0)
            share = chosen / total(chosen)
            derivatives = {by: _reduced("total", by, slope * share) for by, slope in tangents[0].items()}
        elif op in ("total", "row"):
            derivatives = {by: _reduced(op, by, slope, *values[1:]) for by, slope in tangents[0].items()}
        else:
            derivatives = _chained(_PARTIALS[op], result, values, tangents)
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


def _chained(partials: Partials, result: Lanes, values: list[Lanes], tangents: list[Tangents]) -> Tangents:
    derivatives: Tangents = {}
    for partial, slopes in zip(partials, tangents, strict=True):
        factor = partial(result, *values) if slopes else 0
        for by, slope in slopes.items():
            term = -slope if is_whole(factor, -1) else apply("mul", factor, slope)
            derivatives[by] = derivatives[by] + term if by in derivatives else term
    return derivatives


def _selected(op: str, values: list[Lanes], tangents: list[Tangents]) -> Tangents:
    if op == "where":
        condition, chosen, other = values[0], tangents[1], tangents[2]
    else:  # a tie goes to the second argument: the positive part is flat at zero
        condition = values[0] - values[1] if op == "max" else values[1] - values[0]
        chosen, other = tangents
    return {by: where_positive(condition, chosen.get(by, 0.0), other.get(by, 0.0)) for by in {**chosen, **other}}


def _reduced(op: str, by: Direction, slope: Lanes, *place: int) -> Lanes:
    if not by.per_asset:
        return apply(op, slope, *place)
    if op == "total":
        return slope
    j, assets = place
    return slope * np.eye(assets, 1, -j)


def primal(x: Lanes) -> Lanes:
    """The value without its derivatives."""
    return x.value if isinstance(x, Dual) else x


def numbers(x: Lanes) -> Array:
    """The value as an array, for a lane value that is known before any path is drawn."""
    return np.asarray(primal(x), dtype=float)


def broadcast(x: Lanes, like: Lanes) -> Array:
    """`numbers(x)`, repeated along the axes that only `like` has. The values of `like` play no part."""
    return np.asarray(numbers(x) + np.zeros(numbers(like).shape))


def propagate_nan(x: Lanes, source: Lanes) -> Lanes:
    """NaN on the paths where `source` is NaN or infinite, and x on the others. The derivatives are those of x."""
    return x + 0.0 * primal(source)


def tangent(x: Lanes, by: Direction) -> Lanes:
    return x.tangents.get(by, 0.0) if isinstance(x, Dual) else 0.0


_ARGUMENT = Direction("argument")


def value_and_slope(f: Callable[[Lanes], Lanes], x: Lanes) -> tuple[Lanes, Lanes | None]:
    """f(x) and f′(x), or None for the slope where f does not depend on x. Both x and f may hold duals themselves."""
    y = f(Dual(x, {_ARGUMENT: 1}, order=2))
    return (y.value, y.tangents[_ARGUMENT]) if isinstance(y, Dual) and y.order == 2 else (y, None)


def jacobian(
    f: Callable[[Sequence[Lanes]], Sequence[Lanes]], x: Sequence[Lanes]
) -> tuple[list[Lanes], list[dict[int, Lanes]]]:
    """The values f_i(x), and for each its ∂f_i/∂x_l under l, for those x_l that it depends on."""
    ys = f([Dual(value, {Direction(str(i)): 1}, order=2) for i, value in enumerate(x)])
    duals = [y if isinstance(y, Dual) and y.order == 2 else Dual(y, {}) for y in ys]
    return [y.value for y in duals], [{int(by.name): slope for by, slope in y.tangents.items()} for y in duals]


def quadratic_form(symmetric: Array, folded: Array, x: Lanes) -> Lanes:
    """xᵀΣx. `folded` is Σ with its upper triangle added onto the lower, which halves the work."""
    if not isinstance(x, Dual):
        return total(x * matvec(folded, x))
    # Σx mixes the assets, which a per-asset direction cannot follow. By symmetry the derivative is 2 (Σx)·dx.
    half = total(x * matvec(symmetric, x.value))
    return 2.0 * half - primal(half)

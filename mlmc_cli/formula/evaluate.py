"""A formula's value on lanes."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

from mlmc_cli import lanes
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Lanes

Scope = Mapping[str | float, Lanes]  # the names, and at(t) under its time


def _extreme(pick: Callable[[Lanes, Lanes], Lanes], *values: Lanes) -> Lanes:
    """Lets a NaN in any argument through, so that max(0, log(−1)) is seen to fail."""
    return reduce(lambda a, b: lanes.where_positive(abs(b) + 1.0, pick(a, b), b), values)


_OPERATIONS: dict[str, Callable[..., Lanes]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": lanes.power,
    "neg": operator.neg,
    "abs": abs,
    "min": partial(_extreme, lanes.minimum),
    "max": partial(_extreme, lanes.maximum),
    **{name: getattr(lanes, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh")},
}


def _value(terms: Sequence[Term], scope: Scope) -> Lanes:
    """Terms of one shape, one for each asset or one for all, which differ at most in their numbers."""
    first = terms[0]
    if first.kind == "number":
        return lanes.per_asset([term.number for term in terms])
    if first.kind in ("name", "at"):
        return scope[first.name or first.number]
    arguments = zip(*(term.args for term in terms), strict=True)
    return _OPERATIONS[first.kind](*[_value(argument, scope) for argument in arguments])


def evaluate(formula: Formula, scope: Scope) -> Lanes:
    return _value([formula.root], scope)


def _shape(term: Term) -> Any:
    return term.kind, term.name, *map(_shape, term.args)


def for_each_asset(formulas: Sequence[Formula]) -> Callable[[Scope], Lanes]:
    """One function for a formula per asset. Those that differ only in their numbers are worked out as one."""
    if len({formula.text for formula in formulas}) == 1:
        return partial(evaluate, formulas[0])
    shapes = [_shape(formula.root) for formula in formulas]
    groups = []
    for shape in dict.fromkeys(shapes):
        members = [own == shape for own in shapes]
        stand_in = formulas[members.index(True)]
        terms = [(formula if member else stand_in).root for formula, member in zip(formulas, members, strict=True)]
        groups.append((lanes.per_asset(members), terms))

    def value(scope: Scope) -> Lanes:
        result = _value(groups[0][1], scope)
        for members, terms in groups[1:]:
            result = lanes.where_positive(members, _value(terms, scope), result)
        return result

    return value

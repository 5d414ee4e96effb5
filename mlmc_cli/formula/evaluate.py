"""A formula's value on lanes."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from mlmc_cli import lanes
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Lanes

Scope = Mapping[Any, Lanes]  # each name under its text, and each at(t) under its time


def _extreme(pick: Callable[[Lanes, Lanes], Lanes], *values: Lanes) -> Lanes:
    """The least or the greatest. It lets a NaN in any argument through, so that max(0, log(−1)) is seen to fail."""
    result = values[0]
    for value in values[1:]:
        unless_nan = abs(value) + 1.0  # is positive
        result = lanes.where_positive(unless_nan, pick(result, value), value)
    return result


def _chosen(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """`a` where the condition is above zero, else `b`. A NaN in the condition gets through, but none in the other."""
    b_or_nan = lanes.where_positive(1.0 - condition, b, lanes.primal(condition))  # only a NaN fails both tests
    return lanes.where_positive(condition, a, b_or_nan)


# A condition's value is 1 where it holds, and 0 where it does not. Any other number but 0 counts as true.
_OPERATIONS: dict[str, Callable[..., Lanes]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": lanes.power,
    "neg": operator.neg,
    "abs": abs,
    "sign": lambda x: _chosen(x, 1.0, lanes.where_positive(-x, -1.0, 0.0)),
    "<": lambda a, b: _chosen(b - a, 1.0, 0.0),
    ">": lambda a, b: _chosen(a - b, 1.0, 0.0),
    "<=": lambda a, b: _chosen(a - b, 0.0, 1.0),
    ">=": lambda a, b: _chosen(b - a, 0.0, 1.0),
    "==": lambda a, b: _chosen(abs(a - b), 0.0, 1.0),
    "!=": lambda a, b: _chosen(abs(a - b), 1.0, 0.0),
    "not": lambda a: _chosen(abs(a), 0.0, 1.0),
    "and": lambda a, b: _chosen(abs(a), _chosen(abs(b), 1.0, 0.0), 0.0),
    "or": lambda a, b: _chosen(abs(a), 1.0, _chosen(abs(b), 1.0, 0.0)),
    "if": lambda condition, a, b: _chosen(abs(condition), a, b),
    "min": partial(_extreme, lanes.minimum),
    "max": partial(_extreme, lanes.maximum),
    **{name: getattr(lanes, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh")},
}


def value_of(terms: Sequence[Term], scope: Scope) -> Lanes:
    """The value of one term, or of one for each asset. Those must have one shape, and differ only in their numbers."""
    first = terms[0]
    if first.kind == "number":
        return lanes.per_asset([term.number for term in terms])
    if first.kind == "name":
        return scope[first.name]
    if first.kind == "at":
        return scope[first.number]
    arguments = zip(*(term.args for term in terms), strict=True)
    operation: Callable[..., Lanes] = first.table or _OPERATIONS[first.kind]
    return operation(*[value_of(argument, scope) for argument in arguments])


def evaluate(formula: Formula, scope: Scope) -> Lanes:
    return value_of([formula.root], scope)


def _shape(term: Term) -> Any:
    """The term without its numbers."""
    return term.kind, term.name, *map(_shape, term.args)


class _Group(NamedTuple):
    """The assets whose formulas have one shape."""

    members: Lanes  # 1 for each of them, and 0 for the others
    terms: list[Term]  # for each asset; one that is no member has a member's, whose value is not used


def _groups(roots: list[Term]) -> list[_Group]:
    shapes = [_shape(root) for root in roots]
    groups = []
    for shape in dict.fromkeys(shapes):
        is_member = [own == shape for own in shapes]
        filler = roots[is_member.index(True)]
        terms = [root if member else filler for root, member in zip(roots, is_member, strict=True)]
        groups.append(_Group(lanes.per_asset(is_member), terms))
    return groups


class ForEachAsset:
    """One function for a formula per asset. Those that differ only in their numbers are worked out as one."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        self.formulas = list({formula.text: formula for formula in formulas}.values())  # the distinct ones
        if len(self.formulas) == 1:
            self._groups = [_Group(1, [formulas[0].root])]
        else:
            self._groups = _groups([formula.root for formula in formulas])

    def __call__(self, scope: Scope) -> Lanes:
        first, *others = self._groups
        result = value_of(first.terms, scope)
        for group in others:
            result = lanes.where_positive(group.members, value_of(group.terms, scope), result)
        return result

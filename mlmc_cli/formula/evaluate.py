"""A formula's value on lanes."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

from mlmc_cli import lanes
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Lanes

Scope = Mapping[Any, Lanes]  # each name under its text, and each at(t) under its time


def _extreme(pick: Callable[[Lanes, Lanes], Lanes], *values: Lanes) -> Lanes:
    """Lets a NaN in any argument through, so that max(0, log(−1)) is seen to fail."""
    return reduce(lambda a, b: lanes.where_positive(abs(b) + 1.0, pick(a, b), b), values)


def _chosen(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """`a` where the condition is above zero. A NaN in the condition gets through, but none in the other branch."""
    return lanes.where_positive(condition, a, lanes.where_positive(1.0 - condition, b, lanes.primal(condition)))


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
    """Terms of one shape, one for each asset or one for all, which differ at most in their numbers."""
    first = terms[0]
    if first.kind == "number":
        return lanes.per_asset([term.number for term in terms])
    if first.kind in ("name", "at"):
        return scope[first.name or first.number]
    arguments = zip(*(term.args for term in terms), strict=True)
    operation: Callable[..., Lanes] = first.table or _OPERATIONS[first.kind]
    return operation(*[value_of(argument, scope) for argument in arguments])


def evaluate(formula: Formula, scope: Scope) -> Lanes:
    return value_of([formula.root], scope)


def _shape(term: Term) -> Any:
    return term.kind, term.name, *map(_shape, term.args)


class ForEachAsset:
    """One function for a formula per asset. Those that differ only in their numbers are worked out as one."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        self.formulas = list({formula.text: formula for formula in formulas}.values())
        self._groups: list[tuple[Lanes, list[Term]]] = [(1, [formulas[0].root])]
        if len(self.formulas) > 1:
            shapes, self._groups = [_shape(formula.root) for formula in formulas], []
            for shape in dict.fromkeys(shapes):
                members = [own == shape for own in shapes]
                stand_in = formulas[members.index(True)]
                terms = [(own if member else stand_in).root for own, member in zip(formulas, members, strict=True)]
                self._groups.append((lanes.per_asset(members), terms))

    def __call__(self, scope: Scope) -> Lanes:
        result = value_of(self._groups[0][1], scope)
        for members, terms in self._groups[1:]:
            result = lanes.where_positive(members, value_of(terms, scope), result)
        return result

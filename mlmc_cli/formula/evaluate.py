"""A formula's value on lanes.

In a condition, numbers that differ by rounding alone are equal. Otherwise `12 * t >= 11` would hold on one processor
and fail on another.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from mlmc_cli import lanes
from mlmc_cli.formula.tree import COMPARISONS, Formula, Term
from mlmc_cli.lanes import Lanes

Scope = Mapping[Any, Lanes]  # each name under its text, and each at(t) under its time

ROUNDING = 3e-13  # of a number's size: what a sum of several thousand terms can be off by
_COUNTDOWN_ROUNDING = 1e-9  # of the last such term: what is left when all of them are taken from their sum
_CONDITIONS = {*COMPARISONS, "sign", "not", "and", "or"}  # only the signs of their arguments or differences count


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


def _zero_within(error: Lanes, x: Lanes) -> Lanes:
    """0 where |x| is below the error, and x elsewhere. The derivatives stay those of x."""
    return lanes.where_positive(error - abs(x), x - lanes.primal(x), x)


def _above(a: Lanes, b: Lanes) -> Lanes:
    """Positive where a is above b by more than rounding."""
    return a - lanes.maximum(b * (1 - ROUNDING), b * (1 + ROUNDING))


def _below(a: Lanes, b: Lanes) -> Lanes:
    """Positive where a is below b by more than rounding."""
    return lanes.minimum(b * (1 - ROUNDING), b * (1 + ROUNDING)) - a


def _apart(a: Lanes, b: Lanes) -> Lanes:
    """Positive where a and b differ by more than rounding."""
    return lanes.maximum(_above(a, b), _below(a, b))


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
    "<": lambda a, b: _chosen(_below(a, b), 1.0, 0.0),
    ">": lambda a, b: _chosen(_above(a, b), 1.0, 0.0),
    "<=": lambda a, b: _chosen(_above(a, b), 0.0, 1.0),
    ">=": lambda a, b: _chosen(_below(a, b), 0.0, 1.0),
    "==": lambda a, b: _chosen(_apart(a, b), 0.0, 1.0),
    "!=": lambda a, b: _chosen(_apart(a, b), 1.0, 0.0),
    "not": lambda a: _chosen(abs(a), 0.0, 1.0),
    "and": lambda a, b: _chosen(abs(a), _chosen(abs(b), 1.0, 0.0), 0.0),
    "or": lambda a, b: _chosen(abs(a), 1.0, _chosen(abs(b), 1.0, 0.0)),
    "if": lambda condition, a, b: _chosen(abs(condition), a, b),
    "min": partial(_extreme, lanes.minimum),
    "max": partial(_extreme, lanes.maximum),
    **{name: getattr(lanes, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh")},
}
# The operations that can turn the rounding of their first argument into a result that ought to be 0.
_CANCELLING = {"+", "-", "log", "sin", "cos"}


def value_of(terms: Sequence[Term], scope: Scope, rounding: float = 0.0) -> Lanes:
    """The value of one term, or of one for each asset. Those must have one shape, and differ only in their numbers.

    A result that cancels to within the share `rounding` of its argument is 0. Inside a condition it is `ROUNDING`.
    """
    first = terms[0]
    if first.kind == "number":
        return lanes.per_asset([term.number for term in terms])
    if first.kind == "name":
        return scope[first.name]
    if first.kind == "at":
        return scope[first.number]
    values = []
    for place, argument in enumerate(zip(*(term.args for term in terms), strict=True)):
        in_condition = first.kind in _CONDITIONS or (first.kind == "if" and place == 0)
        values.append(value_of(argument, scope, ROUNDING if in_condition else rounding))
    operation: Callable[..., Lanes] = first.table or _OPERATIONS[first.kind]
    result = operation(*values)
    if rounding and first.kind in _CANCELLING:
        size = 1.0 if first.kind == "log" else abs(values[0])
        return _zero_within(rounding * size, result)
    return result


def evaluate(formula: Formula, scope: Scope) -> Lanes:
    return value_of([formula.root], scope)


def evaluate_condition(formula: Formula, scope: Scope) -> Lanes:
    """For a formula that holds wherever it is not 0."""
    return value_of([formula.root], scope, ROUNDING)


def evaluate_variable(formula: Formula, scope: Scope) -> Lanes:
    """For a value that is kept. A later condition could not tell what rounding had left of 10% less ten times 1%."""
    return value_of([formula.root], scope, _COUNTDOWN_ROUNDING)


def counted_on(total: Lanes, change: Lanes) -> Lanes:
    """Their sum, for a state that counts. It is 0 where the change takes all that was left, but for rounding."""
    return _zero_within(_COUNTDOWN_ROUNDING * abs(change), total + change)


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
        self.by_asset = formulas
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

"""A parsed formula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mlmc_cli.formula.table import Table

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Term(NamedTuple):
    """One node of a formula.

    `kind` is "number" (with `number`), "name" (with `name`), "at" (the time is `number`), "table" (with
    `name` and `table`), "neg", an operator, or a function's name. `min` and `max` have two or more arguments.
    """

    kind: str
    args: tuple["Term", ...] = ()
    number: float = 0.0
    name: str = ""
    table: Table | None = None

    def walk(self) -> Iterator["Term"]:
        """The term, and all terms inside it."""
        yield self
        for arg in self.args:
            yield from arg.walk()

    def degree(self, name: str) -> float:
        """The k for which the term is plainly name^k times something free of that name, or else NaN."""
        degrees = [arg.degree(name) for arg in self.args]
        if self.kind == "*":
            return degrees[0] + degrees[1]
        if self.kind == "/":
            return degrees[0] - degrees[1]
        if self.kind in ("+", "-", "neg"):
            return degrees[0] if degrees[0] == degrees[-1] else math.nan
        if any(degrees):  # a function of the name
            return math.nan
        return 1.0 if self.name == name else 0.0

    def affine(self, name: str) -> bool:
        """Whether the term is plainly a + b·name, with a and b free of that name."""
        if self.kind in ("+", "-", "neg"):
            return all(arg.affine(name) for arg in self.args)
        if self.kind in ("*", "/") and self.args[1].degree(name) == 0:
            return self.args[0].affine(name)
        if self.kind == "*" and self.args[0].degree(name) == 0:
            return self.args[1].affine(name)
        return self.kind == "name" or self.degree(name) == 0


@dataclass(frozen=True)
class Formula:
    """A formula's text, with its spaces evened out, and its tree."""

    text: str
    root: Term

    def plain(self) -> str:
        """As a config has it."""
        return self.text

    @cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset(term.kind for term in self.root.walk())

    @property
    def branches(self) -> bool:
        """Whether it has a condition, at which it may be discontinuous."""
        return not self.kinds.isdisjoint(("if", "sign", "and", "or", "not", *COMPARISONS))

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(term.name for term in self.root.walk() if term.kind == "name")

    @property
    def partial(self) -> bool:
        """Whether it may be undefined for some arguments."""
        return not self.kinds.isdisjoint(("/", "**", "sqrt", "log"))

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The distinct times of its `at(t)`, in order."""
        return tuple(sorted({term.number for term in self.root.walk() if term.kind == "at"}))

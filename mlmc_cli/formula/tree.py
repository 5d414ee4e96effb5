"""A parsed formula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


class Term(NamedTuple):
    """One node of a formula.

    `kind` is "number" (with `number`), "name" (with `name`), "at" (the time is `number`), "neg", one of
    "+ - * / **", or a function's name. `min` and `max` have two or more arguments.
    """

    kind: str
    args: tuple["Term", ...] = ()
    number: float = 0.0
    name: str = ""

    def walk(self) -> Iterator["Term"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def degree(self, name: str) -> float:
        """The k for which the term is plainly name^k times something free of that name, or else NaN."""
        degrees = [arg.degree(name) for arg in self.args]
        if self.kind in ("*", "/"):
            return degrees[0] + degrees[1] if self.kind == "*" else degrees[0] - degrees[1]
        if self.kind in ("+", "-", "neg"):
            return degrees[0] if degrees[0] == degrees[-1] else math.nan
        return math.nan if any(degrees) else float(self.name == name)


@dataclass(frozen=True)
class Formula:
    text: str
    root: Term

    @property
    def names(self) -> frozenset[str]:
        return frozenset(term.name for term in self.root.walk() if term.kind == "name")

    @property
    def partial(self) -> bool:
        """Whether it may be undefined for some arguments."""
        return any(term.kind in ("/", "**", "sqrt", "log") for term in self.root.walk())

    @property
    def times(self) -> tuple[float, ...]:
        """The distinct times of its `at(t)`, in order."""
        return tuple(sorted({term.number for term in self.root.walk() if term.kind == "at"}))

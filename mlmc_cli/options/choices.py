"""What a contract with early exercise declares. `exercise/` decides when the choice is taken."""

from abc import abstractmethod
from typing import NamedTuple

from mlmc_cli.formula.tree import Term
from mlmc_cli.lanes import Lanes
from mlmc_cli.paths.estimator import Estimator, Memory

HOLDER = "holder"
ISSUER = "issuer"
MAX_EXERCISE_DATES = 2_000


class Standing(NamedTuple):
    """A contract just after a stop, on a path where nobody has exercised. The amounts are in money at maturity."""

    paid: Lanes  # so far, this stop included
    alive: Lanes  # 0 once it has ended by itself, and 1 before
    open: Lanes  # 1 where the choice may be taken on this stop, and 0 elsewhere
    exercise_value: Lanes  # what taking it adds to `paid`. It is finite also where the choice is not open
    variables: tuple[Lanes, ...] = ()  # all else of the past that the payments to come depend on


class Choosing(Estimator[Memory]):
    """It runs the contract as if nobody ever exercised, and tells on each stop what exercise would bring."""

    @abstractmethod
    def standing(self, memory: Memory) -> Standing:
        """From the memory after a stop's `visit`."""


def never_negative(term: Term) -> bool:
    """Whether the formula is plainly at least 0, whatever its names stand for."""
    if term.kind == "number":
        return term.number >= 0
    if term.kind == "max":
        return any(map(never_negative, term.args))
    if term.kind in ("min", "+", "*", "/"):
        return all(map(never_negative, term.args))
    if term.kind == "if":
        return all(map(never_negative, term.args[1:]))
    return term.kind in ("abs", "exp", "sqrt")

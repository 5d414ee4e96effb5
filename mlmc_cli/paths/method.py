"""What a contract asks of the paths, and the method by which they are drawn."""

import math
from typing import Literal, NamedTuple

# Rises when the mean on some level changes under the same scheme, so that stored samples go on under their own rules.
# 1: every grid is even, no step is tamed, and Sobol points end with their table.
EDITION = 2


class Method(NamedTuple):
    scheme: str = "milstein"
    sampler: str = "random"
    coupling: str = "plain"
    edition: int = EDITION

    @property
    def exact(self) -> bool:
        return self.scheme == "exact"


class Edge(NamedTuple):
    """A value of the basket at which the payoff jumps."""

    name: str
    level: float
    throughout: bool  # or only at maturity


class Demand(NamedTuple):
    """All that a model may know of the contract."""

    maturity: float
    dates: tuple[float, ...] = ()  # on which it looks at the paths, in order
    readable: bool = False  # whether it can read its dates off the bridges, with no step for each
    horizon: float = math.inf  # the shortest time whose move may then carry the payoff
    visited: int = 0  # the dates that it then still draws one by one
    between: Literal["", "average", "extremes"] = ""  # what it needs of the path between the steps
    inexact: bool = False  # whether a bias is left even where the bridges are exact
    rough: bool = False  # whether that bias may fall as slowly as √h
    closed: bool = False  # whether its value has a closed form, given a `Law` of the final basket
    smoothed: bool = False  # whether it takes the expectation over the last step of a scheme that is not exact
    growth: float = 1.0  # the power of S with which the payoff grows; 0 if it is bounded, and negative for 1/S
    by_asset: bool = False  # whether it may look at assets that have no weight
    fragile: bool = False  # whether the payoff may fail just below the model's range
    jumps: bool = False  # whether a sample jumps as the path moves
    itemised: bool = False  # whether the estimator's ledger has the sum paid and the chance of having ended
    edges: tuple[Edge, ...] = ()

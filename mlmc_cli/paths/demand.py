"""What a contract asks of the paths. It is all that a model may know of the contract."""

import math
from typing import Literal, NamedTuple

Between = Literal["average", "extremes"] | None


class Observation(NamedTuple):
    """What the contract looks at, beside the final basket."""

    dates: tuple[float, ...] = ()  # on which it looks at the paths, in order
    between: Between = None  # what it needs of the path between the steps
    single_assets: bool = False  # whether it may look at assets that have no weight in the basket
    shortest_horizon: float = math.inf  # the shortest time whose move may carry the payoff


class Threshold(NamedTuple):
    """A barrier, or a digital's strike: a value of the basket at which the payoff is discontinuous."""

    name: str
    level: float
    throughout: bool  # or only at maturity


class Regularity(NamedTuple):
    """How far the payoff is from the Lipschitz function that the theory likes best."""

    growth: float = 1.0  # the power of S with which it grows; 0 if it is bounded, and negative for 1/S
    discontinuous: bool = False  # whether a sample is discontinuous in the path, with no estimator to smooth it
    smoothed_thresholds: tuple[Threshold, ...] = ()  # the discontinuities that the estimator does smooth
    restricted_domain: bool = False  # whether it may have no value just below the model's range, as log(S) has none


class Capabilities(NamedTuple):
    """What the contract's estimator can do, and what it cannot."""

    interpolates_dates: bool = False  # whether it can read its dates off the bridges, with no step for each
    dates_drawn_singly: int = 0  # how many of them then still take a draw of their own
    closed_form: bool = False  # whether it can take its value from a `TerminalDistribution`
    smooths_last_step: bool = False  # whether it takes the expectation over the last step of a discretised SDE
    bridge_bias_order: float = math.inf  # of the bias that it leaves even where the bridges are exact


class Demand(NamedTuple):
    maturity: float
    observes: Observation = Observation()
    payoff: Regularity = Regularity()
    estimator: Capabilities = Capabilities()

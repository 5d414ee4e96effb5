"""What a model can tell about a problem before any path is drawn. It steers the run, and changes no sample."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from mlmc_cli.lanes import Array, Lanes
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.method import Method

STABILITY_LIMIT = 1.9  # of κh: at 2, a step overshoots the mean by as much as it started from it
FAR = 30.0  # times the start: where the coefficients show what the tail will be
NOT_LIPSCHITZ = "The paper's Lipschitz assumption fails there, so the run may be long and the bias above its estimate."


class Hazard(NamedTuple):
    """A warning that the problem is outside the theory."""

    message: str
    irregular: bool = True  # whether the theorems no longer give the order of the bias, nor paths their derivatives


class StepCounts(NamedTuple):
    """The fewest steps over the contract's life."""

    stable: float  # with fewer, they overshoot and the paths blow up
    resolved: float = 1.0  # with fewer, all paths can err alike, as where the drift's error is above the noise
    cheapest: float = 1.0  # a level with fewer only adds cost


class Tail(NamedTuple):
    """Each asset's upper tail, taken as lognormal."""

    mean: Lanes
    spread: Lanes  # of the logarithm
    lost: Lanes = 0.0  # the share of the mean that no scheme gets right, because it rides on paths that blow up
    cause: str = ""  # of that


class ModelDiagnostics(ABC):
    """Each default says that there is nothing to fear.

    Throughout, `basket` has the assets' starts, weights and correlation, `demand` is what the contract asks of the
    paths, `method` is how they will be drawn, and `t` has times that miss no feature of the coefficients.
    """

    regular: ClassVar[bool] = True  # whether a scheme is known to reach its weak order, barring a hazard

    def step_counts(self, basket: Basket, demand: Demand, method: Method, t: Array) -> StepCounts:
        """How many steps a level needs before it can be trusted."""
        return StepCounts(stable=1.0)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        """The assumptions of the paper that fail, or are likely to."""
        yield from ()

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        """The assets' upper tails at maturity, or None if they are known to be harmless."""
        return None

    def log_jump_moments(self, basket: Basket, maturity: float, powers: Sequence[float]) -> Array:
        """log E[Y^p], where jumps multiply an asset by Y·const until `maturity`, and E[Y] = 1. It may be infinite.

        There is a row for each asset, or one for all, and a column for each power p.
        """
        return np.zeros((1, len(powers)))

    def noiseless(self) -> bool:
        """Whether all paths are the same, but for any jumps."""
        return False

    @abstractmethod
    def likely_values(
        self, basket: Basket, maturity: float, normals: Callable[[], Array]
    ) -> tuple[Array, dict[str, Array]]:
        """Rough values at `maturity` of the assets, a row for each, and of the named states. Formulas are tried there.

        Each call of `normals` gives a row of deviations from the middle, with one for each value that is wanted.
        """

    def effort(self, basket: Basket, method: Method) -> float:
        """Nanoseconds for an asset's step, roughly. It sizes the chunks, so it must not depend on the machine."""
        return 1.0

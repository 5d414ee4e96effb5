"""The interface between the path loop and an estimator.

An estimator sees a path as a chain of Brownian bridges, one for each fine step. The coarse path is cut at its
midpoints and shown the same way, with the same random numbers, so an estimator never knows which path it is on.
That is what gives the coarse payoff the same mean as the fine payoff of the level below.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import Block, Lanes, Noise, positive, sqrt
from mlmc_cli.lanes.functions import Array
from mlmc_cli.sde.basket import Basket

BRIDGE_STREAM = 2  # the random stream that is an estimator's own
TINY = 1e-100  # stands in for a variance of zero, where the formulas turn into indicators
ROUNDING = 1e-14  # a weighted sum this near a barrier or strike, relative to it, is on it


@dataclass(frozen=True)
class Grid:
    """A level's fine steps, on one block of paths."""

    block: Block
    steps: int
    maturity: float
    coupled: bool  # whether there is a coarse path

    @cached_property
    def h(self) -> float:
        return np.float64(self.maturity) / self.steps  # a NumPy number, so that a formula may divide by t = 0

    def locate(self, times: Sequence[float]) -> tuple[NDArray[np.int64], Array]:
        """For each time its step, and its share λ of the way through it."""
        position = np.array(times) / self.h
        n = np.minimum(position.astype(np.int64), self.steps - 1)
        return n, np.minimum(position - n, 1.0)


@dataclass(frozen=True)
class Volatility:
    """The assets' b, frozen over one of a path's own steps."""

    grid: Grid
    basket: Basket
    b: Lanes

    @cached_property
    def variance(self) -> Lanes:
        """b̄². Rounding can leave it just below zero."""
        return self.basket.variance(self.b)

    def shock(self, index: Lanes, count: int, summed: bool = False) -> Lanes:
        """⟨bZ⟩, for the `index`th of `count` normal vectors Z with covariance Σ, independent of the increments."""
        block, coupled = self.grid.block, self.grid.coupled
        z = block.draw(Noise(BRIDGE_STREAM, count, per_asset=coupled, summed=summed), index)
        if not coupled:  # with no other path to share the vector, one normal has the same law
            return sqrt(positive(self.variance)) * z
        return self.basket.shift(self.b, self.basket.correlate(z, 1.0, block.quasi))


class Bridge(NamedTuple):
    """The basket over fine step n."""

    n: Lanes
    start: Lanes
    end: Lanes
    volatility: Volatility
    middle: Lanes  # the time half way through the path's own step


class Final(NamedTuple):
    basket: Lanes
    assets: Lanes


Payoff = Callable[[Final, Any], Lanes]  # of the final values and the estimator's path quantity


class Estimator:
    """Folds a path into a memory, which is lane values in nested tuples, and the memory into a payoff at maturity."""

    def start(self, basket: Lanes) -> Any:
        return ()

    def step(self, memory: Any, bridge: Bridge) -> Any:
        return memory

    def value(self, memory: Any, final: Final) -> Lanes:
        raise NotImplementedError


class ConditionalEstimator(Estimator):
    """Stops one step short of maturity, and takes the expectation over the last step."""

    def expectation(self, mean: Lanes, variance: Lanes) -> Lanes:
        """Of the payoff, when the final basket is normal."""
        raise NotImplementedError

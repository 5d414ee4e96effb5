"""The interface between the path loop and an estimator.

An estimator sees a path as a chain of Brownian bridges, one for each fine step, and as a view of it on each stop. The
coarse path is cut at its midpoints and shown the same way, with the same random numbers, so an estimator never knows
which path it is on. That is what gives the coarse payoff the same mean as the fine payoff of the level below.
"""

from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, TypeVar

from mlmc_cli.lanes import Lanes, Tree
from mlmc_cli.paths.dynamics import Law, Volatility
from mlmc_cli.paths.grid import Step

Memory = TypeVar("Memory", bound=Tree)

TINY = 1e-100  # stands in for a variance of zero, where the formulas turn into indicators
ROUNDING = 1e-14  # a weighted sum this near a barrier or strike, relative to it, is on it


class Bridge(NamedTuple):
    """The basket over one fine step, on the scale that the dynamics choose."""

    step: Step
    start: Lanes
    end: Lanes
    volatility: Volatility
    worth: Callable[[], Lanes]  # as in a `View`, half way through the path's own step
    ends: Callable[[], tuple[Lanes, Lanes]]  # each asset's own start and end
    mean: Lanes | None = None  # the basket's average over the path's own step, where the dynamics know it

    def each(self) -> "Bridge":
        """The bridges of the assets."""
        start, end = self.ends()
        return self._replace(start=start, end=end, volatility=self.volatility.each())


class View(NamedTuple):
    """A path at one time."""

    t: Lanes
    basket: Lanes
    assets: Lanes
    states: Mapping[str, Lanes]
    worth: Lanes  # of one unit paid now, in the money in which the estimator gives its value
    law: Law | None = None


class Estimator(Generic[Memory]):
    """Folds a path into a memory, and the memory into a payoff."""

    def start(self, view: View) -> Memory:
        raise NotImplementedError

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        return memory

    def double_step(self, memory: Memory, first: Bridge, second: Bridge) -> Memory:
        """Over a coarse step. Given the step's ends, it must have the mean of one `step` between them."""
        return self.step(self.step(memory, first), second)

    def visit(self, memory: Memory, stop: Lanes, view: View) -> Memory:
        """On each stop of a timeline that has any, and then also at time 0."""
        return memory

    def value(self, memory: Memory, final: View) -> Lanes:
        raise NotImplementedError

    def expectation(self, mean: Lanes, variance: Lanes) -> Lanes:
        """In place of `value` on a smoothed grid: of the payoff, when the final basket is normal."""
        raise NotImplementedError

    def ledger(self, memory: Memory) -> tuple[Lanes, ...]:
        """Running totals whose means are to be reported for each stop."""
        return ()

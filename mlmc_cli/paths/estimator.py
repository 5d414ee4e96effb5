"""The interface between the path loop and an estimator.

An estimator sees a path as a chain of Brownian bridges, one for each fine step, and as a view of it on each stop. The
coarse path is cut at its midpoints and shown the same way, with the same random numbers, so an estimator never knows
which path it is on. That is what gives the coarse payoff the same mean as the fine payoff of the level below,

    E[P^c_(l−1)] = E[P^f_(l−1)],

which is the paper's equation (13). Without it the levels would not telescope.

A jump or a cash dividend is one more bridge, with next to no length and no volatility.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, TypeVar

from mlmc_cli.lanes import Lanes, Tree
from mlmc_cli.paths.dynamics import Increments, TerminalDistribution, Volatility
from mlmc_cli.paths.grid import Step

Memory = TypeVar("Memory", bound=Tree)

TINY = 1e-100  # stands in for a variance of zero, where the formulas turn into indicators
ROUNDING = 1e-14  # a weighted sum this near a barrier or strike, relative to it, is on it

# The outputs of a contract that pays on several dates. See `Estimator.outputs`.
PAID = "paid"  # the sum of its payments so far, compounded to maturity
ENDED = "ended"  # 1 once it has ended, and 0 before


class Bridge(NamedTuple):
    """The basket over one fine step, on the scale that the dynamics choose.

    With λ = (t − t_n)/h, it is the Brownian interpolant of the paper's equation (12):

        S(t) = start + λ·(end − start) + b·(W(t) − W_n − λ·ΔW_n).

    The *path's own step* is this step on the fine path, and on the coarse path the step of which it is one half.
    The fields that are functions cost nothing unless they are called.
    """

    step: Step
    start: Lanes
    end: Lanes
    volatility: Volatility  # b
    compounding: Callable[[], Lanes]  # as in a `View`, half way through the path's own step
    ends: Callable[[], tuple[Lanes, Lanes]]  # each asset's own start and end
    mean: Lanes | None = None  # the basket's average over the path's own step, where the dynamics know it
    views: Callable[[], tuple["View", ...]] = tuple  # the path at the start and at the end of its own step
    gap: Increments = ()  # on the coarse path: the first half's ΔW less the second's

    def each(self) -> "Bridge":
        """The bridges of the single assets."""
        start, end = self.ends()
        return self._replace(start=start, end=end, volatility=self.volatility.each())


class View(NamedTuple):
    """A path at one time."""

    t: Lanes
    basket: Lanes
    assets: Lanes
    states: Mapping[str, Lanes]  # those that a formula may name
    compounding: Lanes  # the factor that turns a payment made now into the money of `Estimator.value`
    distribution: TerminalDistribution | None = None  # at maturity, where a part of the noise was never drawn


class Estimator(ABC, Generic[Memory]):
    """Folds a path into a memory, and the memory into a payoff.

    The `Memory` is all that the payoff needs of the path so far, such as a running minimum, as lane values in nested
    tuples. One estimator serves every path of a level, so it keeps nothing of a path in itself.
    """

    @abstractmethod
    def start(self, view: View) -> Memory:
        """The memory before anything has happened.

        Args:
            view: The path at time 0.
        """

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        """The memory after one fine step. It is called only for an option that looks between the stops.

        Args:
            memory: That at the step's start.
            bridge: The path over the step.
        """
        return memory

    def coarse_step(self, memory: Memory, first: Bridge, second: Bridge) -> Memory:
        """The memory after one coarse step. Given the step's ends, it must have the mean of one `step` between them.

        Args:
            memory: That at the step's start.
            first: The coarse path up to the step's midpoint.
            second: The coarse path from there on.
        """
        return self.step(self.step(memory, first), second)

    def visit(self, memory: Memory, stop: Lanes, view: View) -> Memory:
        """The memory after a stop. It is called at time 0 too, but never on a timeline that was given no stops.

        Args:
            memory: That on arrival.
            stop: The stop's number, for `Grid.at`. Stop 0 is time 0.
            view: The path on the stop.
        """
        return memory

    @abstractmethod
    def value(self, memory: Memory, final: View) -> Lanes:
        """The payoff, in money at maturity.

        Args:
            memory: That of the whole path.
            final: The path at maturity.
        """

    def expectation(self, mean: Lanes, variance: Lanes) -> Lanes:
        """The payoff's mean where the final basket is normal. It replaces `value` if the last step is smoothed.

        Args:
            mean: Of the final basket, given the path so far.
            variance: Of the same.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot smooth the last step.")

    def outputs(self, memory: Memory) -> Mapping[str, Lanes]:
        """Further quantities by name, which a program can give for each stop. Each is one number for each path.

        Args:
            memory: That after the stop's `visit`.
        """
        return {}

"""The interface between the path loop and a model: how a path starts, takes a step, and is seen by a payoff."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from mlmc_cli.lanes import Lanes, Tree, maximum, numbers
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.dividends import Dividends
from mlmc_cli.paths.grid import Grid, Step
from mlmc_cli.paths.jumps import Jump, Jumps

State = TypeVar("State", bound=Tree)
Increments = tuple[Lanes, ...]  # a step's random input

BRIDGE_STREAM = 2  # the random stream that is an estimator's own


def stream(k: int) -> int:
    """The kth random stream that is a model's own."""
    return k if k < BRIDGE_STREAM else k + 1


class Scale(NamedTuple):
    """The function of the basket that is taken for a Brownian bridge within a step, and its inverse."""

    of: Callable[[Lanes], Lanes]
    inverse: Callable[[Lanes], Lanes]


LINEAR = Scale(lambda x: x, lambda x: x)


class Floor(NamedTuple):
    """What the true assets and basket never fall below, where that is known.

    A payoff sees nothing lower. The floor is the same on every level, so the levels still telescope.
    """

    assets: Lanes | None = None
    basket: Lanes | None = None

    def under_assets(self, x: Lanes) -> Lanes:
        return x if self.assets is None else maximum(x, self.assets)

    def under_basket(self, x: Lanes) -> Lanes:
        return x if self.basket is None else maximum(x, self.basket)

    def above(self, level: float) -> bool:
        return self.basket is not None and bool(numbers(self.basket) > level)


class Volatility(ABC):
    """The basket's diffusion coefficient on the scale of the bridges, frozen over one of a path's own steps.

    Below, ⟨x⟩ = Σ μ_j x_j is the weighted sum over the assets.
    """

    @property
    @abstractmethod
    def variance(self) -> Lanes:
        """b̄², the basket's variance per unit of time. Rounding can leave it just below zero."""

    @abstractmethod
    def shift(self, dw: Increments) -> Lanes:
        """⟨b ΔW⟩: how far the increments `dw` move the basket."""

    @abstractmethod
    def shock(self, grid: Grid, index: Lanes, count: int, *, summed: bool = False) -> Lanes:
        """⟨bZ⟩, for a normal vector Z like ΔW/√h, but independent of the increments.

        Args:
            grid: That of the bridge's own step.
            index: Which vector of the sequence. The fine and the coarse path get the same one.
            count: The length of the sequence.
            summed: Whether the payoff depends mostly on the sequence's sum, so that Sobol points should set that first.
        """

    @abstractmethod
    def each(self) -> "Volatility":
        """That of each asset by itself, with a variance and a shift for each."""

    @abstractmethod
    def along(self, by_assets: Lanes, by_states: Sequence[Lanes]) -> "Volatility":
        """That of a function of the path, which is its gradient times b by Itô's formula.

        Args:
            by_assets: The function's slope by each asset, on the scale of the bridges.
            by_states: Its slope by each of the `named_states`.
        """


class NoVolatility(Volatility):
    """That of an instant, in which a path can only jump."""

    variance = 0.0

    def shift(self, dw: Increments) -> Lanes:
        return 0.0

    def shock(self, grid: Grid, index: Lanes, count: int, *, summed: bool = False) -> Lanes:
        return 0.0

    def each(self) -> Volatility:
        return self

    def along(self, by_assets: Lanes, by_states: Sequence[Lanes]) -> Volatility:
        return self


class TerminalDistribution(ABC):
    """The distribution of the final basket, conditional on the part of the noise that has been drawn."""

    @abstractmethod
    def chance_in_the_money(self, strike: float, *, call: bool) -> Lanes:
        """The chance of ending above `strike` if `call`, and otherwise below it."""

    @abstractmethod
    def vanilla(self, strike: float, *, call: bool) -> Lanes:
        """E[max(S − K, 0)] if `call`, and otherwise E[max(K − S, 0)], for the strike K."""


class Move(NamedTuple, Generic[State]):
    """The outcome of one step. Its functions are called only if the estimator looks between the steps."""

    state: State
    volatility: Callable[[], Volatility]
    gap: Increments = ()  # on the coarse path: the first half's ΔW less the second's, which sets the midpoint
    mean: Callable[[], Lanes] | None = None  # the basket's average over the step, where better than the bridge's


class Dynamics(ABC, Generic[State]):
    """A model under one scheme. A `State` is all that a path carries from step to step."""

    basket: Basket
    scale = LINEAR
    integrated = False  # whether a part of the noise is never drawn, but left to the `terminal_distribution`
    by_parity = False  # whether that prices a call as its put and the forward, so that no tail carries its value
    tamed = False  # whether a step's clock runs slower where the coefficients are too steep for it
    antithetic = False  # whether each path is averaged with one in which every pair of increments is swapped
    per_asset = True  # whether the state and the `shocks` have a value for each asset, as a system's do not
    # What moves the state outside its steps. These depend on the timeline, so `Simulation` sets them.
    jumps: Jumps | None = None
    dividends: Dividends | None = None

    @abstractmethod
    def start(self) -> State:
        """The state at time 0."""

    @abstractmethod
    def increments(self, step: Step) -> Increments:
        """Draws the random input of the fine step `step`."""

    @abstractmethod
    def move(self, state: State, step: Step, dw: Increments) -> Move[State]:
        """One step of the fine path.

        Args:
            state: The state at the time `step.t`.
            step: The step, of length `step.h`.
            dw: What `increments` drew for it.
        """

    def coarse_move(
        self, state: State, step: Step, dw: tuple[Increments, Increments], fine: list[State]
    ) -> Move[State]:
        """One step of the coarse path.

        It must have the distribution of `move`, with a `gap` independent of it, or the levels would not telescope.

        Args:
            state: The coarse path's state at the time `step.t`.
            step: The coarse step. Its `h` spans two fine steps.
            dw: The increments of those two steps.
            fine: The fine path's state after each of them.
        """
        move = self.move(state, step, tuple(a + b for a, b in zip(*dw, strict=True)))
        return move._replace(gap=tuple(a - b for a, b in zip(*dw, strict=True)))

    def end_span(self, state: State, grid: Grid, span: Lanes) -> State:
        """The state at the end of the span numbered `span`, for a scheme that puts some noise off until then."""
        return state

    def shocks(self, start: State, end: State, step: Step, dw: Increments) -> Increments:
        """What was random in a step, for control variates. Given the past, each has the mean 0 and the variance h.

        They are uncorrelated, but for the assets of one shock, which have the basket's correlation.

        Args:
            start: The state before the step.
            end: The state after it.
            step: A fine or a coarse one.
            dw: Its increments, which on the coarse path are the sums of two.
        """
        return dw

    def end_shocks(self, grid: Grid, span: Lanes) -> Increments:
        """The standard normals that `end_span` draws."""
        return ()

    def rescaled(self, state: State, log_factor: Lanes) -> State:
        """The state with each asset multiplied by exp(log_factor). A price with jumps or dividends needs it."""
        raise NotImplementedError(f"{type(self).__name__} has no jumps and no cash dividends.")

    def jumped(self, state: State, t: Lanes, jumps: Sequence[Jump]) -> State:
        """The state just after the time t, given what each of the model's processes does then."""
        (jump,) = jumps
        return self.rescaled(state, jump.fires * jump.size)

    @abstractmethod
    def assets(self, state: State) -> Lanes:
        """The value of each asset in this state, as a payoff sees it."""

    def bridge_value(self, state: State) -> Lanes:
        """The basket, on the scale of the bridges."""
        return self.scale.of(self.basket.value(self.assets(state)))

    def named_states(self, state: State) -> Mapping[str, Lanes]:
        """The states that a formula may use."""
        return {}

    def factors(self, state: State) -> Sequence[Lanes]:
        """What the path's future depends on, beside its assets."""
        return list(self.named_states(state).values())

    def discount(self, state: State, t: Lanes, ahead: Lanes) -> Lanes:
        """The path's own discount factor for the time t + ahead, beside that of the rate. The state is that at t."""
        return 1

    def terminal_distribution(self, state: State) -> TerminalDistribution | None:
        """Given the state at maturity, where a part of the noise was left to be integrated in closed form."""
        return None


class Discretised(Dynamics[State]):
    """Dynamics whose step approximates the SDE. Their coefficients let an estimator smooth the last step."""

    @abstractmethod
    def drift(self, state: State, t: Lanes) -> Lanes:
        """The drift a of each asset, in this state at the time t."""

    @abstractmethod
    def volatility(self, state: State, t: Lanes) -> Volatility:
        """The basket's diffusion coefficient, in this state at the time t."""

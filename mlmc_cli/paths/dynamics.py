"""The interface between the path loop and a model."""

from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

from mlmc_cli.lanes import Lanes, Tree, maximum, numbers
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.grid import Grid, Step

State = TypeVar("State", bound=Tree)
Increments = tuple[Lanes, ...]  # a step's random input

BRIDGE_STREAM = 2  # the random stream that is an estimator's own


def stream(k: int) -> int:
    """The kth random stream that is a model's own."""
    return k + (k >= BRIDGE_STREAM)


class Scale(NamedTuple):
    """The function of the basket that is taken for a Brownian bridge within a step, and its inverse."""

    of: Callable[[Lanes], Lanes]
    back: Callable[[Lanes], Lanes]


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


class Volatility(Protocol):
    """The basket's b on that scale, frozen over one of a path's own steps."""

    @property
    def variance(self) -> Lanes:
        """b̄². Rounding can leave it just below zero."""

    def shift(self, dw: Increments) -> Lanes:
        """⟨b ΔW⟩."""

    def shock(self, grid: Grid, index: Lanes, count: int, summed: bool = False) -> Lanes:
        """⟨bZ⟩, for the `index`th of `count` normal vectors Z like ΔW/√h, but independent of the increments."""

    def each(self) -> "Volatility":
        """That of each asset by itself, with a variance and a shift for each."""


class Law(Protocol):
    """Of the final basket, given the part of the noise that has been drawn."""

    def beyond(self, strike: float, call: bool) -> Lanes:
        """The chance of ending above the strike, or for a put below it."""

    def vanilla(self, strike: float, call: bool) -> Lanes:
        """The mean payoff of a call or put."""


class Move(NamedTuple, Generic[State]):
    state: State
    volatility: Callable[[], Volatility]
    gap: Increments = ()  # on the coarse path: the first half's ΔW less the second's, which sets the midpoint
    mean: Callable[[], Lanes] | None = None  # the basket's average over the step, where better than the bridge's


class Dynamics(Generic[State]):
    basket: Basket
    scale = LINEAR
    integrated = False  # whether a part of the noise is left to the `law`
    twin = False  # whether each path is averaged with its antithetic twin, in which every pair of increments is swapped

    def start(self) -> State:
        raise NotImplementedError

    def increments(self, step: Step) -> Increments:
        raise NotImplementedError

    def move(self, state: State, step: Step, dw: Increments) -> Move[State]:
        raise NotImplementedError

    def double_move(
        self, state: State, step: Step, dw: tuple[Increments, Increments], fine: list[State]
    ) -> Move[State]:
        """The coarse path's step, of length `step.h`. It must have the law of `move`, with a `gap` independent of it.

        `dw` has the increments of the fine path's two steps, and `fine` its states after each.
        """
        move = self.move(state, step, tuple(a + b for a, b in zip(*dw, strict=True)))
        return move._replace(gap=tuple(a - b for a, b in zip(*dw, strict=True)))

    def arrive(self, state: State, grid: Grid, span: Lanes) -> State:
        """The state at the end of a span, for a scheme that puts some of its noise off until then."""
        return state

    def assets(self, state: State) -> Lanes:
        raise NotImplementedError

    def track(self, state: State) -> Lanes:
        """The basket, on the scale of the bridges."""
        return self.scale.of(self.basket.value(self.assets(state)))

    def named(self, state: State) -> Mapping[str, Lanes]:
        """The states that a formula may use."""
        return {}

    def discount(self, state: State, t: Lanes, ahead: Lanes) -> Lanes:
        """The path's own discount factor for the time t + ahead, beside that of the rate."""
        return 1

    def law(self, state: State) -> Law | None:
        """At maturity, where a part of the noise was left to be integrated in closed form."""
        return None

    def drift(self, state: State, t: Lanes) -> Lanes:
        """The assets' a. Like `volatility`, it is needed of any scheme that is not exact."""
        raise NotImplementedError

    def volatility(self, state: State, t: Lanes) -> Volatility:
        raise NotImplementedError

"""What an estimator is shown of a path: a view of each state, and a bridge for each move."""

from typing import Generic

from mlmc_cli.lanes import Lanes, exp
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.dynamics import Dynamics, Increments, Move, State
from mlmc_cli.paths.estimator import Bridge, View
from mlmc_cli.paths.grid import Step


class Viewer(Generic[State]):
    """Turns the states of these dynamics into `View`s and `Bridge`s. Payments are compounded to maturity at `rate`."""

    def __init__(self, dynamics: Dynamics[State], rate: Curve, maturity: Lanes) -> None:
        self.dynamics = dynamics
        self.rate = rate
        self.maturity = maturity

    def bridge(self, state: State, start: Lanes, move: Move[State], step: Step) -> Bridge:
        """Of a move from `state`, whose `Dynamics.bridge_value` is `start`."""

        def of_assets(state: State) -> Lanes:
            return self.dynamics.scale.of(self.dynamics.assets(state))

        return Bridge(
            step,
            start=start,
            end=self.dynamics.bridge_value(move.state),
            volatility=move.volatility(),
            compounding=lambda: self._compounding(state, step.t, 0.5 * step.h),
            ends=lambda: (of_assets(state), of_assets(move.state)),
            mean=move.mean() if move.mean else None,
            views=lambda: (self.view(state, step.t), self.view(move.state, step.t + step.h)),
            gap=move.gap,
        )

    def _compounding(self, state: State, t: Lanes, ahead: Lanes = 0) -> Lanes:
        """For a payment at u = t + ahead: exp(∫ r ds, from u to maturity), times the path's own discount factor."""
        interest = exp(self.rate.integral(self.maturity) - self.rate.integral(t + ahead))
        return interest * self.dynamics.discount(state, t, ahead)

    def view(self, state: State, t: Lanes) -> View:
        dynamics = self.dynamics
        assets = dynamics.assets(state)
        compounding = self._compounding(state, t)
        return View(t, dynamics.basket.value(assets), assets, dynamics.named_states(state), compounding)

    def final_view(self, state: State) -> View:
        dynamics = self.dynamics
        assets = dynamics.assets(state)
        return View(
            self.maturity,
            dynamics.basket.value(assets),
            assets,
            dynamics.named_states(state),
            compounding=dynamics.discount(state, self.maturity, 0),
            distribution=dynamics.terminal_distribution(state),
        )


def halves(whole: Bridge, steps: tuple[Step, Step], gap: Increments) -> tuple[Bridge, Bridge]:
    """A coarse step's bridge, cut at the midpoint of its Brownian interpolant.

    The paper's equation (12) with λ = ½ gives that as ½·(start + end + b·(ΔW₁ − ΔW₂)). `gap` is ΔW₁ − ΔW₂.
    """

    def midpoint(bridge: Bridge) -> Lanes:
        return 0.5 * (bridge.start + bridge.end + bridge.volatility.shift(gap))

    middle = midpoint(whole)
    first = whole._replace(step=steps[0], end=middle, ends=lambda: (whole.ends()[0], midpoint(whole.each())))
    second = whole._replace(step=steps[1], start=middle, ends=lambda: (midpoint(whole.each()), whole.ends()[1]))
    return first, second

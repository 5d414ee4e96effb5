"""The square-root process of Cox, Ingersoll and Ross."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mlmc_cli.lanes import Array, Lanes, numbers, positive, sqrt
from mlmc_cli.models.diagnostics import NOT_LIPSCHITZ, STABILITY_LIMIT, Hazard, StepCounts
from mlmc_cli.models.keys import SIZE
from mlmc_cli.models.model import Exactness
from mlmc_cli.models.scalar import ABOVE_ZERO, ScalarModel, matters_to_payoff
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Dynamics, Increments, Move, stream
from mlmc_cli.paths.grid import Step
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.one_factor import AssetVolatility
from mlmc_cli.paths.square_root import STREAMS, SquareRoot, feller
from mlmc_cli.reading.document.keys import NOT_NEGATIVE, key


@dataclass(frozen=True, kw_only=True)
class Cir(ScalarModel):
    """dS = κ(θ − S) dt + σ√S dW.

    Euler and Milstein truncate fully: the state may go below zero, but the coefficients and the payoff see zero there.
    """

    kappa: Lanes = key(SIZE.means("The speed of mean reversion."))
    theta: Lanes = key(SIZE.means("The level to which S reverts."))
    sigma: Lanes = key(SIZE.means("The noise is sigma √S dW."))

    law = ("dS = kappa * (theta - S) * dt + sigma * sqrt(S) * dW",)
    spot_key = NOT_NEGATIVE

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.kappa * (self.theta - positive(s))

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma * sqrt(positive(s))

    def observed(self, s: Lanes) -> Lanes:
        return positive(s)

    def lower_bound(self, spot: Array, demand: Demand) -> Lanes:
        return np.where((spot > 0) & feller(self.kappa, self.theta, self.sigma), ABOVE_ZERO, 0.0)

    def defaults_to_auto(self) -> bool:
        return not feller(self.kappa, self.theta, self.sigma).all()

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        if not basket.correlation.independent:
            return Exactness("correlated square-root processes have no known joint law")
        if demand.observes.between == "extremes":
            return Exactness(order=None, advisable=self.defaults_to_auto())
        if demand.observes.between == "average":
            return Exactness(order=2.0)
        return Exactness()

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        return _ExactCir(self, basket) if method.exact else super().dynamics(basket, demand, method)

    def step_counts(self, basket: Basket, demand: Demand, method: Method, t: Array) -> StepCounts:
        """The drift does not show κ at a start of zero."""
        stable = demand.maturity * float(numbers(self.kappa).max()) / STABILITY_LIMIT
        return super().step_counts(basket, demand, method, t)._replace(stable=stable)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        yield from super().hazards(basket, demand, method, t)
        touches_zero = ~feller(self.kappa, self.theta, self.sigma)
        if not method.exact and np.any(touches_zero & matters_to_payoff(basket, demand)):
            cause = "because 2*kappa*theta < sigma^2 (the Feller condition fails)"
            yield Hazard(f"The CIR process reaches zero, {cause}. {NOT_LIPSCHITZ}")

    def effort(self, basket: Basket, method: Method) -> float:
        return 6.0 if method.exact else 1.0

    def differentiated(self, method: Method) -> Self | None:
        return None if method.exact else super().differentiated(method)


class _ExactCir(Dynamics[Lanes]):
    """The coarse path takes every second value of the fine one, and a fresh normal for its midpoint."""

    def __init__(self, model: Cir, basket: Basket) -> None:
        self.basket = basket
        self._process = SquareRoot(model.kappa, model.theta, model.sigma)

    def start(self) -> Lanes:
        return self.basket.spot

    def increments(self, step: Step) -> Increments:
        return (*self._process.draws(step), step.draw(stream(STREAMS), per_asset=True))

    def move(self, state: Lanes, step: Step, dw: Increments) -> Move[Lanes]:
        return self._move(state, self._process.advance(state, step.h, dw))

    def coarse_move(
        self, state: Lanes, step: Step, dw: tuple[Increments, Increments], fine: list[Lanes]
    ) -> Move[Lanes]:
        return self._move(state, fine[1])._replace(gap=(sqrt(step.h) * dw[0][-1],))

    def _move(self, start: Lanes, end: Lanes) -> Move[Lanes]:
        return Move(end, lambda: AssetVolatility(self.basket, self._process.xi * sqrt(0.5 * (start + end))))

    def shocks(self, start: Lanes, end: Lanes, step: Step, dw: Increments) -> Increments:
        return (self._process.shock(start, end, step),)

    def assets(self, state: Lanes) -> Lanes:
        return state

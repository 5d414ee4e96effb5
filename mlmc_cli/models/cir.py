"""The square-root process of Cox, Ingersoll and Ross."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mlmc_cli.lanes import Array, Lanes, numbers, positive, sqrt
from mlmc_cli.models.keys import SIZE
from mlmc_cli.models.model import SLOWER, STABLE, Exactness, Hazard, Steps
from mlmc_cli.models.scalar import ABOVE_ZERO, ScalarModel, counted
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

    kappa: Lanes = key(SIZE)
    theta: Lanes = key(SIZE)
    sigma: Lanes = key(SIZE)

    spot_key = NOT_NEGATIVE

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.kappa * (self.theta - positive(s))

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma * sqrt(positive(s))

    def observed(self, s: Lanes) -> Lanes:
        return positive(s)

    def lowest(self, spot: Array, demand: Demand) -> Lanes:
        return ABOVE_ZERO * ((spot > 0) & feller(self.kappa, self.theta, self.sigma))

    def defaults_to_auto(self) -> bool:
        return not feller(self.kappa, self.theta, self.sigma).all()

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        if not basket.correlation.independent:
            return Exactness("correlated square-root processes have no known joint law")
        order = {"": math.inf, "average": 2.0, "extremes": None}[demand.between]
        return Exactness(order=order, advisable=demand.between != "extremes" or self.defaults_to_auto())

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        return _Exact(self, basket) if method.exact else super().dynamics(basket, demand, method)

    def steps(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Steps:
        """The drift does not show κ at a start of zero."""
        stable = demand.maturity * float(numbers(self.kappa).max()) / STABLE
        return super().steps(basket, demand, method, t)._replace(stable=stable)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        yield from super().hazards(basket, demand, method, t)
        if not method.exact and np.any(counted(basket, demand) > feller(self.kappa, self.theta, self.sigma)):
            cause = "because 2*kappa*theta < sigma^2 (the Feller condition fails)"
            yield Hazard(f"The CIR process reaches zero, {cause}. {SLOWER}")

    def effort(self, basket: Basket, method: Method) -> float:
        return 6.0 if method.exact else 1.0

    def differentiated(self, method: Method) -> Self | None:
        return None if method.exact else super().differentiated(method)


class _Exact(Dynamics[Lanes]):
    """The coarse path takes every second value of the fine one, and a fresh normal for its midpoint."""

    def __init__(self, model: Cir, basket: Basket) -> None:
        self.basket, self._process = basket, SquareRoot(model.kappa, model.theta, model.sigma)

    def start(self) -> Lanes:
        return self.basket.spot

    def increments(self, step: Step) -> Increments:
        return (*self._process.draws(step), step.draw(stream(STREAMS), per_asset=True))

    def move(self, state: Lanes, step: Step, dw: Increments) -> Move[Lanes]:
        return self._move(state, self._process.after(state, step.h, dw), step)

    def coarse_move(
        self, state: Lanes, step: Step, dw: tuple[Increments, Increments], fine: list[Lanes]
    ) -> Move[Lanes]:
        return self._move(state, fine[1], step)._replace(gap=(sqrt(step.h) * dw[0][-1],))

    def _move(self, start: Lanes, end: Lanes, step: Step) -> Move[Lanes]:
        return Move(end, lambda: AssetVolatility(self.basket, self._process.xi * sqrt(0.5 * (start + end))))

    def assets(self, state: Lanes) -> Lanes:
        return state

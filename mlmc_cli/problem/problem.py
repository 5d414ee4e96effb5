"""A problem as mathematics, and under a method the program that gives one sample on each level."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlmc_cli.lanes import Block, Direction, Dual, Lanes, Program, exp, per_asset, primal, tangent
from mlmc_cli.models.model import DELTA, RHO, VEGA, Model
from mlmc_cli.options.option import Option, Setting
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.grid import Grid, Timeline
from mlmc_cli.paths.loop import Loop
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.levels import fitted_stops

# Of the maturity. A bridge has no skew, so over a shorter time its bias hides until the steps are as short.
_SHORT = 1 / 20


@dataclass(frozen=True)
class Problem:
    model: Model
    basket: Basket
    option: Option


class Simulation:
    """With `greeks`, the spot, sigma and rate are dual numbers, and everything made from them carries derivatives."""

    def __init__(self, problem: Problem, method: Method, greeks: bool = False) -> None:
        self.problem, self.method, self.assets = problem, method, problem.basket.assets
        model, basket = problem.model, problem.basket
        self.greeks: list[Direction] = []
        with np.errstate(all="ignore"):
            self.demand = demand = problem.option.demand(basket)
            self.timing, self.floor = model.timing(basket, demand.maturity), model.floor(basket, demand)
            if greeks and (varied := model.differentiated(method)):
                self.greeks = [by for by in (DELTA, VEGA, RHO) if by.name in model.sensitivities()]
                model, basket = varied, replace(basket, spot=Dual(basket.spot, {DELTA: 1}))
            self.dynamics, self._rate = model.dynamics(basket, demand, method), model.discounting
            kinks = fitted_stops(self.timing, demand.maturity) if method.edition > 1 else []
        on_grid = bool(kinks) or method.exact or not demand.readable
        on_grid |= method.edition > 1 and demand.horizon < _SHORT * demand.maturity
        self.timeline = Timeline(demand.maturity, [*kinks, *demand.dates * on_grid], even=not self.unbiased)
        self.visited = 0 if on_grid else demand.visited
        self.smoothed, self._bridged = (
            demand.smoothed and not method.exact,
            bool(demand.between or demand.dates * (not on_grid)),
        )

    @property
    def order(self) -> float | None:
        """Of the bias, barring a hazard."""
        model = self.problem.model
        if self.method.exact:
            return model.exactness(self.problem.basket, self.demand).order
        return 1.0 if model.regular else None

    @property
    def unbiased(self) -> bool:
        return self.order == np.inf

    def program(self, level: int, coupled: bool, recorded: bool = False) -> Program:
        """Its outputs are the discounted payoff and its Greeks; when `coupled`, after the corrections to them."""
        return partial(self._sample, level, coupled, recorded)

    @property
    def discount(self) -> Lanes:
        return exp(-self._rate.integral(np.float64(self.timeline.maturity)))

    def _sample(self, level: int, coupled: bool, recorded: bool, block: Block) -> list[Lanes]:
        dynamics, grid = self.dynamics, Grid(block, self.timeline, level, coupled, self.smoothed)
        estimator = self.problem.option.estimator(Setting(grid, dynamics.basket, dynamics.scale, self.floor))
        fine, coarse = Loop(dynamics, estimator, grid, self._rate, self._bridged).payoffs(recorded)
        quantities, discount = (fine - coarse, fine) if coupled else (fine,), self.discount
        return [output for x in quantities for output in self._with_greeks(discount * x)]

    def _with_greeks(self, x: Lanes) -> list[Lanes]:
        zeros = per_asset([0.0] * self.assets)
        return [primal(x), *[tangent(x, by) + zeros if by.per_asset else tangent(x, by) for by in self.greeks]]

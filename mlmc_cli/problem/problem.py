"""A problem as mathematics, and under a method the program that gives one sample on each level."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.lanes import Block, Direction, Dual, Lanes, Program, exp, per_asset, primal, tangent
from mlmc_cli.models.model import DELTA, RHO, VEGA, Model
from mlmc_cli.options.option import Option, Setting
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.grid import Grid, Timeline
from mlmc_cli.paths.loop import PathLoop, correction_of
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

    def program(self, level: int, coupled: bool, dated_outputs: Collection[str] = ()) -> Program:
        """Its outputs are, in order: when `coupled`, `correction_of` each that follows; the `VALUE`; each Greek.

        A Greek of each asset has an entry for each. `dated_outputs` adds those of `PathLoop`.
        """
        return partial(self._sample, level, coupled, dated_outputs)

    @property
    def discount(self) -> Lanes:
        return exp(-self._rate.integral(np.float64(self.timeline.maturity)))

    def _sample(self, level: int, coupled: bool, dated_outputs: Collection[str], block: Block) -> dict[str, Lanes]:
        dynamics = self.dynamics
        grid = Grid(block, self.timeline, level, coupled, self.smoothed)
        estimator = self.problem.option.estimator(Setting(grid, dynamics.basket, dynamics.scale, self.floor))
        loop = PathLoop(dynamics, estimator, grid, self._rate, bridged=self._bridged, dated_outputs=dated_outputs)
        payoffs = loop.payoffs()
        discount = self.discount
        fine = self._with_greeks(discount * payoffs.fine)
        if not coupled:
            return fine
        corrections = self._with_greeks(discount * payoffs.correction)
        return {correction_of(name): value for name, value in corrections.items()} | fine

    def _with_greeks(self, value: Lanes) -> dict[str, Lanes]:
        outputs = {VALUE: primal(value)}
        for by in self.greeks:
            outputs[by.name] = tangent(value, by)
            if by.per_asset:  # an entry for each asset, even where the derivative is the same for all
                outputs[by.name] = outputs[by.name] + per_asset([0.0] * self.assets)
        return outputs

"""A problem as mathematics, and under a method the program that gives one sample on each level."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.lanes import Block, Direction, Dual, Lanes, Parts, Program, exp, number, per_asset, primal, tangent
from mlmc_cli.models.model import DELTA, RHO, VEGA, Model
from mlmc_cli.options.option import Option, Setting
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dividends import Dividends
from mlmc_cli.paths.grid import Grid, Timeline
from mlmc_cli.paths.jumps import Jumps
from mlmc_cli.paths.loop import PathLoop, correction_of
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.levels import fitted_stops
from mlmc_cli.problem.watched import with_watched

# Of the maturity. A bridge has no skew, so over a shorter time its bias hides until the steps are as short.
_SHORT = 1 / 20


@dataclass(frozen=True)
class Problem:
    model: Model
    basket: Basket
    option: Option


def demand_of(problem: Problem) -> Demand:
    """The contract's own, less what its estimator cannot do on paths with jumps or cash dividends."""
    demand = problem.option.demand(problem.basket)
    dates = [time for schedule in problem.model.dividends(demand.maturity) for time in schedule]
    if not dates and not problem.model.processes():
        return demand
    can = demand.estimator._replace(interpolates_dates=False, closed_form=demand.estimator.closed_form and not dates)
    payoff = demand.payoff
    # No step follows a drop on the last day, or on that of a barrier's window, to smooth what it crosses.
    last_days = [demand.maturity, *demand.observes.dates]
    if payoff.smoothed_thresholds and np.isclose(np.c_[dates], last_days, rtol=1e-11, atol=0).any():
        can = can._replace(smooths_last_step=False)
        payoff = payoff._replace(discontinuous=True)
    return demand._replace(payoff=payoff, estimator=can)


def _is_pathwise(problem: Problem, by: Direction) -> bool:
    """Whether the model has the Greek, and the paths carry all of it. A payoff may use the model's parameter too."""
    sensitivity = problem.model.sensitivities().get(by.name)
    if sensitivity is None:
        return False
    used = {name for formula in problem.option.formulas.values() for name in formula.names}
    return "parameters" not in sensitivity.path or sensitivity.path[-1] not in used


class Simulation:
    """With `greeks`, the spot, sigma and rate are dual numbers, and everything made from them carries derivatives."""

    def __init__(self, problem: Problem, method: Method, greeks: bool = False) -> None:
        self.problem = problem
        self.method = method
        self.assets = problem.basket.assets
        self.greeks: list[Direction] = []
        model = problem.model
        basket = problem.basket
        with np.errstate(all="ignore"):
            self.demand = demand = demand_of(problem)
            self.timing = model.timing(basket, demand.maturity)
            self.floor = model.floor(basket, demand)
            if greeks and (differentiated := model.differentiated(method)):
                self.greeks = [by for by in (DELTA, VEGA, RHO) if _is_pathwise(problem, by)]
                model = differentiated
                basket = replace(basket, spot=Dual(basket.spot, {DELTA: 1}))
            self.dynamics = model.dynamics(basket, demand, method)
            self._rate = model.discounting
            self.features = self.timing  # all that the grid must resolve
            if demand.observes.between and method.rules.resolve_what_is_watched:
                self.features = with_watched(self.timing, problem.model, problem.basket, problem.option)
            kinks = fitted_stops(self.features, demand.maturity) if method.rules.stop_at_kinks else []
        interpolated = not kinks and self._may_interpolate_dates()
        stops = kinks if interpolated else [*kinks, *demand.observes.dates]
        schedules = model.dividends(demand.maturity)
        dividend_dates = [time for schedule in schedules for time in schedule]
        self.timeline = Timeline(demand.maturity, [*stops, *dividend_dates], even=not self.unbiased)
        self.visited = demand.estimator.dates_drawn_singly if interpolated else 0
        self.smoothed = demand.estimator.smooths_last_step and not method.exact
        self._bridged = bool(demand.observes.between or (interpolated and demand.observes.dates))
        if schedules:
            self.dynamics.dividends = Dividends(schedules, self.timeline)
        if processes := model.processes():
            self.dynamics.jumps = Jumps(processes, self.timeline, timed=self._bridged or not model.jumps_commute)

    def _may_interpolate_dates(self) -> bool:
        """Whether the contract's dates can be read off the bridges, with no stop for each."""
        demand = self.demand
        if self.method.exact or not demand.estimator.interpolates_dates:
            return False
        too_close = demand.observes.shortest_horizon < _SHORT * demand.maturity
        return not (too_close and self.method.rules.stop_at_close_dates)

    @property
    def order(self) -> float | None:
        """Of the bias, barring a hazard."""
        model = self.problem.model
        if self.method.exact:
            return model.exactness(self.problem.basket, self.demand).order
        return self.method.stepping.weak_order if model.regular else None

    @property
    def unbiased(self) -> bool:
        return self.order == np.inf

    def program(self, level: int, coupled: bool, dated_outputs: Collection[str] = ()) -> Program:
        """Its outputs are, in order: when `coupled`, `correction_of` each that follows; the `VALUE`; each Greek.

        A Greek of each asset has an entry for each. `dated_outputs` adds those of `PathLoop`.
        """
        # As one of NumPy's integers, the level is a number of the program, so that the levels share a trace.
        return partial(self._parts, np.int64(level), coupled, tuple(dated_outputs))

    def sample_given(self, jumps: Jumps, level: int, block: Block) -> dict[str, Lanes]:
        """What the level's program gives without a coarse path, with these jumps in place of its own."""
        other = copy(self)
        other.dynamics = copy(self.dynamics)
        other.dynamics.jumps = jumps
        return other._sample(level, False, (), block)

    def work(self, level: int) -> float:
        """The steps of the mean path. Each piece before a jump has as many as its span, and a size counts as one."""
        steps = self.timeline.steps << level
        jumps = self.dynamics.jumps
        if jumps is None:
            return steps
        if jumps.timed:
            return steps + round(float(jumps.expected @ self.timeline.counts) * (1 << level))
        return steps + round(jumps.sizes_drawn / self.assets)

    @cached_property
    def _parts(self) -> Parts:
        """Taken apart once for all levels. A copy is, since this attribute must not hold itself."""
        return Parts(copy(self)._sample)

    @property
    def discount(self) -> Lanes:
        return exp(-self._rate.integral(number(self.timeline.maturity)))

    def _sample(self, level: int, coupled: bool, dated_outputs: Collection[str], block: Block) -> dict[str, Lanes]:
        dynamics = self.dynamics
        grid = Grid(block, self.timeline, level, coupled, self.smoothed)
        setting = Setting(grid, dynamics.basket, dynamics.scale, self.floor, self._rate)
        estimator = self.problem.option.estimator(setting)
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

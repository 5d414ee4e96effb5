"""A Lipschitz function of the final values and an average of the Brownian interpolant.

V_l = O(h²), by the paper's Theorem 3.14.

Given a step's ends, its share of the average is normal, whether it is an integral or a sum over dates. So each step
takes one draw, however many dates it holds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mlmc_cli.lanes import Lanes, sqrt
from mlmc_cli.options.option import (
    FLOATING,
    RIGHT,
    STRIKE_OR_FLOATING,
    Market,
    Option,
    Setting,
    vanilla,
    vanilla_growth,
)
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Capabilities, Demand, Observation, Regularity
from mlmc_cli.paths.estimator import Bridge, Estimator, View
from mlmc_cli.paths.grid import Grid
from mlmc_cli.reading.calendar.times import dates_key
from mlmc_cli.reading.document.keys import Key, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.limits import MAX_DATES

Payoff = Callable[[View, Lanes], Lanes]  # of the final values and the average

_DATES = dates_key(
    MAX_DATES,
    past="The values on past dates go under option.fixings.",
    repeated="It counts each time in the average; remove the repeat if that is not meant.",
)


@dataclass(frozen=True, kw_only=True)
class Asian(Option):
    right: str = key(RIGHT)
    strike: float | str = key(STRIKE_OR_FLOATING.means("The strike, or `floating` for the average in its place."))
    dates: tuple[float, ...] | None = key(
        _DATES.optional().means("The dates of the average. Without them it is continuous.")
    )
    fixings: tuple[float, ...] | None = key(
        Key(most=MAX_DATES, make=as_tuple).extra().means("The values that are already fixed.")
    )

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        if "fixings" in section.nodes and "dates" not in section.nodes:
            section.missing("dates", "The fixings are averaged with the values still to come, so give their dates.")

    def demand(self, basket: Basket) -> Demand:
        middle = fmean(self.dates) if self.dates else self.maturity / 2
        return Demand(
            self.maturity,
            Observation(
                dates=self.dates or (),
                between=None if self.dates else "average",
                shortest_horizon=self.maturity - middle if self.strike == FLOATING else middle,
            ),
            Regularity(growth=vanilla_growth(self.right, self.strike, basket)),
            Capabilities(interpolates_dates=True),
        )

    def estimator(self, setting: Setting) -> Estimator[Lanes]:
        if not self.dates:
            return Average(setting.grid, self._payoff)
        kind = AverageOnStops if setting.grid.timeline.stopping else AverageOffBridges
        return kind(setting.grid, self._payoff, self.dates)

    def _payoff(self, final: View, average: Lanes) -> Lanes:
        if self.fixings and self.dates:
            count = len(self.dates) + len(self.fixings)
            average = len(self.dates) / count * average + math.fsum(self.fixings) / count
        return vanilla(self.right, self.strike, final.basket, average)


class _RunningAverage(Estimator[Lanes]):
    """The memory is the part of the average that the path has passed."""

    def __init__(self, grid: Grid, payoff: Payoff) -> None:
        self.grid = grid
        self.payoff = payoff

    def start(self, view: View) -> Lanes:
        return 0.0

    def value(self, memory: Lanes, final: View) -> Lanes:
        return final.compounding * self.payoff(final, memory)


class Average(_RunningAverage):
    """Over the option's life."""

    def step(self, memory: Lanes, bridge: Bridge) -> Lanes:
        """∫S dt = ½h(S_n + S_{n+1}) + b I_n, with I_n ~ N(0, h³/12): the paper's Lemma 3.3."""
        grid = self.grid
        step = bridge.step
        share = step.h / grid.timeline.maturity
        if bridge.mean is not None:
            return memory + share * bridge.mean
        integral = sqrt(step.h / 12) * share * bridge.volatility.shock(step.grid, step.n, grid.steps, summed=True)
        return memory + 0.5 * share * (bridge.start + bridge.end) + integral


class AverageOnStops(_RunningAverage):
    """Over dates on which the steps end."""

    def __init__(self, grid: Grid, payoff: Payoff, dates: Sequence[float]) -> None:
        super().__init__(grid, payoff)
        self._weights = grid.timeline.count(dates) / len(dates)

    def visit(self, memory: Lanes, stop: Lanes, view: View) -> Lanes:
        return memory + self.grid.at(self._weights, stop) * view.basket


class AverageOffBridges(_RunningAverage):
    """Over dates, in order, that lie anywhere within the steps."""

    def __init__(self, grid: Grid, payoff: Payoff, dates: Sequence[float]) -> None:
        super().__init__(grid, payoff)
        n, share = grid.locate(dates)  # each date's step, and its λ
        # The bridge has covariance h·λ(1 − λ′) for λ ≤ λ′. `earlier` sums λ over the step's previous dates.
        before = np.cumsum(share) - share
        earlier = before - before[np.searchsorted(n, n)]
        covariances = grid.lengths[0] * (1 - share) * (share + 2 * earlier)
        self._on_start = np.bincount(n, 1 - share, grid.steps) / len(dates)
        self._on_end = np.bincount(n, share, grid.steps) / len(dates)
        self._spread = np.sqrt(np.maximum(np.bincount(n, covariances, grid.steps), 0.0)) / len(dates)
        self._off_grid = bool(self._spread.any())

    def step(self, memory: Lanes, bridge: Bridge) -> Lanes:
        lookup = self.grid.block.lookup
        n = bridge.step.n
        memory = memory + lookup(self._on_start, n) * bridge.start + lookup(self._on_end, n) * bridge.end
        if self._off_grid:
            memory = memory + lookup(self._spread, n) * bridge.volatility.shock(self.grid, n, self.grid.steps)
        return memory

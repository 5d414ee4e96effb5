"""A Lipschitz function of the final values and an average of the Brownian interpolant. V_l = O(h²).

Given a step's ends, its share of the average is normal, whether it is an integral or a sum over dates. So each step
takes one draw, however many dates it holds.
"""

import math
from collections.abc import Sequence

import numpy as np

from mlmc_cli.lanes import Lanes
from mlmc_cli.payoffs.estimator import Bridge, Estimator, Final, Grid, Payoff


class Asian(Estimator):
    """The average over the option's life."""

    def __init__(self, grid: Grid, payoff: Payoff) -> None:
        self.grid, self.payoff = grid, payoff

    def start(self, basket: Lanes) -> Lanes:
        return 0.0

    def step(self, memory: Lanes, bridge: Bridge) -> Lanes:
        steps = self.grid.steps
        integral = math.sqrt(self.grid.h / 12) / steps * bridge.volatility.shock(bridge.n, steps, summed=True)
        return memory + 0.5 / steps * (bridge.start + bridge.end) + integral

    def value(self, memory: Lanes, final: Final) -> Lanes:
        return self.payoff(final, memory)


class DatedAsian(Asian):
    """The average over the given dates, which are in order."""

    def __init__(self, grid: Grid, payoff: Payoff, dates: Sequence[float]) -> None:
        super().__init__(grid, payoff)
        n, share = grid.locate(dates)
        # The bridge has covariance h·λ(1 − λ′) for λ ≤ λ′. `earlier` sums λ over the step's previous dates.
        before = np.cumsum(share) - share
        earlier = before - before[np.searchsorted(n, n)]
        covariances = grid.h * (1 - share) * (share + 2 * earlier)
        self._on_start = np.bincount(n, 1 - share, grid.steps) / len(dates)
        self._on_end = np.bincount(n, share, grid.steps) / len(dates)
        self._spread = np.sqrt(np.maximum(np.bincount(n, covariances, grid.steps), 0.0)) / len(dates)
        self._off_grid = bool(self._spread.any())

    def step(self, memory: Lanes, bridge: Bridge) -> Lanes:
        lookup, n = self.grid.block.lookup, bridge.n
        memory = memory + lookup(self._on_start, n) * bridge.start + lookup(self._on_end, n) * bridge.end
        if self._off_grid:
            memory = memory + lookup(self._spread, n) * bridge.volatility.shock(n, self.grid.steps)
        return memory

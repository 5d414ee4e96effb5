"""A Lipschitz function of the basket at any times, read off the Brownian interpolant. V_l = O(h²)."""

from collections.abc import Sequence

import numpy as np

from mlmc_cli.lanes import Lanes
from mlmc_cli.payoffs.estimator import Bridge, Estimator, Final, Grid, Payoff

Values = tuple[Lanes, ...]


class Dated(Estimator):
    """Each date is drawn given the one before it in the same step. The times are distinct and in order."""

    def __init__(self, grid: Grid, payoff: Payoff, times: Sequence[float]) -> None:
        self.grid, self.payoff, self.count = grid, payoff, len(times)
        n, self._share = grid.locate(times)
        previous = np.where(np.diff(n, prepend=-1) == 0, np.roll(self._share, 1), 0.0)
        self._kept = (1 - self._share) / np.maximum(1 - previous, 1e-300)
        self._spread = np.sqrt(grid.h * (self._share - previous) * self._kept)
        self._first = np.searchsorted(n, np.arange(grid.steps + 1)).astype(float)

    def start(self, basket: Lanes) -> Values:
        return (0.0,) * self.count

    def step(self, memory: Values, bridge: Bridge) -> Values:
        block = self.grid.block
        first = block.lookup(self._first, bridge.n)

        def visit(k: Lanes, state: tuple[Lanes, Values]) -> tuple[Lanes, Values]:
            (deviation, values), m = state, first + k
            shock = bridge.volatility.shock(m, self.count)
            deviation = block.lookup(self._kept, m) * deviation + block.lookup(self._spread, m) * shock
            s = bridge.start + block.lookup(self._share, m) * (bridge.end - bridge.start) + deviation
            return deviation, (*values[1:], s)  # each date is met once and in order, so all end in their places

        return block.repeat(block.lookup(self._first, bridge.n + 1) - first, visit, (0.0, memory))[1]

    def value(self, memory: Values, final: Final) -> Lanes:
        return self.payoff(final, memory)

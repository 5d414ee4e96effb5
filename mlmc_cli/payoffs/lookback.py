"""A Lipschitz function of the final values and the minimum or maximum of each bridge. V_l = O(h² log² h)."""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes, Noise, maximum, minimum, positive, sqrt
from mlmc_cli.payoffs.estimator import BRIDGE_STREAM, Bridge, Estimator, Final, Grid, Payoff


@dataclass(frozen=True)
class Lookback(Estimator):
    grid: Grid
    payoff: Payoff
    highest: bool

    def start(self, basket: Lanes) -> Lanes:
        return basket

    def step(self, memory: Lanes, bridge: Bridge) -> Lanes:
        minus_log_u = self.grid.block.draw(Noise(BRIDGE_STREAM, self.grid.steps, exponential=True), bridge.n)
        rise = bridge.end - bridge.start
        reach = sqrt(rise * rise + 2 * self.grid.h * positive(bridge.volatility.variance) * minus_log_u)
        if self.highest:
            return maximum(0.5 * (bridge.start + bridge.end + reach), memory)
        return minimum(0.5 * (bridge.start + bridge.end - reach), memory)

    def value(self, memory: Lanes, final: Final) -> Lanes:
        return self.payoff(final, memory)

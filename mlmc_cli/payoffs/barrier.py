"""A payoff of the final values, times the chance that the bridges stay clear of the barrier. V_l = o(h^(3/2 − δ))."""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes, exp, maximum, one_minus_decay, positive, where_positive
from mlmc_cli.payoffs.estimator import ROUNDING, TINY, Bridge, Estimator, Final, Grid, Payoff

Memory = tuple[Lanes, Lanes]  # the chance of no hit so far, and the rebates paid, with interest to maturity


def starts_clear(basket: Lanes, barrier: float, down: bool) -> Lanes:
    """1 or 0. A start on the barrier has knocked, also where the weighted sum misses it by rounding."""
    return where_positive((basket - barrier if down else barrier - basket) - ROUNDING * abs(barrier), 1.0, 0.0)


@dataclass(frozen=True)
class Barrier(Estimator):
    grid: Grid
    payoff: Payoff
    barrier: float
    down: bool
    out: bool
    rebate: float
    rate: Lanes

    def _gap(self, s: Lanes) -> Lanes:
        return positive(s - self.barrier if self.down else self.barrier - s)

    def start(self, basket: Lanes) -> Memory:
        clear = starts_clear(basket, self.barrier, self.down)
        return clear, self.rebate * (1 - clear) * exp(self.rate * self.grid.maturity)

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        clear, paid = memory
        sharpness = 2 / self.grid.h / maximum(bridge.volatility.variance, TINY)
        still_clear = clear * one_minus_decay(self._gap(bridge.start) * self._gap(bridge.end) * sharpness)
        if self.out and self.rebate:
            paid = paid + self.rebate * exp(self.rate * (self.grid.maturity - bridge.middle)) * (clear - still_clear)
        return still_clear, paid

    def value(self, memory: Memory, final: Final) -> Lanes:
        clear, paid = memory
        alive = clear if self.out else 1 - clear
        value = where_positive(alive, alive * self.payoff(final, None), 0.0)
        return value + (paid if self.out else self.rebate * clear) if self.rebate else value

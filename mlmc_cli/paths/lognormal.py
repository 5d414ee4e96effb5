"""Exact steps where a and b are multiples of S, and constant between the stops. See docs/fast.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mlmc_cli.lanes import (
    Lanes,
    broadcast,
    exp,
    log,
    maximum,
    normal_cdf,
    numbers,
    per_asset,
    primal,
    sqrt,
    total,
    where_positive,
)
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import (
    BRIDGE_STREAM,
    LINEAR,
    Dynamics,
    Increments,
    Move,
    Scale,
    TerminalDistribution,
    Volatility,
)
from mlmc_cli.paths.estimator import ROUNDING, TINY
from mlmc_cli.paths.grid import Step
from mlmc_cli.paths.one_factor import AssetVolatility
from mlmc_cli.paths.schemes import Sde

LOG = Scale(lambda x: log(maximum(x, 1e-300)), exp)
_REACH = 6.0  # standard deviations: how far out the strike matters
_NEAR_ENOUGH = 1e-7  # standard deviations: how well it must be placed
_MOST_NEWTON_STEPS = 10  # beyond them, the integral costs more than it saves
_FEWEST_TO_SPARE = 2  # such steps, beyond which the last only squares an error that is small already
_WIDEST = 6.0  # deviations of an asset's logarithm: beyond them, Newton's method starts too far from the strike
_HEAVY = 1.5  # such deviations, from which rare paths carry a call's value
_LIGHT = 1.0  # such deviations, below which a forward has a tail light enough for a control variate
_COS_30 = math.sqrt(3) / 2
_FLAT = 1e-4  # a change of log S over which the two ends' mean is its integral, to 1e-9


@dataclass(frozen=True)
class LognormalDistribution(TerminalDistribution):
    """The basket Σ_j F_j exp(c_j Y − ½c_j²) of one normal Y, with all F_j ≥ 0 and c_j ≥ 0."""

    forwards: Lanes
    loadings: Lanes
    steps: int = 0  # of Newton's method; one asset needs none
    mean: Lanes | None = None  # over all paths. Given it, a call is priced as its put, whose tail is light
    overall: "LognormalDistribution | None" = None  # with the forwards' exact means. Given it, they are controls
    tilt: float = 0.0  # deviations by which the boundary is moved, where only the deltas of a control are wanted

    def _exercise_boundary(self, strike: float, steps: int) -> Lanes:
        """The Y at which the basket meets the strike. Its logarithm is convex in Y, and nearly straight."""
        c = self.loadings
        y = per_asset([0.0])
        if strike <= 0:
            return y - 1 / TINY
        if not steps:  # Black's −d₂. Its exponential would underflow where the variance is huge
            return (log(strike) - LOG.of(self.forwards)) * (1.0 / maximum(c, ROUNDING)) + 0.5 * c
        for _ in range(steps):
            # y depends on all assets, which a derivative for each cannot follow. The last step gives its slope.
            y = primal(y)
            parts = self.forwards * exp(c * (y - 0.5 * c))
            level = maximum(total(parts), TINY * strike)
            y = y - log(level / strike) / maximum(total(parts * c) / level, ROUNDING)
        return y

    def chance_in_the_money(self, strike: float, *, call: bool) -> Lanes:
        y = self._exercise_boundary(strike, self.steps)
        return normal_cdf(-y if call else y)

    def vanilla(self, strike: float, *, call: bool) -> Lanes:
        """For a call, Σ_j F_j Φ(c_j − y) − K Φ(−y), where the basket meets the strike at Y = y.

        The control variate Σ_j Δ_j (F_j − E[F_j]) is taken off it. That has the mean 0 for any fixed Δ_j, and with the
        option's deltas it leaves only what is of second order in the forwards.
        """
        if call and self.mean is not None:
            return self.vanilla(strike, call=False) + (self.mean - strike)
        sign = 1.0 if call else -1.0
        by_asset, chance = self._shares(strike, sign)
        value = total(self.forwards * by_asset) - strike * chance
        if self.overall:
            deltas, _ = self.overall._shares(strike, sign)
            value = value - total(deltas * (self.forwards - self.overall.forwards))
        return sign * value

    def _shares(self, strike: float, sign: float) -> tuple[Lanes, Lanes]:
        """The share of each forward, and of the strike, that lies where the option pays.

        The payoff is 0 at the boundary, so a move of it changes the value only to second order. It therefore needs no
        derivative, and one step of Newton's method less.
        """
        y = primal(self._exercise_boundary(strike, self.steps - 1 if self.steps > _FEWEST_TO_SPARE else self.steps))
        if self.tilt:
            y = y - self.tilt
        return normal_cdf(sign * (self.loadings - y)), normal_cdf(-sign * y)


def stays_positive(basket: Basket) -> bool:
    """Whether the basket has a logarithm as long as its assets do."""
    return bool(basket.long_only and numbers(basket.spot).min() > 0 and numbers(basket.weights).max() > 0)


class Lognormal(Dynamics[Lanes]):
    """The state is log(S/S₀). The fine and the coarse path agree on the coarse grid, so only their bridges differ."""

    def __init__(
        self, sde: Sde, basket: Basket, demand: Demand, kinks: Sequence[float], *, heavy_jumps: bool = False
    ) -> None:
        """`kinks` are the times before maturity at which a/S or b/S changes. `heavy_jumps` call for parity."""
        self._sde = sde
        self._averaging = demand.observes.between == "average"
        sigma = sde.diffusion(np.float64(1), np.float64(0))
        self.basket = basket.aligned(sigma * basket.spot)
        self.scale = LOG if stays_positive(basket) else LINEAR
        self._loadings: Lanes | None = None
        self._parity_forward: Lanes | None = None
        self._overall: LognormalDistribution | None = None
        if demand.estimator.closed_form and self.scale is LOG:
            if not kinks:
                spread = sigma * math.sqrt(demand.maturity)
                self._leave_out_main_normal(spread)
                is_light = numbers(spread).max() < _LIGHT and not sde.jumping
                if self._loadings is not None and basket.assets > 1 and is_light:
                    growth = sde.mean_growth(np.float64(0)) * demand.maturity
                    means = basket.weights * basket.spot * exp(growth)
                    self._overall = LognormalDistribution(means, self._loadings, self._newton_steps)
            if demand.payoff.growth:
                self._use_parity_if_heavy([0.0, *kinks, demand.maturity], heavy_jumps=heavy_jumps)

    def _use_parity_if_heavy(self, times: list[float], *, heavy_jumps: bool) -> None:
        """Then a call is priced as its put and the forward. The coefficients are constant between the `times`."""
        growth: Lanes = 0.0
        variance: Lanes = 0.0
        for start, end in pairwise(times):
            middle = np.float64((start + end) / 2)
            sigma = self._sde.diffusion(np.float64(1), middle)
            growth = growth + self._sde.mean_growth(middle) * (end - start)
            variance = variance + sigma * sigma * (end - start)
        closed_form = self.integrated and self.basket.assets == 1 and not self._sde.jumping
        heavy = (numbers(variance) >= _HEAVY**2) & (numbers(self.basket.weights) > 0)
        if heavy_jumps or (heavy.any() and not closed_form):
            self._parity_forward = self.basket.value(self.basket.spot * exp(growth))
            self.by_parity = True

    def _leave_out_main_normal(self, spread: Lanes) -> None:
        """Leaves out the normal that moves the basket most, if it moves all assets the same way."""
        first = per_asset(np.eye(self.basket.assets)[0])
        loadings = spread * self.basket.correlate(first, 1.0, ordered=True)
        loadings = loadings * math.copysign(1.0, numbers(self.basket.value(loadings)).item())
        matters_to_payoff = broadcast(loadings, like=first)[numbers(self.basket.weights) != 0]
        low = matters_to_payoff.min()
        high = matters_to_payoff.max()
        error = _REACH
        if not low > 0 or (high > _WIDEST and self.basket.assets > 1):
            return
        for steps in range(1, _MOST_NEWTON_STEPS + 1):
            # Bounds on a Newton step's error, from the greatest curvature and from the range of the slope.
            by_curvature = (high - low) ** 2 / (8 * low) * error
            by_slope = high / low - 1 if steps == 1 else 1 - low / high
            error *= min(by_curvature, by_slope)
            if error < _NEAR_ENOUGH:
                self._loadings = loadings
                self._drawn = 1 - first
                self._newton_steps = steps if self.basket.assets > 1 else 0
                self.integrated = True
                return

    def start(self) -> Lanes:
        return per_asset([0.0] * self.basket.assets)

    def increments(self, step: Step) -> Increments:
        """ΔW, and for an average also the mean of the Brownian bridge over the step, which is N(0, h/12)."""
        basket = self.basket
        quasi = step.grid.block.quasi
        root = sqrt(step.h)
        if self.integrated:
            if basket.assets == 1:
                return (0.0,)
            return (basket.correlate(self._drawn * step.draw(0, per_asset=True), root, ordered=True),)
        z = step.draw(0, per_asset=True)
        if not self._averaging:
            return (basket.correlate(z, root, ordered=quasi),)
        area = step.draw(BRIDGE_STREAM, per_asset=True)  # sets the bridge's mean
        if quasi and step.grid.steps == 1:  # a turn of 30° gives the whole average to the best dimensions
            z, area = _COS_30 * z - 0.5 * area, 0.5 * z + _COS_30 * area
        return basket.correlate(z, root, ordered=quasi), basket.correlate(area, sqrt(step.h / 12), ordered=quasi)

    def move(self, state: Lanes, step: Step, dw: Increments) -> Move[Lanes]:
        growth = self._sde.drift(np.float64(1), step.t)
        sigma = self._sde.diffusion(np.float64(1), step.t)
        end = state + ((growth - 0.5 * sigma * sigma) * step.h + sigma * dw[0])
        return self._move(state, end, step, bridge_mean=dw[-1])

    def coarse_move(
        self, state: Lanes, step: Step, dw: tuple[Increments, Increments], fine: list[Lanes]
    ) -> Move[Lanes]:
        gap = dw[0][0] - dw[1][0]
        bridge_mean = 0.5 * (dw[0][-1] + dw[1][-1]) + 0.25 * gap
        return self._move(state, fine[1], step, bridge_mean)._replace(gap=(gap,))

    def _move(self, start: Lanes, end: Lanes, step: Step, bridge_mean: Lanes) -> Move[Lanes]:
        """`bridge_mean` is that of W less its straight line, over the step."""
        basket = self.basket
        sigma = self._sde.diffusion(np.float64(1), step.t)

        def volatility() -> Volatility:
            if self.scale is LOG and basket.assets == 1:
                return AssetVolatility(basket, sigma / basket.weights, own=sigma)
            before = self.assets(start)
            after = self.assets(end)
            if self.scale is LINEAR:
                return AssetVolatility(basket, sigma * before)
            both = basket.value(before + after)
            if self.dividends:  # they can leave nothing
                both = maximum(both, TINY)
            return AssetVolatility(basket, sigma * (before + after), own=sigma, factor=1.0 / both)

        def mean() -> Lanes:
            """Each asset's integral along the straight line of its logarithm, and a factor for its bridge."""
            before = self.assets(start)
            after = self.assets(end)
            rise = end - start
            straight = where_positive(abs(rise) - _FLAT, (after - before) / rise, 0.5 * (before + after))
            return basket.value(straight * exp(sigma * bridge_mean + sigma * sigma * step.h / 24))

        return Move(end, volatility, mean=mean if self._averaging else None)

    def rescaled(self, state: Lanes, log_factor: Lanes) -> Lanes:
        return state + log_factor

    def assets(self, state: Lanes) -> Lanes:
        return self.basket.spot * exp(state)

    def bridge_value(self, state: Lanes) -> Lanes:
        if self._averaging:
            return 0.0
        if self.scale is LOG and self.basket.assets == 1:
            return log(self.basket.value(self.basket.spot)) + state
        return super().bridge_value(state)

    def terminal_distribution(self, state: Lanes) -> TerminalDistribution | None:
        """Over the normal that `_leave_out_main_normal` left out. If none was, it is a point, and serves for parity."""
        basket = self.basket
        if (c := self._loadings) is not None:
            forwards = basket.weights * self.assets(state + 0.5 * c * c)
            return LognormalDistribution(forwards, c, self._newton_steps, self._parity_forward, self._overall)
        if self.by_parity:
            return LognormalDistribution(basket.value(self.assets(state)), 0.0, mean=self._parity_forward)
        return None

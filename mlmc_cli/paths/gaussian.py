"""Exact steps where a is linear in S and b is free of it, and both are constant between the stops."""

import math

import numpy as np

from mlmc_cli.lanes import Lanes, exp, numbers, sqrt, value_and_slope, where_positive
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.dynamics import Dynamics, Increments, Move, stream
from mlmc_cli.paths.grid import Step
from mlmc_cli.paths.one_factor import AssetVolatility
from mlmc_cli.paths.schemes import Sde

MOST_NODES = 60  # each is a random stream
_SMALL = 1e-5  # below it, two terms of the series are better than the quotient


def mean_decay(x: Lanes) -> Lanes:
    """(1 − e^−x)/x."""
    return where_positive(abs(x) - _SMALL, (1.0 - exp(-x)) / x, 1.0 - 0.5 * x)


def _reversion(sde: Sde, t: Lanes) -> Lanes:
    """κ = −∂a/∂S."""
    slope = value_and_slope(lambda s: sde.drift(s, t), np.float64(0))[1]
    return np.float64(0) if slope is None else -1.0 * slope


def nodes_needed(sde: Sde, basket: Basket, times: list[float], maturity: float) -> int:
    """Correlated assets that revert at different speeds weigh the Brownian path differently, so one normal each will
    not do. Gauss's rule with this many nodes gives their covariance to ten digits."""
    speeds = [numbers(_reversion(sde, np.float64(t))) for t in times]
    if basket.correlation.independent or not any(np.ptp(speed) for speed in speeds):
        return 1
    return math.ceil(4 + 4 * math.sqrt(np.abs(speeds).max() * maturity))


class Gaussian(Dynamics[Lanes]):
    """S′ = S + a h (1 − e^−κh)/(κh) + b ∫e^(−κ(h − s)) dW_s.

    With one node, the integral is one normal. With more, it is a sum by the Gauss–Legendre rule.
    """

    def __init__(self, sde: Sde, basket: Basket, nodes: int) -> None:
        self._sde = sde
        self._nodes = nodes
        self.basket = basket.aligned(sde.diffusion(basket.spot, np.float64(0)))

    def start(self) -> Lanes:
        return self.basket.spot

    def increments(self, step: Step) -> Increments:
        """One for each node, and a spare one."""
        root = sqrt(step.h)
        quasi = step.grid.block.quasi
        return tuple(
            self.basket.correlate(step.draw(stream(p), per_asset=True), root, ordered=quasi)
            for p in range(self._nodes + 1)
        )

    def move(self, state: Lanes, step: Step, dw: Increments) -> Move[Lanes]:
        decay = _reversion(self._sde, step.t) * step.h
        b = self._sde.diffusion(state, step.t)
        noise = sqrt(mean_decay(2 * decay)) * dw[0]
        if self._nodes > 1:
            rule = zip(*np.polynomial.legendre.leggauss(self._nodes), dw, strict=False)
            noise = sum([math.sqrt(w / 2) * exp(-0.5 * (1 + x) * decay) * z for x, w, z in rule], 0.0)
        end = state + self._sde.drift(state, step.t) * (step.h * mean_decay(decay)) + b * noise
        return Move(end, lambda: AssetVolatility(self.basket, b))

    def coarse_move(
        self, state: Lanes, step: Step, dw: tuple[Increments, Increments], fine: list[Lanes]
    ) -> Move[Lanes]:
        """The end has the noise d·u + w, of which u − d·w is independent."""
        u, *_, spare = dw[0]
        w = dw[1][0]
        d = exp(-0.5 * step.h * _reversion(self._sde, step.t))
        gap = (u - d * w) * sqrt(2 / (1 + d * d)) if self._nodes == 1 else math.sqrt(2) * spare
        return Move(fine[1], lambda: AssetVolatility(self.basket, self._sde.diffusion(state, step.t)), (gap,))

    def shocks(self, start: Lanes, end: Lanes, step: Step, dw: Increments) -> Increments:
        """The Brownian increment, of which each node has a share."""
        weights = np.polynomial.legendre.leggauss(self._nodes)[1]
        return (sum([math.sqrt(w / 2) * z for w, z in zip(weights, dw, strict=False)], 0.0),)

    def assets(self, state: Lanes) -> Lanes:
        return state

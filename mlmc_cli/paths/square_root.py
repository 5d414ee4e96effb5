"""The exact step of dv = κ(θ − v) dt + ξ√v dW, from a fixed number of draws. See docs/heston.md."""

from functools import lru_cache

import numpy as np

from mlmc_cli.lanes import (
    Array,
    Lanes,
    Mask,
    exp,
    floor,
    gather,
    maximum,
    minimum,
    numbers,
    per_asset,
    positive,
    sqrt,
    where_positive,
)
from mlmc_cli.paths.dynamics import Increments, stream
from mlmc_cli.paths.gaussian import mean_decay
from mlmc_cli.paths.grid import Step

STREAMS = 4
_REACH = 7.0  # of the table of χ², in standard deviations
_CELLS = 1024  # of that table; its mean is then right to 1e-7
_CALMEST = 1e-6  # a smaller ξ is taken as this one, which no price can tell from it
_NEARLY_NORMAL = 1e5  # degrees of freedom from which the cube of Wilson and Hilferty is as good as the table


def feller(kappa: Lanes, theta: Lanes, xi: Lanes) -> Mask:
    """2κθ ≥ ξ²: whether the process stays above zero. Equality counts, also where rounding misses it."""
    return np.asarray(2 * numbers(kappa) * numbers(theta) >= numbers(xi) ** 2 * (1 - 1e-12))


@lru_cache(maxsize=64)
def _chi_squared(freedom: float) -> Array:
    """χ² as a function of a normal. The nodes are lowered so that each straight piece has the curve's mean."""
    from scipy.special import gammainccinv, gammaincinv, ndtr

    z = (np.arange(-1, _CELLS + 3) * (2 / _CELLS) - 1) * _REACH
    if freedom > _NEARLY_NORMAL:
        nodes = freedom * (1 - 2 / (9 * freedom) + z * np.sqrt(2 / (9 * freedom))) ** 3
    else:
        nodes = 2 * np.nan_to_num(
            np.where(z < 0, gammaincinv(freedom / 2, ndtr(z)), gammainccinv(freedom / 2, ndtr(-z)))
        )
    return np.asarray(np.maximum(nodes[1:-1] - np.diff(nodes, 2) / 12, 0.0))


class SquareRoot:
    """v′/c is a noncentral χ² with δ = 4κθ/ξ² degrees of freedom. Each asset has its own independent one."""

    def __init__(self, kappa: Lanes, theta: Lanes, xi: Lanes) -> None:
        self.kappa = kappa
        self.theta = theta
        self.xi = maximum(xi, _CALMEST)
        freedom = numbers(4 * kappa * theta / (self.xi * self.xi)).ravel()
        self._one_degree_apart = bool(freedom.min() >= 1)
        tabulated = freedom - 1 if self._one_degree_apart else freedom
        self._table = np.concatenate([_chi_squared(x) for x in tabulated.tolist()])
        self._starts = per_asset(np.arange(len(freedom)) * (_CELLS + 2.0)) if len(freedom) > 1 else 0

    def draws(self, step: Step) -> Increments:
        normals = [step.draw(stream(k), per_asset=True) for k in range(2)]
        if self._one_degree_apart:
            return tuple(normals)
        return (
            *normals,
            step.draw(stream(2), per_asset=True, exponential=True, summed=False),
            step.draw(stream(3), per_asset=True),
        )

    def advance(self, v: Lanes, h: Lanes, draws: Increments) -> Lanes:
        """v′ = c·χ²_δ(λ) after the time h, with c = ξ²(1 − e^−κh)/(4κ) and the noncentrality λ = v e^−κh/c.

        For δ ≥ 1, χ²_δ(λ) = χ²_(δ−1) + (Z + √λ)². Otherwise it is χ²_δ, plus (Z + √(λ − 2E))² + Z′² if λ > 2E,
        with E exponential.
        """
        c = 0.25 * self.xi * self.xi * h * mean_decay(self.kappa * h)
        place = (minimum(maximum(draws[1], -_REACH), _REACH) + _REACH) * (_CELLS / (2 * _REACH))
        cell = floor(place)
        left, right = (gather(self._table, cell + self._starts + i) for i in (0, 1))
        central = left + (place - cell) * (right - left)
        noncentrality = v * (exp(-self.kappa * h) / c)
        if self._one_degree_apart:  # one degree of freedom can carry the noncentrality
            shifted = draws[0] + sqrt(noncentrality)
            return c * (central + shifted * shifted)
        noncentrality = noncentrality - 2.0 * draws[2]
        shifted = draws[0] + sqrt(positive(noncentrality))
        return c * (central + where_positive(noncentrality, shifted * shifted + draws[3] * draws[3], 0.0))

    def shock(self, v: Lanes, end: Lanes, step: Step) -> Lanes:
        """v′ less its mean, scaled to the variance h. Where v stays at zero, an unused normal stands in for it.

        With m = (1 − e^−κh)/κ, the mean is v e^−κh + κθm, and the variance is ξ²m(v e^−κh + ½κθm).
        """
        decay = mean_decay(self.kappa * step.h)
        kept = v * exp(-self.kappa * step.h)
        inflow = self.kappa * self.theta * step.h * decay
        variance_rate = self.xi * self.xi * decay * (kept + 0.5 * inflow)
        unused = sqrt(step.h) * step.draw(stream(0), per_asset=True)
        return where_positive(variance_rate, (end - kept - inflow) / sqrt(variance_rate), unused)

    def integral(self, v: Lanes, end: Lanes, h: Lanes) -> Lanes:
        """∫v dt over a step, as nearly as its ends tell. It is exact without noise."""
        weight = h * mean_decay(self.kappa * h) / (1.0 + exp(-self.kappa * h))  # tanh(κh/2)/κ
        return self.theta * positive(h - 2 * weight) + weight * (v + end)

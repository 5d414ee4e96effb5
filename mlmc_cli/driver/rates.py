"""How fast the corrections fall: |mean_l| ∝ 2^(−αl) and V_l ∝ 2^(−βl)."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mlmc_cli.records import Rate

SLOWEST_ORDER = 0.25  # of any problem met so far; a slower one must be declared
RESOLVED = 3  # standard errors from which a mean is more than noise
_UNKNOWN_ORDER = 0.5  # the belief about α before the corrections speak
_PRIOR_SPREAD = 0.3  # and that belief's standard deviation
_LAW_HOLDS_TO = 0.03  # of a correction: higher terms leave at least that
_CANDIDATES = 16  # values of α that are tried
_STEEPEST_BETA = 2.0  # the most that is used to plan with


class Correction(NamedTuple):
    """The estimate of E[P_l − P_{l−1}]."""

    mean: float
    error: float  # its standard error

    @property
    def resolved(self) -> bool:
        return abs(self.mean) > RESOLVED * self.error


def fit_rate(values: Mapping[int, float]) -> Rate | None:
    """Least squares on log₂ of the values above zero. The error comes from their scatter about the line."""
    points = [(level, math.log2(value)) for level, value in values.items() if value > 0]
    if len(points) < 2:
        return None
    x_mean = sum(x for x, _ in points) / len(points)
    y_mean = sum(y for _, y in points) / len(points)
    spread = sum((x - x_mean) ** 2 for x, _ in points)
    rate = -sum((x - x_mean) * (y - y_mean) for x, y in points) / spread
    scatter = sum((y - y_mean + rate * (x - x_mean)) ** 2 for x, y in points)
    error = math.sqrt(scatter / (len(points) - 2) / spread) if len(points) > 2 else math.nan
    return Rate(rate, error, intercept=y_mean + rate * x_mean, first=points[0][0], last=points[-1][0])


def variance_order(variances: Mapping[int, float]) -> float:
    """The β to extrapolate with, from the corrections' variances. They may rise at first, so it starts at the peak."""
    if not variances:
        return 1.0
    peak = max(variances, key=variances.__getitem__)
    first = min(peak, max(variances) - 2)
    fit = fit_rate({level: variance for level, variance in variances.items() if level >= first})
    if fit is None:
        return 1.0
    return min(max(fit.value, 0.0), _STEEPEST_BETA)


def weak_order(corrections: Sequence[Correction], known: float | None, asymptotic_share: float = 1.0) -> float:
    """The α to extrapolate with: the likeliest, given the latest corrections and a prior belief.

    It is never above the `known` order, or above 1 where none is known, because early levels often fall faster than
    later ones. Where the variances fall at only a share of their asymptotic rate, the means are trusted with no more.
    """
    ceiling = known or 1.0
    fastest = max(ceiling * asymptotic_share, min(SLOWEST_ORDER, ceiling))
    slowest = min(SLOWEST_ORDER, fastest)
    prior = fastest if known else min(fastest, _UNKNOWN_ORDER)
    window = _since_change_of_sign(corrections)
    if not window:
        return prior
    scale = abs(window[0].mean)
    means = [correction.mean / scale for correction in window]
    errors = [correction.error / scale for correction in window]
    weights = [1 / (error**2 + (_LAW_HOLDS_TO * mean) ** 2 + 1e-30) for mean, error in zip(means, errors, strict=True)]

    def misfit(alpha: float) -> float:
        """The χ² of the best c·2^(−αl), up to a constant, plus that of the prior."""
        ratio = 2**-alpha
        law = 1.0
        overlap = norm = 0.0
        for mean, weight in zip(means, weights, strict=True):
            overlap += weight * mean * law
            norm += weight * law * law
            law *= ratio
        return ((alpha - prior) / _PRIOR_SPREAD) ** 2 - overlap * overlap / norm

    candidates = [fastest - (fastest - slowest) * i / (_CANDIDATES - 1) for i in range(_CANDIDATES)]
    return min(candidates, key=misfit)


def _since_change_of_sign(corrections: Sequence[Correction]) -> Sequence[Correction]:
    """From the first of the last three resolved corrections that share a sign. Unresolved ones after it stay in,
    since they count for what they rule out."""
    resolved = [i for i, correction in enumerate(corrections) if correction.resolved][-3:]
    while len({corrections[i].mean > 0 for i in resolved}) > 1:
        del resolved[0]
    return corrections[resolved[0] :] if resolved else []


def observed_order(corrections: Sequence[Correction]) -> float:
    """The α between the last two corrections, taken at face value; 0 where noise hides it."""
    if len(corrections) < 2 or not all(correction.resolved for correction in corrections[-2:]):
        return 0.0
    return math.log2(abs(corrections[-2].mean)) - math.log2(abs(corrections[-1].mean))

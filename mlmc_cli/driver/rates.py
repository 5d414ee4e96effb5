"""How fast the corrections fall: |mean_l| ∝ 2^(−αl) and V_l ∝ 2^(−βl)."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from mlmc_cli.records import Rate

SLOWEST_ORDER = 0.25  # of any problem met so far; a slower one must be declared
RESOLVED = 3  # standard errors from which a mean is more than noise
_UNKNOWN_ORDER = 0.5  # the α that is assumed until the corrections show another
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
    """The α to extrapolate with: the `known` order, or else ½, moved as little as the last corrections demand.

    It is never above the known order, or above 1 where none is known, because early levels often fall faster than
    later ones. Where the variances fall at only a share of their asymptotic rate, the means are trusted with no more.
    """
    ceiling = (known or 1.0) * asymptotic_share
    at_least, at_most = _plausible_orders(corrections[-3:])
    believed = known or max(_UNKNOWN_ORDER, at_least)
    return max(min(believed, at_most, ceiling), min(SLOWEST_ORDER, known or 1.0))


def _plausible_orders(corrections: Sequence[Correction]) -> tuple[float, float]:
    """The range of α that leads from each of these corrections to each later one, within their standard errors."""
    at_least, at_most = -math.inf, math.inf
    for (i, earlier), (j, later) in combinations(enumerate(corrections), 2):
        fastest = _log2_ratio(abs(earlier.mean) + earlier.error, abs(later.mean) - later.error)
        slowest = -_log2_ratio(abs(later.mean) + later.error, abs(earlier.mean) - earlier.error)
        at_most = min(at_most, fastest / (j - i))
        at_least = max(at_least, slowest / (j - i))
    return at_least, at_most


def _log2_ratio(a: float, b: float) -> float:
    """log₂(a / b), where b counts as 0 if it is below 0."""
    if b <= 0:
        return math.inf
    return math.log2(a) - math.log2(b) if a else -math.inf


def observed_order(corrections: Sequence[Correction]) -> float:
    """The α between the last two corrections, taken at face value; 0 where noise hides it."""
    if len(corrections) < 2 or not all(correction.resolved for correction in corrections[-2:]):
        return 0.0
    return math.log2(abs(corrections[-2].mean)) - math.log2(abs(corrections[-1].mean))

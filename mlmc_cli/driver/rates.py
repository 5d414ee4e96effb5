"""How fast the corrections fall: |mean_l| ∝ 2^(−αl) and V_l ∝ 2^(−βl). And from α, the bias."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mlmc_cli.results import Rate

SLOWEST_ORDER = 0.25  # of any problem met so far; a slower one must be declared
_UNKNOWN_ORDER, _PRIOR_SPREAD = 0.5, 0.3  # the belief about α before the corrections speak
_LAW_HOLDS_TO = 0.03  # of a correction: higher terms leave at least that
_CANDIDATES = 16  # values of α that are tried
_RESOLVED = 3  # standard errors
_MANY = 4  # corrections: with more, at a known order, the noise of the last ones counts for half


class Correction(NamedTuple):
    mean: float
    error: float  # its standard error

    @property
    def resolved(self) -> bool:
        return abs(self.mean) > _RESOLVED * self.error


def fit_rate(values: Mapping[int, float]) -> Rate | None:
    """Least squares on log₂ of the values above zero. The error comes from their scatter about the line."""
    points = [(level, math.log2(value)) for level, value in values.items() if value > 0]
    if len(points) < 2:
        return None
    x_mean, y_mean = (sum(column) / len(points) for column in zip(*points, strict=True))
    spread = sum((x - x_mean) ** 2 for x, _ in points)
    rate = -sum((x - x_mean) * (y - y_mean) for x, y in points) / spread
    scatter = sum((y - y_mean + rate * (x - x_mean)) ** 2 for x, y in points)
    error = math.sqrt(scatter / (len(points) - 2) / spread) if len(points) > 2 else math.nan
    return Rate(rate, error, y_mean + rate * x_mean, points[0][0], points[-1][0])


def weak_order(corrections: Sequence[Correction], known: float | None, progress: float = 1.0) -> float:
    """The α to extrapolate with: the likeliest, given the latest corrections and a prior belief.

    It is never above the known order, or above 1 where none is known, because early levels often fall faster than
    later ones. The fit starts after any change of sign, and unresolved corrections count for what they rule out.
    `progress` is the share of their asymptotic rate at which the variances fall. The means are trusted with no more.
    """
    fastest = max((known or 1.0) * progress, min(SLOWEST_ORDER, known or 1.0))
    prior = fastest if known else min(fastest, _UNKNOWN_ORDER)
    resolved = [i for i, correction in enumerate(corrections) if correction.resolved][-3:]
    while resolved and len({corrections[i].mean > 0 for i in resolved}) > 1:
        del resolved[0]
    if not resolved:
        return prior
    scale = abs(corrections[resolved[0]].mean)
    window = [(mean / scale, error / scale) for mean, error in corrections[resolved[0] :]]
    weights = [1 / (error**2 + (_LAW_HOLDS_TO * mean) ** 2 + 1e-30) for mean, error in window]

    def misfit(alpha: float) -> float:
        ratio, law, overlap, norm = 2**-alpha, 1.0, 0.0, 0.0
        for (mean, _), weight in zip(window, weights, strict=True):
            overlap, norm, law = overlap + weight * mean * law, norm + weight * law * law, law * ratio
        return ((alpha - prior) / _PRIOR_SPREAD) ** 2 - overlap * overlap / norm

    slowest = min(SLOWEST_ORDER, fastest)
    return min((fastest - (fastest - slowest) * i / (_CANDIDATES - 1) for i in range(_CANDIDATES)), key=misfit)


def observed_order(corrections: Sequence[Correction]) -> float:
    """The α between the last two corrections, taken at face value; 0 where noise hides it."""
    if len(corrections) < 2 or not all(correction.resolved for correction in corrections[-2:]):
        return 0.0
    return math.log2(abs(corrections[-2].mean)) - math.log2(abs(corrections[-1].mean))


def remaining_bias(
    corrections: Sequence[Correction], alpha: float, known: bool, scouted: bool
) -> tuple[float, float, float]:
    """The sum of all finer corrections: its estimate, the part that noise cannot explain, and the part that is noise.

    Each of the last three corrections predicts the finest. The weighted mean of the last two counts, or any of the
    three that stands above it by more than its standard error, so that a correction passing through zero deceives
    nothing. The mean's standard error is added, or down to half of it where many corrections fall at a `known` order.

    Terms that cancel can keep three corrections in a row small. So where no finer level is `scouted`, and the sign
    changes within the last four, all four count.
    """
    if not corrections:
        return math.inf, math.inf, 0.0
    turned = not scouted and len({x.mean > 0 for x in corrections[-4:] if x.resolved}) > 1
    scales = [2 ** (-alpha * i) for i in range(4 if turned else 3)]
    last = [(mean * scale, error * scale) for (mean, error), scale in zip(corrections[::-1], scales, strict=False)]
    size, noise = max(abs(mean) - error for mean, error in last), min(error for _, error in last[:2])
    if noise:
        weights = [(noise / error) ** 2 for _, error in last[:2]]
        pooled = sum(weight * mean for weight, (mean, _) in zip(weights, last, strict=False)) / sum(weights)
        size, noise = max(size, abs(pooled)), noise / math.sqrt(sum(weights))
    share = min(0.5 / min(alpha, 1.0) ** 2, 1.0) if known and len(corrections) > _MANY else 1.0
    evident, tail = max(abs(mean) - _RESOLVED * error for mean, error in last), 1 / (math.pow(2, alpha) - 1)
    return (max(size, 0.0) + share * noise) * tail, max(evident, 0.0) * tail, share * noise * tail

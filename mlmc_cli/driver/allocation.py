"""How many samples each level takes, so that a given sampling variance costs least."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.sampler import Sampler

PILOT = 64  # samples on a new level
JUST_UNDER = 0.99  # of a limit, which a plan aims at so that rounding needs no further round
_LEAST_VARIANCE = 0.1  # of the squared bias: a smaller sampling variance no longer shows in the error
_OUTLIER_EVENTS = 3  # with fewer behind a level's variance, one sample has set its count
_WHOLE_NETS = 100  # the gain of Sobol points from which most of it is lost on a count that is no power of two

Counts = Mapping[int, float]  # the samples that each level is to have, those already drawn included


class _Growth(NamedTuple):
    """A step in a level's count, and what it is hoped to leave of the variance of the level's mean."""

    factor: float
    variance_left: float


# The hope for Sobol points is high on purpose: another round costs less than too many samples.
_RANDOM_GROWTH = _Growth(1.25, 0.8)
_SOBOL_GROWTH = _Growth(1.12, 0.84)
_SOBOL_DOUBLING = _Growth(2.0, 1 / 3)


def allowed_variance(bias: float, aim: float) -> float:
    """aim² − bias². Where that leaves too little, there is no point in sampling far below the bias."""
    if not math.isfinite(bias):
        return aim * aim
    return max(aim * aim - bias * bias, _LEAST_VARIANCE * bias * bias)


def effort(sampler: Sampler, variances: Mapping[int, float]) -> float:
    """Σ √(V_l C_l). The least cost of a sampling variance is its square over that variance."""
    return sum(math.sqrt(variance * sampler.cost(level)) for level, variance in variances.items())


def optimal_counts(sampler: Sampler, variances: Mapping[int, float], target: float) -> dict[int, float]:
    """N_l = √(V_l / C_l) · Σ √(V_k C_k) / target, which gives Σ V_l / N_l = target at least cost."""
    total = effort(sampler, variances)
    return {level: math.sqrt(v / sampler.cost(level)) * total / max(target, 1e-300) for level, v in variances.items()}


def counts_to_reach(sampler: Sampler, estimate: Estimate, target: float) -> Counts:
    """The counts that bring the sampling variance to `target` at least cost, where samples already drawn are free."""
    if any(term.replicates for term in estimate.terms.values()):
        return _greedy_counts(sampler, estimate, target)
    short = dict(estimate.variances)  # the levels that need more samples
    while True:
        counts = optimal_counts(sampler, short, target)
        ample = [level for level in short if counts[level] <= estimate.terms[level].n]
        if not ample or len(ample) == len(short):
            return _outliers_first(estimate, counts) or counts
        target -= sum(short.pop(level) / estimate.terms[level].n for level in ample)


def _outliers_first(estimate: Estimate, counts: Counts) -> Counts:
    """Where one sample has sent a level's count far ahead of the rest, that level alone doubles. The sample then weighs
    less, and the whole plan shrinks before it is paid for."""
    growth = {level: n / estimate.terms[level].n for level, n in counts.items()}
    usual_growth = max(growth.get(estimate.coarsest, 1.0), 1.0)
    doubled = {}
    for level in counts:
        term = estimate.terms[level]
        if growth[level] > 2 * usual_growth and term.n < _OUTLIER_EVENTS * term.kurtosis:
            doubled[level] = 2 * term.n
    return doubled


def _greedy_counts(sampler: Sampler, estimate: Estimate, target: float) -> Counts:
    """On Sobol points the variance falls faster than 1/N, so no formula gives the counts. This grows the level where
    that removes most variance for its cost, again and again."""
    counts = {level: float(term.n) for level, term in estimate.terms.items()}
    shares = {level: estimate.variances[level] / n for level, n in counts.items()}
    growths = {level: _growth_of(estimate, level) for level in counts}
    gains = {level: (1 - left) / (factor - 1) / sampler.cost(level) for level, (factor, left) in growths.items()}
    while sum(shares.values()) > target:
        level = max(counts, key=lambda level: gains[level] * shares[level] / counts[level])
        counts[level] *= growths[level].factor
        if growths[level] is _SOBOL_DOUBLING:
            counts[level] = 2.0 ** math.floor(math.log2(counts[level]))
        shares[level] *= growths[level].variance_left
    return counts


def _growth_of(estimate: Estimate, level: int) -> _Growth:
    term = estimate.terms[level]
    if term.variance > _WHOLE_NETS * estimate.variances[level]:
        return _SOBOL_DOUBLING
    return _SOBOL_GROWTH if term.replicates else _RANDOM_GROWTH

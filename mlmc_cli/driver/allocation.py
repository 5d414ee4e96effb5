"""How many samples each level takes, so that a given sampling variance costs least."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.sampler import Sampler

PILOT = 64  # samples on a new level
PILOT_LEVELS = 4  # that a run starts with: three corrections are the fewest that show a rate
JUST_UNDER = 0.995  # of a limit, which a plan aims at so that rounding needs no further round
LEAST_ERROR = 0.3  # of the bias: a smaller sampling error no longer shows in the RMS error
_NEVER = 1e30  # samples: more than any run can draw, and yet a number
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


def allowed_error(bias: float, aim: float) -> float:
    """The sampling error √(aim² − bias²). Where that leaves too little, it is no use to go far below the bias."""
    if not math.isfinite(bias):
        return aim
    left = math.sqrt(aim - bias) * math.sqrt(aim + bias) if aim > bias else 0.0
    return max(left, LEAST_ERROR * bias)


def effort(sampler: Sampler, variances: Mapping[int, float]) -> float:
    """Σ √(V_l C_l). The least cost of a sampling variance is its square over that variance."""
    return sum(math.sqrt(variance * sampler.cost(level)) for level, variance in variances.items())


def optimal_counts(sampler: Sampler, variances: Mapping[int, float], error: float) -> dict[int, float]:
    """N_l = √(V_l / C_l) · Σ √(V_k C_k) / error², which gives Σ V_l / N_l = error² at least cost."""
    total = effort(sampler, variances)
    target = max(error * error, 1e-300)
    return {level: min(math.sqrt(v / sampler.cost(level)) * total / target, _NEVER) for level, v in variances.items()}


def counts_to_reach(sampler: Sampler, estimate: Estimate, error: float) -> Counts:
    """The counts that bring the sampling error down to `error` at least cost, where samples already drawn are free."""
    target = error * error
    if any(term.replicates for term in estimate.terms.values()):
        return _greedy_counts(sampler, estimate, target)
    short = dict(estimate.variances)  # the levels that need more samples
    while True:
        counts = optimal_counts(sampler, short, math.sqrt(max(target, 0.0)))
        ample = [level for level in short if counts[level] <= estimate.terms[level].n]
        if not ample or len(ample) == len(short):
            return counts
        target -= sum(short.pop(level) / estimate.terms[level].n for level in ample)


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

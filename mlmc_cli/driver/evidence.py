"""How many samples a level needs before its variance may be believed. No variation seen is not zero variance."""

import math
from functools import lru_cache
from typing import NamedTuple

from mlmc_cli.driver.allocation import PILOT, PILOT_LEVELS, Counts
from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import FarPayoffs, Sampler
from mlmc_cli.driver.variances import EVENTS

CERTAIN = 700_000  # samples, in which an event of chance 1e-5 shows with probability 99.9%
_ROUNDING = 1e-28  # of the payoff's square: the variance that rounding alone leaves
_HARMLESS = 0.1  # of eps: what an event that all samples miss may be worth
_SUDDEN = 2  # times its earlier increases: more than the range of a smooth payoff grows by in one stride
_FEWEST_ON_COARSEST = 2048  # a few hundred can look tame and yet miss a part of the payoff


def beyond_rounding(variance: float, payoff_mean: float, payoff_variance: float) -> bool:
    return variance > _ROUNDING * (payoff_mean * payoff_mean + payoff_variance)


def varies(term: Moments, payoff: Moments) -> bool:
    """Whether the term's samples differ by more than the rounding of this payoff."""
    return beyond_rounding(term.variance, payoff.mean, payoff.variance)


def fewest_samples(sampler: Sampler, level: int, coarsest: int) -> int:
    """What any level gets. Each finer level gets half the work of the coarsest."""
    if sampler.constant(level):
        return PILOT
    share = 1.0 if level == coarsest else 0.5 * min(sampler.cost(coarsest) / sampler.cost(level), 1.0)
    return max(int(_FEWEST_ON_COARSEST * share), PILOT)


def lacking_evidence(sampler: Sampler, estimate: Estimate, eps: float) -> Counts:
    """A higher count for each level on which a rare event could still be hiding."""
    wanted: dict[int, float] = {}
    for level, term in estimate.terms.items():
        count = _count_to_believe(sampler, estimate, level, eps)
        if count > term.n:
            wanted[level] = count
    for level, count in _counts_for_known_tails(sampler, estimate, eps).items():
        drawn = estimate.terms[level].n
        if count > drawn:
            wanted[level] = max(wanted.get(level, 0), min(4 * drawn, count))
    return wanted


def _count_to_believe(sampler: Sampler, estimate: Estimate, level: int, eps: float) -> float:
    """The level's next count, going by its samples: it must have varied, and have met `EVENTS` of its rare events."""
    term = estimate.terms[level]
    payoff = estimate.levels[level].payoff
    fewest = fewest_samples(sampler, level, estimate.coarsest)
    if term.n < fewest or sampler.constant(level):
        return fewest
    # A level can look tame because it has missed the rare events that its neighbours have met.
    neighbours = [near for near in (level - 1, level, level + 1) if near in estimate.terms]
    kurtosis = max(estimate.levels[near].payoff.kurtosis for near in neighbours)
    if varies(term, payoff):
        if not payoff.m2:
            kurtosis = max(kurtosis, term.kurtosis)
        return fewest if term.n >= EVENTS * kurtosis else min(2 * term.n, CERTAIN)
    enough: float = CERTAIN
    if varies(payoff, payoff) and eps:  # only the correction is constant, so the scheme may well be exact
        enough = min(EVENTS * math.sqrt(payoff.variance * kurtosis) / (_HARMLESS * eps), CERTAIN)
    return min(4 * term.n, enough)


def _counts_for_known_tails(sampler: Sampler, estimate: Estimate, eps: float) -> Counts:
    """The counts that meet what the problem itself tells of: a heavy tail, or a rare part that no sample has met."""
    needed = {}
    if parts := sorted(_rare_parts(tuple(sampler.far_payoffs())) + _screened_parts(sampler.screening()), reverse=True):
        for level in list(estimate.terms)[:PILOT_LEVELS]:  # the coarsest paths may be unable to reach it
            if not sampler.constant(level):
                needed[level] = _count_to_meet(parts, estimate.levels[level].payoff, eps)
    needed[estimate.coarsest] = max(needed.get(estimate.coarsest, 0), sampler.rarity(eps).samples)
    return needed


class _RarePart(NamedTuple):
    chance: float
    width: float  # of the range of the payoffs, out to paths this rare
    sudden_widening: float  # its last increase, if that is far more than any before it, and otherwise 0


@lru_cache(maxsize=4)
def _rare_parts(far_payoffs: tuple[FarPayoffs, ...]) -> list[_RarePart]:
    """From the likeliest to the rarest."""
    parts: list[_RarePart] = []
    increases: list[float] = []
    for chance, least, largest in sorted(far_payoffs, reverse=True):
        width = largest - least
        if parts:
            increases.append(width - parts[-1].width)
        is_sudden = len(increases) > 1 and increases[-1] > _SUDDEN * max(increases[:-1])
        parts.append(_RarePart(chance, width, increases[-1] if is_sudden else 0.0))
    return parts


def _screened_parts(payoff: Moments | None) -> list[_RarePart]:
    """The one sample in κ that carries the variance. A run that is unlucky in meeting it goes on for some time."""
    if payoff is None:
        return []
    return [_RarePart(1 / (luck * payoff.kurtosis), payoff.event_size, 0.0) for luck in (1, EVENTS)]


def _count_to_meet(parts: list[_RarePart], payoff: Moments, eps: float) -> float:
    """Samples that lie a distance d from the rest with chance p add p·d to the value. If that matters, it must be met.

    It has not been if p·d⁴ is more than the whole fourth moment seen. A smaller one can hide beside a coupon and, on
    Sobol points, still be worth many eps. It shows where the range of the payoffs widens suddenly.
    """
    fourth_moment = payoff.kurtosis * payoff.variance * payoff.variance
    for chance, width, sudden_widening in reversed(parts):
        is_unmet = width > (fourth_moment / chance) ** 0.25
        distance = width if is_unmet else sudden_widening
        if chance * distance > _HARMLESS * eps:
            return EVENTS / chance
    return 0.0

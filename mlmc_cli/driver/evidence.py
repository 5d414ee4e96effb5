"""When a variance may be believed. No variation seen is not zero variance."""

import math
from collections.abc import Mapping

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.moments import Moments, Tally, split
from mlmc_cli.driver.planning import EVENTS, PILOT, Outlook
from mlmc_cli.driver.sampler import Sampler

CERTAIN = 700_000  # samples, in which an event of chance 1e-5 shows with probability 99.9%
_ROUNDING = 1e-28  # of the payoff's square: the variance that rounding alone leaves
_HARMLESS = 50  # samples for each eps in a payoff's size: an event that all of them miss is worth a tenth of eps
_UNHEARD_OF = 20  # times the samples' usual size: a payoff that can be larger may have a part that none has met
_REACHING = 4  # levels on which that part is looked for, since the coarsest paths may be unable to reach it
_FEWEST_ON_BASE = 2048  # a few hundred can look tame and yet miss a part of the payoff


def beyond_rounding(variance: float, payoff_mean: float, payoff_variance: float) -> bool:
    return variance > _ROUNDING * (payoff_mean * payoff_mean + payoff_variance)


def varies(term: Moments, payoff: Moments) -> bool:
    return beyond_rounding(term.variance, payoff.mean, payoff.variance)


def fewest_samples(sampler: Sampler, level: int, base: int) -> int:
    """Each finer level gets half the work of the coarsest."""
    if sampler.constant(level):
        return PILOT
    share = 1.0 if level == base else 0.5 * min(sampler.cost(base) / sampler.cost(level), 1.0)
    return max(int(_FEWEST_ON_BASE * share), PILOT)


def lacking_evidence(
    sampler: Sampler, tallies: Mapping[int, Tally], now: Assessment, outlook: Outlook
) -> dict[int, float]:
    """A higher count for each level on which a rare event could still be hiding."""
    wanted: dict[int, float] = {}
    for level, term in now.terms.items():
        payoff = split(tallies[level])[1]
        # A level can look tame because it has missed the rare events that its neighbours have met.
        kurtosis = max(split(tallies[near])[1].kurtosis for near in (level - 1, level, level + 1) if near in now.terms)
        believed = varies(term, payoff) and term.n >= EVENTS * max(kurtosis, 0 if payoff.m2 else term.kurtosis)
        fewest = fewest_samples(sampler, level, now.base)
        enough: float = CERTAIN
        if varies(payoff, payoff) and not varies(term, payoff) and outlook.eps:  # the scheme may well be exact
            enough = min(_HARMLESS * math.sqrt(payoff.variance * kurtosis) / outlook.eps, CERTAIN)
        if term.n < fewest or not (believed or term.n >= enough or sampler.constant(level)):
            wanted[level] = fewest if term.n < fewest else min(term.n * (2 if varies(term, payoff) else 4), enough)
    payoff, needed = now.terms[now.base], {now.base: outlook.rarity.samples}
    if sampler.largest > _UNHEARD_OF * (abs(payoff.mean) + math.sqrt(payoff.variance)) and outlook.eps:
        enough = min(_HARMLESS * sampler.largest / outlook.eps, CERTAIN)
        needed |= {x: max(needed.get(x, 0), enough) for x in list(now.terms)[:_REACHING] if not sampler.constant(x)}
    for level, count in needed.items():
        if now.terms[level].n < count:
            wanted[level] = max(wanted.get(level, 0), min(4 * now.terms[level].n, count))
    return wanted

"""When a variance may be believed. No variation seen is not zero variance."""

from collections.abc import Mapping

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.moments import Moments, Tally, split
from mlmc_cli.driver.planning import PILOT
from mlmc_cli.driver.sampler import Sampler

CERTAIN = 700_000  # samples, in which an event of chance 1e-5 shows with probability 99.9%
EVENTS = 5  # samples that must carry a payoff's variance; one in `kurtosis` does


def beyond_rounding(variance: float, payoff_mean: float, payoff_variance: float) -> bool:
    return variance > 1e-28 * (payoff_mean * payoff_mean + payoff_variance)


def varies(term: Moments, payoff: Moments) -> bool:
    return beyond_rounding(term.variance, payoff.mean, payoff.variance)


def fewest_samples(sampler: Sampler, level: int, base: int) -> int:
    """A few hundred can look tame and yet miss a part of the payoff, and on cheap levels more cost little."""
    if sampler.constant(level):
        return PILOT
    return 2048 if level == base else max(min(int(1024 * sampler.cost(base) / sampler.cost(level)), 1024), PILOT)


def lacking_evidence(sampler: Sampler, tallies: Mapping[int, Tally], now: Assessment) -> dict[int, float]:
    """A higher count for each level on which a rare event could still be hiding."""
    wanted: dict[int, float] = {}
    for level, term in now.terms.items():
        payoff = split(tallies[level])[1]
        # A level can look tame because it has missed the rare events that its neighbours have met.
        kurtosis = max(split(tallies[near])[1].kurtosis for near in (level - 1, level, level + 1) if near in now.terms)
        believed = varies(term, payoff) and term.n >= EVENTS * max(kurtosis, 0 if payoff.m2 else term.kurtosis)
        fewest = fewest_samples(sampler, level, now.base)
        if term.n < fewest or not (believed or term.n >= CERTAIN or sampler.constant(level)):
            wanted[level] = fewest if term.n < fewest else min(term.n * (2 if varies(term, payoff) else 4), CERTAIN)
    return wanted

"""The variance V_l that the driver acts on: each level's sample variance, with margins for what it may have missed."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

from mlmc_cli.driver.moments import Moments, Statistics
from mlmc_cli.driver.sampler import Sampler

_STOPPING_POWER = 0.7  # of a level's variance, with which its count grows: between ½ for a minor level and 1
_TRUSTED_BETA = 1.5  # the steepest fall from the level below that may vouch for a variance
_EVENTS_MET = 3  # rare events that a level must expect before its own variance is believed
_OUTGROWN = 8  # times the variance below: the events that were rare on that level no longer carry this one's
_UNSEEN_FLIPS = 2.0  # what the square of the number of samples that flip unseen comes to, on average

_of_replicates = lru_cache(maxsize=64)(Moments.of)


def level_variances(
    sampler: Sampler, levels: Statistics, terms: Mapping[int, Moments], beta: float, secondary: bool
) -> dict[int, float]:
    """V_l for each term of the estimate, such that V_l / N_l is the variance of its mean.

    A correction with kurtosis κ owes its variance to one sample in κ. A level with too few samples to have met
    such events, going by the levels below, is given the variance that those predict.
    """
    coarsest = min(terms)
    variances: dict[int, float] = {}
    variance_below = kurtosis_below = 0.0
    for level, term in terms.items():
        variances[level] = cautious_variance(term)
        if sampler.constant(level):
            continue
        if secondary or (term.replicates and not sampler.hints.continuous):
            ceiling = max(variances[level - 1], variance_below) if level > coarsest + 1 else math.inf
            variances[level] = max(variances[level], min(_variance_of_a_flip(levels[level].payoff), ceiling))
        if level == coarsest:
            continue
        chance_missed = min(_EVENTS_MET * kurtosis_below / term.n, 1.0)
        predicted = variance_below * 2 ** -min(beta, _TRUSTED_BETA) * chance_missed
        if predicted > term.variance:
            variances[level] = max(variances[level], predicted)
        if term.variance >= _OUTGROWN * variance_below:
            kurtosis_below = 0.0
        kurtosis_below = max(kurtosis_below, term.kurtosis)
        variance_below = max(term.variance, predicted)

    total = sum(variances[level] / term.n for level, term in terms.items())
    inflation = 1 + _stopping_bias(terms.values()) ** 2 / total if total else 1.0
    return {level: variance * inflation for level, variance in variances.items()}


def cautious_variance(term: Moments) -> float:
    """n times the variance of the mean, one standard deviation above its estimate: V·(1 + √((κ − 1)/n))."""
    x = _independent(term)
    return x.variance * (1 + math.sqrt(max(x.kurtosis - 1, 0.0) / x.n)) * (term.n / x.n)


def _independent(term: Moments) -> Moments:
    """Of the independent values behind the mean: the samples, or each randomisation's mean."""
    return _of_replicates(tuple(term.replicates)) if term.replicates else term


def _variance_of_a_flip(payoff: Moments) -> float:
    """Discontinuous samples can agree by chance: all randomisations of the Sobol points, or the fine and the coarse
    derivative on every path so far. Their mean is known no better than one sample on the other side would leave it."""
    return _UNSEEN_FLIPS * payoff.variance * payoff.kurtosis / payoff.n


def _stopping_bias(terms: Iterable[Moments]) -> float:
    """A large sample raises its level's variance, which draws more samples, which dilute it. So a skewed level's mean
    is off by about μ₃/(V·n), times the power of V with which n grows."""
    return _STOPPING_POWER * sum(x.m3 / x.m2 / x.n for x in map(_independent, terms) if x.m2)

"""The variance V_l that the driver acts on: each level's sample variance, with margins for what it may have missed."""

import math
from collections.abc import Mapping
from functools import lru_cache
from operator import mul

from mlmc_cli.driver.moments import Moments, Statistics
from mlmc_cli.driver.sampler import Sampler

EVENTS = 5  # samples that must carry a variance before it is believed; one in `kurtosis` does
_UNSEEN_FLIPS = 2.0  # what the square of the number of samples that flip unseen comes to, on average


def level_variances(
    sampler: Sampler, levels: Statistics, terms: Mapping[int, Moments], beta: float, secondary: bool
) -> dict[int, float]:
    """V_l for each term of the estimate, such that V_l / N_l is the variance of its mean."""
    coarsest = min(terms)
    variances: dict[int, float] = {}
    for level, term in terms.items():
        variances[level] = cautious_variance(term)
        has_steps = sampler.hints.has_counts or not sampler.hints.continuous
        may_agree_by_chance = secondary or (term.replicates and has_steps)
        if may_agree_by_chance and not sampler.constant(level):
            floor = _variance_of_a_flip(levels[level].payoff)
            if level > coarsest + 1:
                floor = min(floor, max(variances[level - 1], terms[level - 1].variance))
            variances[level] = max(variances[level], floor)
    return _with_unseen_events(sampler, variances, terms, beta)


def _with_unseen_events(
    sampler: Sampler, variances: Mapping[int, float], terms: Mapping[int, Moments], beta: float
) -> dict[int, float]:
    """A correction with kurtosis κ owes its variance to one sample in κ. A level with too few samples to have met such
    events, going by the levels below, gets the variance that those predict: V_{l−1}·2^(−β)."""
    raised = dict(variances)
    variance_below = kurtosis_below = 0.0
    for level, term in list(terms.items())[1:]:
        if sampler.constant(level):
            continue
        predicted = variance_below * 2**-beta * min(EVENTS * kurtosis_below / term.n, 1.0)
        if predicted > term.variance:
            raised[level] = max(variances[level], predicted)
        kurtosis_below = max(kurtosis_below, term.kurtosis)
        variance_below = max(term.variance, predicted)
    return raised


def cautious_variance(term: Moments) -> float:
    """n times the variance of the mean, one standard deviation above its estimate: V·(1 + √((κ − 1)/n)).

    On Sobol points the independent values are not the samples, but the means of the randomisations.
    """
    if term.replicates:
        return _raised_variance_of(tuple(term.replicates)) * (term.n / len(term.replicates))
    return _raised_variance(term)


def _raised_variance(x: Moments) -> float:
    return x.variance * (1 + math.sqrt(max(x.kurtosis - 1, 0.0) / x.n))


@lru_cache(maxsize=64)
def _raised_variance_of(values: tuple[float, ...]) -> float:
    """On so few values, plain Python is quicker than NumPy."""
    shift = values[0]
    deviations = [x - shift for x in values]
    squares = list(map(mul, deviations, deviations))
    sums = sum(deviations), sum(squares), sum(map(mul, squares, deviations)), sum(map(mul, squares, squares))
    return _raised_variance(Moments.from_power_sums(len(values), shift, sums))


def _variance_of_a_flip(payoff: Moments) -> float:
    """Discontinuous samples can agree by chance: all randomisations of the Sobol points, or the fine and the coarse
    derivative on every path so far. Their mean is known no better than one sample on the other side would leave it."""
    return _UNSEEN_FLIPS * payoff.variance * payoff.kurtosis / payoff.n

"""What the samples so far say of one quantity: its value, its sampling error and its bias."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

from mlmc_cli.driver.moments import Moments, Tally, split
from mlmc_cli.driver.rates import Correction, fit_rate, observed_order, remaining_bias, weak_order
from mlmc_cli.driver.sampler import Sampler

_STOPPING_POWER = 0.7  # of a level's variance, with which its count grows: between ½ for a minor level and 1
_STEEPEST_BETA, _TRUSTED_BETA = 2.0, 1.5  # the most that is used to plan with, and to vouch for a variance
_UNCOUPLED = 0.7  # of the payoff's variance: a correction that varies more shares next to nothing with the coarse path
_EVENTS_MET = 3  # rare events that a level must expect before its own variance is believed
_OUTGROWN = 8  # times the variance below: the events that were rare on that level no longer carry this one's
_BETA_SHARE = 0.85  # of the theory's β, which a few noisy levels must show
_USUAL_BETA = 1.5  # what is expected where no theory says
_UNSEEN_JUMPS = 2.0  # what the square of the number of jumps that were missed comes to, on average

_of_replicates = lru_cache(maxsize=64)(Moments.of)


def _independent(term: Moments) -> Moments:
    """Of the independent values behind the mean: the samples, or each randomisation's mean."""
    return _of_replicates(tuple(term.replicates)) if term.replicates else term


def cautious_variance(term: Moments) -> float:
    """n times the variance of the mean, one standard deviation above its estimate."""
    x = _independent(term)
    return x.variance * (1 + math.sqrt(max(x.kurtosis - 1, 0.0) / x.n)) * (term.n / x.n)


def _stopping_bias(terms: Iterable[Moments]) -> float:
    """A large sample raises its level's variance, which draws more samples, which dilute it. So a skewed level's mean
    is off by about μ₃/(V·n), times the power of V with which n grows."""
    return _STOPPING_POWER * sum(x.m3 / x.m2 / x.n for x in map(_independent, terms) if x.m2)


class Assessment:
    """The estimate is the payoff on level `base`, plus the corrections on every finer level."""

    def __init__(self, sampler: Sampler, tallies: Mapping[int, Tally], base: int, series: int = 0) -> None:
        self.base, self.finest = base, max(tallies)
        self._least_beta = _BETA_SHARE * (sampler.variance_order or _USUAL_BETA)
        self.terms = {level: split(tallies[level], series)[level == base] for level in range(base, self.finest + 1)}
        spreads = {level: term.variance for level, term in self.terms.items() if level > base}
        peak = min(max(spreads, key=spreads.__getitem__, default=base), self.finest - 2)  # they may rise at first
        fit = fit_rate({level: variance for level, variance in spreads.items() if level >= peak})
        self.beta = min(max(fit.value, 0.0), _STEEPEST_BETA) if fit else 1.0
        self.variances = self._variances(
            sampler, {level: split(tallies[level], series)[1] for level in self.terms}, series
        )
        correction, payoff = split(tallies[self.finest], series)
        self.uncoupled = self.finest >= base + 2 and correction.variance > _UNCOUPLED * payoff.variance > 0
        self.value = math.fsum(term.mean for term in self.terms.values())
        self.std_error = math.sqrt(sum(self.variances[level] / term.n for level, term in self.terms.items()))

        corrections = [
            Correction(term.mean, math.sqrt(self.variances[level] / term.n))
            for level, term in self.terms.items()
            if level > base
        ]
        if base > sampler.lowest:  # the base level's own correction is no part of the sum, but is well sampled
            own = split(tallies[base], series)[0]
            corrections.insert(0, Correction(own.mean, math.sqrt(cautious_variance(own) / own.n)))
        progress = 1.0 if series or not sampler.variance_order else self.progress(self.finest - 2)
        self.alpha = weak_order(corrections, None if sampler.unbiased else sampler.weak_order, progress)
        self.observed_alpha = observed_order(corrections)
        telling = corrections if self.finest >= sampler.resolving else []
        known = sampler.weak_order is not None
        self.bias, self.evident_bias, self.bias_noise = remaining_bias(telling, self.alpha, known, not series)
        if sampler.unbiased:
            self.bias = self.evident_bias = 0.0

    @property
    def rmse(self) -> float:
        return math.hypot(self.std_error, self.bias)

    def _variances(self, sampler: Sampler, payoffs: Mapping[int, Moments], series: int) -> dict[int, float]:
        """A correction with kurtosis κ owes its variance to one sample in κ. A level with too few samples to have met
        such events, going by the levels below, is given the variance that those predict.

        Samples that jump can also agree by chance: all randomisations of a grid of points, or the fine and the coarse
        derivative on every path so far. Their mean is known no better than one jump more or less would leave it.
        """
        variances: dict[int, float] = {}
        below, kurtosis = 0.0, 0.0
        for level, term in self.terms.items():
            variances[level] = cautious_variance(term)
            if (series or (term.replicates and not sampler.smooth)) and not sampler.constant(level):
                jumps = _UNSEEN_JUMPS * payoffs[level].variance * payoffs[level].kurtosis / term.n
                ceiling = max(variances[level - 1], below) if level > self.base + 1 else math.inf
                variances[level] = max(variances[level], min(jumps, ceiling))
            if level > self.base and not sampler.constant(level):
                unseen = below * 2 ** -min(self.beta, _TRUSTED_BETA) * min(_EVENTS_MET * kurtosis / term.n, 1.0)
                if unseen > term.variance:
                    variances[level] = max(variances[level], unseen)
                kurtosis = max(kurtosis if term.variance < _OUTGROWN * below else 0.0, term.kurtosis)
                below = max(term.variance, unseen)
        total = sum(variances[level] / term.n for level, term in self.terms.items())
        inflation = 1 + _stopping_bias(self.terms.values()) ** 2 / total if total else 1.0
        return {level: variance * inflation for level, variance in variances.items()}

    def progress(self, first: int) -> float:
        """How near the levels from this one on are to the asymptotic range, up to 1, by the fall of their variances."""
        last = {x: term for x, term in self.terms.items() if x > self.base and x >= first}
        fit = fit_rate({x: term.variance if term.replicates else self.variances[x] for x, term in last.items()})
        return min(fit.value / self._least_beta, 1.0) if fit else 1.0

    @property
    def variance_doubt(self) -> tuple[int, float]:
        """The level whose variance is least sure, and the standard deviation of the estimate of std_error²."""
        doubts = {
            level: term.variance / term.n * math.sqrt(max(term.kurtosis - 1, 0.0) / term.n)
            for level, term in self.terms.items()
            if not term.replicates
        }
        return max(doubts, key=doubts.__getitem__, default=self.base), math.hypot(*doubts.values())


def passenger(sampler: Sampler, tallies: Mapping[int, Tally], base: int, series: int) -> Assessment:
    """A quantity that rides on samples which were shared out to suit another.

    The finest levels are left out where they would add more noise than they remove bias. They still bear witness to it,
    noise and all: what they cannot rule out may well be there.
    """
    options: list[Assessment] = []
    for cut in range(max(tallies), min(max(base + 3, sampler.resolving), max(tallies)) - 1, -1):
        option = Assessment(sampler, {level: tallies[level] for level in range(base, cut + 1)}, base, series)
        option.bias = max([option.bias, *(abs(finer.value - option.value) for finer in options)])
        options.append(option)
    return min(options, key=lambda option: option.rmse)

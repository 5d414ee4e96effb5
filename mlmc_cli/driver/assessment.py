"""What the samples so far say of one quantity: its value, its sampling error and its bias."""

import math
from collections.abc import Mapping
from functools import lru_cache

from mlmc_cli.driver.moments import Moments, Tally, split
from mlmc_cli.driver.rates import Correction, fit_rate, remaining_bias, weak_order
from mlmc_cli.driver.sampler import Sampler


def cautious_variance(moments: Moments) -> float:
    """n times the variance of the mean, one standard deviation above its estimate."""
    if moments.replicates:
        return _replicate_variance(tuple(moments.replicates)) * moments.n
    return moments.variance * (1 + math.sqrt(max(moments.kurtosis - 1, 0.0) / moments.n))


@lru_cache(maxsize=64)
def _replicate_variance(replicates: tuple[float, ...]) -> float:
    return cautious_variance(Moments.of(replicates)) / len(replicates)


class Assessment:
    """The estimate is the payoff on level `base`, plus the corrections on every finer level."""

    def __init__(self, sampler: Sampler, tallies: Mapping[int, Tally], base: int, series: int = 0) -> None:
        self.base, self.finest = base, max(tallies)
        self.terms = {level: split(tallies[level], series)[level == base] for level in range(base, self.finest + 1)}
        fit = fit_rate({level: term.variance for level, term in self.terms.items() if level > base})
        self.beta = min(max(fit.value, 0.0), 2.0) if fit else 1.0
        self.variances = self._variances(sampler)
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
        self.alpha = weak_order(corrections, sampler.weak_order)
        self.bias = remaining_bias(corrections, self.alpha) if self.finest >= sampler.resolving else math.inf
        self.rmse = math.hypot(self.std_error, self.bias)

    def _variances(self, sampler: Sampler) -> dict[int, float]:
        """A correction with kurtosis κ owes its variance to one sample in κ. A level with too few samples to have met
        such events, going by the levels below, is given the variance that those predict."""
        variances: dict[int, float] = {}
        below, kurtosis = 0.0, 0.0
        for level, term in self.terms.items():
            variances[level] = cautious_variance(term)
            if level > self.base and not sampler.constant(level):
                unseen = below * 2**-self.beta * min(3 * kurtosis / term.n, 1.0)
                if unseen > term.variance:
                    variances[level] = max(variances[level], unseen)
                below, kurtosis = max(term.variance, unseen), max(kurtosis, term.kurtosis)
        return variances

    @property
    def variance_doubt(self) -> tuple[int, float]:
        """The level whose variance is least sure, and the standard deviation of the estimate of std_error²."""
        doubts = {
            level: term.variance / term.n * math.sqrt(max(term.kurtosis - 1, 0.0) / term.n)
            for level, term in self.terms.items()
            if not term.replicates
        }
        return max(doubts, key=doubts.__getitem__, default=self.base), math.hypot(*doubts.values())

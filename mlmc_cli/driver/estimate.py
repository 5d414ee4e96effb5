"""What the samples so far say of one output: its value, its sampling error and its bias."""

import math
from collections.abc import Mapping
from functools import cached_property

from mlmc_cli.driver.bias import NO_BIAS, UNKNOWN_BIAS, Bias, remaining_bias
from mlmc_cli.driver.moments import Moments, Statistics
from mlmc_cli.driver.rates import Correction, fit_rate, variance_order, weak_order
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.driver.variances import cautious_variance, level_variances

_BETA_SHARE = 0.85  # of the theory's β, which a few noisy levels must show
_USUAL_BETA = 1.5  # what is expected where no theory says


class Estimate:
    """The multilevel sum E[P_L] = E[P_c] + Σ E[P_l − P_{l−1}], from the coarsest level c to the finest level L.

    Args:
        sampler: The problem, for its hints.
        levels: The output's samples. Levels below `coarsest` are ignored.
        coarsest: The level whose payoff is the first term.
        secondary: Whether the samples were shared out to suit another output. The run then does not look ahead for
            this one, and the hints on continuity and on the variances do not hold for it.
    """

    def __init__(self, sampler: Sampler, levels: Statistics, coarsest: int, secondary: bool = False) -> None:
        self._hints = sampler.hints
        self._secondary = secondary
        self.levels = levels
        self.coarsest = coarsest
        self.finest = max(levels)
        corrections = {level: levels[level].correction for level in range(coarsest + 1, self.finest + 1)}
        self.terms: Mapping[int, Moments] = {coarsest: levels[coarsest].payoff, **corrections}
        self.beta = variance_order({level: term.variance for level, term in corrections.items()})
        self.variances = level_variances(sampler, levels, self.terms, self.beta, secondary)
        self.value = math.fsum(term.mean for term in self.terms.values())
        self.std_error = math.sqrt(sum(self.variances[level] / term.n for level, term in self.terms.items()))

    @cached_property
    def corrections(self) -> list[Correction]:
        """Those that tell of the bias. The coarsest level's own is no part of the sum, but is well sampled."""
        corrections = []
        if self.coarsest > self._hints.coarsest_level:
            own = self.levels[self.coarsest].correction
            corrections.append(Correction(own.mean, math.sqrt(cautious_variance(own) / own.n)))
        for level in range(self.coarsest + 1, self.finest + 1):
            term = self.terms[level]
            corrections.append(Correction(term.mean, math.sqrt(self.variances[level] / term.n)))
        return corrections

    @cached_property
    def alpha(self) -> float:
        hints = self._hints
        if hints.unbiased:
            return 1.0  # of no consequence
        share = self.asymptotic_share if hints.variance_order and not self._secondary else 1.0
        return weak_order(self.corrections, hints.weak_order, share)

    @cached_property
    def bias(self) -> Bias:
        """By extrapolation from these levels alone."""
        hints = self._hints
        if hints.unbiased:
            return NO_BIAS
        if self.finest < hints.min_finest_level:
            return UNKNOWN_BIAS
        known_order = hints.weak_order is not None
        return remaining_bias(self.corrections, self.alpha, known_order, looks_ahead=not self._secondary)

    @cached_property
    def asymptotic_share(self) -> float:
        """How near the last three levels are to the range where the theory holds."""
        return self.share_of_beta(self.finest - 2)

    def share_of_beta(self, first: int) -> float:
        """The rate at which the variances fall from this level on, as a share of the theory's β, and at most 1."""
        variances = {}
        for level in range(max(first, self.coarsest + 1), self.finest + 1):
            term = self.terms[level]
            variances[level] = term.variance if term.replicates else self.variances[level]
        fit = fit_rate(variances)
        if fit is None:
            return 1.0
        return min(fit.value / (_BETA_SHARE * (self._hints.variance_order or _USUAL_BETA)), 1.0)

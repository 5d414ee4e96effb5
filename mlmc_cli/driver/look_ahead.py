"""A few samples on the levels beyond the finest, to see whether the bias is what the levels so far suggest.

Corrections can stay near zero for several levels and then grow. No extrapolation sees that coming, whatever it knows.
The look-ahead levels are no part of the estimate until a rule adds them.
"""

import math
from functools import cached_property

from mlmc_cli.driver.allocation import PILOT, Counts, optimal_counts
from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.forecast import LARGEST_BIAS
from mlmc_cli.driver.goal import AIM
from mlmc_cli.driver.moments import Statistics
from mlmc_cli.driver.rates import Correction
from mlmc_cli.driver.sampler import Sampler

_DEPTH = 4  # levels: corrections that rise again do so over three or four
_HISTORY = 6  # levels on which the fall of the variances is judged
_ENOUGH = 0.3  # of the error aimed at: a look-ahead with this standard error overlooks nothing that does harm
_BUDGET_IN_THEORY = 0.07  # of the run's cost, where the variances fall as theory says
_BUDGET_IN_DOUBT = 0.7  # where they do not
_DISCOUNT_IN_THEORY = 2.0  # standard errors that are taken off the look-ahead's sum before it counts as bias
_DISCOUNT_IN_DOUBT = 0.7
_STEADY = 0.85  # the share of the theory's rate that the variances must have kept over many levels


def _by_deepest_payoff(estimate: Estimate, levels: Statistics) -> Correction:
    """The mean payoff on the deepest of these levels, less the estimate."""
    if not levels:
        return Correction(0.0, math.inf)
    deepest = levels[max(levels)].payoff
    variance = max(deepest.variance, estimate.terms[estimate.coarsest].variance)  # few samples can look tame
    return Correction(deepest.mean - estimate.value, math.hypot(math.sqrt(variance / deepest.n), estimate.std_error))


class LookAhead:
    """What the look-ahead levels would add to the estimate, and its standard error.

    That is the sum of their corrections. Where those vary as much as the payoff, as on a plateau, the deepest level's
    own payoff less the estimate tells the same with less noise.

    `extended` is what the `estimate` would be with these `levels` in it.
    """

    def __init__(self, sampler: Sampler, estimate: Estimate, levels: Statistics, extended: Estimate) -> None:
        self._sampler = sampler
        self._estimate = estimate
        self._extended = extended
        self.counts = {level: x.correction.n for level, x in levels.items()}
        by_corrections = Correction(
            math.fsum(x.correction.mean for x in levels.values()),
            math.sqrt(sum(extended.variances[level] / n for level, n in self.counts.items())),
        )
        best = min(by_corrections, _by_deepest_payoff(estimate, levels), key=lambda found: found.error)
        self._size = abs(best.mean)
        self._error = best.error

    @property
    def bias(self) -> float:
        """The least that these levels show."""
        if not self.counts:
            return 0.0
        # Where they are noisier than the estimate itself, a small discount would raise a false alarm on every level.
        if self._in_doubt and self._error < self._estimate.std_error:
            return self._size - _DISCOUNT_IN_DOUBT * self._error
        return self._size - _DISCOUNT_IN_THEORY * self._error

    def wanted(self, aim: float, cost: float, max_level: int) -> Counts:
        """The samples that each level is to have, after a run of this cost. Nothing, once they have shown enough.

        The budget is exceeded, twofold a round, for as long as their sum suggests a bias that would do harm.
        """
        spent = self._sampler.total_cost(self.counts)
        budget = self._budget(aim, cost - spent)
        pilots = self._pilots(budget, max_level)
        if pilots or self._error <= _ENOUGH * aim:
            return pilots
        if self._size - _DISCOUNT_IN_DOUBT * self._error > LARGEST_BIAS * aim:
            budget = max(budget, 2 * spent)
        if budget < 2 * spent:  # not worth a round
            return {}
        variances = {level: self._extended.variances[level] for level in self.counts}
        counts = optimal_counts(self._sampler, variances, AIM * _ENOUGH * aim)
        share = budget / max(self._sampler.total_cost(counts), budget)
        return {level: n * share for level, n in counts.items()}

    def _budget(self, aim: float, run_cost: float) -> float:
        """Sobol points make a run cheap but not its finer levels, so in doubt the cost on random points counts."""
        if not self._in_doubt:
            return _BUDGET_IN_THEORY * run_cost
        if self._steady:  # only the look-ahead's few samples doubt
            return _BUDGET_IN_DOUBT * run_cost
        plain_variances = {level: term.variance for level, term in self._estimate.terms.items()}
        counts = optimal_counts(self._sampler, plain_variances, max(aim, self._estimate.std_error))
        on_random_points = self._sampler.total_cost(counts)
        return _BUDGET_IN_DOUBT * max(run_cost, on_random_points)

    def _pilots(self, budget: float, max_level: int) -> Counts:
        """First samples for the levels that have none, as far as the budget goes."""
        finest = self._estimate.finest
        deepest = min(max(finest + _DEPTH, self._sampler.hints.drift_resolved_level), max_level)
        pilots = {}
        cost = 0.0
        for level in range(finest + 1, deepest + 1):
            cost += PILOT * self._sampler.cost(level)
            if cost <= budget and level not in self.counts:
                pilots[level] = PILOT
        return pilots

    @cached_property
    def _steady(self) -> bool:
        """Whether the estimate is past any known hump, and its variances have long been falling about as theory says.
        The last few levels alone can look tame by missing their rare events."""
        estimate = self._estimate
        past_the_hump = estimate.finest >= self._sampler.hints.asymptotic_level
        return past_the_hump and estimate.share_of_beta(estimate.finest - _HISTORY) > _STEADY

    @cached_property
    def _in_doubt(self) -> bool:
        """Whether the variances fall more slowly than theory says, so far or on the look-ahead levels."""
        return not self._steady or self._extended.share_of_beta(self._estimate.finest - 2) < 1

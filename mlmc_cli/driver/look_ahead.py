"""A few samples on the levels beyond the finest, to see whether the bias is what the levels so far suggest.

Corrections can stay near zero for several levels and then grow. No extrapolation sees that coming, whatever it knows.
The look-ahead levels are no part of the estimate until `add_level` takes them in.
"""

import math
from functools import cached_property

from mlmc_cli.driver.allocation import PILOT, Counts, effort, optimal_counts
from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.forecast import LARGEST_BIAS
from mlmc_cli.driver.goal import AIM
from mlmc_cli.driver.moments import Statistics
from mlmc_cli.driver.sampler import Sampler

_DEPTH = 4  # levels: corrections that rise again do so over three or four
_SHARP = 0.3  # of the error aimed at: a look-ahead with this standard error overlooks nothing that does harm
_GLANCE = 0.07  # of the run's cost, where the levels behave as theory says
_SEARCH = 0.7  # where they do not. If they have long not, it is of what the run would cost on random points
_MOST_GROWTH = 8  # of the look-ahead's cost in one round
_LEAST_GROWTH = 1.5
_HISTORY = 6  # levels whose variances are judged: the last few alone can look tame by missing rare events
_STEADY = 0.85  # their least `asymptotic_share`
_EVIDENT = 2.0  # standard errors by which the look-ahead's sum is discounted before it counts as bias
_SUSPECT = 0.7  # where the levels are not orderly, and before it counts as a reason to look closer


class LookAhead:
    """The sum of the corrections on the look-ahead levels, and its standard error."""

    def __init__(self, sampler: Sampler, estimate: Estimate, levels: Statistics) -> None:
        self._sampler = sampler
        self._estimate = estimate
        self._extended = Estimate(sampler, {**estimate.levels, **levels}, estimate.coarsest) if levels else estimate
        self.counts = {level: x.correction.n for level, x in levels.items()}
        self._size = abs(math.fsum(x.correction.mean for x in levels.values()))
        self._error = math.sqrt(sum(self._extended.variances[level] / n for level, n in self.counts.items()))

    @property
    def bias(self) -> float:
        """The least that these levels show."""
        if not self.counts:
            return 0.0
        # Where they are noisier than the estimate itself, a small discount would raise a false alarm on every level.
        wary = not self._orderly and self._error < self._estimate.std_error
        return self._size - (_SUSPECT if wary else _EVIDENT) * self._error

    def wanted(self, aim: float, cost: float, max_level: int) -> Counts:
        """The samples that each level is to have, after a run of this cost. Nothing, once they have shown enough."""
        spent = self._sampler.total_cost(self.counts)
        budget = self._budget(aim, cost - spent)
        pilots = self._pilots(budget, max_level)
        if pilots or self._error <= _SHARP * aim:
            return pilots
        if self._size - _SUSPECT * self._error > LARGEST_BIAS * aim:
            budget = max(budget, 2 * spent)
        budget = min(budget, _MOST_GROWTH * spent)
        if budget < _LEAST_GROWTH * spent:
            return {}
        variances = {level: self._extended.variances[level] for level in self.counts}
        counts = optimal_counts(self._sampler, variances, (AIM * _SHARP * aim) ** 2)
        share = min(budget / self._sampler.total_cost(counts), 1.0)
        return {level: n * share for level, n in counts.items()}

    def _budget(self, aim: float, run_cost: float) -> float:
        if self._orderly:
            return _GLANCE * run_cost
        if self._steady:
            return _SEARCH * run_cost
        plain_variances = {level: term.variance for level, term in self._estimate.terms.items()}
        on_random_points = (effort(self._sampler, plain_variances) / max(aim, self._estimate.std_error, 1e-150)) ** 2
        return _SEARCH * max(run_cost, on_random_points)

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
        """Whether the variances of the estimate's own levels have been falling as theory says."""
        finest = self._estimate.finest
        falling = self._estimate.asymptotic_share(finest - _HISTORY) > _STEADY
        return falling and finest >= self._sampler.hints.asymptotic_level

    @cached_property
    def _orderly(self) -> bool:
        """Whether they go on doing so on the look-ahead levels."""
        return self._steady and self._extended.asymptotic_share(self._estimate.finest - 2) == 1

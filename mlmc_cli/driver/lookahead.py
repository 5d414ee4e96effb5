"""Scouts: a few samples on the levels beyond the finest, to see whether the bias is what the levels so far suggest.

Corrections can stay near zero for several levels and then grow. No extrapolation sees that coming, whatever it knows.
"""

import math
from collections.abc import Mapping
from functools import cached_property

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.planning import AIM, LARGEST_BIAS, PILOT, allocate
from mlmc_cli.driver.sampler import Sampler

_DEPTH = 4  # levels: corrections that rise again do so over three or four
_SHARP = 0.3  # of the error aimed at: a bias that scouts this sharp overlook does no harm
_GLANCE = 0.07  # of the run's cost, where the levels behave as theory says
_SEARCH = 0.7  # where they do not. If they have long not, it is of what the run would cost on random points
_MOST_GROWTH, _LEAST_GROWTH = 8, 1.5  # of the scouts' work in one round
_HISTORY, _STEADY = 6, 0.85  # levels, and their least progress: the last few alone can look tame by missing rare events
_EVIDENT = 2.0  # standard errors by which the scouts' sum is discounted before it counts as bias
_SUSPECT = 0.7  # where the levels are not orderly, and before it counts as a reason to look closer


class Lookahead:
    """The sum of the scouts' corrections, and its standard error."""

    def __init__(self, sampler: Sampler, tallies: Mapping[int, Tally], scouts: Mapping[int, Tally], now: Assessment):
        self._sampler, self._now = sampler, now
        self._far = far = Assessment(sampler, {**tallies, **scouts}, now.base) if scouts else now
        self._counts = {level: far.terms[level].n for level in scouts}
        self._size = abs(math.fsum(far.terms[level].mean for level in scouts))
        self._error = math.sqrt(sum(far.variances[level] / n for level, n in self._counts.items()))

    @cached_property
    def _steady(self) -> bool:
        return self._now.progress(self._now.finest - _HISTORY) > _STEADY and self._now.finest >= self._sampler.settling

    @cached_property
    def _orderly(self) -> bool:
        return self._steady and self._far.progress(self._now.finest - 2) == 1

    @property
    def bias(self) -> float:
        """The least that they show."""
        if not self._counts:
            return 0.0
        wary = not self._orderly and self._error < self._now.std_error  # blunter ones would cry wolf on every level
        return self._size - (_SUSPECT if wary else _EVIDENT) * self._error

    def wanted(self, aim: float, cost: float, max_level: int) -> dict[int, float]:
        """The samples that each scout is to have, after a run of this cost. Nothing, once they have seen enough."""
        sampler, now = self._sampler, self._now
        spent = sum(sampler.cost(level) * n for level, n in self._counts.items())
        effort = sum(math.sqrt(term.variance * sampler.cost(level)) for level, term in now.terms.items())
        budget = _GLANCE * (cost - spent)
        if not self._orderly:
            on_random_points = 0.0 if self._steady else (effort / max(aim, now.std_error, 1e-150)) ** 2
            budget = _SEARCH * max(cost - spent, on_random_points)
        deepest, fewest, pilots = min(max(now.finest + _DEPTH, sampler.telling), max_level), 0.0, dict[int, float]()
        for level in range(now.finest + 1, deepest + 1):
            if (fewest := fewest + PILOT * sampler.cost(level)) <= budget and level not in self._counts:
                pilots[level] = PILOT
        if pilots or self._error <= _SHARP * aim:
            return pilots
        variances = {level: self._far.variances[level] for level in self._counts}
        counts = allocate(sampler, variances, (AIM * _SHARP * aim) ** 2)
        suspect = self._size - _SUSPECT * self._error > LARGEST_BIAS * aim
        price = sum(sampler.cost(level) * n for level, n in counts.items())
        affordable = min(max(budget, 2 * spent) if suspect else budget, _MOST_GROWTH * spent)
        if affordable < _LEAST_GROWTH * spent:
            return {}
        return {level: n * min(affordable / price, 1.0) for level, n in counts.items()}

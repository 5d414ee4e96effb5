"""Measures the gap between a rule's value and the dual bound, no better than an eps needs."""

import math

from mlmc_cli.driver.moments import Tally, merge, split
from mlmc_cli.driver.sampler import GRAIN, Request, stream_key
from mlmc_cli.driver.variances import cautious_variance
from mlmc_cli.exercise.samplers import GapSampler, RuleSampler
from mlmc_cli.exercise.work import Work

WIDEST = 1.1  # times eps: the gap that a run accepts. Half of it is then the bias
_ERROR = 0.35  # times eps: how well it is measured
_FEWEST = 256  # outer paths
_UNMET = 3.0  # losses of a usual size that the outer paths may have missed
_ENOUGH_CHOICES = 200  # outer paths that meet one. With fewer, a loss may be as large as the payoff
_ENOUGH_EVENTS = 5  # outer paths that are expected to meet a payoff's rare events, on which the rule may be poor
_NOISY = 0.3  # of the gap: the share of the inner paths' noise from which more of them are tried before a better rule
_FINEST_NOISE = 1 / 400  # of one inner path's


class Gap:
    """Of one rule. A rare, large loss carries it, so its error allows for losses that no outer path has met."""

    def __init__(self, values: RuleSampler, level: int, work: Work, key: int, eps: float) -> None:
        self._values = values
        self._level = level
        self._work = work
        self._key = key
        self._cost = 0.0  # so far
        self._path_noise = float(values.rule.noise.max())
        self.payoff_size = 0.0  # of the samples that carry the variance of the rule's value, once that is known
        self._screened = values.plain.screening()  # the contract's value without exercise
        # The noise s in Q moves the choice on a share s/d of the stops, where d is a usual margin, and costs s on each.
        margins = sorted(values.rule.usual_margin[values.rule.usual_margin > 0]) or [eps]
        noise = 0.7 * math.sqrt(eps * max(margins[len(margins) // 2], eps))
        self._start(max(noise, self._path_noise / 50, 1e-300))

    def _start(self, noise: float) -> None:
        self._noise = noise
        self.sampler = GapSampler(self._values, self._level, noise)
        self._tally: Tally = ()

    @property
    def paths(self) -> int:
        return self._tally[0].n if self._tally else 0

    @property
    def size(self) -> float:
        return max(self._tally[0].mean, 0.0)

    @property
    def error(self) -> float:
        choices = split(self._tally, 2).payoff.mean * self.paths
        loss = self._path_noise if choices >= _ENOUGH_CHOICES else max(self._path_noise, self.payoff_size)
        if self._screened and self.paths < _ENOUGH_EVENTS * self._screened.kurtosis:
            loss = max(loss, self._screened.event_size)
        return math.hypot(self._std_error, _UNMET * loss / self.paths)

    @property
    def _std_error(self) -> float:
        return math.sqrt(cautious_variance(self._tally[0]) / self.paths)

    def is_known(self, eps: float) -> bool:
        return self.error <= self._wanted_error(eps)

    def _wanted_error(self, eps: float) -> float:
        return _ERROR * max(eps, self.size / 4)

    def measure(self, eps: float, better_rule: float = math.inf) -> None:
        """Until its error is small beside eps.

        `better_rule` is the cost of one, if one is to be had. It then stops once the gap is plainly too wide, and
        before it has cost more than that.
        """
        if not self._tally:
            affordable = self._work.left / self.sampler.cost(self._level)
            self._grow(max(min(affordable, _FEWEST), GRAIN))
        while True:
            budget = min(better_rule - self._cost, self._work.left / 2)
            if self._is_mostly_noise(eps) and self._try_less_noise(budget):
                continue
            plainly_too_wide = self.size - self._std_error > WIDEST * eps
            if self.is_known(eps) or (plainly_too_wide and better_rule < math.inf):
                return
            more = self.paths * min(max((self.error / self._wanted_error(eps)) ** 1.5 - 1, 0.25), 3)
            if more * self.sampler.cost(self._level) > budget:
                return
            self._grow(more)

    def _is_mostly_noise(self, eps: float) -> bool:
        """The noise adds about 1/n, so its share is what half of the n inner paths would add again."""
        of_noise = split(self._tally, 1).payoff.mean - self.size
        return self.size > WIDEST * eps and of_noise > _NOISY * self.size

    def _try_less_noise(self, budget: float) -> bool:
        affordable = 4 * _FEWEST * self.sampler.cost(self._level) < budget
        if not affordable or not 0 < _FINEST_NOISE * self._path_noise < self._noise:
            return False
        self._start(self._noise / 2)
        self._grow(_FEWEST)
        return True

    def _grow(self, paths: float) -> None:
        request = Request(self._level, self.paths, GRAIN * math.ceil(paths / GRAIN))
        (more,) = self._work.runner.draw(self.sampler, stream_key(self._key, "gap", self._noise), [request])
        self._tally = merge(self._tally, more)
        cost = request.paths * self.sampler.cost(self._level)
        self._cost += cost
        self._work.cost += cost

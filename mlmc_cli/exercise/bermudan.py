"""The price of a contract with a choice on given dates: between a rule's value and its dual bound."""

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from mlmc_cli.driver import adaptive
from mlmc_cli.driver.sampler import GRAIN, VALUE, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.exercise.fit import Effort, fit_rule, most_paths
from mlmc_cli.exercise.gap import WIDEST, Gap
from mlmc_cli.exercise.programs import Programs, Sizes
from mlmc_cli.exercise.rule import FORMAT
from mlmc_cli.exercise.samplers import OuterPaths, RuleSampler
from mlmc_cli.exercise.walk import sign_of
from mlmc_cli.exercise.work import Work
from mlmc_cli.problem.levels import level_with
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import Bounds, ResultRecord

_FEWEST_STEPS = 32  # over the contract's life, on the paths of the fit and of the gap, where steps have a bias
_STEP_BIAS = 3.0  # times eps: the most that those paths may have. What it adds to the gap is of second order
_JUMPS = 30  # that the paths of the first fit should have in each span
_MORE_PATHS = 4  # from one rule to the next
_MORE_RIDGES = 1.4
_MOST_RULES = 6
_FIT_COST = 25  # paths under a rule, that take as long as one path of a fit
_BEST_GAIN = 5  # times narrower: the most that a next rule may make the gap
_TIGHTER = 0.8

_log = logging.getLogger("mlmc_cli.exercise")


class BermudanPricing:
    """It keeps its rule and its samples, so it can go on to a smaller eps. `key` chooses the random numbers.

    Attributes:
        values: The sampler of the latest rule.
        gap: That rule's.
        has_variables: Whether the contract remembers anything of the past.
    """

    def __init__(self, plain: PathSampler, work: Work, key: int) -> None:
        self._plain = plain
        self._work = work
        self._key = key
        today, self._sizes = Programs(plain.simulation).first_outlook()
        self.has_variables = bool(today.variables)
        self._efforts = _efforts(plain, self._sizes)  # the present rule's, and those still to come
        self._has_rule = False

    def reach(self, eps: float) -> ResultRecord:
        """Improves the rule while the gap is too wide, and then samples its value until the error is eps."""
        while True:
            if not self._has_rule:
                self._fit(eps)
            self.gap.measure(eps, self._cost_of_better_rule())
            if self._improve_rule(eps):
                continue
            self.gap.measure(eps)
            self._value_of_rule(eps)
            if self._refine_steps(eps):
                continue
            payoff = self._samples.statistics(VALUE)[self._samples.coarsest].payoff
            self.gap.payoff_size = payoff.event_size
            self.gap.measure(eps)
            if not self._improve_rule(eps):
                return self._result(self._value_of_rule(eps), eps)

    @property
    def level(self) -> int:
        """Of the steps of the fit and of the gap."""
        return self._efforts[0].level

    def outer_paths(self, first: int, count: int) -> OuterPaths:
        """Paths with the latest rule's choices, which are independent of all that the price has used."""
        kernel = self.gap.sampler.outer_kernel
        return OuterPaths(kernel.samples(stream_key(self._key, "shown"), self.level, first, count))

    def _fit(self, eps: float) -> None:
        work = self._work
        effort = self._efforts[0]
        affordable = int(work.left / 4 / self._plain.cost(effort.level)) // GRAIN * GRAIN
        effort = effort._replace(paths=max(min(effort.paths, affordable), GRAIN))
        key = stream_key(self._key, FORMAT, *effort)
        fit = partial(fit_rule, self._plain.simulation, self._sizes, effort, stream_key(key, "fit"))
        self.values = RuleSampler(self._plain, work.rule(key, fit))
        work.cost += effort.paths * self._plain.cost(effort.level)
        self.gap = Gap(self.values, effort.level, work, key, eps)
        self._samples = Samples(self.values, work.runner, stream_key(key, "value"))
        work.cost += self._samples.cost
        self._has_rule = True

    def _cost_of_better_rule(self) -> float:
        """In steps that would take as long. It is infinite if there is no such rule, or no money for it."""
        if len(self._efforts) == 1:
            return math.inf
        effort = self._efforts[1]
        steps = effort.paths * self._plain.cost(effort.level)
        return _FIT_COST * steps if steps <= self._work.left / 4 else math.inf

    def _improve_rule(self, eps: float) -> bool:
        """Moves on to the next effort if the gap is too wide or too dear to measure, and there is hope and money."""
        gap = self.gap
        _log.debug("%s: gap %.2g ± %.2g from %d outer paths", self._efforts[0], gap.size, gap.error, gap.paths)
        later = self._efforts[1:]
        if gap.size <= WIDEST * eps and gap.is_known(eps):
            return False
        if self._cost_of_better_rule() == math.inf or gap.size >= WIDEST * eps * _BEST_GAIN ** (len(later) + 1):
            return False
        far_too_wide = gap.size - 2 * gap.error > _BEST_GAIN * eps
        self._efforts = later[1:] if far_too_wide and len(later) > 2 else later
        self._has_rule = False
        return True

    def _refine_steps(self, eps: float) -> bool:
        """Moves the fit and the gap to finer steps, if the value's corrections show that theirs are too long."""
        level = self.level
        levels = self._samples.statistics(VALUE)
        finer = [levels[above].correction for above in levels if above > level]
        bias = abs(sum(term.mean for term in finer)) - 3 * math.hypot(*(term.std_error for term in finer))
        if bias <= _STEP_BIAS * max(eps, self.gap.size):
            return False
        level = min(level + math.ceil(math.log2(bias / eps)), max(levels))
        if self._efforts[0].paths * self._plain.cost(level) > self._work.left / 4:
            return False
        self._efforts = [effort._replace(level=level) for effort in self._efforts]
        self._has_rule = False
        return True

    def _value_of_rule(self, eps: float) -> ResultRecord:
        """By the multilevel driver, to what the gap leaves of eps. If it leaves too little, to an eighth of the gap."""
        work = self._work
        room = self._room(eps)
        aim = room or max(eps / 2, self.gap.size / 8)
        while True:
            before = self._samples.cost
            goal = work.limits._replace(eps=aim, rel_eps=0.0, max_cost=before + work.left)
            own = adaptive.run(self._samples, goal, work.seed)[VALUE]
            work.cost += self._samples.cost - before
            if not (room and own.converged) or self._result(own, eps).converged:
                return own
            aim = _TIGHTER * min(aim, own.rmse)

    def _room(self, eps: float) -> float:
        """The error that the gap leaves for the rule's value, or 0 if that is next to none."""
        left = eps**2 - (self.gap.size**2 + self.gap.error**2) / 4
        return math.sqrt(left) if left > (0.3 * eps) ** 2 else 0.0

    def _result(self, own: ResultRecord, eps: float) -> ResultRecord:
        """The value is half way between the bounds, so it is off by at most half the gap."""
        gap = self.gap
        sign = sign_of(self._plain.simulation)
        of_rule = (own.value, own.rmse)
        dual = (own.value + sign * gap.size, math.hypot(own.rmse, gap.error))
        std_error = math.hypot(own.std_error, gap.error / 2)
        bias = own.bias + gap.size / 2
        rmse = math.hypot(std_error, bias)
        converged = own.converged and rmse <= eps
        reason = own.reason
        reachable_eps = None
        if not converged and not self._room(eps):
            reason = self._why_too_wide()
            reachable_eps = float(f"{1.1 * rmse + gap.error:.2g}")
        elif not converged:
            reason = reason or f"max_cost, {self._work.limits.max_cost:.3g}, was spent before the error came to eps."
        return replace(
            own,
            value=own.value + sign * gap.size / 2,
            eps=eps,
            converged=converged,
            std_error=std_error,
            bias=bias,
            rmse=rmse,
            reason=None if converged else reason,
            reachable_eps=reachable_eps,
            bounds=Bounds(*of_rule, *dual) if sign > 0 else Bounds(*dual, *of_rule),
        )

    def _why_too_wide(self) -> str:
        work = self._work
        gap = f"The bounds are {self.gap.size:.2g} +/- {self.gap.error:.1g} apart"
        if work.cost > work.limits.max_cost / 16:
            return f"{gap}, and max_cost, {work.limits.max_cost:.3g}, does not allow for bringing them closer."
        return f"{gap}, and no exercise rule that can be fitted would bring them close enough for this eps."


def _efforts(plain: PathSampler, sizes: Sizes) -> list[Effort]:
    """Each has more paths and a richer basis than the one before, until memory has held the paths back twice."""
    simulation = plain.simulation
    hints = plain.hints
    level = hints.coarsest_level
    if not hints.unbiased:
        level = max(level, hints.min_finest_level, level_with(_FEWEST_STEPS, simulation.timeline))
        level = min(level, plain.levels.high)
    dimensions = sizes.regressors - 1  # the exercise value is a function of the others
    ridges: float = float(np.interp(dimensions, (1, 3, 5), (16, 24, 40)))
    paths: float = float(np.interp(dimensions, (1, 3, 5), (4096, 8192, 16384)))
    if (jumps := simulation.dynamics.jumps) and jumps.expected.any():
        meeting_jumps = float(_JUMPS / jumps.expected.mean())
        paths = max(paths, min(meeting_jumps, 16 * paths))
    efforts: list[Effort] = []
    held_back = 0
    while len(efforts) < _MOST_RULES and held_back < 2:
        most = most_paths(sizes, round(ridges))
        held_back += paths > most
        efforts.append(Effort(level, min(GRAIN * math.ceil(paths / GRAIN), most), round(ridges)))
        paths *= _MORE_PATHS
        ridges *= _MORE_RIDGES
    return efforts

"""A derivative by any number of a config, from neighbouring configs on common random numbers. See docs/greeks.md."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import TODAY, Parameter, moved
from mlmc_cli.driver import adaptive
from mlmc_cli.driver.allocation import JUST_UNDER
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.sampler import VALUE, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.secondary import on_best_levels
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.precision import Precision, Price, scale_of
from mlmc_cli.experiments.stencils import Stencil, stencils
from mlmc_cli.lanes import numbers
from mlmc_cli.problem.ageing import aged
from mlmc_cli.problem.bumps import Differences, effect_of_a_jump
from mlmc_cli.problem.problem import Problem
from mlmc_cli.problem.sampler import Levels, PathSampler
from mlmc_cli.records import ResultRecord

_WIDE = 0.15  # of the number's scale: the first bump. It is large, since a bump's bias shows more plainly than noise
_NARROW = 0.004  # the same, for a slope of continuous samples. A pilot still meets several jumps, if there are any
_SLOPES_AGREE = 0.25  # a sign of bias has less of the slope's variance if the samples are continuous, and more if not
_PILOT_SHARE = 0.05  # of the budget: the most that is spent on a bump before its bias is first looked at
_MOST_BUMPS = 8  # sizes that are tried
_MOST_SHRINKING = 8  # from one size to the next
_NOISE_SHARE = 0.8  # of the error aimed at; the rest is for the bump's bias
_UNMET_SHARE = 0.3  # of the sampling error, for paths too rare to have been met
_STRIDE = 3  # by which a round cuts the noise, so that a bump too large shows before much is spent on it
_EVIDENT = 3  # standard errors: a smaller bump is much noisier, and the bias is looked at in every round
_FIRST_LEVELS = 3  # on which rare paths must have had their chance to show
_ANY_ERROR = 1e100  # an eps that the pilot alone meets


class _Trial(NamedTuple):
    """The derivative with one size of bump."""

    result: ResultRecord
    bias: float  # of the bump
    evident: float  # the part of that which cannot be noise
    unmet: float  # the error from paths too rare to have been met
    within_reach: float  # the sampling error to go for

    @property
    def excess(self) -> float:
        """Above 1, the bump is too wide."""
        return self.evident / self.within_reach if self.within_reach else 0.0

    @property
    def error(self) -> float:
        return math.hypot(self.result.rmse, self.bias, self.unmet)


class Bumper:
    """Finite differences around a price. Each derivative may cost `budget` steps."""

    def __init__(self, config: Config, centre: PathSampler, runner: Runner, price: Price, budget: float) -> None:
        self._config = config
        self._centre = centre
        self._runner = runner
        self._price = price
        self._budget = budget
        self._samplers: dict[tuple[Parameter, float], PathSampler | None] = {}
        self.cost = 0
        self.warnings: list[str] = []

    def derivative(self, parameter: Parameter, order: int) -> tuple[float, float]:
        """Its value and its RMS error, which includes the bias of the bump and of the time steps."""
        precision = Precision(self._price.eps, scale_of(self._config, parameter), order)
        samples, stencil = self._first_samples(parameter, precision)
        budget = self._budget
        for bumps_left in reversed(range(_MOST_BUMPS)):
            trial = self._trial(samples, stencil, precision, budget, may_shrink=bumps_left > 0)
            self.cost += int(samples.cost)
            budget -= samples.cost
            if trial.excess <= 1 or not bumps_left or budget <= _PILOT_SHARE * self._budget:
                break
            reach = len(stencil.points) // 2
            bias_order = min(reach, 2)  # in the bump, where the price is smooth
            shrinking = min((2 * trial.excess) ** (1 / bias_order), _MOST_SHRINKING)
            samples, stencil = self._samples(parameter, reach, stencil.bump / shrinking, order)
        result = trial.result
        name = _name(parameter)
        if not result.converged and result.rmse <= result.eps:
            self._warn(f"Too few paths feel a change of {name}, so the error of its Greek is unsure.")
        if trial.excess > 1 and not bumps_left:
            self._warn(f"The price has a kink or a step at this very {name}, so its Greek differs by side.")
        return result.value, trial.error

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _first_samples(self, parameter: Parameter, precision: Precision) -> tuple[Samples, Stencil]:
        """With a narrow bump where that adds no noise, which is for the slope of samples that are continuous.

        Samples that are continuous in the path may still jump with this number, so a pilot has the last word.
        """
        order = precision.order
        if order == 1 and self._centre.hints.continuous:
            samples, stencil = self._samples(parameter, 1, _NARROW * precision.scale, order)
            if not _adds_jumps(samples):  # they may be too rare for the pilot to meet
                self._run(samples, _ANY_ERROR, _PILOT_SHARE * self._budget)
                if _looks_continuous(samples):
                    return samples, stencil
            self.cost += int(samples.cost)
        return self._samples(parameter, order + 1, _WIDE * precision.scale, order)

    def _trial(
        self, samples: Samples, stencil: Stencil, precision: Precision, budget: float, *, may_shrink: bool
    ) -> _Trial:
        """Tightens the error round by round, until it is what was asked, the budget is half spent, or the bump's own
        bias stands out above it."""
        eps = _ANY_ERROR
        allowed = _PILOT_SHARE * budget
        while True:
            trial = self._assess(self._run(samples, eps, allowed), samples, stencil, precision, budget)
            result = trial.result
            if may_shrink and trial.excess > 1:
                return trial
            if allowed < budget:
                allowed = budget
            elif result.converged and result.rmse > trial.within_reach and 2 * samples.cost <= budget:
                eps = max(result.rmse / _STRIDE, JUST_UNDER * trial.within_reach)
            elif trial.unmet <= _UNMET_SHARE * trial.within_reach or not _double_paths(samples, budget / 2):
                return trial

    def _assess(
        self, result: ResultRecord, samples: Samples, stencil: Stencil, precision: Precision, budget: float
    ) -> _Trial:
        signs = [on_best_levels(samples, name, look_ahead=False).estimate for name in samples.sampler.outputs[1:]]
        unmet = self._rare_sample(samples, stencil, precision.scale) / samples.count(_thinnest_level(samples))
        noise = math.hypot(result.std_error, *[sign.std_error for sign in signs])  # that of the signs is stated too
        own_share = result.std_error / noise if result.std_error else 1.0
        affordable = result.std_error * math.sqrt(2 * samples.cost / budget)
        return _Trial(
            result,
            bias=math.hypot(*[sign.value for sign in signs]),
            evident=max(abs(sign.value) - _EVIDENT * math.hypot(sign.std_error, unmet) for sign in signs),
            unmet=unmet,
            within_reach=max(_NOISE_SHARE * own_share * precision.aim(result.value), affordable),
        )

    def _rare_sample(self, samples: Samples, stencil: Stencil, scale: float) -> float:
        """The size of a difference on a path whose payoff has a jump, or else a kink, between the points.

        A small bump makes such paths rare. Even if none has been met, the mean is no surer than one would leave it.
        """
        change = max(self._price.deviation, effect_of_a_jump(self._centre, self._price.value))
        if self._centre.hints.continuous and not _adds_jumps(samples):
            change *= stencil.bump / scale
        return change * float(np.abs(stencil.weights()[VALUE]).sum())

    def _run(self, samples: Samples, eps: float, budget: float) -> ResultRecord:
        settings = self._config.mlmc
        return adaptive.run(samples, Goal(eps, 0.0, settings.max_level, budget), settings.seed)[VALUE]

    def _samples(self, parameter: Parameter, reach: int, bump: float, order: int) -> tuple[Samples, Stencil]:
        """Still to be drawn."""
        stencil, samplers = self._best_stencil(parameter, stencils(reach, bump, order))
        key = stream_key(self._config.mlmc.seed, "bump", parameter, *stencil)
        return Samples(Differences(_alike(samplers), stencil.weights()), self._runner, key), stencil

    def _best_stencil(self, parameter: Parameter, choices: Iterable[Stencil]) -> tuple[Stencil, list[PathSampler]]:
        """The first whose configs are all valid, and if possible have no known kink between them."""
        valid = []
        for stencil in choices:
            neighbours = [self._neighbour(parameter, point * stencil.bump) for point in stencil.points]
            samplers = [sampler for sampler in neighbours if sampler]
            if len(samplers) < len(neighbours):
                continue
            if len(set(map(_regime, samplers))) == 1:
                return stencil, samplers
            valid.append((stencil, samplers))
        if not valid:
            raise ConfigError(f"{_name(parameter)} cannot be moved either way, so there is no derivative by it.")
        return valid[0]

    def _neighbour(self, parameter: Parameter, amount: float) -> PathSampler | None:
        """None where the config is not valid with that change."""
        place = (parameter, amount) if amount else ((), 0.0)
        if place not in self._samplers:
            problem = _moved_problem(self._config, parameter, amount)
            if problem is None:
                return None
            method = self._centre.method
            demand = problem.option.demand(problem.basket)
            if method.exact and problem.model.exactness(problem.basket, demand).refusal:
                method = method._replace(scheme="milstein")
            self._samplers[place] = PathSampler(problem, method, self._centre.levels)
        return self._samplers[place]


def _moved_problem(config: Config, parameter: Parameter, amount: float) -> Problem | None:
    if not amount:
        return config.problem
    if parameter == TODAY:
        return aged(config.problem, amount)
    try:
        return moved(config, parameter, amount).problem
    except ConfigError:
        return None


def _thinnest_level(samples: Samples) -> int:
    """Of the first few, that with the fewest paths. The driver expects the rare paths of finer ones from theirs."""
    levels = sorted(level for level in samples.tallies if level >= samples.coarsest)
    return min(levels[:_FIRST_LEVELS], key=samples.count)


def _double_paths(samples: Samples, budget: float) -> bool:
    """On the thinnest level. False if the budget allows no more."""
    level = _thinnest_level(samples)
    return samples.grow({level: 2 * samples.count(level)}, budget)


def _regime(sampler: PathSampler) -> tuple[object, ...]:
    """The price has a kink where this changes: where one time passes another, or the start passes a barrier."""
    basket = sampler.problem.basket
    start = numbers(basket.value(basket.spot)).item()
    thresholds = sampler.simulation.demand.payoff.smoothed_thresholds
    sides = [np.sign(start - threshold.level) for threshold in thresholds if threshold.throughout]
    return sampler.simulation.timeline.spans, sampler.findings.deterministic, *sides


def _adds_jumps(samples: Samples) -> bool:
    return isinstance(samples.sampler, Differences) and samples.sampler.adds_jumps


def _looks_continuous(samples: Samples) -> bool:
    """Whether each path has about the same slope between all points."""
    slopes = samples.statistics(VALUE)
    gaps = samples.statistics(samples.sampler.outputs[1])  # the first sign of bias
    return all(gaps[level].payoff.variance <= _SLOPES_AGREE * slopes[level].payoff.variance for level in slopes)


def _name(parameter: Parameter) -> str:
    return ".".join(map(str, parameter[0][:2]))


def _alike(samplers: list[PathSampler]) -> list[PathSampler]:
    """With one scheme and one coarsest level, which a bump may have changed."""
    method = next((sampler.method for sampler in samplers if not sampler.method.exact), samplers[0].method)
    coarsest = max(sampler.hints.coarsest_level for sampler in samplers)
    levels = Levels(coarsest, samplers[0].levels.high, forced=True)
    alike = []
    for sampler in samplers:
        same = sampler.method == method and sampler.hints.coarsest_level == coarsest
        alike.append(sampler if same else PathSampler(sampler.problem, method, levels))
    return alike

"""A derivative by any number of a config, from neighbouring configs on common random numbers. See docs/greeks.md."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import Parameter, moved, size_of
from mlmc_cli.driver import adaptive
from mlmc_cli.driver.allocation import JUST_UNDER
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.sampler import VALUE, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.secondary import on_best_levels
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.problem.bumps import Differences
from mlmc_cli.problem.sampler import WITH_GREEKS, Levels, PathSampler
from mlmc_cli.records import ResultRecord

_CENTRAL = (-1, 1, 0, -2, 2)  # a stencil's points, in bumps
_ONE_SIDED = (0, 1, 2, 3), (0, -1, -2, -3)  # for the ends of a range
_TRUNCATION = "truncation"  # the output that is the stencil less one of lower order
_FIRST_BUMP = 0.15  # of the number's scale. It starts large, since a bump's bias shows more plainly than its noise
_SMALL_NUMBER = 0.1  # the scale of a rate or a correlation, which may well be 0
_MOST_BUMPS = 6  # sizes that are tried
_RELATIVE = 0.02  # the error aimed at, unless eps asks for less
_LEAST_AIM = 0.05  # of the error that eps asks for, so that a Greek near 0 is not chased for ever
_SECONDS = 4  # that all bumped Greeks together may cost
_PRICES = 10  # or this many prices, if that is more
_LEAST_SHARE = 0.05  # of that, for each
_NOISE_SHARE = 0.8  # of the error aimed at; the rest is for the bump's bias
_STRIDE = 3  # by which a round cuts the noise, so that a bump too large shows before much is spent on it
_EVIDENT = 3  # standard errors: a smaller bump is much noisier, and the bias is looked at in every round
_CAUTION = 1.5  # times the truncation, which covers a price with a kink as well


class _Trial(NamedTuple):
    """The derivative with one size of bump."""

    result: ResultRecord
    truncation_error: float
    shrink_by: float | None  # the factor for the next bump, where this one is plainly too large


class Bumper:
    """Finite differences around a price. `count` is the number of derivatives that share the effort."""

    def __init__(self, config: Config, centre: PathSampler, runner: Runner, price: ResultRecord, count: int) -> None:
        self._config = config
        self._centre = centre
        self._runner = runner
        self._eps = price.eps
        steps_per_second = centre.simulation.timeline.steps / centre.seconds(0)
        if centre.simulation.greeks:
            steps_per_second *= WITH_GREEKS
        total = max(_SECONDS * steps_per_second, _PRICES * price.cost)
        self._budget = min(total * max(1 / max(count, 1), _LEAST_SHARE), config.mlmc.max_cost)
        self._samplers: dict[tuple[Parameter, float], PathSampler | None] = {}
        self.cost = 0
        self.warnings: list[str] = []

    def derivative(self, parameter: Parameter, order: int) -> tuple[float, float]:
        """Its value and its RMS error, which includes the bias of the bump and of the time steps."""
        scale = self._scale(parameter)
        bump = _FIRST_BUMP * scale
        budget = self._budget
        for attempt in range(1, _MOST_BUMPS + 1):
            sampler, bump = self._differences(parameter, bump, order)
            key = stream_key(self._config.mlmc.seed, "bump", parameter, order, attempt, bump)
            samples = Samples(sampler, self._runner, key)
            trial = self._trial(samples, 2 * self._eps / scale**order, budget, may_shrink=attempt < _MOST_BUMPS)
            self.cost += int(samples.cost)
            budget -= samples.cost
            if trial.shrink_by is None:
                break
            bump *= trial.shrink_by
        result = trial.result
        warning = f"Too few paths feel a change of {_name(parameter)}, so the error of its Greek is unsure."
        if not result.converged and result.rmse <= result.eps and warning not in self.warnings:
            self.warnings.append(warning)
        return result.value, math.hypot(result.rmse, trial.truncation_error)

    def _trial(self, samples: Samples, asked: float, budget: float, may_shrink: bool) -> _Trial:
        """Tightens the error round by round, until it is what was asked, the budget is half spent, or the bump's own
        bias stands out above it."""
        settings = self._config.mlmc
        goal = Goal(1e100, 0.0, settings.max_level, budget)
        while True:
            result = adaptive.run(samples, goal, settings.seed)[VALUE]
            truncation = on_best_levels(samples, _TRUNCATION, look_ahead=False).estimate
            error = _CAUTION * abs(truncation.value)
            evident = _CAUTION * (abs(truncation.value) - _EVIDENT * truncation.std_error)
            aim = max(min(asked, _RELATIVE * abs(result.value)), _LEAST_AIM * asked)
            within_reach = max(_NOISE_SHARE * aim, result.std_error * math.sqrt(2 * samples.cost / budget))
            if evident > within_reach and may_shrink and 2 * samples.cost < budget:
                return _Trial(result, error, shrink_by=max(math.sqrt(0.5 * within_reach / evident), 1 / 8))
            if not result.converged or result.rmse <= within_reach or 2 * samples.cost > budget:
                return _Trial(result, error, shrink_by=None)
            goal = goal._replace(eps=max(result.rmse / _STRIDE, JUST_UNDER * within_reach))

    def _scale(self, parameter: Parameter) -> float:
        """Over which the price changes: the number's size, but for a start or a price no more than the paths spread."""
        problem = self._config.problem
        size = size_of(self._config, parameter)
        section, key, *rest = parameter[0]
        rng = np.random.default_rng(0)
        with np.errstate(all="ignore"):
            assets, states = problem.model.likely_values(
                problem.basket, problem.option.maturity, lambda: rng.standard_normal(64)
            )
        if key in ("spot", "start"):
            asset = int(rest[0]) if rest and not states else 0
            spread = np.nanstd(states[str(rest[0])] if states else assets[asset])
            return float(min(spread, 2 * size or spread)) or size or _SMALL_NUMBER
        start = np.abs(numbers(problem.basket.value(problem.basket.spot)))
        if section == "option" and start / 3 < size < 3 * start and key not in ("maturity", "dates"):
            return min(size, float(np.nanstd(numbers(problem.basket.value(assets))))) or size
        if key in ("rate", "dividend", "correlation", "rho"):
            return max(size, _SMALL_NUMBER)
        return size or _SMALL_NUMBER

    def _differences(self, parameter: Parameter, bump: float, order: int) -> tuple[Differences, float]:
        """On the first stencil whose configs are all valid. Also gives its bump, which may be smaller."""
        for stencil, size in _stencils(bump):
            central = stencil is _CENTRAL
            points = [point for point in stencil if point or order > 1 or not central]
            samplers = [sampler for point in points if (sampler := self._neighbour(parameter, point * size))]
            if len(samplers) == len(points):
                best = _weights(points, len(points), order) / size**order
                plain = _weights(points, len(points) - (2 if central else 1), order) / size**order
                return Differences(_alike(samplers), {VALUE: best, _TRUNCATION: best - plain}), size
        raise ConfigError(f"{_name(parameter)} cannot be moved either way, so there is no derivative by it.")

    def _neighbour(self, parameter: Parameter, amount: float) -> PathSampler | None:
        """None where the config is not valid with that change."""
        place = (parameter, amount) if amount else ((), 0.0)
        if place not in self._samplers:
            try:
                problem = moved(self._config, parameter, amount).problem if amount else self._config.problem
            except ConfigError:
                return None
            method = self._centre.method
            demand = problem.option.demand(problem.basket)
            if method.exact and problem.model.exactness(problem.basket, demand).refusal:
                method = method._replace(scheme="milstein")
            self._samplers[place] = PathSampler(problem, method, self._centre.levels)
        return self._samplers[place]


def _name(parameter: Parameter) -> str:
    return ".".join(map(str, parameter[0][:2]))


def _stencils(bump: float) -> Iterator[tuple[tuple[int, ...], float]]:
    """With their bumps, best first."""
    yield _CENTRAL, bump
    yield _CENTRAL, bump / 4
    for shrinks in range(_MOST_BUMPS):
        for stencil in _ONE_SIDED:
            yield stencil, bump / 4**shrinks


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


def _weights(points: list[int], used: int, order: int) -> Array:
    """Of the derivative at 0 of the polynomial through the first `used` points."""
    weights = np.linalg.inv(np.vander(points[:used], increasing=True))[order] * math.factorial(order)
    return np.pad(weights, (0, len(points) - used)).astype(float)

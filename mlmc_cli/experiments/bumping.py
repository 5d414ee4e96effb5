"""A derivative by any number of a config, from neighbouring configs on common random numbers. See docs/greeks.md."""

import math

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import Parameter, moved, size_of
from mlmc_cli.driver.adaptive import Driver
from mlmc_cli.driver.assessment import passenger
from mlmc_cli.driver.planning import JUST_UNDER, Goal
from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.problem.bumps import Differences
from mlmc_cli.problem.sampler import Levels, PathSampler
from mlmc_cli.results import Result

_STENCILS = (-1, 1, 0, -2, 2), (0, 1, 2, 3), (0, -1, -2, -3)  # in bumps; the one-sided ones are for the end of a range
_FIRST_BUMP = 0.15  # of the number's scale. It starts large, since a bump's bias shows more plainly than its noise
_SMALL_NUMBER = 0.1  # the scale of a rate or a correlation, which may well be 0
_MOST_BUMPS = 6  # sizes that are tried
_RELATIVE = 0.02  # the error aimed at, unless eps asks for less
_LEAST_AIM = 0.05  # of the error that eps asks for, so that a Greek near 0 is not chased for ever
_SECONDS, _PRICES = 4, 10  # all bumped Greeks together may cost this much time, or this many prices if that is more
_LEAST_SHARE = 0.05  # of that, for each
_NOISE_SHARE = 0.8  # of the error aimed at; the rest is for the bump's bias
_STRIDE = 3  # by which a round cuts the noise, so that a bump too large shows before much is spent on it
_EVIDENT = 3  # standard errors: a smaller bump is much noisier, and the bias is looked at in every round
_CAUTION = 1.5  # times the last term of the stencil, which covers a price with a kink as well


class Bumper:
    def __init__(self, config: Config, centre: PathSampler, runner: Runner, price: Result, count: int) -> None:
        """`count` is the number of derivatives that share the effort."""
        self._config, self._centre, self._runner, self._eps = config, centre, runner, price.eps
        step = centre.simulation.timeline.steps / centre.seconds(0) * (4 if centre.simulation.greeks else 1)
        self._budget = max(_SECONDS * step, _PRICES * price.cost) * max(1 / max(count, 1), _LEAST_SHARE)
        self._budget = min(self._budget, config.mlmc.max_cost)
        self._samplers: dict[tuple[Parameter, float], PathSampler | None] = {}
        self.cost, self.warnings = 0, list[str]()

    def derivative(self, parameter: Parameter, order: int) -> tuple[float, float]:
        """Its value and its RMS error, which includes the bias of the bump and of the time steps."""
        scale, settings = self._scale(parameter), self._config.mlmc
        bump, left, asked = _FIRST_BUMP * scale, self._budget, 2 * self._eps / scale**order
        for attempt in range(1, _MOST_BUMPS + 1):
            sampler, bump = self._differences(parameter, bump, order)
            key = stream_key(settings.seed, "bump", parameter, order, attempt, bump)  # another bump, other samples
            driver, bias = Driver(sampler, self._runner, key, Goal(1e100, 0.0, settings.max_level, left)), 0.0
            while True:
                result = driver.run(settings.seed)
                last = passenger(sampler, driver.tallies, driver.base, 1)
                aim = max(min(asked, _RELATIVE * abs(result.value)), _LEAST_AIM * asked)
                within_reach = max(_NOISE_SHARE * aim, result.std_error * math.sqrt(2 * driver.cost / left))
                bias, evident = _CAUTION * abs(last.value), _CAUTION * (abs(last.value) - _EVIDENT * last.std_error)
                too_large = evident > within_reach and attempt < _MOST_BUMPS and 2 * driver.cost < left
                if too_large or not result.converged or result.rmse <= within_reach or 2 * driver.cost > left:
                    break
                driver.goal = driver.goal._replace(eps=max(result.rmse / _STRIDE, JUST_UNDER * within_reach))
            self.cost, left = self.cost + int(driver.cost), left - driver.cost
            if not too_large:
                break
            bump *= max(math.sqrt(0.5 * within_reach / evident), 1 / 8)
        if not result.converged and result.rmse <= result.eps:
            name = ".".join(map(str, parameter[0][:2]))
            self.warnings += {f"Too few paths feel a change of {name}, so the error of its Greek is unsure."} - {
                *self.warnings
            }
        return result.value, math.hypot(result.rmse, bias)

    def _scale(self, parameter: Parameter) -> float:
        """Over which the price changes: the number's size, but for a start or a price no more than the paths spread."""
        problem, size, (section, key, *rest) = self._config.problem, size_of(self._config, parameter), parameter[0]
        rng = np.random.default_rng(0)
        with np.errstate(all="ignore"):
            assets, states = problem.model.scatter(
                problem.basket, problem.option.maturity, lambda: rng.standard_normal(64)
            )
        if key in ("spot", "start"):
            spread = np.nanstd(states[str(rest[0])] if states else assets[int(rest[0]) if rest else 0])
            return float(min(spread, 2 * size or spread)) or size or _SMALL_NUMBER
        starts = np.abs(numbers(problem.basket.value(problem.basket.spot)))
        if section == "option" and starts / 3 < size < 3 * starts and key not in ("maturity", "dates"):
            return min(size, float(np.nanstd(numbers(problem.basket.value(assets))))) or size
        return max(size, _SMALL_NUMBER) if key in ("rate", "dividend", "correlation", "rho") else size or _SMALL_NUMBER

    def _differences(self, parameter: Parameter, bump: float, order: int) -> tuple[Differences, float]:
        """On the first stencil whose configs are all valid. Also gives its bump, which may be smaller."""
        trials = [(_STENCILS[0], bump / 4**i) for i in range(2)] + [
            (x, bump / 4**i) for i in range(_MOST_BUMPS) for x in _STENCILS[1:]
        ]
        for stencil, size in trials:
            points = [point for point in stencil if point or order > 1 or stencil is not _STENCILS[0]]
            samplers = [x for point in points if (x := self._neighbour(parameter, point * size))]
            if len(samplers) == len(points):
                inner = len(points) - (2 if stencil is _STENCILS[0] else 1)
                best, plain = (_weights(points, used, order) / size**order for used in (len(points), inner))
                return Differences(_alike(samplers), np.array([best, best - plain])), size
        raise ConfigError(
            f"{'.'.join(map(str, parameter[0][:2]))} cannot be moved either way, so there is no derivative by it."
        )

    def _neighbour(self, parameter: Parameter, amount: float) -> PathSampler | None:
        place = (parameter, amount) if amount else ((), 0.0)
        if place not in self._samplers:
            try:
                problem = moved(self._config, parameter, amount).problem if amount else self._config.problem
            except ConfigError:
                return None
            method, demand = self._centre.method, problem.option.demand(problem.basket)
            if method.exact and problem.model.exactness(problem.basket, demand).refusal:
                method = method._replace(scheme="milstein")
            self._samplers[place] = PathSampler(problem, method, self._centre.levels)
        return self._samplers[place]


def _alike(samplers: list[PathSampler]) -> list[PathSampler]:
    """With one scheme and one lowest level, which a bump may have changed."""
    method = next((x.method for x in samplers if not x.method.exact), samplers[0].method)
    levels = Levels(max(x.lowest for x in samplers), samplers[0].levels.high, forced=True)
    return [
        x if (x.method, x.lowest) == (method, levels.low) else PathSampler(x.problem, method, levels) for x in samplers
    ]


def _weights(points: list[int], used: int, order: int) -> Array:
    """Of the derivative at 0 of the polynomial through the first points."""
    weights = np.linalg.inv(np.vander(points[:used], increasing=True))[order] * math.factorial(order)
    return np.pad(weights, (0, len(points) - used)).astype(float)

"""A sampler that draws from given level statistics. A draw takes the same short time for any number of samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver import adaptive
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import GRAIN, VALUE, FarPayoffs, LevelHints, Request, Sampler
from mlmc_cli.driver.samples import Samples
from mlmc_cli.records import ResultRecord

MAX_LEVEL = 20
MAX_COST = 1e13

_NORMAL_POINTS, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_EVENT_SIZES = np.array([0.5, 1.0, 2.0])
_EVENT_WEIGHTS = np.array([0.5, 0.4, 0.1])
_EVENT_KURTOSIS = (_EVENT_WEIGHTS @ _EVENT_SIZES**4) / (_EVENT_WEIGHTS @ _EVENT_SIZES**2) ** 2


class Law(NamedTuple):
    """A normal bulk, and the rare events that give it its kurtosis."""

    mean: float
    variance: float
    kurtosis: float = 3.0
    upward: float = 0.5  # the share of the events that lie above the bulk
    bulk: float = 0.2  # the share of the variance that is not in the events, where there are any
    sobol_power: float = 0.0  # p: on Sobol points the bulk's mean has the variance V / n^(1+p). 0 for random points


@dataclass(frozen=True)
class Profile:
    """The laws of the corrections and of the payoffs on levels 0 to MAX_LEVEL, and an error to ask for."""

    family: str
    corrections: list[Law]
    payoffs: list[Law]
    limit: float
    eps: float
    hints: LevelHints = field(default_factory=LevelHints)
    steps: int = 1  # on level 0
    far_payoffs: Sequence[FarPayoffs] = ()


@cache
def _atoms(law: Law) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The law as a few values less its mean: their chances, their first four powers, and which are in the bulk."""
    values = _NORMAL_POINTS
    chances = _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()
    if law.kurtosis > 4:
        chance = min(_EVENT_KURTOSIS * (1 - law.bulk) ** 2 / (law.kurtosis - 3 * law.bulk), 0.5)
        sizes = _EVENT_SIZES * math.sqrt((1 - law.bulk) / chance / (_EVENT_WEIGHTS @ _EVENT_SIZES**2))
        values = np.concatenate([values * math.sqrt(law.bulk), sizes, -sizes])
        events = chance * _EVENT_WEIGHTS
        chances = np.concatenate([chances * (1 - chance), events * law.upward, events * (1 - law.upward)])
    values = values - chances @ values
    values = values * math.sqrt(law.variance / (chances @ values**2))
    return chances, values[:, None] ** np.arange(1, 5), np.arange(len(values)) < len(_NORMAL_POINTS)


class Replay(Sampler):
    """It is also its own supply, with no threads and no checkpoint."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._generators: dict[int, np.random.Generator] = {}
        self._sobol_errors: dict[int, np.ndarray | float] = {}
        self.hints = profile.hints
        self.brief_cost = 1e8

    def cost(self, level: int) -> float:
        return self._profile.steps << level

    def seconds(self, level: int) -> float:
        return 1e-8 * self.cost(level)

    def constant(self, level: int) -> bool:
        return level == 0 and not self._profile.payoffs[0].variance and self.hints.weak_order is not None

    def is_quasi_random(self, level: int) -> bool:
        return self._profile.corrections[level].sobol_power > 0

    def far_payoffs(self) -> Sequence[FarPayoffs]:
        return self._profile.far_payoffs

    def sample(self, key: int, level: int, first: int, count: int) -> tuple[Moments, Moments]:
        """Each level's paths must be asked for in order."""
        if level not in self._generators:
            self._generators[level] = np.random.default_rng([key, level])
        payoff = self._moments(self._profile.payoffs[level], level, first, count, place=0)
        if level == self.hints.coarsest_level:
            return payoff, payoff
        return self._moments(self._profile.corrections[level], level, first, count, place=1), payoff

    def _moments(self, law: Law, level: int, first: int, count: int, place: int) -> Moments:
        rng = self._generators[level]
        chances, powers, in_bulk = _atoms(law)
        if not self.is_quasi_random(level):
            return _centred(law, count, rng.multinomial(count, chances), powers)
        each = count // GRAIN
        hits = rng.multinomial(each, chances, size=GRAIN)
        bulk_mean = np.average(powers[in_bulk, 0], weights=chances[in_bulk])
        bulk_variance = chances[in_bulk] @ (powers[in_bulk, 0] - bulk_mean) ** 2
        # The error of the sum of all points so far, which grows more slowly than on random points.
        error = rng.normal(0, math.sqrt(bulk_variance * ((first + count) / GRAIN) ** (1 - law.sobol_power)), GRAIN)
        sums = hits @ np.where(in_bulk, bulk_mean, powers[:, 0]) + error - self._sobol_errors.get(2 * level + place, 0)
        self._sobol_errors[2 * level + place] = error
        means = law.mean + sums / each
        moments = _centred(law, count, hits.sum(axis=0), powers)
        return moments._replace(mean=float(means.mean()), replicates=means.tolist())

    def draw(self, sampler: Sampler, key: int, requests: list[Request], ahead: float = 0.0) -> list:
        return [self.sample(key, *request) for request in requests]

    def head_start(self, sampler: Sampler, key: int) -> dict:
        return {}

    def looked_ahead(self, sampler: Sampler, key: int) -> dict:
        return {}

    def prepare(self, *arguments: object) -> None:
        pass

    def report(self, value: float, error: float) -> None:
        pass

    def clock(self) -> float:
        return 0.0


def _centred(law: Law, count: int, hits: np.ndarray, powers: np.ndarray) -> Moments:
    """Of samples that take each value of the law `hits` times."""
    met = powers[hits > 0, 0]
    if met.min() == met.max():
        return Moments(count, law.mean + float(met[0]), 0.0, 0.0, 0.0)
    return Moments.from_power_sums(count, law.mean, (hits @ powers).tolist())


def replay(profile: Profile, seed: int) -> ResultRecord:
    sampler = Replay(profile)
    return adaptive.run(Samples(sampler, sampler, seed), Goal(profile.eps, 0.0, MAX_LEVEL, MAX_COST), seed)[VALUE]

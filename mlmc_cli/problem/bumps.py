"""Differences between neighbouring problems on common random numbers, as a sampler."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import GRAIN, VALUE, LevelHints, Sampler
from mlmc_cli.lanes import Array
from mlmc_cli.paths.loop import correction_of
from mlmc_cli.problem.sampler import PathSampler

_STEEPEST_ORDER = 1  # of the bias that is trusted: a derivative reaches a higher one on finer levels than a price
_BEFORE_ASYMPTOTIC = 2  # levels by which a barrier's hump has been passed
_TYPICAL_SHARE = 0.1  # of the paths that jump
_MOST_STEPS = 1024  # a hump that takes more is that of a barrier so near that it is small
_SLOWEST_PATH = 2e-5  # seconds, roughly: beyond it, the first samples alone would take a Greek's whole budget


class Differences(Sampler):
    """Each output is a weighted sum of the problems' samples.

    Args:
        samplers: The problems, which share a coarsest level.
        weights: For each output, one weight for each problem. They add up to 0.

    Attributes:
        adds_jumps: Whether a path can jump in one problem and not in another. Its samples then differ by a whole jump.
    """

    largest_chunk = 2**15  # paths, whose samples then stay in the cache

    def __init__(self, samplers: Sequence[PathSampler], weights: Mapping[str, Array]) -> None:
        self._samplers = samplers
        self._weights = weights
        self.outputs = tuple(weights)
        self.brief_cost = samplers[0].brief_cost
        self.adds_jumps = len(set(map(_expected_jumps, samplers))) > 1
        hints = LevelHints.of_differences([sampler.hints for sampler in samplers])
        self.hints = replace(
            hints,
            min_finest_level=max(hints.min_finest_level, *map(_level_of_the_hump, samplers)),
            weak_order=hints.weak_order and min(hints.weak_order, _STEEPEST_ORDER),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._samplers, self._weights)

    def cost(self, level: int) -> float:
        return sum(sampler.cost(level) for sampler in self._samplers)

    def seconds(self, level: int) -> float:
        return sum(sampler.seconds(level) for sampler in self._samplers)

    def constant(self, level: int) -> bool:
        return all(sampler.constant(level) for sampler in self._samplers)

    def is_quasi_random(self, level: int) -> bool:
        return all(sampler.is_quasi_random(level) for sampler in self._samplers)

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        names = (correction_of(VALUE), VALUE) if level > self.hints.coarsest_level else (VALUE,)
        outputs = [sampler.kernel(level).samples(key, level, first, count) for sampler in self._samplers]
        samples = np.array([[of_problem[name][0] for name in names] for of_problem in outputs])
        weights = np.array(list(self._weights.values()))
        # Less the first problem's, so that equal samples give exactly 0.
        rows = np.einsum("sp,pqn->qsn", weights, samples - samples[0]).reshape(-1, count)
        tally = [Moments.of(row) for row in rows]
        if self.is_quasi_random(level):
            means = rows.reshape(len(rows), -1, GRAIN).mean(axis=1).tolist()
            tally = [moments._replace(replicates=x) for moments, x in zip(tally, means, strict=True)]
        if level == self.hints.coarsest_level:  # the corrections are the values
            return (*tally, *tally)
        return tuple(tally)

    def likely_cause(self, level: int) -> str:
        return self._samplers[0].likely_cause(level)


def _level_of_the_hump(sampler: PathSampler) -> int:
    """Beside a barrier, a slope's corrections fall, change sign and rise again. Stopping between would hide a bias."""
    level = min(sampler.hints.asymptotic_level - _BEFORE_ASYMPTOTIC, sampler.levels.high)
    if sampler.hints.unbiased or level <= 0:
        return 0
    within_reach = sampler.cost(level) <= _MOST_STEPS and sampler.seconds(level) <= _SLOWEST_PATH
    return level if within_reach else 0


def _expected_jumps(sampler: PathSampler) -> tuple[float, ...]:
    jumps = sampler.simulation.dynamics.jumps
    return tuple(jumps.expected) if jumps else ()


def effect_of_a_jump(sampler: PathSampler, price: float) -> float:
    """How far from the price the samples go when a path jumps, however rare that is. It is 0 without jumps."""
    chance = min(sum(_expected_jumps(sampler)), 1.0)
    if not chance:
        return 0.0
    likely = [far for far in sampler.far_payoffs() if far.chance >= _TYPICAL_SHARE * chance]
    return max((max(far.largest - price, price - far.least) for far in likely), default=0.0)

"""Differences between neighbouring problems on common random numbers, as a sampler."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import GRAIN, Sampler
from mlmc_cli.lanes import Array
from mlmc_cli.problem.sampler import PathSampler


class Differences(Sampler):
    """Each row of the weights makes one series of the problems' samples."""

    largest_chunk = 2**15  # paths, whose samples then stay in the cache

    def __init__(self, samplers: Sequence[PathSampler], weights: Array) -> None:
        """The samplers have one lowest level."""
        self._samplers, self._weights, self.lowest = samplers, weights, samplers[0].lowest
        self.resolving, self.brief_cost = max(x.resolving for x in samplers), samplers[0].brief_cost
        self.weak_order = min(x.weak_order or 0 for x in samplers) or None
        self.unbiased = all(x.unbiased for x in samplers)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._samplers, self._weights)

    def cost(self, level: int) -> float:
        return sum(sampler.cost(level) for sampler in self._samplers)

    def seconds(self, level: int) -> float:
        return sum(sampler.seconds(level) for sampler in self._samplers)

    def constant(self, level: int) -> bool:
        return all(sampler.constant(level) for sampler in self._samplers)

    def doubles(self, level: int) -> bool:
        return all(sampler.doubles(level) for sampler in self._samplers)

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        samples = np.array([sampler.kernel(level).samples(key, level, first, count) for sampler in self._samplers])
        # Less the first problem's, so that equal samples give exactly 0: each row of the weights adds up to that.
        series = np.einsum("sp,pqn->qsn", self._weights, samples - samples[0]).reshape(-1, count)
        tally = [Moments.of(x) for x in series]
        if self.doubles(level):
            means = series.reshape(len(series), -1, GRAIN).mean(axis=1).tolist()
            tally = [moments._replace(replicates=x) for moments, x in zip(tally, means, strict=True)]
        return tuple(tally if level > self.lowest else tally * 2)

    def likely_cause(self, level: int) -> str:
        return self._samplers[0].likely_cause(level)

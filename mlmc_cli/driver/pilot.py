"""The first samples of a run."""

import math
from itertools import accumulate

from mlmc_cli.driver.allocation import PILOT, PILOT_LEVELS
from mlmc_cli.driver.evidence import fewest_samples
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.sampler import GRAIN, Request
from mlmc_cli.driver.samples import Samples

_STEEP = 2  # a weak order, known beforehand, at which the pilot takes one level less


def draw_pilot(samples: Samples, goal: Goal) -> None:
    """The fewest samples on the first few levels. To keep to `max_cost` it takes fewer samples, then fewer levels, and
    at last only as many paths as show a variance."""
    sampler = samples.sampler
    coarsest = samples.coarsest
    left = goal.max_cost - samples.cost
    levels = range(coarsest, _finest_level(samples, goal) + 1)
    counts = {level: fewest_samples(sampler, level, coarsest) for level in levels}
    if sampler.total_cost(counts) > left:
        costs = accumulate(PILOT * sampler.cost(level) for level in levels)
        reached = max(samples.tallies, default=0)
        counts = {level: PILOT for level, cost in zip(levels, costs, strict=True) if cost <= left or level < reached}
    samples.grow(counts, budget=math.inf)
    if not samples.tallies:
        paths = GRAIN if sampler.is_quasi_random(coarsest) else max(int(left / sampler.cost(coarsest)), 2)
        samples.draw([Request(coarsest, 0, paths)])


def _finest_level(samples: Samples, goal: Goal) -> int:
    hints = samples.sampler.hints
    count = PILOT_LEVELS - 1 if (hints.weak_order or 0) >= _STEEP else PILOT_LEVELS
    finest = min(max(samples.coarsest + count - 1, hints.min_finest_level), goal.max_level)
    return max([finest, *samples.tallies])

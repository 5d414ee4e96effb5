"""Far paths under jumps: so many jumps, each so large. Their chance is known, however rare they are."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes import Array, Lanes, Rows, floor, gather, numbers, sqrt
from mlmc_cli.paths.grid import Grid
from mlmc_cli.paths.jumps import Jumps
from mlmc_cli.paths.poisson import largest_count, rarities

_COUNT_CHANCES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-7)  # of the counts that are tried, on each side
_SIZE_DEVIATIONS = range(-5, 6)  # of the sum of the sizes' normals
_RAREST = 1e-10  # about the least chance that the random numbers can give a jump
_EARLY_AND_LATE = (0.95, 0.05)  # phases: a lone jump comes when the share 1 − phase of the life has gone
_MOST_ALONE = 16  # assets whose jumps are tried: those with the largest intensities


class _Case(NamedTuple):
    """One process of one asset has so many `jumps`, evenly spread. All others do what is usual."""

    process: int
    row: int
    jumps: int
    normal: float  # that gives each size
    phase: float
    chance: float


class FarJumps:
    """The jumps of `ordinary` far paths, which are the usual ones, and then of those that are far by their jumps.

    Attributes:
        deviations: For each of the latter, the u for which Φ(−u) is its chance.
        usual: The number of jumps on an ordinary path.
    """

    def __init__(self, jumps: Jumps, maturity: float, spans: int, ordinary: int) -> None:
        self.jumps = jumps
        means = [numbers(process.intensity).ravel() * maturity for process in jumps.processes]
        phases = _EARLY_AND_LATE if spans > 1 else (0.5,)
        cases = [case for i, of_process in enumerate(means) for case in _cases(i, of_process, phases)]
        medians = [np.floor(mean + 1 / 3) for mean in means]
        counts = [np.tile(median, (ordinary + len(cases), 1)) for median in medians]
        normals = [np.zeros_like(table) for table in counts]
        for path, case in enumerate(cases, ordinary):
            counts[case.process][path, case.row] = case.jumps
            normals[case.process][path, case.row] = case.normal
        self.counts = [Rows(table) for table in counts]
        self.normals = [Rows(table) for table in normals]
        self.phases = np.concatenate([np.full(ordinary, 0.5), [case.phase for case in cases]])
        self.deviations = np.array([-NormalDist().inv_cdf(min(case.chance, 0.5)) for case in cases])
        self.usual = float(sum(median.sum() for median in medians))


def _cases(process: int, means: Array, phases: tuple[float, ...]) -> Iterator[_Case]:
    for row in np.argsort(-means)[:_MOST_ALONE].tolist():
        for (count, of_count), deviations, phase in product(_counts(means[row]), _SIZE_DEVIATIONS, phases):
            chance = of_count * NormalDist().cdf(-abs(deviations))
            if chance >= _RAREST and (count or not deviations):
                yield _Case(process, row, count, deviations / math.sqrt(max(count, 1)), phase, chance)


def _counts(mean: float) -> list[tuple[int, float]]:
    """Numbers of jumps, each with the chance of one at least that far from the usual."""
    at_least = np.append(1.0, np.exp(-rarities(np.array(mean), largest_count(mean) + 1)))
    at_most = 1 - at_least[1:]
    counts = {1, 2, math.floor(mean + 1 / 3)}
    for chance in _COUNT_CHANCES:
        counts |= {int((at_least >= chance).sum()) - 1, int((at_most < chance).sum())}
    return [(count, float(min(at_least[count], at_most[count]))) for count in sorted(counts)]


class GivenJumps(Jumps):
    """Those of `far` on the paths numbered `path`, in place of random ones."""

    def __init__(self, far: FarJumps, path: Lanes) -> None:
        self.processes = far.jumps.processes
        self.timed = far.jumps.timed
        self.most = math.inf
        self._far = far
        self._path = path

    def count(self, i: int, grid: Grid, span: Lanes) -> Lanes:
        timeline = grid.timeline
        pace = self._far.counts[i](self._path) * (1 / timeline.maturity)
        phase = gather(self._far.phases, self._path)
        before, after = (floor(pace * grid.at(timeline.times, stop) + phase) for stop in (span, span + 1))
        return after - before

    def wait(self, i: int, grid: Grid, span: Lanes, turn: Lanes) -> Lanes:
        return np.float64(1)

    def normal(self, i: int, grid: Grid, span: Lanes, turn: Lanes) -> Lanes:
        return self._far.normals[i](self._path)

    def normal_of_sum(self, i: int, grid: Grid, span: Lanes) -> Lanes:
        return self.normal(i, grid, span, 0) * sqrt(self.count(i, grid, span))

    def grid_of(self, grid: Grid, turn: Lanes) -> Grid:
        """All pieces of a span get the same pushes."""
        return replace(grid, smoothed=False, jumping=True)

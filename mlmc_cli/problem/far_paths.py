"""What a contract pays on paths too rare for a first sample to meet.

A path is a point in the space of its normals. A *far path* lies u deviations out along one direction of that space, so
paths like it have a chance of about Φ(−u). It runs through the problem's own program, so any option has them.
Under jumps there are also the far paths of `far_jumps.py`.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations, product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver.sampler import VALUE, FarPayoffs
from mlmc_cli.lanes import Array, Block, Lanes, Noise, floor, gather, minimum, normal_cdf, per_asset, where_positive
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.block import Redrawn
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.lanes.recordings import trace
from mlmc_cli.paths.jumps import FIRST_JUMP_STREAM
from mlmc_cli.problem.far_jumps import FarJumps, GivenJumps
from mlmc_cli.problem.levels import level_with
from mlmc_cli.problem.problem import Simulation

_STRIDE = 0.25  # deviations
_DEVIATIONS = np.arange(2.5, 5.01, _STRIDE)  # from what any pilot meets, to one path in 3.5 million
_PERIODS = (
    (0.0, 1.0),
    (0.0, 0.5),
    (0.0, 0.25),
    (0.75, 1.0),
    (0.5, 0.5),
)  # shares of the life; the last is a single step
_FEWEST_STEPS = 8  # with which a scheme's paths can go that far
_FEWEST_EXACT_STEPS = 4  # that tell the periods apart
_MOST_ALONE = 16  # assets: in a larger basket they only go out together
_MOST_COMBINED = 500  # directions in which a few assets or noises go out at once
_MOST_ON_ARRAYS = 300  # steps; for more, compiling a kernel is quicker
_PICK = Noise(stream=255, length=1)  # by which a kernel's lane picks its far path
_LANES_FOR_EACH = 6  # far path, so that hardly any is left unpicked


class _Push(NamedTuple):
    """A direction: the entries `first` to `stop` of some sequences have these values, and all other normals are 0."""

    first: int
    stop: int
    normals: Mapping[int, Array]  # by stream, one for each row of an entry

    def scaled(self, factor: float) -> "_Push":
        return self._replace(normals={stream: factor * normals for stream, normals in self.normals.items()})


_NO_PUSH = _Push(first=0, stop=0, normals={})


def far_payoffs(simulation: Simulation, coarsest: int) -> list[FarPayoffs]:
    """The range of the finite samples out to each distance. The simulation has no Greeks."""
    if _has_no_hidden_part(simulation):
        return []
    level = level_for_rare_paths(simulation, coarsest)
    program = simulation.program(level, coupled=False)
    assets = simulation.assets
    noises = list(filter(_can_be_pushed, trace(program, assets, quasi=False).noises))
    directions = [direction for noise in noises for direction in _directions(noise, assets)]
    if simulation.problem.option.formulas:  # only a formula can ask for several moves at once
        directions += _combined_directions(noises, assets)
    distances = np.tile(_DEVIATIONS, len(directions))
    steps: float = simulation.timeline.steps << level
    far_jumps = None
    if jumps := simulation.dynamics.jumps:
        spans = simulation.timeline.spans
        far_jumps = FarJumps(jumps, simulation.timeline.maturity, spans, ordinary=len(distances))
        distances = np.append(distances, np.maximum(np.round(far_jumps.deviations / _STRIDE) * _STRIDE, _DEVIATIONS[0]))
        pieces = 1 + far_jumps.usual / spans if jumps.timed else 1
        directions = [push.scaled(1 / math.sqrt(pieces)) for push in directions]
        directions += [_NO_PUSH] * math.ceil(len(far_jumps.deviations) / len(_DEVIATIONS))
        steps = math.inf  # the turns of the busiest path take too long on arrays
    count = len(distances)
    if not count:
        return []

    def on_far_paths(block: Block, path: Lanes) -> Mapping[str, Lanes]:
        far = _FarBlock(block, directions, assets, path)
        outputs = simulation.sample_given(GivenJumps(far_jumps, path), level, far) if far_jumps else program(far)
        return {VALUE: outputs[VALUE], "path": path}

    if steps <= _MOST_ON_ARRAYS:
        block = ArrayBlock(assets, key=0, level=level, first=0, count=count)
        samples = block.samples(lambda block: on_far_paths(block, np.arange(float(count))))
    else:
        kernel = Kernel(lambda block: on_far_paths(block, _picked(block, count)), assets)
        samples = kernel.samples(key=0, level=level, first=0, count=_LANES_FOR_EACH * count)

    values = samples[VALUE][0]
    reached = distances[samples["path"][0].astype(int)]
    ranges = []
    for deviations in sorted(set(distances.tolist())):
        within = values[np.isfinite(values) & (reached <= deviations)]
        if within.size:
            ranges.append(FarPayoffs(NormalDist().cdf(-deviations), float(within.min()), float(within.max())))
    return ranges


def level_for_rare_paths(simulation: Simulation, coarsest: int) -> int:
    """The first whose paths can go as far as the true ones."""
    if simulation.unbiased:
        return coarsest
    fewest = _FEWEST_EXACT_STEPS if simulation.method.exact else _FEWEST_STEPS
    return max(coarsest + 1, level_with(fewest, simulation.timeline))


def _has_no_hidden_part(simulation: Simulation) -> bool:
    """A plain call or put on one asset that diffuses has one kink. Where few paths pass it, the samples show that."""
    problem = simulation.problem
    payoff = simulation.demand.payoff
    is_written = problem.model.formulas or problem.option.formulas
    is_continuous = not payoff.discontinuous and not payoff.smoothed_thresholds
    diffuses = not simulation.dynamics.jumps and not simulation.dynamics.dividends
    return simulation.assets == 1 and not is_written and is_continuous and diffuses


def _can_be_pushed(noise: Noise) -> bool:
    return noise.length > 0 and not noise.exponential and noise.stream < FIRST_JUMP_STREAM


@lru_cache(maxsize=16)
def _directions(noise: Noise, assets: int) -> list[_Push]:
    """Unit vectors: up and down, over each period, for all assets together and for each alone."""
    rows = noise.rows(assets)
    shapes = [np.ones(rows) / math.sqrt(rows)]
    if 1 < rows <= _MOST_ALONE:
        shapes += list(np.eye(rows))
    periods = set()
    for start, end in _PERIODS:
        first = int(start * noise.length)
        periods.add((first, max(int(end * noise.length), first + 1)))
    return [
        _Push(first, stop, {noise.stream: sign * shape / math.sqrt(stop - first)})
        for (first, stop), shape, sign in product(sorted(periods), shapes, (1, -1))
    ]


def _combined_directions(noises: list[Noise], assets: int) -> list[_Push]:
    """Unit vectors over the whole life, on which two assets or noises each go up or down; then three, and so on."""
    axes = [(noise, row) for noise in noises for row in range(noise.rows(assets))]
    pushes: list[_Push] = []
    for size in range(2, len(axes) + 1):
        if len(pushes) + math.comb(len(axes), size) * 2**size > _MOST_COMBINED:
            break
        for chosen, signs in product(combinations(axes, size), product((1, -1), repeat=size)):
            normals = {noise.stream: np.zeros(noise.rows(assets)) for noise, _ in chosen}
            for (noise, row), sign in zip(chosen, signs, strict=True):
                normals[noise.stream][row] = sign / math.sqrt(size * noise.length)
            pushes.append(_Push(0, max(noise.length for noise, _ in chosen), normals))
    return pushes


def _picked(block: Block, count: int) -> Lanes:
    """A random whole number below `count`. A kernel's lane does not know its own number."""
    return minimum(floor(count * normal_cdf(block.draw(_PICK, 0))), count - 1.0)


class _FarBlock(Redrawn):
    """Another block, with far paths for its random ones. `path` numbers them by direction, and then by distance."""

    quasi = False

    def __init__(self, block: Block, directions: list[_Push], assets: int, path: Lanes) -> None:
        super().__init__(block)
        self._directions = directions
        self._assets = assets
        self._path = path
        self._first = self._own([direction.first for direction in directions])
        self._stop = self._own([direction.stop for direction in directions])
        self._normals: dict[int, Lanes] = {}  # by stream

    def _own(self, by_direction: list[int]) -> Lanes:
        return gather(np.repeat(np.array(by_direction, dtype=float), len(_DEVIATIONS)), self._path)

    def _normals_of(self, noise: Noise) -> Lanes:
        """The value of each entry within a path's period."""
        rows = noise.rows(self._assets)
        units = [direction.normals.get(noise.stream, np.zeros(rows)) for direction in self._directions]
        table = np.array(units)[:, None, :] * _DEVIATIONS[:, None]  # (directions, distances, rows)
        return gather(table.ravel(), self._path * float(rows) + per_asset(np.arange(float(rows))))

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        if noise.exponential:
            return np.float64(math.log(2))  # its median
        if noise.stream not in self._normals:
            self._normals[noise.stream] = self._normals_of(noise)
        in_period = minimum(index + 1.0 - self._first, self._stop - index)
        return where_positive(in_period, self._normals[noise.stream], 0.0)

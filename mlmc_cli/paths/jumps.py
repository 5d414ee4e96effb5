"""When a path jumps, and by how much. See docs/jumps.md.

Each span first draws its number of jumps. Given that, their times are uniform. They cut the span into *pieces*, each
with the span's number of steps, and the fine and the coarse path share them. So a jump is a stop that differs by path.
This is a simple form of the jump-adapted grid of Xia and Giles (2012).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from mlmc_cli.lanes import (
    Lanes,
    Noise,
    Tree,
    block_maximum,
    greatest,
    least,
    maximum,
    minimum,
    numbers,
    one_minus_decay,
    positive,
    sqrt,
    total,
    where_positive,
)
from mlmc_cli.paths.grid import Grid, Piece, Step, Timeline
from mlmc_cli.paths.poisson import PoissonCounts, largest_count

Carried = TypeVar("Carried", bound=Tree)

MOST_PROCESSES = 16
FIRST_JUMP_STREAM = 64  # each process has three random streams from here on
_COUNTS, _TIMES, _SIZES = range(3)
_NEVER = 1e30  # the wait of a process that has no jump left
_SHORTEST = 1e-12  # of its span: no piece is shorter, since a step divides by its length


class SizeLaw(ABC):
    """The distribution of a jump's size J."""

    @abstractmethod
    def quantile(self, z: Lanes) -> Lanes:
        """The size that has the same rank as the standard normal z."""

    @abstractmethod
    def moment(self, p: float) -> Lanes:
        """E[exp(pJ)], which may be infinite."""

    def sum_of(self, count: Lanes, z: Lanes) -> Lanes | None:
        """The sum of `count` sizes from one standard normal z, if that has a closed form."""
        return None


class Process(NamedTuple):
    """A Poisson process, with an independent size for each jump."""

    intensity: Lanes
    law: SizeLaw
    per_asset: bool = False  # whether each asset has one of its own


class Jump(NamedTuple):
    """What one process does at one time."""

    fires: Lanes  # 1 if it jumps, and otherwise 0
    size: Lanes


class _Rest(NamedTuple):
    """What is left of a span."""

    t: Lanes  # where it starts
    counts: tuple[Lanes, ...]  # the jumps of each process
    normal: Lanes  # its Brownian increment over the root of its length, if `_bridges_pieces`


MovePiece: TypeAlias = Callable[[Step, Step, list[Jump], Carried], Carried]


class Jumps:
    """The processes of a model, on one timeline.

    Attributes:
        timed: Whether the jumps need their times. If not, each span's are applied together, at its start.
        expected: The mean number of jumps in each span, of all processes and assets.
        most: The turns that a span can take.
    """

    def __init__(self, processes: Sequence[Process], timeline: Timeline, *, timed: bool) -> None:
        self.processes = tuple(processes)
        self.timed = timed
        lengths = np.diff(timeline.times)
        intensity = sum(float(numbers(process.intensity).sum()) for process in processes)
        self.expected = intensity * lengths
        self._counts = [PoissonCounts(numbers(process.intensity), lengths) for process in processes]
        self.most: float = largest_count(self.expected.max()) if timed else max(x.most for x in self._counts)

    @property
    def sizes_drawn(self) -> float:
        """On the mean path, where the jumps are taken `together`."""
        at_once = all(process.law.sum_of(1.0, 0.0) is not None for process in self.processes)
        return 0.0 if at_once else float(self.expected.sum())

    def together(self, grid: Grid, span: Lanes) -> list[Jump]:
        """For each process, one jump with the sum of the span's sizes."""
        return [Jump(1, self._sum(i, grid, span)) for i in range(len(self.processes))]

    def _sum(self, i: int, grid: Grid, span: Lanes) -> Lanes:
        count = self.count(i, grid, span)
        law = self.processes[i].law
        closed_form = law.sum_of(count, self.normal_of_sum(i, grid, span))
        if closed_form is not None:
            return closed_form

        def add(turn: Lanes, so_far: Lanes) -> Lanes:
            return so_far + where_positive(count - turn, law.quantile(self.normal(i, grid, span, turn)), 0.0)

        nothing: Lanes = 0.0
        return grid.block.repeat(block_maximum(greatest(count)), add, nothing)

    def one_by_one(self, first: Step, piece: MovePiece[Carried], paths: Carried) -> tuple[Carried, Step]:
        """Takes the paths past a span's last jump. It gives them, and the first step of the piece that is left.

        Args:
            first: The first step that the span would have without jumps.
            piece: Moves the paths through a piece and the jump at its end. It is given the first step, the instant of
                the jump, what each process then does, and the paths.
            paths: At the span's start.
        """
        grid = first.grid
        counts = tuple(self.count(i, grid, first.span) for i in range(len(self.processes)))
        turns = minimum(block_maximum(sum(map(total, counts))), float(self.most))
        normal = first.draw(0, per_asset=self.processes[0].per_asset) if _bridges_pieces(grid) else 0.0
        start = paths, _Rest(first.t, counts, normal)
        paths, rest = grid.block.repeat(turns, partial(self._turn, first, piece), start)
        last = replace(grid, jumping=True, normal=rest.normal if _bridges_pieces(grid) else None)
        return paths, _first_step(first, last, rest.t, share=1)

    def after_the_last(self, first: Step) -> Step:
        """The step that `one_by_one` gives, with no path to move."""
        return self.one_by_one(first, lambda step, instant, jumps, paths: paths, ())[1]

    def _turn(
        self, first: Step, piece: MovePiece[Carried], turn: Lanes, before: tuple[Carried, _Rest]
    ) -> tuple[Carried, _Rest]:
        """The first of n uniform times lies at the share 1 − exp(−E/n) of their range, where E is exponential.

        A path that has no jump left stays as it is. Its grid must not depend on its neighbours in the block.
        """
        paths, rest = before
        grid = first.grid
        span = first.span
        waits = [where_positive(n, self.wait(i, grid, span, turn) / n, _NEVER) for i, n in enumerate(rest.counts)]
        soonest = reduce(minimum, map(least, waits))
        sizes = [process.law.quantile(self.normal(i, grid, span, turn)) for i, process in enumerate(self.processes)]
        jumps = [Jump(where_positive(wait - soonest, 0.0, 1.0), size) for wait, size in zip(waits, sizes, strict=True)]

        share = one_minus_decay(soonest)
        step = _first_step(first, self.grid_of(grid, turn), rest.t, share)
        normal = rest.normal
        if _bridges_pieces(grid):
            own, normal = _split(normal, step.draw(0, per_asset=self.processes[0].per_asset), share)
            step = step._replace(grid=replace(step.grid, normal=own))
        end = rest.t + step.h * grid.at(grid.counts, span)
        counts = tuple(n - jump.fires for n, jump in zip(rest.counts, jumps, strict=True))
        after = piece(step, step.instant(end), jumps, paths), _Rest(end, counts, normal)
        return _where(_NEVER - soonest, after, before)

    # The random numbers. Each depends on the span and the turn alone.

    def count(self, i: int, grid: Grid, span: Lanes) -> Lanes:
        """How often process i jumps in the span."""
        noise = self._noise(i, _COUNTS, grid, exponential=True)
        return self._counts[i].of(grid, span, grid.block.draw(noise, span))

    def wait(self, i: int, grid: Grid, span: Lanes, turn: Lanes) -> Lanes:
        """The exponential that gives the time of its next jump."""
        noise = self._noise(i, _TIMES, grid, int(self.most), exponential=True)
        return grid.block.draw(noise, turn * grid.timeline.spans + span)

    def normal(self, i: int, grid: Grid, span: Lanes, turn: Lanes) -> Lanes:
        """The one that gives its size, if it jumps on this turn."""
        return grid.block.draw(self._noise(i, _SIZES, grid, int(self.most)), turn * grid.timeline.spans + span)

    def normal_of_sum(self, i: int, grid: Grid, span: Lanes) -> Lanes:
        """The one that gives the sum of all its sizes in the span. Such jumps leave the stream of the times free."""
        return grid.block.draw(self._noise(i, _TIMES, grid), span)

    def grid_of(self, grid: Grid, turn: Lanes) -> Grid:
        """That of the piece which ends in this turn's jump."""
        return replace(grid, smoothed=False, jumping=True, piece=Piece(turn, int(self.most)))

    def _noise(self, i: int, purpose: int, grid: Grid, turns: int = 1, *, exponential: bool = False) -> Noise:
        """It has an entry for each turn and span."""
        stream = FIRST_JUMP_STREAM + 3 * i + purpose
        return Noise(stream, grid.timeline.spans * turns, self.processes[i].per_asset, exponential, turns=turns)


def _bridges_pieces(grid: Grid) -> bool:
    """Whether a span's whole increment is drawn first, and split among its pieces. Sobol points gain much by that."""
    one_step_each = grid.level == 0 and grid.timeline.steps == grid.timeline.spans and not grid.smoothed
    return bool(grid.block.quasi and one_step_each)


def _split(whole: Lanes, fresh: Lanes, share: Lanes) -> tuple[Lanes, Lanes]:
    """The normals of the first `share` of a Brownian increment, and of its rest. This is the Brownian bridge."""
    c = sqrt(positive(share))
    s = sqrt(positive(1.0 - share))
    return c * whole + s * fresh, s * whole - c * fresh


def _first_step(of_span: Step, grid: Grid, t: Lanes, share: Lanes) -> Step:
    """Of the piece that starts at t, and takes this share of what is left of the span."""
    steps = grid.at(grid.counts, of_span.span)
    left = grid.at(grid.timeline.times, of_span.span + 1) - t
    h = maximum(share * left * (1 / steps), _SHORTEST * of_span.h)
    return of_span._replace(grid=grid, t=t, h=h)


def _where(condition: Lanes, a: Carried, b: Carried) -> Carried:
    """`where_positive` for each value in two nested tuples of one form."""

    def chosen(x: Tree, y: Tree) -> Tree:
        if isinstance(x, tuple) and isinstance(y, tuple):
            return tuple.__new__(type(x), [chosen(*both) for both in zip(x, y, strict=True)])  # named tuples too
        return where_positive(condition, cast(Lanes, x), cast(Lanes, y))

    return cast(Carried, chosen(a, b))

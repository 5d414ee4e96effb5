"""The time steps of each level.

The contract's dates and the coefficients' kinks are the *stops*. They cut the life into *spans*, and each span into
even steps. Every level halves the steps of the one below, so both paths of a sample land on every stop. With no stop
but maturity, level l has the paper's 2^l steps of h = 2^−l·T.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import Array, Block, Lanes, Noise, numbers
from mlmc_cli.lanes.functions import as_array

_SAME_TIME = 1e-12  # of the maturity: times this close differ by rounding alone
_LONGEST_STEP = 1.5  # in mean spans, on level 0: months of unequal length still take one step each
_INSTANT = 1e-100  # the length of a step in which nothing happens but a jump
BEFORE_A_JUMP = 128  # is added to the number of a random stream, in a piece that ends in a jump


class Timeline:
    """The stops, which all levels share.

    Attributes:
        stopping: Whether any stop was asked for. Only then does the estimator visit them.
        times: Of the stops. Stop 0 is time 0, stop k ends span k − 1, and the last is maturity.
        spans: How many there are.
        counts: The steps in each span, on level 0.
        steps: Their sum.
    """

    def __init__(self, maturity: float, stops: Sequence[float] = (), *, even: bool = True) -> None:
        """With `even`, a long span gets several steps on level 0, so that all steps have about the same length."""
        self.maturity = maturity
        self.stopping = len(stops) > 0
        self.times = _distinct_times(stops, maturity) if self.stopping else np.array([0.0, maturity])
        self.spans = len(self.times) - 1
        self.counts = np.ones(self.spans)
        if even and self.spans > 1:
            lengths = np.diff(self.times)
            self.counts = np.ceil(lengths / lengths.mean() / _LONGEST_STEP)
        self.steps = int(self.counts.sum())

    def places(self, dates: Sequence[float]) -> NDArray[np.intp]:
        """The number of each date's stop."""
        return np.asarray(np.searchsorted(self.times[:-1], as_array(dates) - 2 * _SAME_TIME * self.maturity))

    def count(self, dates: Sequence[float]) -> Array:
        """How many of the dates fall on each stop."""
        return np.bincount(self.places(dates), minlength=self.spans + 1).astype(float)


def _distinct_times(stops: Sequence[float], maturity: float) -> Array:
    """0, the stops and the maturity, in order. Times that differ by rounding alone become one."""
    times = np.sort([0.0, *stops])
    is_new = np.diff(times, prepend=-np.inf) > _SAME_TIME * maturity
    is_before_maturity = times < (1 - _SAME_TIME) * maturity
    return np.append(times[is_new & is_before_maturity], maturity)


class Step(NamedTuple):
    """The time from t to t + h."""

    grid: "Grid"
    span: Lanes  # the one that it lies in
    n: Lanes  # its place among the level's fine steps
    t: Lanes
    h: Lanes

    def draw(self, stream: int, *, per_asset: bool = False, exponential: bool = False, summed: bool = True) -> Lanes:
        """This step's number from a sequence that has one for each step. The arguments are those of a `Noise`."""
        return self.grid.draw(Noise(stream, self.grid.drawn, per_asset, exponential, summed), self.n)

    def later(self, steps: Lanes) -> "Step":
        """For the first step of a span: the step that lies so many after it."""
        elapsed = steps * self.h
        starts_at_zero = self.grid.timeline.spans == 1 and not self.grid.jumping
        t = elapsed if starts_at_zero else self.t + elapsed  # a kernel need not add the 0
        return self._replace(n=self.n + steps, t=t)

    def instant(self, t: Lanes) -> "Step":
        """A step of next to no length at the time t, in the same span."""
        return self._replace(t=t, h=np.float64(_INSTANT))


class Piece(NamedTuple):
    """A part of a span that ends in a jump. See `jumps.py`."""

    turn: Lanes  # how many come before it in the span
    most: int  # that a span can have


@dataclass(frozen=True)
class Grid:
    """A level's fine steps, on one block of paths."""

    block: Block
    timeline: Timeline
    level: int
    coupled: bool  # whether there is a coarse path
    smoothed: bool = False  # whether the last step is left to the estimator, as an expectation
    jumping: bool = False  # whether its steps' times and lengths differ by path
    piece: Piece | None = None  # the one that its steps lie in, unless they run to the span's end
    normal: Lanes | None = None  # that of stream 0, where a piece has one step and its normal is known already

    @cached_property
    def steps(self) -> int:
        return self.timeline.steps << self.level

    @property
    def drawn(self) -> int:
        """The steps that draw random numbers."""
        return self.steps - 1 if self.smoothed else self.steps

    @cached_property
    def counts(self) -> Array:
        """The steps in each span."""
        return self.timeline.counts * 2.0**self.level

    @cached_property
    def lengths(self) -> Array:
        """The h of each span."""
        times = self.timeline.times
        return numbers((times[1:] - times[:-1]) / self.counts)

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        """As `Block.draw`, for a number that belongs to a step. Each piece before a jump has a sequence of its own."""
        if noise.stream == 0 and self.normal is not None:
            return self.normal
        if self.piece is None:
            return self.block.draw(noise, index)
        most = self.piece.most
        own = noise._replace(stream=noise.stream + BEFORE_A_JUMP, length=noise.length * most, summed=False, turns=most)
        return self.block.draw(own, self.piece.turn * noise.length + index)

    def at(self, values: Array, index: Lanes) -> Lanes:
        """The entry for a span or a stop. It is a NumPy number where it can be, so that 1/0 raises nothing."""
        entry: Lanes = values[index] if isinstance(index, int) else self.block.lookup(values, index)
        return entry

    def first_step(self, span: Lanes) -> Step:
        if self.timeline.spans == 1:
            return Step(self, span=0, n=0, t=np.float64(0), h=self.lengths[0])
        steps_before = np.cumsum(self.counts) - self.counts
        n = self.at(steps_before, span)
        return Step(self, span, n, t=self.at(self.timeline.times, span), h=self.at(self.lengths, span))

    def locate(self, times: Sequence[float]) -> tuple[NDArray[np.int64], Array]:
        """On a grid of one span: for each time t its step n, and its share of the way through it, λ = (t − t_n)/h."""
        position = np.array(times) / self.lengths[0]
        n = np.minimum(position.astype(np.int64), self.steps - 1)
        return n, np.minimum(position - n, 1.0)

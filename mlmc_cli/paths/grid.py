"""The time steps of each level.

The contract's dates and the coefficients' kinks are the *stops*. They cut the life into *spans*, and each span into
even steps. Every level halves the steps of the one below, so both paths of a sample land on every stop. With no stop
but maturity, level l has the paper's 2^l steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import Array, Block, Lanes, Noise

_SAME_TIME = 1e-12  # of the maturity: times this close differ by rounding alone
_LONGEST_STEP = 1.5  # in mean spans, on level 0: months of unequal length still take one step each


class Timeline:
    def __init__(self, maturity: float, stops: Sequence[float] = (), even: bool = True) -> None:
        """With `even`, a long span gets several steps on level 0."""
        self.maturity, self.stopping = maturity, len(stops) > 0
        self.times, self.counts = np.array([0.0, maturity]), np.ones(1)
        if self.stopping:
            times = np.unique([0.0, *stops])
            apart = (np.diff(times, prepend=-np.inf) > _SAME_TIME * maturity) & (times < (1 - _SAME_TIME) * maturity)
            self.times = np.append(times[apart], maturity)
            lengths = np.diff(self.times)
            self.counts = np.ceil(lengths / lengths.mean() / _LONGEST_STEP) if even else np.ones(len(lengths))
        self.spans, self.steps = len(self.counts), int(self.counts.sum())

    def places(self, dates: Sequence[float]) -> NDArray[np.intp]:
        """Each date's stop. Stop 0 is time 0, and stop k ends span k − 1."""
        return np.asarray(np.searchsorted(self.times[:-1], np.array(dates) - 2 * _SAME_TIME * self.maturity))

    def count(self, dates: Sequence[float]) -> Array:
        """How many of the dates fall on each stop."""
        return np.bincount(self.places(dates), minlength=self.spans + 1).astype(float)


class Step(NamedTuple):
    grid: "Grid"
    span: Lanes
    n: Lanes  # its place among the level's fine steps
    t: Lanes
    h: Lanes

    def draw(self, stream: int, per_asset: bool = False, exponential: bool = False, summed: bool = True) -> Lanes:
        """This step's number from a sequence that has one for each step."""
        return self.grid.block.draw(Noise(stream, self.grid.drawn, per_asset, exponential, summed), self.n)


@dataclass(frozen=True)
class Grid:
    """A level's fine steps, on one block of paths."""

    block: Block
    timeline: Timeline
    level: int
    coupled: bool  # whether there is a coarse path
    smoothed: bool = False  # whether the last step is left to the estimator, as an expectation

    @cached_property
    def steps(self) -> int:
        return self.timeline.steps << self.level

    @property
    def drawn(self) -> int:
        return self.steps - self.smoothed

    @cached_property
    def counts(self) -> Array:
        """The steps in each span."""
        return self.timeline.counts * 2.0**self.level

    @cached_property
    def lengths(self) -> Array:
        """The h of each span."""
        return np.asarray((self.timeline.times[1:] - self.timeline.times[:-1]) / self.counts)

    def at(self, values: Array, index: Lanes) -> Lanes:
        """The entry for a span or a stop. It is a NumPy number where it can be, so that 1/0 raises nothing."""
        entry: Lanes = values[index] if isinstance(index, int) else self.block.lookup(values, index)
        return entry

    def first_step(self, span: Lanes) -> Step:
        if self.timeline.spans == 1:
            return Step(self, 0, 0, np.float64(0), self.lengths[0])
        tables = np.cumsum(self.counts) - self.counts, self.timeline.times, self.lengths
        return Step(self, span, *(self.at(values, span) for values in tables))

    def locate(self, times: Sequence[float]) -> tuple[NDArray[np.int64], Array]:
        """On a grid of one span: for each time its step, and its share λ of the way through it."""
        position = np.array(times) / self.lengths[0]
        n = np.minimum(position.astype(np.int64), self.steps - 1)
        return n, np.minimum(position - n, 1.0)

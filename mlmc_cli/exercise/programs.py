"""The three programs of early exercise: the value under a rule, whole paths stop by stop, and inner paths."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.exercise.regressors import Regressors
from mlmc_cli.exercise.rule import Rule, RuleTables
from mlmc_cli.exercise.walk import Outlook, Position, Walk
from mlmc_cli.lanes import Array, Block, Lanes, Noise, Parts, Program, Rows, row
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.block import Redrawn
from mlmc_cli.lanes.carry import flatten, unflatten
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.grid import Grid
from mlmc_cli.paths.loop import correction_of
from mlmc_cli.problem.problem import Simulation

LANES = 16  # paths side by side. A block goes on until its last path has ended, so a wider one would often idle
FACTS = ("paid", "alive", "open", "exercise_value", "discount", "margin")  # of an `Outlook`, which `paths` gives


class Sizes(NamedTuple):
    stops: int
    regressors: int
    diffusive: int  # controls
    of_jumps: int


class Starts(NamedTuple):
    """Where inner paths start. Each table has an entry for each start, and may have unused ones after them."""

    used: np.float64
    stops: Array
    blocks: Array  # of `LANES` inner paths, that each start gets
    blocks_before: Array  # those of all starts before it
    position: list[Rows]  # one for each leaf of a `Position`


class Programs:
    """Those of one problem, under one rule or none."""

    def __init__(self, simulation: Simulation, rule: Rule | None = None) -> None:
        self._simulation = simulation
        self._regressors = Regressors(simulation)
        self._tables = RuleTables(rule) if rule else None

    def _walk(self, block: Block, level: int, *, coupled: bool = False) -> Walk:
        grid = Grid(block, self._simulation.timeline, level, coupled)
        return Walk(self._simulation, self._regressors, self._tables, grid)

    @cached_property
    def _parts(self) -> Parts:
        """Taken apart once for all programs. A copy is, since this attribute must not hold itself."""
        return Parts(copy(self)._run)

    def _run(self, method: Callable[..., Mapping[str, Lanes]], *arguments: object) -> Mapping[str, Lanes]:
        return method(self, *arguments)

    def _program(self, method: Callable[..., Mapping[str, Lanes]], level: int, *arguments: object) -> Program:
        return partial(self._parts, method, np.int64(level), *arguments)

    @np.errstate(all="ignore")
    def first_outlook(self) -> tuple[Outlook, Sizes]:
        """That of today, on which all paths agree, and how much a rule has to fit."""
        walk = self._walk(ArrayBlock(self._simulation.assets, key=0, level=0, first=0, count=4), level=0)
        (position,) = walk.start()
        outlook = walk.outlook(position, 0)
        _, (controls,) = walk.cross((position,), [outlook], 0)
        stops = len(self._simulation.timeline.times)
        return outlook, Sizes(stops, len(outlook.regressors), len(controls.diffusive), len(controls.of_jumps))

    def value(self, level: int, *, coupled: bool) -> Program:
        """The controlled value under the rule, with the outputs of `Simulation.program`."""
        return self._program(Programs._value, level, coupled)

    def _value(self, level: int, coupled: bool, block: Block) -> dict[str, Lanes]:
        walk = self._walk(block, level, coupled=coupled)
        values = walk.values(walk.start(), first=np.float64(0), first_choice=np.float64(0))
        if not coupled:
            return {VALUE: values[0]}
        fine, coarse = (sum(values[i::2]) * (2 / len(values)) for i in (0, 1))
        return {correction_of(VALUE): fine - coarse, VALUE: fine}

    def paths(self, level: int) -> Kernel:
        """Paths on which nobody exercises. Its outputs have an entry for each stop.

        They are the `FACTS` and each `regressor i`. With no rule there is also each `control i` of the span that
        follows, and with one each `position leaf asset`, from which inner paths can start.
        """
        return Kernel(self._program(Programs._paths, level), self._simulation.assets, width=LANES)

    def _paths(self, level: int, block: Block) -> dict[str, Lanes]:
        walk = self._walk(block, level)
        stops = len(self._simulation.timeline.times)

        def give(outlook: Outlook, stop: Lanes) -> None:
            for name in FACTS:
                block.output(name, getattr(outlook, name), stop, stops)
            for i, x in enumerate(outlook.regressors):
                block.output(f"regressor {i}", x, stop, stops)

        def turn(stop: Lanes, position: Position) -> Position:
            outlook = walk.outlook(position, stop)
            give(outlook, stop)
            (moved,), ((diffusive, of_jumps),) = walk.cross((position,), [outlook], stop)
            if self._tables:
                for leaf, x in enumerate(flatten(position).values()):
                    for asset in range(self._rows(position, leaf)):
                        block.output(f"position {leaf} {asset}", row(x, asset, self._simulation.assets), stop, stops)
            else:
                for i, x in enumerate([*diffusive, *of_jumps]):
                    block.output(f"control {i}", x, stop, stops)
            return moved

        position = block.repeat(walk.last_stop, turn, walk.start()[0])
        give(walk.outlook(position, walk.last_stop, final=True), walk.last_stop)
        return {}

    def _rows(self, position: Position, leaf: int) -> int:
        """How many numbers a leaf of a position has on each path."""
        of_model = leaf < len(flatten(position.state))
        return self._simulation.assets if of_model and self._simulation.dynamics.per_asset else 1

    def inner_paths(self, level: int, starts: Starts) -> Kernel:
        """Run on `LANES` paths, its `VALUE` has for each start each lane's sum of what the contract pays in all.

        All lanes share the start, and the choice on its own stop is not taken.
        """
        return Kernel(self._program(Programs._inner_paths, level, starts), self._simulation.assets, width=LANES)

    def _inner_paths(self, level: int, starts: Starts, block: Block) -> dict[str, Lanes]:
        like = self._walk(block, level).start()[0]

        def one_start(n: Lanes, nothing: tuple[()]) -> tuple[()]:
            stop = block.lookup(starts.stops, n)
            leaves = {part: table(n) for part, table in zip(flatten(like), starts.position, strict=True)}

            def one_block(k: Lanes, so_far: Lanes) -> Lanes:
                walk = self._walk(_Repetition(block, block.lookup(starts.blocks_before, n) + k), level)
                (value,) = walk.values((unflatten(leaves, like),), first=stop, first_choice=stop + 1.0)
                return so_far + value

            zero: Lanes = 0.0
            block.output(VALUE, block.repeat(block.lookup(starts.blocks, n), one_block, zero), n, len(starts.stops))
            return nothing

        block.repeat(starts.used, one_start, ())
        return {}


class _Repetition(Redrawn):
    """A block on which each random sequence is replaced by its nth independent repetition."""

    quasi = False

    def __init__(self, block: Block, n: Lanes) -> None:
        super().__init__(block)
        self._n = n

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        return self.block.draw(noise, self._n * noise.length + index)

"""The two things that are sampled under a rule: the contract's value, and the gap to the dual bound."""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import VALUE, Sampler, stream_key
from mlmc_cli.exercise.programs import LANES, Programs, Starts
from mlmc_cli.exercise.rule import Rule
from mlmc_cli.exercise.walk import sign_of
from mlmc_cli.lanes import Array, Mask, Program, Rows
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.lanes.layout import Collect
from mlmc_cli.problem.problem import Simulation
from mlmc_cli.problem.sampler import PathSampler

ROUGH_GAP = "rough gap"  # the gap with half of the inner paths
CHOICES = "choices"  # 1 on an outer path that meets an open choice, and otherwise 0

_STARTS = 2048  # of inner paths, in one call of their kernel
_MOST_BLOCKS = 4096  # of inner paths, from one start
_CLEAR = 3.0  # times the noise of its inner paths: the margin from which a choice gets fewer of them
_TRIAL = 128  # outer paths, by which the cost of one is forecast
_DRAWS = 2**32  # that one random sequence has
_OUTER_NUMBERS = 2**21  # that one call of the outer paths' kernel may give


class _UnderRule(Simulation):
    """Its program gives the value under a rule."""

    def __init__(self, plain: PathSampler, programs: Programs) -> None:
        super().__init__(plain.problem, plain.method)
        self._programs = programs

    def program(self, level: int, coupled: bool, dated_outputs: Collection[str] = ()) -> Program:
        return self._programs.value(level, coupled=coupled)


class RuleSampler(PathSampler):
    """The value under one rule, which is the same on all levels. It is a lower bound where the holder chooses."""

    def __init__(self, plain: PathSampler, rule: Rule) -> None:
        """`plain` is the sampler of the contract on which nobody exercises."""
        super().__init__(plain.problem, plain.method, plain.levels)
        self.plain = plain
        self.rule = rule
        self.programs = Programs(self.simulation, rule)
        self._price_alone = _UnderRule(plain, self.programs)  # for the far paths
        self.rule_seconds: float = 1e-8 + 3e-11 * (rule.directions[0].size + rule.weights[0].size)  # on each stop

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plain, self.rule)

    def seconds(self, level: int) -> float:
        return super().seconds(level) + self.rule_seconds * self.simulation.timeline.spans

    def kernel(self, level: int) -> Kernel:
        with self._lock:
            if level not in self._kernels:
                program = self.programs.value(level, coupled=level > self.hints.coarsest_level)
                self._kernels[level] = Kernel(program, self.simulation.assets, self.dimensions(level), width=LANES)
            return self._kernels[level]


class OuterPaths(NamedTuple):
    """The outputs of `Programs.paths`, each by stop and path."""

    outputs: dict[str, Array]

    @property
    def open(self) -> Mask:
        return self.outputs["open"] > 0

    @property
    def exercises(self) -> Mask:
        """Where the rule takes the choice, if the contract is still held."""
        return self.open & (self.outputs["margin"] > 0)

    @property
    def ends(self) -> Mask:
        ends: Mask = self.exercises | (self.outputs["alive"] == 0)
        ends[-1] = True
        return ends


class GapSampler(Sampler):
    """The distance from the rule's value to the dual bound of Andersen and Broadie (2004), on one level of steps.

    On each stop k of an outer path where the choice is open, inner paths give Q_k, the value of going on under the
    rule. With g_k the exercise value, a_k = g_k − Q_k is what the holder gains by exercise, and the issuer gains −a_k.
    A sample is the largest, over those stops and the last, of

        (a_k where the rule goes on, and 0 where it exercises) − Σ a_j over the earlier stops j on which it exercises.

    That is convex in the a_k, so the noise of the inner paths can only raise its mean, and it stays a bound.

    Args:
        values: Has the problem and the rule.
        level: That of the steps.
        noise: The standard error that the inner paths are to leave in Q_k, near the exercise boundary.
    """

    outputs = (VALUE, ROUGH_GAP, CHOICES)

    def __init__(self, values: RuleSampler, level: int, noise: float) -> None:
        self._values = values
        self._level = level
        self._noise = noise
        self._timeline = values.simulation.timeline
        self.outer_kernel = values.programs.paths(level)
        most = _OUTER_NUMBERS // self.outer_kernel.traced.graph.entry_count
        self.largest_chunk = 1 << int(math.log2(max(most, self.smallest_chunk)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._values, self._level, self._noise)

    def cost(self, level: int) -> float:
        return self._paths_for_each * self._values.cost(self._level)

    def seconds(self, level: int) -> float:
        return self._paths_for_each * self._values.seconds(self._level)

    @cached_property
    def _paths_for_each(self) -> float:
        """The work of a sample, in whole paths. Inner paths last about as long as their outer path still does."""
        outer = OuterPaths(self.outer_kernel.samples(0, self._level, 0, _TRIAL))
        stops = np.arange(len(self._timeline.times))[:, None]
        next_end = np.minimum.accumulate(np.where(outer.ends, stops, stops[-1])[::-1], axis=0)[::-1]
        spans = self._blocks(outer)[:-1] * LANES * (next_end[1:] - stops[:-1])
        return 1.0 + float(spans.sum()) / _TRIAL / self._timeline.spans

    def prepare(self, level: int) -> None:
        self._inner_limit  # noqa: B018

    @cached_property
    def _inner_limit(self) -> int:
        """The blocks that one call can run, before it would be out of random numbers. This compiles both kernels."""
        outer = OuterPaths(self.outer_kernel.samples(0, self._level, 0, LANES))
        none = np.zeros(0, np.intp)
        kernel = self._inner_kernel(outer, none, none, np.zeros(0))
        kernel.compile(Collect.LANE_SUMS)
        return _DRAWS // max([noise.length for noise in kernel.traced.noises], default=1)

    def _blocks(self, outer: OuterPaths) -> Array:
        """Of inner paths, for each stop and path. They depend on the outer path alone, so Q_k has no bias.

        With σ the deviation of one inner path, and d the rule's margin, there are σ²/(noise·max(noise, d/3)) paths.
        """
        outputs = outer.outputs
        variance = np.square(self._values.rule.noise[:, None] * outputs["discount"])
        paths = variance / (self._noise * np.maximum(self._noise, np.abs(outputs["margin"]) / _CLEAR))
        needed = outer.open & (outputs["alive"] > 0)
        needed[-1] = False
        return np.where(needed, np.clip(np.ceil(np.nan_to_num(paths) / LANES), 1, _MOST_BLOCKS), 0.0)

    @np.errstate(all="ignore")  # an overflow shows as moments that are not finite
    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        outer = OuterPaths(self.outer_kernel.samples(key, self._level, first, count))
        halves = self._going_on(outer, stream_key(key, "inner paths", first))
        gains = sign_of(self._values.simulation) * (outer.outputs["exercise_value"] - halves)
        gap = largest_regret(gains.mean(axis=0), outer.open, outer.exercises)
        rough_gap = sum(largest_regret(half, outer.open, outer.exercises) for half in gains) / 2
        tally = [Moments.of(np.asarray(x, float)) for x in (gap, rough_gap, outer.open[:-1].any(axis=0))]
        return (*tally, *tally)

    def _going_on(self, outer: OuterPaths, key: int) -> Array:
        """Q by stop and path, from each half of the inner paths. It is 0 where nothing is to come."""
        blocks = np.minimum(self._blocks(outer), self._inner_limit)
        halves = np.zeros((2, *blocks.shape))
        all_stops, all_paths = np.nonzero(blocks)
        for batch in _batches(blocks[all_stops, all_paths], self._inner_limit):
            stops = all_stops[batch]
            paths = all_paths[batch]
            kernel = self._inner_kernel(outer, stops, paths, blocks[stops, paths])
            sums = kernel.lane_sums(stream_key(key, batch.start), self._level, 0, LANES)[VALUE][: len(stops)]
            means = sums.reshape(-1, 2, LANES // 2).mean(axis=2).T / blocks[stops, paths]
            halves[:, stops, paths] = means - outer.outputs["paid"][stops, paths]
        return halves

    def _inner_kernel(self, outer: OuterPaths, stops: Any, paths: Any, blocks: Array) -> Kernel:
        """Its tables always have the same size, so that all calls share a trace."""

        def padded(values: Array) -> Array:
            table = np.zeros(_STARTS)
            table[: len(values)] = values
            return table

        leaves: dict[str, list[Array]] = {}
        for name, values in outer.outputs.items():
            if name.startswith("position"):
                leaves.setdefault(name.split()[1], []).append(padded(values[stops, paths]))
        starts = Starts(
            used=np.float64(len(stops)),
            stops=padded(stops),
            blocks=padded(blocks),
            blocks_before=padded(np.cumsum(blocks) - blocks),
            position=[Rows(np.column_stack(columns)) for columns in leaves.values()],
        )
        return self._values.programs.inner_paths(self._level, starts)

    def fits(self, level: int, tally: Tally) -> bool:
        return len(tally) == 2 * len(self.outputs)

    def likely_cause(self, level: int) -> str:
        return self._values.likely_cause(self._level)


def largest_regret(gains: Array, is_open: Mask, exercises: Mask) -> Array:
    """The sample of `GapSampler` for each path, from the a_k and the choices, by stop and path."""
    taken = np.where(exercises, gains, 0.0)
    after = np.cumsum(taken, axis=0)
    regrets = np.where(is_open, gains - after, -np.inf)
    return np.asarray(np.maximum(regrets.max(axis=0), -after[-1]))


def _batches(blocks: Array, limit: int) -> Iterator[slice]:
    """Runs of starts, each with at most `limit` blocks in all."""
    first = 0
    while first < len(blocks):
        count = int(np.searchsorted(np.cumsum(blocks[first : first + _STARTS]), limit, side="right"))
        yield slice(first, first + count)
        first += count

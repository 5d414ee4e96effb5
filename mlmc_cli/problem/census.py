"""A sampler for all that `observe` asks for: thousands of outputs on one set of paths, summed as arrays.

The outputs are numbered. First come the *plain* ones, which a kernel gives: each quantity at each time, each passage
at each time, and the passage time. Then come the *indicators*, 1{quantity ≤ threshold}, for each of the `Thresholds`.
"""

import math
import threading
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import GRAIN, VALUE, Rarity, Sampler
from mlmc_cli.formula.tree import Term
from mlmc_cli.lanes import Array
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.lanes.layout import Collect
from mlmc_cli.models.formulas import FormulaModel
from mlmc_cli.options.observe import PASSAGE_TIME, Observe, passage_output, quantity_output
from mlmc_cli.paths.loop import coarse_of
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.problem.thresholds import Thresholds

HEAVY_TAIL = "a quantity has a very heavy tail"
_VALUES_AT_ONCE = 2**21  # that one call of a kernel gives, which bounds a thread's memory
_VALUES_IN_CACHE = 2**15  # whose powers are summed at once
_MOST_PATHS_AT_ONCE = 2048
_SMALLEST_CHUNK = 1024  # paths; fewer are not worth the search for every threshold
_STEPS_PER_VALUE = 4  # that take as long as summing and sorting one value
_SECONDS_PER_VALUE = 1e-8
_PLAIN_SUMS = 9  # the correction's first four powers, those of the fine value, and the correction of its square
_COUNTS = 3  # the paths at or below a threshold: on the fine path, on the coarse one, and on either


class Sums(NamedTuple):
    """The sums over some paths. It stands in a `Tally`, and merges as `Moments` do."""

    n: int
    values: Array

    def merged(self, other: "Sums") -> "Sums":
        return Sums(self.n + other.n, self.values + other.values)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.values).all())


def sums_in(tally: Tally) -> Sums:
    return cast(Sums, tally[0])


def tally_of(sums: Sums) -> Tally:
    return cast(Tally, (sums,))


class PowerSums(NamedTuple):
    """One level's Σ x^k for k = 1 to 4, with a column for each output."""

    n: int
    correction: Array
    fine: Array  # of the value less its shift
    square: Array  # for the plain outputs: the sum of the corrections of (value − shift)²


class ObservedPaths:
    """The kernels that give each path's plain outputs."""

    def __init__(self, sampler: PathSampler) -> None:
        observe = sampler.problem.option
        assert isinstance(observe, Observe)
        self.sampler = sampler
        self.observe = observe
        self.times = observe.times if observe.times[-1] == observe.maturity else (*observe.times, observe.maturity)
        timeline = sampler.simulation.timeline
        stops = timeline.places(self.times)
        self.stops = {quantity_output(place): stops for place in range(len(observe.quantities))}
        self.stops |= {passage_output(place): stops for place in range(len(observe.watched))}
        if observe.passage:
            self.stops[PASSAGE_TIME] = stops[-1:]
        paths = _VALUES_AT_ONCE / (2 * len(self.stops) * len(timeline.times))
        self.paths_at_once = min(max(1 << round(math.log2(paths)), GRAIN), _MOST_PATHS_AT_ONCE)
        self._kernels: dict[int, Kernel] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.sampler,)

    def is_coupled(self, level: int) -> bool:
        return level > self.sampler.hints.coarsest_level

    def kernel(self, level: int) -> Kernel:
        with self._lock:
            if level not in self._kernels:
                coupled = self.is_coupled(level)
                names = [*self.stops, *map(coarse_of, self.stops)] if coupled else list(self.stops)
                simulation = self.sampler.simulation
                self._kernels[level] = Kernel(simulation.program(level, coupled, names), simulation.assets)
            return self._kernels[level]


class Census(Sampler):
    """Its tally is one `Sums`, which `power_sums` takes apart."""

    def __init__(self, paths: ObservedPaths, thresholds: Thresholds, eps: float, rare_parts: Rarity) -> None:
        """`rare_parts` has the paths that it takes to meet what a first sample has missed."""
        self._rare_parts = rare_parts
        self.paths = paths
        self.thresholds = thresholds
        self._eps = eps
        self._sampler = paths.sampler
        self.hints = replace(paths.sampler.hints, weak_order=_weak_order(paths))
        self.brief_cost = paths.sampler.brief_cost
        self.largest_chunk = paths.paths_at_once
        self.smallest_chunk = min(paths.paths_at_once, _SMALLEST_CHUNK)
        self.plain_outputs = len(thresholds.shifts)
        self.shifts = np.concatenate([thresholds.shifts, np.zeros(len(thresholds.values))])

    def cost(self, level: int) -> float:
        return self._sampler.cost(level) + _STEPS_PER_VALUE * self._values(level)

    def seconds(self, level: int) -> float:
        return self._sampler.seconds(level) + _SECONDS_PER_VALUE * self._values(level)

    def _values(self, level: int) -> int:
        return self.plain_outputs * (2 if self.paths.is_coupled(level) else 1)

    def constant(self, level: int) -> bool:
        return self._sampler.findings.deterministic

    def rarity(self, eps: float) -> Rarity:
        """The error of a lognormal tail's mean is taken in units of half its deviation, about what samples show."""
        tail = self._sampler.findings.tail
        if tail is None:
            return self._rare_parts
        deviation = float((tail.values * np.exp(0.5 * tail.spreads**2)).sum()) or 1.0
        return max(tail(0.5 * self._eps * deviation)._replace(cause=HEAVY_TAIL), self._rare_parts)

    def prepare(self, level: int) -> None:
        self.paths.kernel(level).compile(Collect.SAMPLES)

    def likely_cause(self, level: int) -> str:
        return self._sampler.likely_cause(level)

    @np.errstate(all="ignore")  # an overflow shows as sums that are not finite
    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        drawn = self.paths.kernel(level).samples(key, level, first, count)
        thresholds = self.thresholds
        values = np.zeros(_PLAIN_SUMS * self.plain_outputs + _COUNTS * len(thresholds.values))
        plain, counts = self._parts(values)
        start = 0
        for name, stops in self.paths.stops.items():
            rows = slice(start, start + len(stops))
            start = rows.stop
            fine = drawn[name][stops]
            coarse = drawn[coarse_of(name)][stops] if self.paths.is_coupled(level) else None
            plain[:, rows] = _plain_sums(fine, coarse, thresholds.shifts[rows, None])
            own = thresholds.of_rows(rows)
            if own.stop > own.start:
                counts[:, own] = _counts(fine, coarse, thresholds.rows[own] - rows.start, thresholds.values[own])
        if not np.isfinite(drawn[VALUE]).all():  # a condition can hide a path that has overflowed
            values[0] = np.nan
        return tally_of(Sums(count, values))

    def _parts(self, values: Array) -> tuple[Array, Array]:
        size = _PLAIN_SUMS * self.plain_outputs
        return values[:size].reshape(_PLAIN_SUMS, -1), values[size:].reshape(_COUNTS, -1)

    def power_sums(self, tally: Tally) -> PowerSums:
        sums = sums_in(tally)
        plain, counts = self._parts(sums.values)
        correction, fine = _indicator_sums(*counts)
        return PowerSums(sums.n, np.hstack([plain[:4], correction]), np.hstack([plain[4:8], fine]), square=plain[8])

    def power_sums_of(self, output: int, tally: Tally) -> tuple[list[float], list[float]]:
        """One output's column of `power_sums`: that of the correction, and that of the fine value."""
        plain, counts = self._parts(sums_in(tally).values)
        if output < self.plain_outputs:
            return plain[:4, output].tolist(), plain[4:8, output].tolist()
        fine, coarse, either = counts[:, output - self.plain_outputs].tolist()
        return _indicator_sums(fine, coarse, either)


def _weak_order(paths: ObservedPaths) -> float | None:
    """Of the bias, where theory gives it. With smooth coefficients a scheme keeps its order even for an indicator."""
    sampler = paths.sampler
    model = sampler.problem.model
    order = sampler.hints.weak_order
    watched = {condition.root.args[0] for condition in paths.observe.watched.values()}
    if len(watched) > 1 or not all(_is_smooth(formula, paths.observe.parameters) for formula in watched):
        return None if (order or 1) >= 1 else order  # where two edges meet, the order depends on their angle
    if order is None and isinstance(model, FormulaModel) and not sampler.method.exact:
        is_clipped = getattr(model, "nonnegative", None) or getattr(model, "absorbed", None)
        if not is_clipped and all(_is_smooth(formula.root, model.parameters) for formula in model.distinct()):
            return sampler.method.stepping.weak_order
    return order


def _is_smooth(term: Term, constants: Collection[str]) -> bool:
    """Whether it plainly has all derivatives everywhere."""

    def is_constant(part: Term) -> bool:
        return all(inner.kind != "name" or inner.name in constants for inner in part.walk())

    if is_constant(term) or term.kind == "name":
        return True
    if term.kind == "/":
        is_allowed = is_constant(term.args[1])
    elif term.kind == "**":
        is_allowed = term.args[1].kind == "number" and term.args[1].number.is_integer()
    else:
        is_allowed = term.kind in ("+", "-", "*", "neg", "exp", "sin", "cos", "tanh")
    return is_allowed and all(_is_smooth(part, constants) for part in term.args)


def _indicator_sums(fine: Any, coarse: Any, either: Any) -> tuple[list[Any], list[Any]]:
    """From the three counts. The correction is 1 where the fine path alone is below, and −1 where the coarse one is."""
    odd = fine - coarse
    even = 2 * either - fine - coarse
    return [odd, even, odd, even], [fine, fine, fine, fine]


def _plain_sums(fine: Array, coarse: Array | None, shifts: Array) -> Array:
    """From values with a row for each output and a column for each path."""
    sums = np.zeros((_PLAIN_SUMS, len(fine)))
    at_once = max(_VALUES_IN_CACHE // fine.shape[1], 1)
    for first in range(0, len(fine), at_once):
        rows = slice(first, first + at_once)
        centred = fine[rows] - shifts[rows]
        sums[4:8, rows] = _powers(centred)
        if coarse is not None:
            correction = fine[rows] - coarse[rows]
            sums[:4, rows] = _powers(correction)
            sums[8, rows] = 2 * _row_products(centred, correction) - sums[1, rows]  # f² − c² = 2f(f − c) − (f − c)²
    return sums


def _powers(x: Array) -> list[Array]:
    square = x * x
    return [x.sum(axis=1), square.sum(axis=1), _row_products(square, x), _row_products(square, square)]


def _row_products(a: Array, b: Array) -> Array:
    products: Array = np.einsum("ij,ij->i", a, b)
    return products


def _counts(fine: Array, coarse: Array | None, rows: NDArray[np.intp], thresholds: Array) -> Array:
    """The three `_COUNTS` for each threshold. `rows` has the row of the values that each belongs to.

    It sorts the values in place: a thread keeps the memory of each copy long after it has been freed.
    """
    first = rows[0]
    used = slice(first, rows[-1] + 1)
    versions = [fine[used]]
    if coarse is not None:
        versions += [coarse[used], np.minimum(fine[used], coarse[used])]
    counts = np.zeros((_COUNTS, len(thresholds)))
    for i, values in enumerate(versions):
        values.sort(axis=1)
        counts[i] = _count_at_or_below(values, rows - first, thresholds)
    return counts


def _count_at_or_below(ascending: Array, rows: NDArray[np.intp], thresholds: Array) -> NDArray[np.intp]:
    """A binary search in all rows at once."""
    flat = ascending.ravel()
    size = ascending.shape[1]
    starts = rows * size
    places = starts.copy()
    while size > 1:
        half = size // 2
        places += half * (flat[half - 1 :].take(places) <= thresholds)
        size -= half
    counts: NDArray[np.intp] = places - starts + (flat.take(places) <= thresholds)
    return counts

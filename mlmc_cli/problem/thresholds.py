"""The values at which each quantity's distribution function is estimated, placed by a first sample of paths."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import Array

_MOST_IN_ALL = 100_000  # it bounds the memory
_FEWEST = 16  # for one quantity at one time
_FINENESS = 3.5  # times 1/√eps: the error of a straight line between two of them falls with their squared distance
_BEYOND_THE_QUANTILES = 0.8  # standard deviations of a normal law
_AT_THE_END = 120  # for the whole distribution
_LEFT_OUT = 0.001  # of the probability, at each end of it
_OUTSIDE = np.array([0.2, 2, 64])  # times the first sample's range, beyond it: finer levels may lie elsewhere
_LEAST_RANGE = 1e-6  # of the values' size


class Thresholds(NamedTuple):
    """A *row* is one plain output of a `Census`, such as a quantity at a time."""

    values: Array  # ascending within each row
    rows: NDArray[np.intp]  # the row of each, ascending
    shifts: Array  # for each row, a value near its samples, about which their powers are summed

    def of_rows(self, rows: slice) -> slice:
        first, last = np.searchsorted(self.rows, [rows.start, rows.stop]).tolist()
        return slice(first, last)


def place_thresholds(
    quantities: Sequence[Array], others: Sequence[Array], quantiles: Sequence[float], eps: float
) -> Thresholds:
    """Each array has a row for each time and a column for each path. The `quantities` are sorted in place.

    They get thresholds around their `quantiles` at each time, and over their whole range at the last. The `others` get
    none.
    """
    times, paths = quantities[0].shape
    places = _places_for_quantiles(quantiles, eps, len(quantities) * times, paths)
    by_row = []
    for values in quantities:
        values.sort(axis=1)
        by_row += [_with_edges(row[places], row) if quantiles else np.empty(0) for row in values[:-1]]
        last = values[-1]
        by_row.append(_with_edges(_over_the_range(last, max(_AT_THE_END, 2 * len(places))), last))
    rows = np.repeat(np.arange(len(by_row)), [len(own) for own in by_row])
    shifts = [values[:, paths // 2] for values in quantities] + [values.mean(axis=1) for values in others]
    return Thresholds(np.concatenate(by_row), rows, np.concatenate(shifts))


def _places_for_quantiles(quantiles: Sequence[float], eps: float, rows: int, paths: int) -> NDArray[np.intp]:
    """In a sorted sample. They would be evenly spaced if its law were normal."""
    normal = NormalDist()
    count = max(min(int(_FINENESS / math.sqrt(eps)), _MOST_IN_ALL // rows, paths // 16), _FEWEST)
    reach = max((abs(normal.inv_cdf(p)) for p in quantiles), default=0.0) + _BEYOND_THE_QUANTILES
    probabilities = np.array([normal.cdf(z) for z in np.linspace(-reach, reach, count)])
    return np.asarray(np.minimum(probabilities * paths, paths - 1), dtype=np.intp)


def _over_the_range(ascending: Array, count: int) -> Array:
    """Spaced half by value and half by probability, which suits both a gap and a long tail. Any atom is among them."""
    left_out = int(_LEFT_OUT * len(ascending))
    inner = ascending[left_out : len(ascending) - left_out]
    if inner[0] == inner[-1]:
        return inner[:1]
    measure = (inner - inner[0]) / (inner[-1] - inner[0]) + np.linspace(0, 1, len(inner))
    return np.asarray(np.interp(np.linspace(0, 2, count), measure, inner))


def _with_edges(chosen: Array, ascending: Array) -> Array:
    """With the sample's ends, values beyond them, and the float just below each atom, so that its mass is seen."""
    low = ascending[0]
    high = ascending[-1]
    chosen = np.append(chosen, [low, high])
    repeats = ascending.searchsorted(chosen, side="right") - ascending.searchsorted(chosen, side="left")
    below_atoms = np.nextafter(chosen[repeats > 1], -np.inf)
    reach = _OUTSIDE * (max(high - low, _LEAST_RANGE * abs(high)) or 1.0)
    return np.unique(np.concatenate([low - reach, chosen, below_atoms, high + reach]))

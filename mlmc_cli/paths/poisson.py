"""Poisson counts, each from one random number by inversion."""

import math

import numpy as np

from mlmc_cli.lanes import Array, Lanes, Rows, where_positive
from mlmc_cli.paths.grid import Grid

_LARGEST_DRAW = 23.0  # of an exponential made from 32 bits; a rarer count has a chance of 1e-10
_ROUND = 4  # the largest count is a multiple of it, so that near problems lay out their random numbers alike
_DIGITS = 10  # to which the lengths of two spans must agree, for them to share a table


def rarities(means: Array, most: int) -> Array:
    """−log P(N ≥ k) for k from 1 to `most`, along a new last axis."""
    k = np.arange(1, max(most, _far_count(float(means.max()))) + 1)
    means = means[..., None]
    with np.errstate(divide="ignore"):
        chances = np.exp(k * np.log(means) - means - np.cumsum(np.log(k)))
    at_least = np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1]  # summed from the far end, so that no digit is lost
    return np.asarray(-np.log(np.maximum(at_least[..., :most], 1e-300)))


def largest_count(mean: float) -> int:
    """One that is never exceeded."""
    possible = int((rarities(np.array(mean), _far_count(mean)) < _LARGEST_DRAW).sum())
    return _ROUND * math.ceil(max(possible, 1) / _ROUND)


def _far_count(mean: float) -> int:
    """Beyond it, the chances add up to less than 1e-18."""
    return math.ceil(mean + 10 * math.sqrt(mean) + 20)


class PoissonCounts:
    """How often a process jumps in each span, given one intensity or one for each asset.

    With E exponential, exp(−E) is uniform. So the count is the number of k for which E > −log P(N ≥ k). A rare jump
    thus comes from the far tail of E, where single precision is at its best.
    """

    def __init__(self, intensity: Array, lengths: Array) -> None:
        _, first, kind = np.unique(np.log(lengths).round(_DIGITS), return_index=True, return_inverse=True)
        means = lengths[first, None] * intensity.ravel()
        self.most = largest_count(float(means.max()))
        table = rarities(means, self.most).transpose(0, 2, 1)  # by kind of span, k and asset
        self._rarities = Rows(table.reshape(-1, intensity.size))
        self._first_row = (kind * self.most).astype(float)
        self._possible = (table < _LARGEST_DRAW).any(axis=2).sum(axis=1)[kind].astype(float)

    def of(self, grid: Grid, span: Lanes, exponential: Lanes) -> Lanes:
        first_row = grid.at(self._first_row, span)

        def add(k: Lanes, count: Lanes) -> Lanes:
            return count + where_positive(exponential - self._rarities(first_row + k), 1.0, 0.0)

        none: Lanes = 0.0
        return grid.block.repeat(grid.at(self._possible, span), add, none)

"""The terms of one stop's fit, which `rule.py` describes. The ridge functions are laid out to suit the data."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mlmc_cli.exercise.rule import NO_FLOOR, squashed
from mlmc_cli.lanes import Array, Mask

_CONSTANT = 1e-6  # of a regressor's size: a smaller deviation is the rounding of single precision
_OUTERMOST = 2.4  # standard deviations: a knot further out would rest on too few paths
_STRAY = 0.5  # the largest share of a random direction in that of a ridge function
_QUADRATICS = 4  # at most one ridge function in so many has no knot


class Basis(NamedTuple):
    """One stop's share of the first five arrays of a `Rule`. Regressors and terms have a column for each path."""

    centres: Array
    scales: Array
    directions: Array
    offsets: Array
    floors: Array

    def standardised(self, regressors: Array) -> Array:
        return (regressors - self.centres[:, None]) * self.scales[:, None]

    def terms(self, regressors: Array) -> Array:
        u = self.standardised(regressors)
        terms = np.empty((1 + len(u) + len(self.offsets), u.shape[1]))
        terms[0] = 1.0
        terms[1 : 1 + len(u)] = u
        ridges = np.matmul(self.directions, np.asarray(squashed(u)), out=terms[1 + len(u) :])
        ridges += self.offsets[:, None]
        np.maximum(ridges, self.floors[:, None], out=ridges)
        ridges *= ridges
        return terms

    def slopes(self, weights: Array, regressors: Array) -> Array:
        """Of the function with these weights, by each standardised regressor, apart from its linear part."""
        along = self.directions @ np.asarray(squashed(self.standardised(regressors))) + self.offsets[:, None]
        loadings = self.directions.T * weights[-len(self.offsets) :]
        return np.asarray(loadings @ np.maximum(along, self.floors[:, None]))


def basis_for(sample: Array, near: Mask, slopes: Array | None, ridges: int, rng: np.random.Generator) -> Basis:
    """A basis for regressors like those of the `sample`.

    Args:
        sample: The regressors on some of the paths.
        near: Which of those lie near the exercise boundary. Half of the knots go there.
        slopes: Those of a function like the one to be fitted. Their differences are the directions in which it bends.
        ridges: How many ridge functions there are to be.
        rng: Picks the directions.
    """
    centres = sample.mean(axis=1)
    deviations = sample.std(axis=1)
    varies = deviations > _CONSTANT * np.abs(centres)
    scales = np.divide(1.0, deviations, out=np.zeros_like(centres), where=varies)
    bounded = np.asarray(squashed((sample - centres[:, None]) * scales[:, None]))

    directions = _unit(rng.standard_normal((ridges, len(sample))) * varies)
    if slopes is not None:
        first, second = rng.integers(slopes.shape[1], size=(2, ridges))
        bends = _unit((slopes[:, first] - slopes[:, second]).T * varies)
        directions = _unit(bends + _STRAY * rng.random((ridges, 1)) * directions)
    # All point the way of the regressor that moves them most, so that alike directions do not repeat their knots.
    along = directions @ bounded
    leading = bounded[np.abs(along @ bounded.T).sum(axis=0).argmax()]
    turn = np.where(along @ leading < 0, -1.0, 1.0)[:, None]
    directions *= turn
    along *= turn

    quadratics = min(ridges // _QUADRATICS, varies.sum() * (varies.sum() + 1) // 2)
    local = (ridges - quadratics) // 2 if near.any() else 0
    spread = ridges - quadratics - local
    knots = np.zeros(ridges)
    levels = np.array([NormalDist().cdf(z) for z in np.linspace(-_OUTERMOST, _OUTERMOST, spread)])
    knots[:spread] = _quantiles(along[:spread], levels)
    knots[spread : spread + local] = _quantiles(
        along[spread : spread + local, near], (np.arange(local) + 0.5) / max(local, 1)
    )
    outwards = np.where(knots < 0, -1.0, 1.0)  # each is 0 on most paths, which keeps the terms far from collinear
    floors = np.where(np.arange(ridges) < spread + local, 0.0, NO_FLOOR)
    return Basis(centres, scales, directions * outwards[:, None], -knots * outwards, floors)


def _unit(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))


def _quantiles(rows: Array, levels: Array) -> Array:
    """One of each row."""
    return np.asarray(np.sort(rows, axis=1)[np.arange(len(rows)), (levels * rows.shape[1]).astype(int)])

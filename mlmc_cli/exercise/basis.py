"""The terms of one stop's fit, which `rule.py` describes. The ridge functions are laid out to suit the data."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes import Array, Mask

_CONSTANT = 1e-6  # of a regressor's size: a smaller deviation is the rounding of single precision
_IN_TAIL = 120  # paths beyond each end of a direction's curved range. Fewer would not settle the slope there
_LEAST_CAP = 0.1  # standard deviations, so that a knot in a tail still gives a term
_STIFFNESS = 0.003  # on a ridge function's squared weight, as in a smoothing spline
_STRAY = 0.5  # the largest share of a random direction in that of a ridge function
_QUADRATICS = 4  # at most one ridge function in so many is curved over the whole range


class Basis(NamedTuple):
    """One stop's share of the first five arrays of a `Rule`. Regressors and terms have a column for each path."""

    centres: Array
    scales: Array
    directions: Array
    offsets: Array
    caps: Array

    def standardised(self, regressors: Array) -> Array:
        return (regressors - self.centres[:, None]) * self.scales[:, None]

    @property
    def penalty(self) -> Array:
        """A matrix to add to that of the terms' sums of products. It keeps a fit smooth where the paths are few."""
        return np.diag(np.concatenate([np.zeros(1 + len(self.centres)), np.full(len(self.caps), _STIFFNESS)]))

    def terms(self, regressors: Array) -> Array:
        u = self.standardised(regressors)
        terms = np.empty((1 + len(u) + len(self.offsets), u.shape[1]))
        terms[0] = 1.0
        terms[1 : 1 + len(u)] = u
        ridges = np.matmul(self.directions, u, out=terms[1 + len(u) :])
        ridges += self.offsets[:, None]
        for ridge, cap in zip(ridges, self.caps, strict=True):  # row by row, to stay in the cache
            np.maximum(ridge, 0.0, out=ridge)
            curved = np.minimum(ridge, cap)
            ridge += ridge - curved
            ridge *= curved
        return terms

    def slopes(self, weights: Array, regressors: Array) -> Array:
        """Of the function with these weights, by each standardised regressor, apart from its linear part."""
        along = self.directions @ self.standardised(regressors) + self.offsets[:, None]
        loadings = self.directions.T * weights[-len(self.offsets) :]
        return np.asarray(loadings @ np.clip(along, 0.0, self.caps[:, None]))


def basis_for(
    sample: Array, foci: list[Mask], slopes: Array | None, paths: int, ridges: int, rng: np.random.Generator
) -> Basis:
    """A basis for regressors like those of the `sample`.

    Args:
        sample: The regressors on some of the paths.
        foci: Groups of those where the fit must be finest. Each gets as many knots as are spread over all.
        slopes: Those of a function like the one to be fitted. Their differences are the directions in which it bends.
        paths: How many the fit will have.
        ridges: How many ridge functions there are to be.
        rng: Picks the directions.
    """
    centres = sample.mean(axis=1)
    deviations = sample.std(axis=1)
    varies = deviations > _CONSTANT * np.abs(centres)
    scales = np.divide(1.0, deviations, out=np.zeros_like(centres), where=varies)
    u = (sample - centres[:, None]) * scales[:, None]

    directions = _unit(rng.standard_normal((ridges, len(sample))) * varies)
    if slopes is not None:
        first, second = rng.integers(slopes.shape[1], size=(2, ridges))
        bends = _unit((slopes[:, first] - slopes[:, second]).T * varies)
        directions = _unit(bends + _STRAY * rng.random((ridges, 1)) * directions)
    # All point the way of the regressor that moves them most, so that alike directions do not repeat their knots.
    along = directions @ u
    leading = u[np.abs(along @ u.T).sum(axis=0).argmax()]
    turn = np.where(along @ leading < 0, -1.0, 1.0)[:, None]
    directions *= turn
    along *= turn

    quadratics = min(ridges // _QUADRATICS, varies.sum() * (varies.sum() + 1) // 2)
    foci = [focus for focus in foci if focus.any()]
    local = (ridges - quadratics) // (len(foci) + 1)
    spread = ridges - quadratics - local * len(foci)
    tail = min(max(_IN_TAIL / paths, 2 / along.shape[1]), 0.1)
    ordered = np.sort(along, axis=1)
    low = _quantiles(ordered, tail)
    high = _quantiles(ordered, 1 - tail)
    normal = NormalDist()
    scores = normal.inv_cdf(tail) * (1 - (2 * np.arange(spread) + 1) / spread)
    knots = low.copy()
    knots[:spread] = _quantiles(ordered[:spread], np.array([normal.cdf(z) for z in scores.tolist()]))
    for i, focus in enumerate(foci):
        own = slice(spread + i * local, spread + (i + 1) * local)
        knots[own] = _quantiles(np.sort(along[own, focus], axis=1), (np.arange(local) + 0.5) / local)
    inside = np.clip(knots, _quantiles(ordered, 1.5 * tail), _quantiles(ordered, 1 - 1.5 * tail))
    knots[: ridges - quadratics] = inside[: ridges - quadratics]
    # Most are 0 on most paths, which keeps the terms far from collinear.
    upwards = (knots >= 0) | (np.arange(ridges) >= ridges - quadratics)
    signs = np.where(upwards, 1.0, -1.0)
    caps = np.maximum(np.where(upwards, high - knots, knots - low), _LEAST_CAP)
    return Basis(centres, scales, directions * signs[:, None], -knots * signs, caps)


def _unit(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))


def _quantiles(rows: Array, levels: Array | float) -> Array:
    """One of each row. The rows are sorted."""
    return np.asarray(rows[np.arange(len(rows)), np.floor(levels * rows.shape[1]).astype(int)])

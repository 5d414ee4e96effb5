"""A distribution function from its multilevel estimates at some thresholds, with its quantiles and its density."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import Array, Mask

_SURE = 3.0  # errors: the probability is moved this far to each side, so that a gap nearby shows in a quantile's error
_NEAREST_TO_THE_END = 0.1  # of a quantile's own distance from 0 or 1
_SMOOTHED = 7  # intervals on each side of a threshold over which the density is averaged
_EMPTY = 0.02  # of the usual density
_LEAST_ATOM = 0.002  # probability


def mended(probabilities: Array) -> Array:
    """Rising, and within 0 and 1, which a sum over levels need not be: midway between the two rising envelopes."""
    above = np.maximum.accumulate(probabilities)
    below = np.minimum.accumulate(probabilities[::-1])[::-1]
    return np.asarray(np.clip(0.5 * (above + below), 0.0, 1.0))


class Quantiles(NamedTuple):
    values: Array
    errors: Array
    decisive: NDArray[np.intp]  # for each, the threshold beside it whose probability is the less certain


class Distribution:
    """Straight between the thresholds. An atom has a threshold on it, and another on the float below."""

    def __init__(self, thresholds: Array, probabilities: Array, errors: Array) -> None:
        self.thresholds = thresholds
        self.probabilities = mended(probabilities)
        self.errors = errors

    @np.errstate(all="ignore")
    def quantiles(self, probabilities: Array) -> Quantiles:
        """A quantile's error is that of the probability over the density, and that of the straight line."""
        values, upper, share = self._inverse(probabilities)
        decisive = np.where(self.errors[upper] > self.errors[upper - 1], upper, upper - 1)
        error = self.errors[decisive]
        room = (1 - _NEAREST_TO_THE_END) * np.array([probabilities, 1 - probabilities])
        moves = np.minimum(_SURE * error, room) * np.array([[-1.0], [1.0]])
        slopes = (self._inverse(probabilities + moves)[0] - values) / moves
        of_probability = np.where(error > 0, slopes.max(axis=0) * error, 0.0)
        errors = np.hypot(of_probability, self._interpolation_errors(upper, share))
        is_outside = (probabilities <= self.probabilities[0]) | (probabilities > self.probabilities[-1])
        return Quantiles(values, np.where(is_outside | np.isinf(error), np.inf, errors), decisive)

    def _inverse(self, probabilities: Array) -> tuple[Array, NDArray[np.intp], Array]:
        """The values, the threshold at or above each, and its share of the way there from the one before."""
        x = self.thresholds
        f = self.probabilities
        upper = np.minimum(np.maximum(f.searchsorted(probabilities), 1), len(x) - 1)
        share = np.fmin(np.fmax((probabilities - f[upper - 1]) / (f[upper] - f[upper - 1]), 0.0), 1.0)
        is_atom = np.nextafter(x[upper - 1], np.inf) == x[upper]
        return np.where(is_atom, x[upper], x[upper - 1] + share * (x[upper] - x[upper - 1])), upper, share

    def _interpolation_errors(self, upper: NDArray[np.intp], share: Array) -> Array:
        """½ s(1 − s) w Δf/f, at the share s of an interval of width w, over which the density f changes by Δf."""
        widths = self.thresholds[1:] - self.thresholds[:-1]
        densities = (self.probabilities[1:] - self.probabilities[:-1]) / widths
        own = upper - 1
        ratios = densities.take([own - 1, own + 1], mode="clip") / densities[own]
        change = np.maximum(ratios, 1 / ratios).max(axis=0) - 1
        return np.asarray(widths[own] * np.fmin(0.5 * share * (1 - share) * change, 0.5))

    @property
    def is_below_atom(self) -> Mask:
        return np.append(np.nextafter(self.thresholds[:-1], np.inf) == self.thresholds[1:], False)

    def atoms(self) -> list[tuple[float, float]]:
        """Each value that has a probability of its own, with that probability."""
        places = np.flatnonzero(self.is_below_atom)
        masses = self.probabilities[places + 1] - self.probabilities[places]
        pairs = zip(self.thresholds[places + 1].tolist(), masses.tolist(), strict=True)
        return [(value, mass) for value, mass in pairs if mass >= _LEAST_ATOM]

    def densities(self) -> Array:
        """At each threshold, of the part of the distribution that is not in atoms.

        It is a weighted mean over the intervals nearby. Those at the ends that have next to no probability are left
        out of it, or the density would sag at a hard edge.
        """
        widths = np.diff(self.thresholds)
        masses = np.where(self.is_below_atom[:-1], 0.0, np.diff(self.probabilities))
        own = masses / widths
        if not own.any():
            return np.zeros(len(self.thresholds))
        has_some = own > _EMPTY * np.median(own[own > 0])
        is_filled = np.logical_or.accumulate(has_some) & np.logical_or.accumulate(has_some[::-1])[::-1]
        distances = np.abs(np.arange(len(self.thresholds))[:, None] - np.arange(len(widths)) - 0.5)
        weights = np.maximum(1 - distances / _SMOOTHED, 0.0) * is_filled
        beside_filled = np.append(is_filled, False) | np.append(False, is_filled)
        with np.errstate(all="ignore"):
            smooth = (weights * masses).sum(axis=1) / (weights * widths).sum(axis=1)
        return np.where(beside_filled, smooth, np.append(own, 0.0))

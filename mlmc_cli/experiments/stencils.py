"""Finite differences: their points, and the weights that give a derivative and the signs of its bias."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.lanes import Array

TRUNCATION = "truncation"  # the derivative less that from fewer points
ASYMMETRY = "asymmetry"  # half the gap between the derivatives from the right and from the left
_CAUTION = 3  # times the truncation, and twice that for a central gamma. It then covers a kink as well
_SHRINKS = 6  # of a bump that does not fit, each to a quarter


class Stencil(NamedTuple):
    """The derivative of this `order` at 0, from the values at `points` times `bump`. The nearest points come first."""

    points: tuple[int, ...]
    bump: float
    order: int

    def weights(self) -> dict[str, Array]:
        """Of the points, for the derivative's `VALUE` and for each measure of its bias.

        The `TRUNCATION` shows a bump too wide for a smooth price. It is blind to a kink near the centre, which all
        central differences halve alike, and to a peak that only the centre is on. The `ASYMMETRY` shows those.
        """
        left = [point for point in self.points if point <= 0]
        right = [point for point in self.points if point >= 0]
        value = self._through(self.points[:5])
        if len(left) != len(right):
            return {VALUE: value, TRUNCATION: _CAUTION * (value - self._through(self.points[:-1]))}
        weights = {VALUE: value, ASYMMETRY: 0.5 * (self._through(right) - self._through(left))}
        if len(self.points) > 3:
            weights[TRUNCATION] = _CAUTION * self.order * (value - self._through(self.points[:3]))
        return weights

    def _through(self, used: Sequence[int]) -> Array:
        """The weights for the derivative of the polynomial through these points."""
        coefficients = np.linalg.inv(np.vander(used, increasing=True))[self.order]
        weights = np.zeros(len(self.points))
        weights[[self.points.index(point) for point in used]] = coefficients
        return weights * (math.factorial(self.order) / self.bump**self.order)


def stencils(reach: int, bump: float, order: int) -> Iterator[Stencil]:
    """The central one with `reach` points a side, and then those that may fit beside a kink or a range's end."""
    central = tuple(sorted(range(-reach, reach + 1), key=abs))
    yield Stencil(central, bump, order)
    yield Stencil(central, bump / 4, order)
    for shrinks in range(_SHRINKS):
        for side in (1, -1):
            yield Stencil(tuple(side * point for point in range(order + 3)), bump / 4**shrinks, order)

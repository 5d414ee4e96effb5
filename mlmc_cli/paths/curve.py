"""A rate or a volatility that is constant, or constant between pillars."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlmc_cli.lanes import Array, Lanes, Rows, gather, piece


@dataclass(frozen=True)
class Curve:
    """A constant."""

    flat: Lanes

    @property
    def kinks(self) -> Sequence[float]:
        return ()

    def at(self, t: Lanes) -> Lanes:
        """The instantaneous value, from t on."""
        return self.flat

    def integral(self, t: Lanes) -> Lanes:
        """From 0 to t."""
        return self.flat * t


@dataclass(frozen=True)
class Staircase(Curve):
    """Constant between pillars. `flat` is a parallel shift."""

    starts: Array  # of the pieces; the first is 0, and the last piece goes on
    levels: Array  # a row for each piece, with one number or one for each asset

    @property
    def kinks(self) -> Sequence[float]:
        return list(self.starts[1:])

    def at(self, t: Lanes) -> Lanes:
        return self.flat + Rows(self.levels)(piece(self.starts, t))

    def integral(self, t: Lanes) -> Lanes:
        areas = np.cumsum(np.diff(self.starts)[:, None] * self.levels[:-1], axis=0)
        before = Rows(np.vstack([np.zeros_like(self.levels[0]), areas]))
        k = piece(self.starts, t)
        return self.flat * t + before(k) + Rows(self.levels)(k) * (t - gather(self.starts, k))

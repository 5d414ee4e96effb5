"""Central moments of samples, which merge without cancellation."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Moments(NamedTuple):
    """The count, the mean and the central power sums of some samples."""

    n: int
    mean: float
    m2: float  # Σ (x − mean)², and so on
    m3: float
    m4: float
    replicates: Sequence[float] = ()  # quasi-random samples only: the mean of each independent randomisation

    @classmethod
    def from_power_sums(
        cls, n: int, shift: float, sums: Sequence[float], replicates: Sequence[float] = ()
    ) -> "Moments":
        """From Σ (x − shift)^k for k = 1 to 4, where the shift is near the samples."""
        s1, s2, s3, s4 = sums
        d = s1 / n
        m2 = s2 - d * s1
        m3 = s3 - d * (3 * s2 - 2 * d * s1)
        m4 = s4 - d * (4 * s3 - d * (6 * s2 - 3 * d * s1))
        return cls(n, shift + d, max(m2, 0.0), m3, max(m4, 0.0), replicates)

    @classmethod
    def of(cls, samples: Sequence[float] | NDArray[np.float64]) -> "Moments":
        with np.errstate(all="ignore"):
            powers = np.empty((4, len(samples)))
            d = np.subtract(samples, samples[0], out=powers[0])
            np.multiply(powers[:2], np.multiply(d, d, out=powers[1]), out=powers[2:])
            sums = powers.sum(axis=1).tolist()
        return cls.from_power_sums(len(d), float(samples[0]), sums)

    def merged(self, other: "Moments") -> "Moments":
        """By Pébay's formulas (2008). Rounding depends on the order, so callers keep it fixed."""
        n = self.n + other.n
        a, b = self.n / n, other.n / n
        d = other.mean - self.mean
        between = d * d * a * b * n
        m3 = self.m3 + other.m3 + between * d * (a - b) + 3 * d * (a * other.m2 - b * self.m2)
        m4 = self.m4 + other.m4 + between * d * d * (a * a - a * b + b * b)
        m4 += 6 * d * d * (a * a * other.m2 + b * b * self.m2) + 4 * d * (a * other.m3 - b * self.m3)
        replicates = [x + (y - x) * b for x, y in zip(self.replicates, other.replicates, strict=True)]
        return Moments(n, self.mean + d * b, self.m2 + other.m2 + between, m3, m4, replicates)

    @property
    def variance(self) -> float:
        return self.m2 / (self.n - 1) if self.n > 1 else self.m2

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance / self.n)

    @property
    def kurtosis(self) -> float:
        """κ, or 0 where nothing varies. About one sample in κ carries the variance."""
        return max(self.n * (self.m4 / self.m2) / self.m2, 1.0) if self.m2 else 0.0

    @property
    def event_size(self) -> float:
        """How far from the mean those samples lie: σ√κ."""
        return math.sqrt(self.variance * self.kurtosis)

    @property
    def finite(self) -> bool:
        return math.isfinite(self.mean + self.m2 + self.m3 + self.m4)


# The moments of one level's samples, as they are merged, sent and stored: the correction of each of the sampler's
# outputs, and then the fine value of each. `split` takes one output from it.
Tally = tuple[Moments, ...]


class LevelStatistics(NamedTuple):
    """One output's samples on one level."""

    correction: Moments  # P_l − P_{l−1}
    payoff: Moments  # P_l


Statistics = Mapping[int, LevelStatistics]  # by level


def merge(a: Tally, b: Tally) -> Tally:
    """The tally of both sets of samples. The first may be empty."""
    if not a:
        return b
    return tuple([x.merged(y) for x, y in zip(a, b, strict=True)])


def split(tally: Tally, place: int = 0) -> LevelStatistics:
    """The output that has this place among the sampler's `outputs`."""
    return LevelStatistics(tally[place], tally[len(tally) // 2 + place])


def consistency(correction: Moments, payoff: Moments, payoff_below: Moments) -> float:
    """|mean(P_l − P_{l−1}) − mean(P_l) + mean(P_{l−1})|, over three times the sum of their standard errors.

    Above 1, the coarse payoff probably lacks the mean of the fine payoff below, and the levels do not telescope.
    """
    gap = abs(correction.mean - payoff.mean + payoff_below.mean)
    rounding = 1e-10 * (abs(payoff.mean) + abs(payoff_below.mean))
    noise = 3 * (correction.std_error + payoff.std_error + payoff_below.std_error)
    allowed = max(noise, rounding)
    return gap / allowed if allowed else 0.0

"""Central moments of a series of samples, which merge without cancellation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Moments(NamedTuple):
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
        m2, m3 = s2 - d * s1, s3 - d * (3 * s2 - 2 * d * s1)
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
        a, b, d = self.n / n, other.n / n, other.mean - self.mean
        between = d * d * a * b * n
        m3 = self.m3 + other.m3 + between * d * (a - b) + 3 * d * (a * other.m2 - b * self.m2)
        m4 = self.m4 + other.m4 + between * d * d * (a * a - a * b + b * b)
        m4 += 6 * d * d * (a * a * other.m2 + b * b * self.m2) + 4 * d * (a * other.m3 - b * self.m3)
        replicates = [x + (y - x) * b for x, y in zip(self.replicates, other.replicates, strict=True)]
        return Moments(n, self.mean + d * b, self.m2 + other.m2 + between, m3, m4, replicates)

    @property
    def variance(self) -> float:
        return self.m2 / max(self.n - 1, 1)

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance / self.n)

    @property
    def kurtosis(self) -> float:
        """0 where nothing varies."""
        return max(self.n * (self.m4 / self.m2) / self.m2, 1.0) if self.m2 else 0.0

    @property
    def finite(self) -> bool:
        return math.isfinite(self.mean + self.m2 + self.m3 + self.m4)


# The moments of every series that a sampler gives. For the driver, the first half are the corrections P_l − P_{l−1}
# and the second half the P_l themselves. In each half, the quantity that steers the run comes first.
Tally = tuple[Moments, ...]


def merge(a: Tally, b: Tally) -> Tally:
    return tuple([x.merged(y) for x, y in zip(a, b, strict=True)]) if a else b


def split(tally: Tally, series: int = 0) -> tuple[Moments, Moments]:
    """One quantity's correction and payoff."""
    return tally[series], tally[len(tally) // 2 + series]


def consistency(correction: Moments, payoff: Moments, payoff_below: Moments) -> float:
    """Above 1, the coarse payoff probably lacks the mean of the fine payoff below, and the levels do not telescope."""
    gap = abs(correction.mean - payoff.mean + payoff_below.mean)
    rounding = 1e-10 * (abs(payoff.mean) + abs(payoff_below.mean))
    allowed = 3 * (correction.std_error + payoff.std_error + payoff_below.std_error)
    return gap / max(allowed, rounding) if gap and (allowed or rounding) else 0.0

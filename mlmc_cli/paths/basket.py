"""The assets that a contract is written on: their starts, their weights μ and their correlation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mlmc_cli.lanes import Array, Lanes, numbers, total
from mlmc_cli.paths.correlation import Correlation


@dataclass(frozen=True)
class Basket:
    assets: int
    spot: Lanes
    weights: Lanes
    initial: Lanes  # what `worst` and `best` are measured against
    correlation: Correlation
    states: tuple[str, ...] = ()  # the model's, which a payoff may name
    names: tuple[str, ...] = ()  # of the assets, where a file gives them
    mirror: Array | None = None  # the v of `aligned`

    @property
    def long_only(self) -> bool:
        return bool(numbers(self.weights).min() >= 0)

    def value(self, x: Lanes) -> Lanes:
        """⟨x⟩ = Σ μ_j x_j."""
        return total(self.weights * x)

    def variance(self, b: Lanes) -> Lanes:
        """b̄², the basket's variance per unit of time when the assets' volatilities are b."""
        return self.correlation.variance(self.weights * b)

    def correlate(self, z: Lanes, scale: Lanes, *, ordered: bool) -> Lanes:
        """Correlated normals with the deviation `scale`, from the independent standard ones `z`.

        With `ordered`, for Sobol points, the first z alone moves an `aligned` basket at the start, and the others
        follow the principal components.
        """
        if ordered and self.mirror is not None:
            z = z - self.mirror * total(self.mirror * z)
        return self.correlation.correlate(z, scale, principal=ordered)

    def aligned(self, b: Lanes) -> "Basket":
        """With the v for which the reflection I − vvᵀ takes the first axis to the direction that moves it most.

        `b` is the assets' volatility at the start.
        """
        if self.assets == 1:
            return self
        direction = self.correlation.project(numbers(self.weights * b))
        length = np.linalg.norm(direction)
        if not 0 < length < np.inf:
            return self
        v = direction / length
        v[0] += math.copysign(1.0, v[0, 0])
        return replace(self, mirror=v * (math.sqrt(2) / np.linalg.norm(v)))

"""The weights μ, and the correlation Σ of the assets' Brownian motions."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mlmc_cli.lanes import Lanes, matvec, per_asset, quadratic_form, total
from mlmc_cli.lanes.functions import Array


class EqualCorrelation:
    """One correlation for all pairs. Its symmetric root is a·I + c·11ᵀ, so everything here costs O(J)."""

    def __init__(self, rho: float, assets: int) -> None:
        self._rho = rho if assets > 1 else 0.0
        self._a = math.sqrt(1 - self._rho)
        self._c = (math.sqrt(max(1 + (assets - 1) * self._rho, 0.0)) - self._a) / assets

    def correlate(self, z: Lanes, scale: float, principal: bool) -> Lanes:
        """scale·Lz, where LLᵀ = Σ."""
        return scale * self._a * z + scale * self._c * total(z) if self._rho else scale * z

    def project(self, x: Lanes) -> Lanes:
        """Lᵀx, for the root with `principal`."""
        return self.correlate(x, 1.0, principal=True)

    def variance(self, x: Lanes) -> Lanes:
        """xᵀΣx. Rounding can leave it just below zero."""
        return (1 - self._rho) * total(x * x) + self._rho * (total(x) * total(x)) if self._rho else total(x * x)


class MatrixCorrelation:
    """Any correlation matrix. The roots come from its eigenvalues, so it may be singular."""

    def __init__(self, matrix: Array) -> None:
        values, vectors = np.linalg.eigh(matrix)
        values[values < 1e-14 * values[-1]] = 0.0
        root = (vectors * np.sqrt(values))[:, ::-1]
        self._principal = root / np.linalg.norm(root, axis=1, keepdims=True)
        self._matrix = self._principal @ self._principal.T
        self._folded = np.tril(self._matrix) + np.tril(self._matrix, -1)

    @cached_property
    def _triangular(self) -> Array:
        """Half the work of the principal components."""
        return np.asarray(np.linalg.qr(self._principal.T)[1].T, dtype=float)

    def correlate(self, z: Lanes, scale: float, principal: bool) -> Lanes:
        return scale * matvec(self._principal if principal else self._triangular, z)

    def project(self, x: Lanes) -> Lanes:
        return self._principal.T @ x

    def variance(self, x: Lanes) -> Lanes:
        return quadratic_form(self._matrix, self._folded, x)


class Basket:
    def __init__(self, weights: Sequence[float], correlation: float | Sequence[Sequence[float]], b: Lanes) -> None:
        """`b` is the assets' volatility at the start."""
        self.assets, self.weights = len(weights), per_asset(weights)
        self._correlation = (
            EqualCorrelation(correlation, self.assets)
            if isinstance(correlation, float | int)
            else MatrixCorrelation(np.array(correlation))
        )
        self._mirror = _mirror(self._correlation.project(self.weights * b)) if self.assets > 1 else None

    def value(self, x: Lanes) -> Lanes:
        """⟨x⟩ = Σ μ_j x_j."""
        return total(self.weights * x)

    def shift(self, b: Lanes, dw: Lanes) -> Lanes:
        """⟨b ΔW⟩."""
        return total(self.weights * b * dw)

    def variance(self, b: Lanes) -> Lanes:
        """b̄², the basket's variance per unit of time when the assets' volatilities are b."""
        return self._correlation.variance(self.weights * b)

    def correlate(self, z: Lanes, scale: float, ordered: bool) -> Lanes:
        """Correlated normals from independent ones.

        With `ordered`, for Sobol points, the first z alone moves the basket at the start, and the others follow the
        principal components.
        """
        if ordered and self._mirror is not None:
            z = z - self._mirror * total(self._mirror * z)
        return self._correlation.correlate(z, scale, principal=ordered)


def _mirror(direction: Array) -> Array | None:
    """The v for which the reflection I − vvᵀ takes the first axis to ± the direction."""
    length = np.linalg.norm(direction)
    if not 0 < length < np.inf:
        return None
    v = direction / length
    v[0] += math.copysign(1.0, v[0, 0])
    mirror: Array = v * (math.sqrt(2) / np.linalg.norm(v))
    return mirror

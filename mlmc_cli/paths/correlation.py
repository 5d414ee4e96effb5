"""The correlation Σ of a set of Brownian motions."""

import math
from functools import cached_property

import numpy as np

from mlmc_cli.lanes import Array, Lanes, matvec, quadratic_form, total

_SINGULAR = 1e-14  # an eigenvalue this small beside the largest is rounding


class EqualCorrelation:
    """One correlation for all pairs. Its symmetric root is a·I + c·11ᵀ, so everything here costs O(J)."""

    def __init__(self, rho: float, size: int) -> None:
        self._rho = rho if size > 1 else 0.0
        self._size = size
        self._a = math.sqrt(1 - self._rho)
        self._c = (math.sqrt(max(1 + (size - 1) * self._rho, 0.0)) - self._a) / size
        self.independent = not self._rho
        self.effort = 0.0

    @property
    def matrix(self) -> Array:
        return self._rho + (1 - self._rho) * np.eye(self._size)

    def correlate(self, z: Lanes, scale: Lanes, *, principal: bool) -> Lanes:
        """scale·Lz, where LLᵀ = Σ."""
        return scale * self._a * z + scale * self._c * total(z) if self._rho else scale * z

    def project(self, x: Array) -> Array:
        """Lᵀx, for the root with `principal`."""
        return np.asarray(self.correlate(x, 1.0, principal=True))

    def variance(self, x: Lanes) -> Lanes:
        """xᵀΣx. Rounding can leave it just below zero."""
        return (1 - self._rho) * total(x * x) + self._rho * (total(x) * total(x)) if self._rho else total(x * x)


class MatrixCorrelation:
    """Any correlation matrix. The roots come from its eigenvalues, so it may be singular."""

    def __init__(self, matrix: Array) -> None:
        self._given = matrix
        self.independent = False
        self.effort = len(matrix) / 25  # a row of the product, in units of an asset's step

    @cached_property
    def _principal(self) -> Array:
        """The root L whose columns are the principal components, largest first."""
        values, vectors = np.linalg.eigh(self._given)
        values[values < _SINGULAR * values[-1]] = 0.0
        root = (vectors * np.sqrt(values))[:, ::-1]
        return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True), dtype=float)

    @cached_property
    def matrix(self) -> Array:
        return self._principal @ self._principal.T

    @cached_property
    def _folded(self) -> Array:
        """The lower triangle with the upper one added to it, which halves the work of xᵀΣx."""
        return np.tril(self.matrix) + np.tril(self.matrix, -1)

    @cached_property
    def _triangular(self) -> Array:
        """Half the work of the principal components."""
        return np.asarray(np.linalg.qr(self._principal.T)[1].T, dtype=float)

    def correlate(self, z: Lanes, scale: Lanes, *, principal: bool) -> Lanes:
        return scale * matvec(self._principal if principal else self._triangular, z)

    def project(self, x: Array) -> Array:
        return self._principal.T @ x

    def variance(self, x: Lanes) -> Lanes:
        return quadratic_form(self.matrix, self._folded, x)


Correlation = EqualCorrelation | MatrixCorrelation


def correlation_of(given: float | tuple[tuple[float, ...], ...], size: int) -> Correlation:
    """From one number for all pairs of `size` Brownian motions, or from a matrix."""
    return MatrixCorrelation(np.array(given)) if isinstance(given, tuple) else EqualCorrelation(given, size)

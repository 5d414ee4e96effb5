"""Least squares for the fit. Terms and controls have a column for each path."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import Array

_Float = TypeVar("_Float", np.float32, np.float64)

_RIDGE = 1e-9  # of a term's own square: it only keeps collinear terms apart
_SINGLE_RIDGE = 1e-5  # the same where sums are in single precision, whose rounding a smaller one would blow up
_COLUMNS = 8192  # that are weighted at once
_MOST_ITERATIONS = 12  # of conjugate gradients
_SETTLED = 0.02  # of the variance that is left: an iteration that gains less is the last
_ONE_JUMP = 0.01  # of a jump's weight: the ridge on the coefficients that few jumps must settle


def inverse_of(gram: Array, ridge: float = _RIDGE) -> Array:
    """Of a Gram matrix, with a small ridge."""
    sizes = np.sqrt(np.diag(gram)) + 1e-100
    scaling = np.outer(sizes, sizes)
    return np.asarray(np.linalg.inv(gram / scaling + ridge * np.eye(len(gram))) / scaling)


def weighted_fit(terms: Array, target: Array, weights: Array, penalty: Array) -> Array:
    """The c that makes Σ weights·(target − c·terms)² + cᵀ·penalty·c least."""
    gram = penalty.copy()
    roots = np.sqrt(weights)
    for first in range(0, len(target), _COLUMNS):
        part = terms[:, first : first + _COLUMNS] * roots[first : first + _COLUMNS]
        gram += part @ part.T
    return inverse_of(gram) @ (terms @ (weights * target))


def combined(coefficients: NDArray[_Float], terms: NDArray[_Float], controls: NDArray[_Float]) -> NDArray[_Float]:
    """Σ_k (c_k·terms)·control_k on each path, where c_k is column k of the coefficients."""
    total = np.empty(terms.shape[1], terms.dtype)
    for first in range(0, len(total), _COLUMNS):
        part = slice(first, first + _COLUMNS)
        total[part] = np.einsum("kp,kp->p", coefficients.T @ terms[:, part], controls[:, part])
    return total


def control_fit(terms: Array, gram: Array, penalty: Array, controls: Array, target: Array) -> Array:
    """The coefficients with which `combined` comes nearest to the target.

    `gram` is the mean of terms·termsᵀ, with the `penalty` in it.

    The controls are nearly independent of the terms, so the normal equations are nearly the Kronecker product of their
    two Gram matrices. That is the preconditioner, and the large matrix is never formed. A control that few paths carry
    is shrunk: with kurtosis κ, about n/κ paths must settle its coefficients.
    """
    paths = len(target)
    squares = controls * controls
    kurtosis = np.einsum("kp,kp->k", squares, squares) / paths
    ridge = 1e-4 + np.minimum(0.02 * len(terms) * kurtosis / paths, 10.0)
    of_terms = inverse_of(gram, _SINGLE_RIDGE)
    of_controls = np.linalg.inv(controls @ controls.T / paths + np.diag(ridge))

    coefficients = np.zeros((len(terms), len(controls)))
    residual = terms @ (controls * target).T / paths
    # The iterations take most of a fit's time. Single precision halves that, and any coefficients make a control.
    single_terms = terms.astype(np.float32)
    single_controls = controls.astype(np.float32)
    direction = coefficients
    size_before = np.inf
    left = target @ target / paths
    for _ in range(_MOST_ITERATIONS):
        preconditioned = of_terms @ residual @ of_controls
        size = np.sum(residual * preconditioned)
        direction = preconditioned + size / size_before * direction
        on_paths = combined(direction.astype(np.float32), single_terms, single_controls)
        image = single_terms @ (single_controls * on_paths).T / paths
        image = image + gram @ direction * ridge + penalty @ direction
        curvature = np.sum(direction * image)
        if not (size > 0 and curvature > 0):
            break
        coefficients = coefficients + size / curvature * direction
        residual = residual - size / curvature * image
        size_before = size
        gain = size * size / curvature
        left -= gain
        if gain < _SETTLED * left:
            break
    return coefficients


def jump_fit(terms: Array, value: Array, controls: Array, target: Array) -> Array:
    """As `control_fit`, where few paths have jumped. `value` has the weights of the value before the span.

    A jump changes that value into a nearly linear function of the first regressor. So each coefficient is only a
    constant, a multiple of that regressor and a multiple of the value.
    """
    few = np.zeros((3, len(terms)))
    few[0, 0] = 1.0
    few[1, 1] = 1.0
    fitted = value @ terms
    if fitted.std() > 1e-6 * abs(fitted.mean()):
        few[2] = (value - fitted.mean() * few[0]) / fitted.std()
    design = ((few @ terms)[:, None] * controls).reshape(-1, len(target))
    ridge = _ONE_JUMP * max(np.square(controls[:2]).max(axis=1).min(), 1.0)
    solution = np.linalg.solve(design @ design.T + ridge * np.eye(len(design)), design @ target)
    return few.T @ solution.reshape(len(few), -1)

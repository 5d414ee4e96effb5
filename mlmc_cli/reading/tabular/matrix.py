"""Rows of numbers to a valid correlation matrix."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.reading.csv.matrix_lines import matrix_shapes
from mlmc_cli.reading.csv.matrix_rows import MatrixRow
from mlmc_cli.reading.document.tree import Diagnostics, Node
from mlmc_cli.reading.limits import MAX_ASSETS
from mlmc_cli.reading.spelling import quoted

_Array = NDArray[np.float64]

_NOISE = 1e-9  # of floating-point arithmetic
_SINGLE_PRECISION = 1e-6
_SLIGHT = 0.001 + _NOISE  # an error that needs no warning
_ROUNDED = 0.01 + _NOISE  # the gap between two roundings of one entry to two decimals
_LEAST_EIGENVALUE = -0.05  # below this, repairing the matrix changes it too much
_SHOWN = 5  # faults of one kind
_NAMED = 10  # rows in conflict
_PRUNED = 100  # rows; to thin out more would take seconds


class MatrixWording(NamedTuple):
    """How messages speak of a matrix."""

    label: str  # its key
    noun: str  # what its rows are, in the plural
    names: Sequence[str]  # of the rows, where they have any


def to_matrix(
    rows: Sequence[MatrixRow], place: Node, diagnostics: Diagnostics, wording: MatrixWording
) -> tuple[tuple[float, ...], ...] | None:
    """The symmetric matrix with a unit diagonal, or None after a fault."""
    check = _MatrixCheck(rows, place, diagnostics, wording)
    matrix = check.square()
    if matrix is None:
        return None
    if np.all(np.diag(matrix) == 100):  # per cents without their signs
        matrix = np.round(np.clip(matrix, -1e6, 1e6) / 100, 15)
    if not check.entries(matrix) or not check.symmetry(matrix):
        return None
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist())) if check.spectrum(matrix) else None


class _MatrixCheck:
    """Each check reports what it finds, and says whether the matrix passed."""

    def __init__(
        self, rows: Sequence[MatrixRow], place: Node, diagnostics: Diagnostics, wording: MatrixWording
    ) -> None:
        self.rows = rows
        self.place = place
        self.diagnostics = diagnostics
        self.wording = wording

    def fault(self, row: int | None, predicate: str) -> None:
        self.diagnostics.fault(self.place if row is None else self.rows[row].place, f"{self.wording.label} {predicate}")

    def square(self) -> _Array | None:
        """The rows as a square array, with a triangle mirrored. None if they have another shape."""
        n = len(self.rows)
        lengths = [len(row.values) for row in self.rows]
        if n > MAX_ASSETS:
            self.fault(None, f"has {n:,} rows, and the limit is {MAX_ASSETS:,} {self.wording.noun}. Give fewer.")
            return None
        shapes = matrix_shapes(n) if len(set(lengths)) > 1 else [[n] * n]
        shape = max(shapes, key=lambda shape: sum(a == b for a, b in zip(shape, lengths, strict=True)))
        if wrong := [i for i in range(n) if lengths[i] != shape[i]]:
            i = wrong[0]
            noun = "rows" if n > 1 else "row"
            cause = f"has {n} {noun}, so row {i + 1} needs a length of {shape[i]}, not {lengths[i]}."
            advice = "Give a square matrix or one triangle, with the diagonal and no summary columns or total row."
            self.fault(i, f"{cause} {advice} A decimal comma needs another separator.")
            return None
        if min(lengths) == n:
            return np.array([row.values for row in self.rows])
        matrix = np.empty((n, n))
        for i, row in enumerate(self.rows):
            span = slice(0, i + 1) if lengths[0] == 1 else slice(i, n)
            matrix[i, span] = matrix[span, i] = row.values
        return matrix

    def entries(self, matrix: _Array) -> bool:
        """The diagonal must be 1, and the other entries from -1 to 1."""
        off_one = np.flatnonzero(~(np.abs(np.diag(matrix) - 1) <= _SLIGHT))
        only_the_last = len(matrix) > 1 and off_one.tolist() == [len(matrix) - 1]
        if only_the_last and not np.abs(matrix[-1]).max() <= 1:
            cause = f"has {matrix[-1, -1]:.10g} on the diagonal in row {len(matrix)}, not 1."
            self.fault(len(matrix) - 1, f"{cause} If the last row and column are totals, remove them.")
            return False
        for i in off_one[:_SHOWN].tolist():
            advice = "Give correlations, not covariances, with the rows and the columns in the same order."
            self.fault(i, f"has {matrix[i, i]:.10g} on the diagonal in row {i + 1}, not 1. {advice}")
        outside = ~(np.abs(matrix) <= 1 + _SINGLE_PRECISION)
        np.fill_diagonal(outside, False)
        for i, j in np.argwhere(outside)[:_SHOWN].tolist():
            advice = "Give a number from -1 to 1, or a per cent with its sign."
            self.fault(i, f"has {matrix[i, j]:.10g} in row {i + 1}, column {j + 1}. {advice}")
        return not off_one.size and not outside.any()

    def symmetry(self, matrix: _Array) -> bool:
        """Entries across the diagonal must agree, to within their rounding."""
        gaps = np.tril(np.abs(matrix - matrix.T))

        def pair(i: int, j: int) -> str:
            return (
                f"is not symmetric: row {i + 1}, column {j + 1} has {matrix[i, j]:.10g}, "
                f"but row {j + 1}, column {i + 1} has {matrix[j, i]:.10g}."
            )

        for i, j in np.argwhere(gaps > _ROUNDED)[:_SHOWN].tolist():
            self.fault(i, f"{pair(i, j)} Make them equal, or leave one triangle empty.")
        if _SLIGHT < gaps.max() <= _ROUNDED:
            i, j = divmod(int(gaps.argmax()), len(gaps))
            self.diagnostics.warn(self.rows[i].place, f"{self.wording.label} {pair(i, j)} Their mean is used.")
        return bool(gaps.max() <= _ROUNDED)

    def spectrum(self, matrix: _Array) -> bool:
        """The matrix must be positive semidefinite, to within what the rounding of its entries explains."""
        smallest = float(np.linalg.eigvalsh(matrix)[0])
        if smallest >= -_NOISE:
            return True
        # Errors of up to u in the entries move an eigenvalue by (n - 1) u at most, and by about 1.15 √n u at random.
        n = len(matrix)
        explained = _rounding_error(matrix) * min(n - 1, 1.5 * math.sqrt(n))
        least = max(-explained, _LEAST_EIGENVALUE)
        if smallest < least:
            cause = f"is a matrix that no correlations could have: its smallest eigenvalue is {smallest:.3g}."
            conflict = self.conflict(matrix, _conflicting(matrix, min(least, -_NOISE)))
            self.fault(None, f"{cause} {conflict} Correct them, or give more digits.")
            return False
        if smallest < -_SLIGHT:
            cause = f"has the smallest eigenvalue {smallest:.3g}, which rounding explains, and is taken as singular."
            self.diagnostics.warn(self.place, f"{self.wording.label} {cause} Give more digits to avoid this.")
        return True

    def conflict(self, matrix: _Array, rows: list[int]) -> str:
        """Names the rows that contradict each other. For three, it gives the range c = ab ± √((1 - a²)(1 - b²))."""
        given = self.wording.names
        names = [quoted(given[i]) if len(given) == len(matrix) else str(i + 1) for i in rows]
        more = len(names) - _NAMED
        if more > 0:
            listed = f"{', '.join(names[:_NAMED])} and {more} more"
        else:
            listed = f"{', '.join(names[:-1])} and {names[-1]}"
        text = f"The correlations among the {self.wording.noun} {listed} contradict each other"
        if len(rows) != 3:
            return f"{text}."
        i, j, k = rows
        a, b, c = matrix[i, j], matrix[i, k], matrix[j, k]
        reach = math.sqrt((1 - a * a) * (1 - b * b))
        return (
            f"{text}: as {names[0]} has {a:.6g} with {names[1]} and {b:.6g} with {names[2]}, "
            f"those two need from {a * b - reach:.4g} to {a * b + reach:.4g}, not {c:.6g}."
        )


def _conflicting(matrix: _Array, least: float) -> list[int]:
    """A few rows whose own matrix has an eigenvalue below `least`, taken from those that lead the worst eigenvector."""

    def impossible(rows: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(matrix[np.ix_(rows, rows)])[0] < least)

    worst_eigenvector = np.linalg.eigh(matrix)[1][:, 0]
    order: list[int] = np.argsort(-np.abs(worst_eigenvector), kind="stable").tolist()
    fewest = 1 + bisect_left(range(1, len(order)), True, key=lambda size: impossible(order[:size]))
    rows = order[:fewest]
    if fewest <= _PRUNED:
        for row in reversed(order[:fewest]):
            fewer = [other for other in rows if other != row]
            if impossible(fewer):
                rows = fewer
    return sorted(rows)


def _rounding_error(matrix: _Array) -> float:
    """How far the entries may be from what they were before they were printed.

    Half units count as whole ones, since an entry may be the mean of two. Small entries are left out, since a format
    with significant digits gives them more decimals. Multiples of 0.05 were chosen, not rounded.
    """
    sizes = np.abs(matrix[np.tril_indices(len(matrix), -1)])
    halves = 2 * (sizes[sizes >= 0.1] if sizes.max() >= 0.1 else sizes)
    for decimals in range(1, 6):
        if np.abs(halves - np.round(halves, decimals)).max() < 1e-12:
            return 0.0 if decimals == 1 else 0.5 * 10.0**-decimals
    return _SINGLE_PRECISION / 2

"""The rotated coupling, which spares a system its Lévy areas. See docs/systems.md.

Two fine steps with increments u and w differ from one coarse step by Σ_jk A_ijk u_j w_k, where A is half the
commutator of the noises. A small rotation of the coarse path's increments cancels that. Each rotation depends only on
the state and on the other vector, so the results are independent normals whatever the angles: poor angles cost
variance, never bias.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from mlmc_cli.lanes import Lanes, is_whole
from mlmc_cli.paths.dynamics import Increments
from mlmc_cli.paths.estimator import TINY

Matrix = list[list[Lanes]]
Commutators = Mapping[tuple[int, int], Sequence[Lanes]]  # for j < k, the A_ijk of each equation i
_DAMPING = 4.0  # on Clark and Cameron's example, 1 and 16 both leave more variance


def dot(a: Iterable[Lanes], b: Iterable[Lanes]) -> Lanes:
    """Σ a_i b_i, without the terms in which a factor is the integer 0."""
    result: Lanes = 0
    for x, y in zip(a, b, strict=True):
        if not (is_whole(x, 0) or is_whole(y, 0)):
            result = result + x * y
    return result


def rotated(
    b: Matrix, commutators: Commutators, h: Lanes, steps: float, u: Increments, w: Increments
) -> tuple[Increments, Increments]:
    """The increments of the two fine steps, turned for the coarse path.

    Args:
        b: Each state's loadings on the independent noises.
        commutators: The A_ijk, for the pairs of noises that do not commute.
        h: The fine step.
        steps: The number of fine steps on the level.
        u: The increments of the first fine step.
        w: Those of the second.
    """
    solved = _least_squares(b, commutators, h, steps)
    noises = range(len(u))

    def tau(m: int, j: int, k: int) -> Lanes:
        if (j, k) in solved:
            return solved[j, k][m]
        return -solved[k, j][m] if (k, j) in solved else 0

    def half_omega(m: int, j: int, k: int) -> Lanes:
        """Ω_mjk = ½(τ_mjk − τ_kjm + τ_jmk), halved again for `_turned`."""
        twice = tau(m, j, k) - tau(k, j, m) + tau(j, m, k)
        return 0 if is_whole(twice, 0) else 0.25 * twice

    omega = {(m, k): [half_omega(m, j, k) for j in noises] for k, m in combinations(noises, 2)}
    w = _turned(w, {plane: dot(row, u) for plane, row in omega.items()})
    return _turned(u, {plane: -dot(row, w) for plane, row in omega.items()}), w


def _turned(x: Increments, halves: Mapping[tuple[int, int], Lanes]) -> Increments:
    """One rotation for each plane, given the tangent of half its angle. That form needs no root."""
    y = list(x)
    for (m, k), half in halves.items():
        if not is_whole(half, 0):
            twice = 2.0 / (1.0 + half * half)
            cosine = twice - 1.0
            sine = twice * half
            y[m], y[k] = cosine * y[m] + sine * y[k], cosine * y[k] - sine * y[m]
    return tuple(y)


def _least_squares(b: Matrix, commutators: Commutators, h: Lanes, steps: float) -> dict[tuple[int, int], list[Lanes]]:
    """The τ with Σ_m b_im τ_mjk = A_ijk. The weights and the ridge keep it small where b is nearly singular.

    A rotation's own error is of second order in its angle, and adds up over the steps. So the ridge grows with their
    number, and takes over where that error would outweigh the area. Where b has full rank it stays O(h).
    """
    squares = [h * dot(row, row) for row in zip(*commutators.values(), strict=True)]
    weights = [1.0 / (dot(row, row) + 2 * square + TINY) for row, square in zip(b, squares, strict=True)]
    columns = list(zip(*b, strict=True))
    ridge = 0.5 * dot(weights, squares) + TINY
    ridge = ridge * (1.0 + (_DAMPING * steps) * ridge)
    weighted = [[dot([x], [weight]) for x, weight in zip(column, weights, strict=True)] for column in columns]
    # The weighted normal equations, with a right-hand side for each pair of noises.
    rows = [
        [dot(left, right) if k >= m else 0 for k, right in enumerate((*columns, *commutators.values()))]
        for m, left in enumerate(weighted)
    ]
    return dict(zip(commutators, _solve(rows, ridge), strict=True))


def _solve(rows: Matrix, ridge: Lanes) -> Matrix:
    """The x with (N + ridge·I)x = r for each right-hand side r, by Gauss's elimination.

    `rows` has the upper triangle of the symmetric N, followed by a column for each r. It is overwritten.
    """
    size = len(rows)
    inverses = []
    for m, row in enumerate(rows):
        inverses.append(1.0 / (row[m] + ridge))
        for below in range(m + 1, size):
            factor = dot([row[below]], [inverses[m]])
            rows[below][below:] = [
                x - dot([factor], [y]) for x, y in zip(rows[below][below:], row[below:], strict=True)
            ]
    solutions = []
    for side in range(size, len(rows[0])):
        x: list[Lanes] = []
        for m in reversed(range(size)):
            x.insert(0, dot([rows[m][side] - dot(rows[m][m + 1 : size], x)], [inverses[m]]))
        solutions.append(x)
    return solutions

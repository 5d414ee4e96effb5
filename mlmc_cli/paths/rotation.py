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
    result: Lanes = 0
    for x, y in zip(a, b, strict=True):
        if not (is_whole(x, 0) or is_whole(y, 0)):
            result = result + x * y
    return result


def rotated(
    b: Matrix, commutators: Commutators, h: Lanes, steps: float, u: Increments, w: Increments
) -> tuple[Increments, Increments]:
    solved, noises = _least_squares(b, commutators, h, steps), range(len(u))

    def tau(m: int, j: int, k: int) -> Lanes:
        return solved[j, k][m] if (j, k) in solved else -solved[k, j][m] if (k, j) in solved else 0

    # Ω_mjk = ½(τ_mjk − τ_kjm + τ_jmk), halved again for `_turned`
    omega = {
        (m, k): [0 if is_whole(x := tau(m, j, k) - tau(k, j, m) + tau(j, m, k), 0) else 0.25 * x for j in noises]
        for k, m in combinations(noises, 2)
    }
    w = _turned(w, {plane: dot(row, u) for plane, row in omega.items()})
    return _turned(u, {plane: -dot(row, w) for plane, row in omega.items()}), w


def _turned(x: Increments, halves: Mapping[tuple[int, int], Lanes]) -> Increments:
    """One rotation for each plane, given the tangent of half its angle. That form needs no root."""
    y = list(x)
    for (m, k), half in halves.items():
        if not is_whole(half, 0):
            twice = 2.0 / (1.0 + half * half)
            cosine, sine = twice - 1.0, twice * half
            y[m], y[k] = cosine * y[m] + sine * y[k], cosine * y[k] - sine * y[m]
    return tuple(y)


def _least_squares(b: Matrix, commutators: Commutators, h: Lanes, steps: float) -> dict[tuple[int, int], list[Lanes]]:
    """The τ with Σ_m b_im τ_mjk = A_ijk. The weights and the ridge keep it small where b is nearly singular.

    A rotation's own error is of second order in its angle, and adds up over the steps. So the ridge grows with their
    number, and takes over where that error would outweigh the area. Where b has full rank it stays O(h).
    """
    squares = [h * dot(row, row) for row in zip(*commutators.values(), strict=True)]
    weights = [1.0 / (dot(row, row) + 2 * square + TINY) for row, square in zip(b, squares, strict=True)]
    ridge, columns = 0.5 * dot(weights, squares) + TINY, list(zip(*b, strict=True))
    ridge = ridge * (1.0 + (_DAMPING * steps) * ridge)
    weighted = [[dot([x], [weight]) for x, weight in zip(column, weights, strict=True)] for column in columns]
    rows = [
        [dot(left, right) if k >= m else 0 for k, right in enumerate((*columns, *commutators.values()))]
        for m, left in enumerate(weighted)
    ]
    size, inverses = len(rows), []
    for m, row in enumerate(rows):  # Gauss's elimination, on the upper triangle of the normal equations
        inverses.append(1.0 / (row[m] + ridge))
        for below in range(m + 1, size):
            factor = dot([row[below]], [inverses[m]])
            rows[below][below:] = [
                x - dot([factor], [y]) for x, y in zip(rows[below][below:], row[below:], strict=True)
            ]
    solved: dict[tuple[int, int], list[Lanes]] = {pair: [] for pair in commutators}
    for side, tau in enumerate(solved.values(), size):
        for m in reversed(range(size)):
            tau.insert(0, dot([rows[m][side] - dot(rows[m][m + 1 : size], tau)], [inverses[m]]))
    return solved

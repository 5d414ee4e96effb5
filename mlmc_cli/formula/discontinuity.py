"""Whether a function jumps. There are many ways to write a step, so this looks at values and not at the text."""

from collections.abc import Callable

import numpy as np

from mlmc_cli.lanes import Array, Lanes, numbers

LINES = 64
_POINTS, _ZOOMS = 65, 3  # each zoom is 32-fold
_JUMP = 1e-3  # of the function's spread, between neighbours that are 5e-7 of a line apart
_ROUNDING = 1e-9  # of its size
_SPREAD = 1.5  # deviations, so that lines also cross what only the tails reach


def line_ends(rng: np.random.Generator) -> Array:
    return _SPREAD * rng.standard_normal(LINES)


def jumps(along: Callable[[Array], Lanes]) -> bool:
    """Zooms in on the sharpest bend of each of `LINES` lines through likely arguments. A kink flattens out.

    `along` takes shares of the way, of shape (points, lines), and gives the values there.
    """
    grid, start, length = np.linspace(0, 1, _POINTS)[:, None], np.zeros(LINES), 1.0
    usual = values = numbers(along(start + grid)) + 0 * (start + grid)
    for _ in range(_ZOOMS):
        sharpest = np.nan_to_num(np.abs(np.diff(values, n=2, axis=0))).argmax(axis=0)
        start, length = start + length * sharpest / (_POINTS - 1), length * 2 / (_POINTS - 1)
        values = numbers(along(start + length * grid)) + 0 * (start + grid)
    usual, steps = usual[np.isfinite(usual)], np.abs(np.diff(values, axis=0))
    return bool(usual.size and np.any(steps > _JUMP * usual.std() + _ROUNDING * np.abs(usual).max()))

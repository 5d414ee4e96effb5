"""Whether a function is discontinuous. There are many ways to write a step, so this looks at values and not at text."""

from collections.abc import Callable

import numpy as np

from mlmc_cli.lanes import Array, Lanes, broadcast

LINES = 64  # through the space of the function's arguments, along which it is searched
_POINTS = 65  # on each line
_ZOOMS = 3  # each is 32-fold
_SMALLEST_STEP = 1e-3  # of the function's standard deviation, between neighbours that are 5e-7 of a line apart
_ROUNDING = 1e-9  # of the function's size
_SPREAD = 1.5  # standard deviations, so that lines also cross what only the tails reach


def line_ends(rng: "np.random.Generator") -> Array:
    """One end of each line along one axis, in standard deviations from the centre."""
    return _SPREAD * rng.standard_normal(LINES)


def is_discontinuous(along: Callable[[Array], Lanes]) -> bool:
    """Zooms in on the sharpest bend of each line. Neighbouring values draw together at a kink, but not at a step.

    `along` takes shares of the way along the lines, of shape (points, lines), and gives the function's values there.
    """
    grid = np.linspace(0, 1, _POINTS)[:, None]

    def values_on(start: Array, length: float) -> Array:
        shares = start + length * grid
        return broadcast(along(shares), shares)

    start = np.zeros(LINES)
    length = 1.0
    whole_lines = values = values_on(start, length)
    for _ in range(_ZOOMS):
        # Keep the two intervals that the largest second difference spans.
        sharpest = np.nan_to_num(np.abs(np.diff(values, n=2, axis=0))).argmax(axis=0)
        start = start + length * sharpest / (_POINTS - 1)
        length = length * 2 / (_POINTS - 1)
        values = values_on(start, length)

    usual = whole_lines[np.isfinite(whole_lines)]
    if not usual.size:
        return False
    threshold = _SMALLEST_STEP * usual.std() + _ROUNDING * np.abs(usual).max()
    return bool(np.any(np.abs(np.diff(values, axis=0)) > threshold))

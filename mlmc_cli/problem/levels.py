"""Which levels a problem shows to be untrustworthy, before any path is drawn."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mlmc_cli.lanes import Array, Lanes, broadcast
from mlmc_cli.models.model import Timing
from mlmc_cli.paths.grid import Timeline

DEEPEST = 32  # a level beyond any that can be asked for
_NEGLIGIBLE = 1e-6  # of a coefficient's integral; the normals are no more precise than that
_STALLED = 0.6  # over two levels, the error of a smooth coefficient falls to 1/16 and that of a jump to 1/4
_PAST_THE_STALL = 5  # levels: three until the grid meets the feature, and two more until its corrections fall
_INSIDE = 1 - 1e-9  # of a step: its end, seen from before any jump there
_MOST_ADDED = 96  # stops: enough to close in on two or three narrow features from both sides
_FOLLOWED = 0.2  # of a coefficient's integral: the error that its frozen values may leave on level 0
_SAVING = 2  # times fewer steps to resolve the coefficients, for which added stops are worth their uneven grid


def level_with(steps: float, timeline: Timeline) -> int:
    """The first whose steps are all as short as that many even ones."""
    longest = float(np.max(np.diff(timeline.times) / timeline.counts))
    return math.ceil(math.log2(min(max(1.0, steps * longest / timeline.maturity), 2.0**DEEPEST)))


def feature_resolved_level(timing: Timing, timeline: Timeline) -> int:
    """Coarser levels can all agree, and yet miss something that the coefficients do between their times.

    Such a feature shows as a stall: for a while, finer grids interpolate a coefficient no better.
    """
    if (profile := timing.profile) is None:
        return 0
    t = timing.probes
    true = _values(profile, t)
    weights = np.gradient(t)
    slack = _NEGLIGIBLE * np.abs(true) @ weights
    errors: list[Array] = []  # on each level, the integral of each coefficient's distance from its interpolant
    while len(errors) < DEEPEST and (len(errors) < 2 or np.any(errors[-2] > slack)):
        errors.append(np.abs(_interpolated(profile, t, timeline, level=len(errors)) - true) @ weights)
    stalls = [level for level in range(len(errors) - 2) if np.any(errors[level + 2] > _STALLED * errors[level] + slack)]
    return stalls[-1] + _PAST_THE_STALL if stalls else 0


def _interpolated(profile: Callable[[Array], Sequence[Lanes]], t: Array, timeline: Timeline, level: int) -> Array:
    """The coefficients at the times t, on straight lines between the ends of the level's steps."""
    span = np.searchsorted(timeline.times, t, side="right") - 1
    start = timeline.times[span]
    h = (np.diff(timeline.times) / timeline.counts)[span] / 2**level
    steps, share = np.divmod((t - start) / h, 1)
    ends = np.concatenate([start + steps * h, start + (steps + _INSIDE) * h])
    left, right = np.split(_values(profile, ends), 2, axis=1)
    return np.asarray(left + share * (right - left))


def fitted_stops(timing: Timing, maturity: float) -> list[float]:
    """The kinks, and more stops around any feature that is smooth but too narrow for even steps."""
    stops = list(timing.kinks)
    t = timing.probes
    even = Timeline(maturity, stops)
    even_level = feature_resolved_level(timing, even)
    if not timing.profile or not even_level:
        return stops
    values = _values(timing.profile, t)
    weights = np.gradient(t)
    values /= (np.abs(values) @ weights + 1e-300)[:, None]
    for _ in range(_MOST_ADDED):  # halves the span whose length times the coefficients' range is largest
        times = np.unique([0.0, *stops, maturity])
        firsts = np.minimum(np.searchsorted(t, times[:-1]), len(t) - 1)
        ranges = np.maximum.reduceat(values, firsts, axis=1) - np.minimum.reduceat(values, firsts, axis=1)
        errors = ranges.max(axis=0) * np.diff(times)
        if errors.sum() < _FOLLOWED:
            break
        worst = errors.argmax()
        stops.append(float(times[worst : worst + 2].mean()))
    fitted = Timeline(maturity, stops)
    fitted_level = max(feature_resolved_level(timing, fitted), _PAST_THE_STALL - 2)
    pays = _SAVING * fitted.steps * 2**fitted_level < even.steps * 2**even_level
    return stops if pays else list(timing.kinks)


def _values(profile: Callable[[Array], Sequence[Lanes]], times: Array) -> Array:
    """A row for each coefficient, with 0 where it is not finite."""
    return np.nan_to_num([broadcast(row, like=times) for row in profile(times)], posinf=0.0, neginf=0.0)

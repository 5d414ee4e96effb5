"""Which levels a problem shows to be untrustworthy, before any path is drawn."""

import math

import numpy as np

from mlmc_cli.lanes import Array, numbers
from mlmc_cli.models.model import Timing
from mlmc_cli.paths.grid import Timeline

DEEPEST = 32  # a level beyond any that can be asked for
_NEGLIGIBLE = 1e-6  # of a coefficient's integral; the normals are no more precise than that
_STALLED = 0.6  # over two levels, the error of a smooth coefficient falls to 1/16 and that of a jump to 1/4
_PAST_THE_STALL = 5  # levels: three until the grid meets the feature, and two more until its corrections fall
_INSIDE = 1 - 1e-9  # of a step: its end, seen from before any jump there


def level_with(steps: float, timeline: Timeline) -> int:
    """The first whose steps are all as short as that many even ones."""
    longest = float(np.max(np.diff(timeline.times) / timeline.counts))
    return math.ceil(math.log2(min(max(1.0, steps * longest / timeline.maturity), 2.0**DEEPEST)))


def resolving_level(timing: Timing, timeline: Timeline) -> int:
    """Coarser levels can all agree, and yet miss something that the coefficients do between their times.

    Such a feature shows as a stall: for a while, finer grids interpolate a coefficient no better.
    """
    if (profile := timing.profile) is None:
        return 0
    t = timing.probes

    def values(times: Array) -> Array:
        return np.nan_to_num([numbers(row) + 0 * times for row in profile(times)], posinf=0.0, neginf=0.0)

    span = np.searchsorted(timeline.times, t, side="right") - 1
    start, length = timeline.times[span], (np.diff(timeline.times) / timeline.counts)[span]
    true, weights, errors = values(t), np.gradient(t), list[Array]()
    slack = _NEGLIGIBLE * np.abs(true) @ weights
    while len(errors) < DEEPEST and (len(errors) < 2 or np.any(errors[-2] > slack)):
        h = length / 2 ** len(errors)
        steps, share = np.divmod((t - start) / h, 1)
        left, right = np.split(values(np.concatenate([start + steps * h, start + (steps + _INSIDE) * h])), 2, axis=1)
        errors.append(np.abs(left + share * (right - left) - true) @ weights)
    pairs = enumerate(zip(errors, errors[2:], strict=False))
    stalls = [level for level, (now, later) in pairs if np.any(later > _STALLED * now + slack)]
    return stalls[-1] + _PAST_THE_STALL if stalls else 0

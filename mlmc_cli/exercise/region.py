"""Where a rule exercises, for the figure of a problem with one state or two."""

import numpy as np

from mlmc_cli.exercise.bermudan import BermudanPricing
from mlmc_cli.exercise.regressors import Regressors
from mlmc_cli.lanes import Array, Mask
from mlmc_cli.records import ExerciseRegion

_PATHS = 2**11 + 32
_MOST_DATES = 64  # that are shown
_DOTS = 4000  # about so many in all


def exercise_region(pricing: BermudanPricing) -> ExerciseRegion | None:
    """One state is shown against time, and two on the middle one of the dates on which the rule exercises."""
    simulation = pricing.values.simulation
    states = Regressors(simulation).states
    if not 1 <= len(states) <= 2:
        return None
    times = simulation.timeline.times
    outer = pricing.outer_paths(0, _PATHS * min(len(states), max(512 // len(times), 1)))
    values = [outer.outputs[f"regressor {place}"] for place in states.values()]
    alive = (outer.outputs["alive"] > 0) | outer.open
    exercises = outer.exercises
    stops = np.flatnonzero(outer.open.any(axis=1))
    if not len(stops):
        return None
    if len(states) == 2:
        taken = np.flatnonzero(exercises.any(axis=1))
        stop = taken[(len(taken) - 1) // 2] if len(taken) else stops[0]
        points = np.column_stack([x[stop] for x in values])[alive[stop]]
        return ExerciseRegion(list(states), float(times[stop]), *_dots(points, exercises[stop, alive[stop]]), [])

    stops = stops[::-1][:: -(-len(stops) // _MOST_DATES)][::-1]
    paths = slice(max(_DOTS // len(stops), 1))
    points = np.stack(np.broadcast_arrays(times[stops, None], values[0][stops, paths]), axis=-1)[alive[stops, paths]]
    boundary = []
    if not pricing.has_variables:
        ended_on = outer.ends.argmax(axis=0)
        for stop in stops:
            held = ended_on >= stop  # elsewhere the rule's choice has no effect, so its fit is rough
            switches = _switches(values[0][stop, held], exercises[stop, held])
            boundary += [(float(times[stop]), x) for x in switches]
    return ExerciseRegion(list(states), None, *_dots(points, exercises[stops, paths][alive[stops, paths]]), boundary)


def _dots(points: Array, exercises: Mask) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    """Those where the rule exercises, and the others."""
    return [(x, y) for x, y in points[exercises].tolist()], [(x, y) for x, y in points[~exercises].tolist()]


def _switches(states: Array, exercises: Mask) -> list[float]:
    """Half way between each two neighbouring states with different choices."""
    order = np.argsort(states)
    ordered = states[order]
    places = np.flatnonzero(np.diff(exercises[order]))
    return [float(ordered[i] + ordered[i + 1]) / 2 for i in places]

"""When a contract ends under its rule, and what it pays on each stop."""

from typing import NamedTuple

import numpy as np

from mlmc_cli.exercise.bermudan import BermudanPricing
from mlmc_cli.exercise.samplers import OuterPaths
from mlmc_cli.lanes import Array
from mlmc_cli.records import DateRow

_MOST_PATHS = 2**15
_FEWEST_PATHS = 2**11
_STOPS = 2**19  # on all paths together
_SHARE_OF_COST = 0.02  # of a price's, which its table may take where that gives it more paths
_CHUNK = 2**9 + 32  # paths. A power of two would put all outputs on the same cache lines


class Endings(NamedTuple):
    """Means by stop, with their standard errors."""

    payments: Array
    payment_errors: Array
    chances: Array
    chance_errors: Array


def endings(pricing: BermudanPricing, budget: float = 0.0) -> Endings:
    """From paths of their own, with the steps of the fit. A `budget` of time steps may buy more than the usual."""
    stops = len(pricing.values.simulation.timeline.times)
    affordable = int(budget / pricing.values.cost(pricing.level))
    chunks = min(max(_STOPS // stops, affordable, _FEWEST_PATHS), _MOST_PATHS) // _CHUNK
    sums = np.zeros((3, stops))
    for chunk in range(chunks):
        outer = pricing.outer_paths(chunk * _CHUNK, _CHUNK)
        payments, ends = _payments_and_ends(outer)
        sums += payments.sum(axis=1), np.square(payments).sum(axis=1), ends.sum(axis=1)
    paths = chunks * _CHUNK
    means, mean_squares, chances = sums / paths
    variances = np.maximum(mean_squares - means * means, 0.0)
    return Endings(means, np.sqrt(variances / paths), chances, np.sqrt(chances * (1 - chances) / paths))


def _payments_and_ends(outer: OuterPaths) -> tuple[Array, Array]:
    """By stop and path. The second is 1 on the stop where the contract ends."""
    outputs = outer.outputs
    last = outer.ends.argmax(axis=0)
    stops = np.arange(len(outputs["paid"]))[:, None]
    due = np.diff(outputs["paid"], axis=0, prepend=0.0) + np.where(outer.exercises, outputs["exercise_value"], 0.0)
    return np.where(stops <= last, due, 0.0), (stops == last).astype(float)


def date_rows(pricing: BermudanPricing, cost_of_price: float) -> list[DateRow]:
    """One for each of the contract's dates. A contract that is never exercised ends on the last."""
    simulation = pricing.values.simulation
    timeline = simulation.timeline
    stops = np.unique(timeline.places(simulation.demand.observes.dates))
    table = np.column_stack([timeline.times, *endings(pricing, _SHARE_OF_COST * cost_of_price)])
    table[stops[-1], 3:] = table[stops[-1] :, 3:].sum(axis=0)
    return [DateRow(*row) for row in table[stops].tolist()]

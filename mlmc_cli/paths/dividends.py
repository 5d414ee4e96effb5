"""Cash dividends. Each date is a stop, on which the price drops by the amount, to no less than 0."""

from collections.abc import Mapping, Sequence

import numpy as np

from mlmc_cli.lanes import Lanes, Rows, log, where_positive
from mlmc_cli.paths.grid import Timeline

Schedule = Mapping[float, float]  # one asset's amounts, by their times
_WIPED_OUT = -1e4  # a logarithm whose exponential is exactly 0, whatever the path adds to it


class Dividends:
    """The assets' dividends, on a timeline that stops for each.

    Attributes:
        due: For each stop, 1 if any asset pays then, and otherwise 0.
    """

    def __init__(self, schedules: Sequence[Schedule], timeline: Timeline) -> None:
        amounts = np.zeros((len(timeline.times), len(schedules)))
        for asset, schedule in enumerate(schedules):
            np.add.at(amounts[:, asset], timeline.places(list(schedule)), list(schedule.values()))
        amounts[1] += amounts[0]  # a date within rounding of today still lies after it
        amounts[0] = 0.0
        self.due = amounts.any(axis=1).astype(float)
        self._amounts = Rows(amounts)

    def log_drop(self, assets: Lanes, stop: Lanes) -> Lanes:
        """log(max(S − D, 0)/S), for each asset's price S before the stop."""
        left = assets - self._amounts(stop)
        return where_positive(left, log(left / assets), _WIPED_OUT)

"""The exercise dates of the Bermudan options that stand for an American one."""

import numpy as np

from mlmc_cli.exercise.timed_payoff import TimedPayoff
from mlmc_cli.lanes import Array
from mlmc_cli.problem.problem import Simulation

MOST_MOMENTS = 128  # of each kind, since each is a date of every Bermudan option
_AN_INSTANT = 1e-9  # of the maturity


class ExerciseDates:
    """Even dates, and the *moments* at which many paths may want to exercise at once.

    Even dates can miss a moment by the same time on several grids, so that more of them seem to gain nothing. The
    moments are both sides of each cash dividend and of each switch of the payoff, and each kink of a coefficient.

    Attributes:
        left_out: Whether there are too many switches or kinks for them to be dates.
    """

    def __init__(self, simulation: Simulation) -> None:
        problem = simulation.problem
        self._maturity = maturity = problem.option.maturity
        instant = _AN_INSTANT * maturity
        self._moments: list[float] = []
        for time in {time for schedule in problem.model.dividends(maturity) for time in schedule}:
            self._moments += [max(time - instant, time / 2), min(time, maturity)]
        self._payoff = TimedPayoff(simulation)
        switches = self._payoff.switches()
        kinks = simulation.timing.kinks
        self.left_out = max(len(switches), len(kinks)) > MOST_MOMENTS
        if len(switches) <= MOST_MOMENTS:
            sides = [time + side for time in switches for side in (-instant, instant)]
            self._moments += [time for time in sides if 0 < time < maturity]
        if len(kinks) <= MOST_MOMENTS:
            self._moments += kinks

    def with_even(self, count: int) -> Array:
        """The moments and so many even dates, in order."""
        return np.union1d(np.linspace(0, self._maturity, count + 1)[1:], self._moments)

    def mesh(self, count: int) -> float:
        """The length of the span between those dates that a time lies in, on average. Without moments, T/count."""
        spans = np.diff(self.with_even(count), prepend=0.0)
        return float(spans @ spans) / self._maturity

    def missed_at_peaks(self, count: int) -> float:
        """What those dates may lose by lying beside a smooth peak of the payoff in time."""
        dates = np.append(0.0, self.with_even(count))
        is_switch = np.diff(dates) < 3 * _AN_INSTANT * self._maturity
        return float(self._payoff.rises_at_peaks(dates)[~is_switch].max(initial=0.0))

"""Tells early of a run that will be long, and of a quicker way. The clock decides what is said, never a result."""

import math
from dataclasses import dataclass

from mlmc_cli.execution.progress import Advanced, SizedBy, Stage

LONG = 60.0  # seconds of work that get a forecast
SLOW = 5.0  # seconds of work after which --fast is worth a mention
WARM_UP = 1.0  # seconds of a stage that are left out of its pace, for its pilot
WATCHED = 2.0  # seconds between judgements of the pace
_BRIEF = 20.0  # seconds that the looser eps is to take
_RANDOM_POWER = 2  # of 1/eps in the cost
_SOBOL_POWER = 1.5  # between the 1 of a smooth payoff and the 2 of random points
_WORSE = 4  # times the time last told, from which a forecast is given again
_FEWER_SAMPLES = {
    SizedBy.CONVERGENCE_SAMPLES: "fewer convergence.samples or convergence.levels",
    SizedBy.STRONG_SAMPLES: "fewer --samples or convergence.levels",
}
_SECONDS_IN = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


class _Pace:
    """How fast one stage goes."""

    def __init__(self, stage: Stage, now: float) -> None:
        self.stage = stage
        self._warm_at = now + WARM_UP
        self._start_time = now  # this and the next are those of the end of the warm-up
        self._start_cost = 0.0
        self._due = now + WATCHED  # the time of the next judgement
        self._least_expected = math.inf  # since the last: a few odd samples can inflate the cost for a moment

    def seconds_left(self, event: Advanced, now: float) -> float | None:
        """None between two judgements."""
        if now <= self._warm_at:
            self._start_time = now
            self._start_cost = event.done
            self._watch_from(now)
        self._least_expected = min(self._least_expected, event.expected)
        if now < self._due or event.done <= self._start_cost:
            return None
        cost_left = self._least_expected - event.done
        self._watch_from(now)
        return cost_left * (now - self._start_time) / (event.done - self._start_cost)

    def _watch_from(self, now: float) -> None:
        self._due = now + WATCHED
        self._least_expected = math.inf


@dataclass
class Forecast:
    """Follows the progress of one command. It suggests --fast once at most."""

    suggest_fast: bool = False
    suggest_quick: bool = False
    random_points: bool = True
    _started: float | None = None
    _pace: _Pace | None = None
    _seconds_told: float = 0.0

    def advice(self, event: Advanced, now: float) -> str:
        """What to tell the user at the time `now`, in seconds. Mostly nothing."""
        if self._started is None:
            self._started = now
        if self._pace is None or self._pace.stage != event.stage:
            self._pace = _Pace(event.stage, now)
        elapsed = now - self._started
        left = self._pace.seconds_left(event, now)
        if left is not None and left > max(LONG - elapsed, LONG / 2, _WORSE * self._seconds_told):
            ways = ", or ".join(self._quicker_ways(event.stage, left))
            self._seconds_told = left
            self.suggest_fast = False
            return f"{event.stage.label}: this may take {_duration(left)} more. Quicker: {ways}."
        if self.suggest_fast and elapsed > SLOW:
            self.suggest_fast = False
            return "--fast reaches the same error by another method, often much sooner."
        return ""

    def _quicker_ways(self, stage: Stage, seconds_left: float) -> list[str]:
        ways = []
        if self.suggest_fast:
            ways.append("--fast")
        if self.suggest_quick:
            ways.append("--quick for a first look")
        if stage.sized_by is SizedBy.EPS:
            ways.append(self._looser_eps(seconds_left))
        else:
            ways.append(_FEWER_SAMPLES[stage.sized_by])
        return ways

    def _looser_eps(self, seconds_left: float) -> str:
        power = _RANDOM_POWER if self.random_points else _SOBOL_POWER
        factor = (seconds_left / _BRIEF) ** (1 / power)
        rounded = float(f"{factor:.2g}")
        return f"an eps {rounded:,g} times as large, which would take about {_duration(_BRIEF)}"


def _duration(seconds: float) -> str:
    unit = next((unit for unit, size in _SECONDS_IN.items() if seconds >= 1.5 * size), "seconds")
    return f"{seconds / _SECONDS_IN[unit]:,.0f} {unit}"

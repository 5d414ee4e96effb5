"""Tells early of a run that will be long, and of a quicker way. The clock decides what is said, never a result."""

import math
from dataclasses import dataclass

LONG = 60.0  # seconds of work that get a forecast
SLOW = 5.0  # seconds of work after which --fast is worth a mention
WARM_UP, WATCHED = 1.0, 2.0  # seconds of a piece of work that are left out for its pilot, and that then give its pace
_BRIEF = 20.0  # seconds that the looser eps is to take
_SOBOL_POWER = 1.5  # of 1/eps in the cost: between the 1 of a smooth payoff and the 2 of random points
_WORSE = 4  # times the time last told, from which a forecast is given again


@dataclass
class Forecast:
    fast: bool = False  # whether to suggest --fast
    quick: bool = False  # and --quick
    random: bool = True  # whether the points are
    _label: str = ""
    _started: float | None = None
    _since: float = 0.0
    _mark: tuple[float, float] = (0.0, 0.0)  # the time, and the cost done, at the end of the warm-up
    _told: float = 0.0
    _due: float = 0.0  # the time of the next judgement
    _least: float = math.inf  # cost expected since the last: a few odd samples can inflate it for a moment

    def advice(self, label: str, done: float, expected: float, now: float) -> str:
        """Empty, mostly."""
        self._started = now if self._started is None else self._started
        if label != self._label:
            self._label, self._since = label, now
        if now <= self._since + WARM_UP:
            self._mark, self._due, self._least = (now, done), now + WATCHED, math.inf
        (then, before), self._least = self._mark, min(self._least, expected)
        if now >= self._due and done > before:
            left = (self._least - done) * (now - then) / (done - before)
            self._due, self._least = now + WATCHED, math.inf
            if left > max(LONG - (now - self._started), LONG / 2, _WORSE * self._told):
                self._told = left
                return f"{label}: this may take {duration(left)} more. {self._quicker(left)}"
        if self.fast and now > self._started + SLOW:
            self.fast = False
            return "--fast reaches the same error by another method, often much sooner."
        return ""

    def _quicker(self, seconds: float) -> str:
        looser = float(f"{(seconds / _BRIEF) ** (1 / (2 if self.random else _SOBOL_POWER)):.2g}")
        ways = ["--fast"] * self.fast + ["--quick for a first look"] * self.quick
        ways.append(f"an eps {looser:,g} times as large, which would take about {duration(_BRIEF)}")
        if self._label.endswith("convergence"):
            ways[-1] = "fewer convergence.samples or convergence.levels"
        if self._label == "strong errors":
            ways[-1] = "fewer --samples or convergence.levels"
        self.fast = False
        return f"Quicker: {', or '.join(ways)}."


def duration(seconds: float) -> str:
    units = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
    name = next((name for name, size in units.items() if seconds >= 1.5 * size), "seconds")
    return f"{seconds / units[name]:,.0f} {name}"

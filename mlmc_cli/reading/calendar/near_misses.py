"""Times that lie a few days apart, and were probably meant to be the same."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.formula.tree import COMPARISONS, Formula
from mlmc_cli.reading.document.sections import Section

_FEW_DAYS = 5.5  # a roll over Easter takes four
_SPARSE = 2 * _FEW_DAYS  # dates that are closer together than this lie near any other date

Times = NDArray[np.float64]


def warn_of_near_misses(events: Sequence[Section], dates: Sequence[Times]) -> None:
    """Of the first two events with dates a few days apart. A stop on the earlier date would cancel the later one."""
    source = events[0].source
    calendar = source.calendar
    maturity = source.maturity or 0.0
    days = calendar.days_per_year
    sparse = [i for i, times in enumerate(dates) if _spacing(times, maturity) * days > _SPARSE]
    for i, j in combinations(sparse, 2):
        if miss := _near_miss(dates[i], dates[j], TIME_ROUNDING * maturity, _FEW_DAYS / days):
            one, other = (calendar.date_text(time) or f"{time:.6g}" for time in miss)
            gap = abs(miss[0] - miss[1]) * days
            apart = "1 day" if f"{gap:.2g}" == "1" else f"{gap:.2g} days"
            cause = f"is due at {other}, and event {i + 1} at {one}: {apart} apart, so they do not meet."
            advice = "If they are one date, write both in the same way. For a later payment, use `lag`."
            source.diagnostics.warn(events[j].node, f"{events[j].name} {cause} {advice}")
            return


def warn_of_rounded_times(
    event: Section, formulas: Mapping[str, Formula], dates: Times, constants: Mapping[str, float]
) -> None:
    """Of a condition such as t >= 0.5, which fails on the date 6M where that is 181 days away."""
    calendar = event.source.calendar
    if calendar.today is None or not len(dates):
        return
    days = calendar.days_per_year
    if _spacing(dates, event.source.maturity or 0.0) * days <= _SPARSE:
        return
    for name, formula in formulas.items():
        for bound in _bounds_on_time(formula, constants):
            nearest = float(_nearest(dates, np.array([bound]))[0])
            is_whole_months = bound > 0 and round(12 * bound, 6).is_integer()
            if is_whole_months and TIME_ROUNDING * bound < abs(nearest - bound) < _FEW_DAYS / days:
                cause = f"compares t with {bound:.6g}, but on {calendar.date_text(nearest)} t is {nearest:.6g}."
                event.warn(name, f"{cause} Give the event `dates` of its own, or compare with a time between two.")
                return


def _bounds_on_time(formula: Formula, constants: Mapping[str, float]) -> Iterator[float]:
    """The numbers with which it compares t."""
    for term in formula.root.walk():
        if term.kind in COMPARISONS and any(side.name == "t" for side in term.args):
            for side in term.args:
                if side.kind == "number":
                    yield side.number
                elif side.name in constants:
                    yield constants[side.name]


def _spacing(times: Times, maturity: float) -> float:
    """The usual time from one date to the next."""
    return float(np.median(np.diff(times))) if len(times) > 1 else maturity


def _near_miss(first: Times, second: Times, rounding: float, reach: float) -> tuple[float, float] | None:
    """The earliest date of each that is near one of the other, where neither is a date of both."""
    first_only = first[np.abs(_nearest(second, first) - first) > rounding]
    second_only = second[np.abs(_nearest(first, second) - second) > rounding]
    if not len(second_only):
        return None
    neighbours = _nearest(second_only, first_only)
    near = np.flatnonzero(np.abs(neighbours - first_only) < reach)
    return (float(first_only[near[0]]), float(neighbours[near[0]])) if len(near) else None


def _nearest(among: Times, times: Times) -> Times:
    """For each of the times. Those to choose `among` are in order."""
    return among[np.searchsorted((among[1:] + among[:-1]) / 2, times)]

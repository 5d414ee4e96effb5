"""Evenly spaced dates.

They are worked out in fractions, so that the sixth monthly date, the second quarterly one and 6M are the same float.
"""

import math
from datetime import date, timedelta
from fractions import Fraction

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.calendar.time_points import TimePoint

PERIODS = {
    "daily": 1 / 252,
    "weekly": 1 / 52,
    "monthly": 1 / 12,
    "quarterly": 1 / 4,
    "semiannually": 1 / 2,
    "semiannual": 1 / 2,
    "annually": 1.0,
    "annual": 1.0,
    "yearly": 1.0,
}
_LARGEST_DENOMINATOR = 10**6  # enough for the minutes of a year, and for six decimals


def evenly(count: int, first: float, last: float) -> list[TimePoint]:
    """From the first to the last. Time 0 is no date, so a first of 0 only starts the first period."""
    periods = max(count - 1, 1) if first > 0 else count
    step = (_fraction(last) - _fraction(first)) / periods
    return _counted_back(_fraction(last), step, count)


def periods_between(period: float, first: TimePoint, last: TimePoint) -> float:
    """How many dates lie a whole number of periods before the last, from the first on and after time 0.

    Between two days of the calendar, months are counted by the calendar. Otherwise a leap day would add a date.
    """
    periods = (last.years - first.years) / period
    slack = min(TIME_ROUNDING * last.years / period, 0.5)
    if first.day and last.day and (12 * _fraction(period)).denominator == 1:
        periods = _months_between(first.day, last.day) / (12 * period)
    if math.isinf(periods):
        return periods
    if first.years == 0:
        return max(math.ceil(periods - slack), 1)
    return math.floor(periods + slack) + 1


def _months_between(start: date, end: date) -> float:
    """A whole number where they are the same day of their months, or the start's month has no later day to match."""
    months = 12 * (end.year - start.year) + end.month - start.month
    if _ends_its_month(start) and (_ends_its_month(end) or end.day >= start.day):
        return months
    return months + (end.day - start.day) / 31


def _ends_its_month(day: date) -> bool:
    return day == date.max or (day + timedelta(days=1)).day == 1


def periodic(period: float, count: int, last: float) -> list[TimePoint]:
    """Up to `count` times that are a period apart and end at `last`: those after time 0."""
    return [time for time in _counted_back(_fraction(last), _fraction(period), count) if time.years > 0]


def _counted_back(last: Fraction, step: Fraction, count: int) -> list[TimePoint]:
    """The times last - k step, in ascending order. Whole numbers are as exact as fractions, and much faster."""
    denominator = last.denominator * step.denominator
    end = int(last * denominator)
    stride = int(step * denominator)
    return [TimePoint((end - k * stride) / denominator) for k in reversed(range(count))]


def _fraction(number: float) -> Fraction:
    """The simple fraction that the float stands for, if there is one."""
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if float(simple) == number else Fraction(number)

"""Evenly spaced dates.

They are worked out in fractions, so that the sixth monthly date, the second quarterly one and 6M are the same float.
"""

import math
from fractions import Fraction

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.calendar.notation import Moment, months_between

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


def evenly(count: int, first: float, last: float) -> list[Moment]:
    """From the first to the last. Time 0 is no date, so a first of 0 only starts the first period."""
    periods = max(count - (first > 0), 1)
    return _back(_fraction(last), (_fraction(last) - _fraction(first)) / periods, count)


def periods_between(period: float, first: Moment, last: Moment) -> float:
    """How many dates lie a whole number of periods before the last, from the first on and after time 0.

    Between two days of the calendar, months are counted by the calendar. Otherwise a leap day would add a date.
    """
    periods, slack = (last.years - first.years) / period, min(TIME_ROUNDING * last.years / period, 0.5)
    if first.day and last.day and (12 * _fraction(period)).denominator == 1:
        periods = months_between(first.day, last.day) / (12 * period)
    if math.isinf(periods):
        return periods
    return math.floor(periods + slack) + 1 if first.years else max(math.ceil(periods - slack), 1)


def periodic(period: float, count: int, last: float) -> list[Moment]:
    return [date for date in _back(_fraction(last), _fraction(period), count) if date.years > 0]


def _back(last: Fraction, step: Fraction, count: int) -> list[Moment]:
    denominator = last.denominator * step.denominator
    end, stride = int(last * denominator), int(step * denominator)
    return [Moment((end - k * stride) / denominator) for k in reversed(range(count))]


def _fraction(number: float) -> Fraction:
    """The simple fraction that the float stands for, if there is one."""
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if float(simple) == number else Fraction(number)

"""Schedules: dates a period apart, or a number of them, counted back from the last.

Where today is known, they are real days. Otherwise they are worked out in fractions of a year, so that the sixth
monthly date, the second quarterly one and 6M are the same float.
"""

import itertools
import math
from datetime import date, timedelta
from fractions import Fraction

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.real_days import Calendar, TimePoint, shifted
from mlmc_cli.reading.time_spelling import Tenor

DAILY = 1 / 252
PERIODS: dict[str, float] = {
    "daily": DAILY,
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


def evenly(calendar: Calendar, count: int, first: TimePoint, last: TimePoint) -> list[TimePoint]:
    """From the first to the last. Time 0 is no date, so a first of 0 only starts the first period."""
    periods = max(count - 1, 1) if first.years > 0 else count
    step = (_fraction(last.years) - _fraction(first.years)) / periods
    return _on_real_days(calendar, _counted_back(_fraction(last.years), step, count), last)


def periodic(calendar: Calendar, period: float, first: TimePoint, last: TimePoint) -> list[TimePoint]:
    """The dates a whole number of periods before the last, from the first on and after time 0."""
    end = _day_to_count_from(calendar, last)
    if end and period == DAILY and calendar.business_days:
        return _each_business_day(calendar, first, last, end)
    if end and (tenor := _as_tenor(period)):
        return _by_the_calendar(calendar, tenor, first, last, end)
    count = int(periods_between(period, first, last))
    times = [time for time in _counted_back(_fraction(last.years), _fraction(period), count) if time.years > 0]
    return times if period == DAILY else _on_real_days(calendar, times, last)


def periods_between(period: float, first: TimePoint, last: TimePoint) -> float:
    """How many dates `periodic` gives where there is no calendar. With one, it gives about as many."""
    periods = (last.years - first.years) / period
    slack = min(TIME_ROUNDING * last.years / period, 0.5)
    if math.isinf(periods):
        return periods
    if first.years == 0:
        return max(math.ceil(periods - slack), 1)
    return math.floor(periods + slack) + 1


def _as_tenor(period: float) -> Tenor | None:
    """The period in whole months and days, if it has them."""
    if isinstance(period, Tenor):
        return period if period.is_whole else None
    if period == PERIODS["weekly"]:
        return Tenor(days=Fraction(7))
    months = 12 * _fraction(period)
    return Tenor(months) if months.denominator == 1 else None


def _day_to_count_from(calendar: Calendar, time: TimePoint) -> date | None:
    """The time's day before any roll. 0.5 years end on no day, and are counted as 6M, which leaves no stub."""
    nearest = calendar.day_at(time.years)
    if time.unrolled or nearest is None or calendar.years_to(nearest) == time.years:
        return time.unrolled or nearest
    months = Tenor(12 * _fraction(time.years))
    as_months = calendar.point(months) if months.is_whole else None
    return as_months.unrolled if as_months else nearest


def _by_the_calendar(calendar: Calendar, tenor: Tenor, first: TimePoint, last: TimePoint, end: date) -> list[TimePoint]:
    """Each date is counted from the end and not from its neighbour, and then rolled. Those that meet become one."""
    assert calendar.today
    start = _day_to_count_from(calendar, first) or calendar.today
    if tenor.months and not tenor.days and _ends_its_month(start) and _ends_its_month(end) and first.years > 0:
        start = start.replace(day=min(start.day, end.day))  # counted back from 30 April, March ends on the 30th
    dates = {last.years: last}
    for periods in itertools.count(1):
        try:
            day = shifted(end, tenor, -periods)
        except (OverflowError, ValueError):  # it lies before the year 1
            break
        if day <= calendar.today:
            break
        time = calendar.scheduled(day)
        if day < start and time.years < first.years:
            break
        if 0 < time.years < last.years:
            dates.setdefault(time.years, time)
    return [dates[years] for years in sorted(dates)]


def _ends_its_month(day: date) -> bool:
    return day == date.max or (day + timedelta(days=1)).day == 1


def _each_business_day(calendar: Calendar, first: TimePoint, last: TimePoint, end: date) -> list[TimePoint]:
    assert calendar.today
    assert calendar.business_days
    days = calendar.business_days.between(calendar.today, max(end, calendar.day_at(last.years) or end))
    times = [TimePoint(calendar.years_to(day), day, day) for day in days if day > calendar.today]
    return [time for time in times if first.years <= time.years <= last.years]


def _on_real_days(calendar: Calendar, times: list[TimePoint], last: TimePoint) -> list[TimePoint]:
    """Each on its nearest day, rolled. They stay as they are if there are no days, or if two would meet."""
    days = [calendar.day_at(time.years) for time in times[:-1]]
    if calendar.day_at(last.years) is None:
        return times
    moved = [*(calendar.scheduled(day) for day in days if day), last]
    years = [0.0, *(time.years for time in moved)]
    return moved if all(earlier < later for earlier, later in itertools.pairwise(years)) else times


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

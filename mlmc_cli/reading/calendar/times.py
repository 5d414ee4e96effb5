"""The keys that hold times: the calendar, the maturity, lists of dates, a window and a lag."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.business_days import ROLLS
from mlmc_cli.reading.calendar.closures import business_days_of, read_closures, warn_of_missing_years
from mlmc_cli.reading.calendar.dates import SCHEDULE, DatesReader
from mlmc_cli.reading.calendar.time_points import read_duration, read_end, serial_date, to_time
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.real_days import Calendar
from mlmc_cli.reading.spelling import fold
from mlmc_cli.reading.time_spelling import Tenor, is_date

_DAY_COUNTS = {"act/365": 365, "act/360": 360}
_LONGEST_LAG = 100  # years


def _read_today(option: Section, name: str) -> str | None:
    node = option.nodes[name]
    fault = "is not a calendar date. Write one such as 2027-01-15."
    try:
        today = to_time(node, (), compact=True)
        if isinstance(today, date):
            return today.isoformat()
        if day := serial_date(today):
            fault = f"is not a calendar date, but may be a spreadsheet's day number. If so, write {day}."
    except ValueError as error:
        if is_date(str(node.value)):
            fault = str(error)
    option.fault(name, fault)
    return None


def _read_day_count(option: Section, name: str) -> str | None:
    given = option.nodes[name].value
    if isinstance(given, str) and (match := re.fullmatch(r"a(?:ct|ctual)?/?(360$|365)(\(?f(ixed)?\)?)?", fold(given))):
        return f"act/{match[1]}"
    option.fault(name, "must be act/365 or act/360. Other day counts are not supported: give such times in years.")
    return None


def _read_maturity(option: Section, name: str) -> float | None:
    if end := read_end(option, name):
        option.source.maturity = end.years
        option.source.calendar = option.source.calendar._replace(maturity=end)
    return option.source.maturity


CALENDAR = {
    "today": Key(reader=_read_today)
    .extra()
    .means("The date of the price, such as 2027-01-15. With it, times may be dates."),
    "day_count": Key(reader=_read_day_count).extra("act/365").means("act/365 or act/360."),
    "calendar": Key("structure", reader=read_closures)
    .extra()
    .means("The business days: `weekends`, a market such as NYSE, or a list or a CSV file of holidays."),
    "roll": Key("name", names=tuple(ROLLS))
    .extra(Calendar().roll)
    .means("How a tenor or a scheduled date moves to a business day."),
    "maturity": Key(reader=_read_maturity).means("In years, as a tenor such as 6M, or as a date."),
}


def calendar_of(option: Mapping[str, Any]) -> Calendar:
    """From the values of the section, as they were read or exported."""
    today = date.fromisoformat(option["today"]) if option.get("today") else None
    days_per_year = _DAY_COUNTS.get(option.get("day_count", ""), Calendar().days_per_year)
    business_days = business_days_of(option["calendar"]) if today and option.get("calendar") else None
    return Calendar(today, days_per_year, business_days, option.get("roll") or Calendar().roll)


def read_calendar(option: Section) -> None:
    """Reads the keys by which all other times are understood, and tells the source."""
    option.read({name: CALENDAR[name] for name in ("today", "day_count", "calendar", "roll")})
    faulty = "today" in option.nodes and option.values["today"] is None
    option.source.calendar = calendar_of(option.values)._replace(today_is_faulty=faulty)
    option.read(CALENDAR)
    if option.values["calendar"] and "today" not in option.nodes:
        option.fault("calendar", "needs option.today, which is missing. Add it, such as `today: 2027-01-15`.")
    if "roll" in option.nodes and "calendar" not in option.nodes:
        option.fault("roll", "needs option.calendar, which is missing. Add it, such as `calendar: weekends`.")
    warn_of_missing_years(option)


def dates_key(most: int, past: str = "", repeated: str = "It counts once.") -> Key:
    """A key of at most `most` dates within the option's life, which are read as years, in order.

    `past` and `repeated` are the advice for a date before today, and for one that is given twice.
    """

    def read(section: Section, name: str) -> tuple[float, ...] | None:
        dates = DatesReader(section, name, most, past).read()
        if not dates:
            return None
        dates.sort(key=lambda time: time.years)
        if twice := [time for time, following in pairwise(dates) if time.years == following.years]:
            section.warn(name, f"has {twice[0]} more than once. {repeated}")
        return tuple(time.years for time in dates)

    return Key("structure", reader=read, parts=SCHEDULE)


def _read_window(section: Section, name: str) -> tuple[float, float] | None:
    ends = section.nodes[name].value
    if not isinstance(ends, list) or len(ends) != 2:
        section.fault(name, "must be [from, to]. Write it like [6M, 1Y] or [0, maturity].")
        return None
    reader = DatesReader(section, name, most=2, past_advice="For a window that is already open, start it at 0.")
    times = reader.listed(section.label(name), ends, numbered=True)
    if not times:
        return None
    start, end = times
    if end.years - start.years <= TIME_ROUNDING * (section.source.maturity or 0):
        section.fault(name, f"runs from {start} to {end}. Give an end after its start, or for one day use `dates`.")
        return None
    return start.years, end.years


WINDOW = Key("structure", reader=_read_window)


@dataclass(frozen=True)
class Lag:
    """The time from a date to its payment."""

    written: str | float  # a tenor keeps its text, since its years differ from date to date
    length: float
    calendar: Calendar
    discounted_by_path: bool = False  # whether the discount factor over it is known only at its end
    age: float = 0.0  # for theta: the years by which today has moved on, while each payment stays on its day

    def plain(self) -> str | float:
        return self.written

    def after(self, time: float) -> float:
        """Its years, for a date at this time."""
        if time > 0:
            return self.calendar.delay(time + self.age, self.length)
        lag = self.calendar.delay(time, self.length)
        return lag - self.age if lag else 0.0


def _read_lag(section: Section, name: str) -> Lag | None:
    length = read_duration(section, name)
    if length is None:
        return None
    calendar = section.source.calendar
    if length > _LONGEST_LAG and calendar.today:
        section.fault(name, f"is {length:g} years, and the limit is {_LONGEST_LAG}. Write days like 5D.")
        return None
    if isinstance(length, Tenor):
        return Lag(str(section.nodes[name].value), length, calendar)
    if length >= 1 and length.is_integer():
        section.warn(name, f"is read as years. Write {length:g}D for days, or {length:g}Y to end this warning.")
    return Lag(length, length, calendar)


LAG = Key(reader=_read_lag)

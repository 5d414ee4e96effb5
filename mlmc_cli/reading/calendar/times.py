"""The keys that hold times: the calendar, the maturity and lists of dates."""

import re
from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Any

from mlmc_cli.reading.calendar.dates import DatesReader
from mlmc_cli.reading.calendar.time_points import read_span, to_time
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.source import Calendar
from mlmc_cli.reading.spelling import fold
from mlmc_cli.reading.time_spelling import is_date

_DAY_COUNTS = {"act/365": 365, "act/360": 360}


def _read_today(option: Section, name: str) -> str | None:
    node = option.nodes[name]
    fault = "is not a calendar date. Write one such as 2027-01-15."
    try:
        today = to_time(node, (), compact=True)
        if isinstance(today, date):
            return today.isoformat()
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
    if end := read_span(option, name):
        option.source.maturity = end.years
        option.source.calendar = option.source.calendar._replace(maturity=end.day)
    return option.source.maturity


CALENDAR = {
    "today": Key(reader=_read_today).extra(),
    "day_count": Key(reader=_read_day_count).extra("act/365"),
    "maturity": Key(reader=_read_maturity),
}


def calendar_of(option: Mapping[str, Any]) -> Calendar:
    """From the values of the section, as they were read or exported."""
    today = date.fromisoformat(option["today"]) if option.get("today") else None
    days_per_year = _DAY_COUNTS.get(option.get("day_count", ""), Calendar().days_per_year)
    return Calendar(today, days_per_year)


def read_calendar(option: Section) -> None:
    """Reads the keys by which all other times are understood, and tells the source."""
    option.read({name: CALENDAR[name] for name in ("today", "day_count")})
    faulty = "today" in option.nodes and option.values["today"] is None
    option.source.calendar = calendar_of(option.values)._replace(today_is_faulty=faulty)
    option.read(CALENDAR)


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

    return Key("structure", reader=read)

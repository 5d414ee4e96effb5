"""Numbers, tenors and dates to time points, by the config's calendar."""

from collections.abc import Sequence
from datetime import date, timedelta

from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import to_number
from mlmc_cli.reading.real_days import TimePoint
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.time_spelling import Tenor, Time, dates_as_fractions, is_date, orders_of, parse_time

_SERIAL_DAY_0 = date(1899, 12, 30)  # of a spreadsheet
_SERIAL_DAYS = range(32_874, 73_416)  # from 1990 to 2100
_YEAR_NUMBERS = range(2000, 2101)


def read_times(
    section: Section, label: str, nodes: Sequence[Node], *, numbered: bool = False
) -> list[TimePoint] | None:
    """The times at these nodes, or None after a fault: the first alone, since the others tend to repeat it.

    With `numbered`, the fault says which value of the list it is.
    """
    calendar = section.source.calendar
    diagnostics = section.diagnostics
    texts = [node.value for node in nodes if isinstance(node.value, str)]
    orders = orders_of(texts)
    times = []
    for i, node in enumerate(nodes, 1):
        where = f"{label} (value {i})" if numbered else label
        try:
            time = calendar.point(to_time(node, orders, compact=calendar.today is not None))
        except ValueError as error:
            diagnostics.fault(node, f"{where} {error}")
            return None
        if time is None:
            if not calendar.today_is_faulty:
                diagnostics.fault(node, f"{where} {_needs_today(node)}")
            return None
        times.append(time)
    if doubt := dates_as_fractions(texts):
        fraction, likeness = doubt
        cause = f"has {fraction}, which is read as a fraction of a year but looks like {likeness}."
        diagnostics.warn(nodes[0], f"{label} {cause} Write a date in full, like 2027-03-31, and give option.today.")
    return times


def _needs_today(node: Node) -> str:
    cause = f"= {quoted(str(node.value))} looks like a calendar date, but option.today is missing."
    return f"{cause} Add it, such as `today: 2027-01-15`, or give times in years."


def to_time(node: Node, orders: Sequence[str], *, compact: bool) -> Time:
    """As `parse_time`, for a node. A ValueError continues a sentence that starts with the key."""
    if not isinstance(node.value, str):
        number = to_number(node)
        return (compact and _compact_date(number)) or number
    try:
        return parse_time(node.value, orders, compact=compact)
    except ValueError as error:
        raise ValueError(f"= {error}") from None


def _compact_date(number: float) -> date | None:
    """The day that a number such as 20270415 spells."""
    try:
        time = parse_time(f"{number:.15g}", compact=True)
    except ValueError:
        return None
    return time if isinstance(time, date) else None


def serial_date(number: float) -> date | None:
    """The day that a spreadsheet stores as this number, if that lies in our times."""
    if _SERIAL_DAYS.start <= number < _SERIAL_DAYS.stop:
        return _SERIAL_DAY_0 + timedelta(days=int(number))
    return None


def read_end(section: Section, name: str) -> TimePoint | None:
    """The key's time, which must be above 0. None after a fault."""
    times = read_times(section, section.label(name), [section.nodes[name]])
    if not times:
        return None
    time = times[0]
    if time.years <= 0:
        today = section.source.calendar.today
        wanted = f"a date after option.today, {today}" if time.day else "a number above 0"
        section.fault(name, f"is {time}. Give {wanted}.")
        return None
    return time if _may_be_years(section, name, time) else None


def read_duration(section: Section, name: str) -> float | None:
    """A length of time that starts on no day: years or a `Tenor`, at least 0. None after a fault."""
    node = section.nodes[name]
    try:
        time = None if is_date(str(node.value)) else to_time(node, (), compact=True)
    except ValueError as error:
        section.fault(name, str(error))
        return None
    if not isinstance(time, float):
        section.fault(name, "is a calendar date. Give the time between two dates, such as 5D or 6M.")
        return None
    if time < 0:
        section.fault(name, f"is {time:.10g}. Give a number above 0.")
        return None
    return time if isinstance(time, Tenor) or _may_be_years(section, name, TimePoint(time)) else None


def _may_be_years(section: Section, name: str, time: TimePoint) -> bool:
    """Reports a number that looks like a date. Without today, the SDE's unit of time need not be the year."""
    if time.day or time.tenor is not None:
        return True
    has_today = section.source.calendar.today is not None
    if day := _compact_date(time.years):
        section.fault(name, f"is {time}, which looks like a calendar date. Write {day}, and give option.today.")
        return False
    if day := serial_date(time.years):
        cause = f"is {time} years, which looks like a spreadsheet's day number."
        if has_today:
            section.fault(name, f"{cause} Write the date, {day}.")
            return False
        section.warn(name, f"{cause} If it is one, write {day}, and give option.today.")
    elif has_today and time.years in _YEAR_NUMBERS:
        section.warn(name, f"is {time} years from today. For a day in the year {time}, write it like {time}-04-15.")
    return True

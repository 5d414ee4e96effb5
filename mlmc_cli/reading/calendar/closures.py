"""The key `calendar`: markets by their names, and holidays in a list or a file."""

from collections.abc import Sequence
from datetime import date, timedelta

from mlmc_cli.reading.business_days import WEEKENDS, BusinessDays, known_markets, known_years
from mlmc_cli.reading.calendar.time_points import serial_date, to_time
from mlmc_cli.reading.csv.date_list import read_dates_file
from mlmc_cli.reading.csv.request import names_data_file
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.limits import MAX_STOPS
from mlmc_cli.reading.spelling import find, fold, nearest, quoted
from mlmc_cli.reading.time_spelling import orders_of

_FORMS = "Give weekends, a market such as NYSE, XLON or TARGET, or a list or a CSV file of holidays."
_LONGEST_CLOSURE = 10  # weekdays, as at a lunar New Year
_LONGEST_WITHOUT_HOLIDAY = timedelta(days=365)


def read_closures(option: Section, name: str) -> str | tuple[str, ...] | None:
    """A name, or a list of names and of holidays in ISO form. None after a fault."""
    node = option.nodes[name]
    label = option.label(name)
    entries: list[Node] | None
    if names_data_file(option.source, node):
        entries = read_dates_file(option.source, node, label, holidays=True)
    elif isinstance(node.value, list):
        entries = node.value
    elif _is_name(node):
        return _read_name(option, label, node)
    else:
        entries = [node]
    if entries is None:
        return None
    if len(entries) > MAX_STOPS:
        option.fault(name, f"has {len(entries):,} holidays, and the limit is {MAX_STOPS:,}. Give fewer.")
        return None
    orders = orders_of(entry.value for entry in entries if isinstance(entry.value, str))
    closures = set()
    for entry in entries:
        closure = _read_name(option, label, entry) if _is_name(entry) else _read_holiday(option, label, entry, orders)
        if closure is None:
            return None
        closures.add(closure)
    _warn_of_too_many(option, name, [date.fromisoformat(closure) for closure in closures if closure[0].isdigit()])
    return tuple(sorted(closures)) or WEEKENDS


def _warn_of_too_many(option: Section, name: str, holidays: Sequence[date]) -> None:
    """Where most days are closed, the list is more likely one of the open days."""
    weekdays = [day for day in holidays if day.weekday() < 5]
    if len(weekdays) > _LONGEST_CLOSURE and 2 * len(weekdays) > (max(weekdays) - min(weekdays)).days:
        cause = f"closes most days from {min(weekdays)} to {max(weekdays)}."
        option.warn(name, f"{cause} If these are the days that are open, list the holidays in their place.")


def _is_name(node: Node) -> bool:
    """A date starts with a digit, or has several."""
    return isinstance(node.value, str) and node.value[:1].isalpha() and sum(map(str.isdigit, node.value)) <= 1


def _read_name(option: Section, label: str, node: Node) -> str | None:
    text = str(node.value)
    if fold(text) in (WEEKENDS, "weekend"):
        return WEEKENDS
    if market := find(text, known_markets()):
        return market
    guess = nearest(text, (WEEKENDS, *known_markets()))
    question = f" Did you mean {guess}?" if guess else ""
    markets = ", ".join(known_markets())
    option.diagnostics.fault(node, f"{label} cannot be {quoted(text)}.{question} {_FORMS} The markets are: {markets}.")
    return None


def _read_holiday(option: Section, label: str, node: Node, orders: Sequence[str]) -> str | None:
    try:
        time = to_time(node, orders, compact=True)
    except ValueError as error:
        option.diagnostics.fault(node, f"{label} {error}")
        return None
    if isinstance(time, date):
        return time.isoformat()
    day = serial_date(time)
    advice = f"If it is a spreadsheet's day number, write {day}." if day else _FORMS
    option.diagnostics.fault(node, f"{label} has {quoted(str(node.value))}, which is not a calendar date. {advice}")
    return None


def business_days_of(closures: str | Sequence[str]) -> BusinessDays:
    """From the key's value, as it was read or exported."""
    entries = [closures] if isinstance(closures, str) else closures
    markets = tuple(entry for entry in entries if entry[0].isalpha() and entry != WEEKENDS)
    return BusinessDays(markets, frozenset(date.fromisoformat(entry) for entry in entries if entry[0].isdigit()))


def warn_of_missing_years(option: Section) -> None:
    """Where the holidays do not reach over the option's life, its other dates would roll over weekends alone."""
    calendar = option.source.calendar
    if not (calendar.today and calendar.business_days and calendar.maturity):
        return
    end = calendar.day_at(calendar.maturity.years) or date.max
    for market in calendar.business_days.markets:
        years = known_years(market)
        if calendar.today.year not in years or end.year not in years:
            cause = f"knows the holidays of {market} from {years[0]} to {years[-1]} only."
            option.warn("calendar", f"{cause} List the others beside it, like [{market}, {end.year}-01-01].")
    holidays = calendar.business_days.holidays
    if holidays and not calendar.business_days.markets:
        starts_late = min(holidays) - calendar.today > _LONGEST_WITHOUT_HOLIDAY
        if starts_late or end - max(holidays) > _LONGEST_WITHOUT_HOLIDAY:
            cause = f"has holidays from {min(holidays)} to {max(holidays)} only, and the option runs to {end}."
            option.warn("calendar", f"{cause} At other times only weekends are closed. Add the missing years.")

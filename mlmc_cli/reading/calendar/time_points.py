"""Numbers, tenors and dates to time points, by the config's calendar."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import to_number
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.time_spelling import Time, dates_as_fractions, orders_of, parse_time


class TimePoint(NamedTuple):
    """A time in years, which remembers the date that it was given as."""

    years: float  # from today
    day: date | None = None

    def __str__(self) -> str:
        return str(self.day or f"{self.years:.10g}")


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
            time = to_time(node, orders, compact=calendar.today is not None)
        except ValueError as error:
            diagnostics.fault(node, f"{where} {error}")
            return None
        years = calendar.years(time)
        if years is None:
            if not calendar.today_is_faulty:
                cause = f"= {quoted(str(node.value))} looks like a calendar date, but option.today is missing."
                diagnostics.fault(node, f"{where} {cause} Add it, such as `today: 2027-01-15`, or give times in years.")
            return None
        times.append(TimePoint(years, time if isinstance(time, date) else None))
    if doubt := dates_as_fractions(texts):
        fraction, likeness = doubt
        cause = f"has {fraction}, which is read as a fraction of a year but looks like {likeness}."
        diagnostics.warn(nodes[0], f"{label} {cause} Write a date in full, like 2027-03-31, and give option.today.")
    return times


def to_time(node: Node, orders: Sequence[str], *, compact: bool) -> Time:
    """As `parse_time`, for a node. A ValueError continues a sentence that starts with the key."""
    if not (isinstance(node.value, str) or (compact and isinstance(node.value, int))):
        return to_number(node)
    try:
        return parse_time(str(node.value), orders, compact=compact)
    except ValueError as error:
        raise ValueError(f"= {error}") from None


def read_span(section: Section, name: str) -> TimePoint | None:
    """The key's time, which must be above 0. None after a fault."""
    times = read_times(section, section.label(name), [section.nodes[name]])
    if times and times[0].years <= 0:
        today = section.source.calendar.today
        wanted = f"a date after option.today, {today}" if times[0].day else "a number above 0"
        section.fault(name, f"is {times[0]}. Give {wanted}.")
        return None
    return times[0] if times else None

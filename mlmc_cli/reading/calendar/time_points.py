"""Nodes to times, by the config's calendar."""

from collections.abc import Sequence
from datetime import date

from mlmc_cli.reading.calendar.notation import Moment, Time, dates_as_fractions, orders_of, parse_time
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import to_number
from mlmc_cli.reading.spelling import quoted


def read_times(section: Section, label: str, nodes: Sequence[Node], numbered: bool = False) -> list[Moment] | None:
    """The times at these nodes, or None after a fault: the first alone, since the others tend to repeat it."""
    calendar, diagnostics = section.source.calendar, section.diagnostics
    texts = [node.value for node in nodes if isinstance(node.value, str)]
    orders, times = orders_of(texts), []
    for i, node in enumerate(nodes, 1):
        try:
            time = to_time(node, orders, compact=calendar.today is not None)
            if (years := calendar.years(time)) is None:
                if calendar.faulty:
                    return None
                advice = "Add it, such as `today: 2027-01-15`, or give times in years."
                raise ValueError(
                    f"= {quoted(str(node.value))} looks like a calendar date, but option.today is missing. {advice}"
                )
        except ValueError as error:
            diagnostics.fault(node, f"{label}{f' (value {i})' * numbered} {error}")
            return None
        times.append(Moment(years, time if isinstance(time, date) else None))
    if doubt := dates_as_fractions(texts):
        cause = f"has {doubt[0]}, which is read as a fraction of a year but looks like {doubt[1]}."
        diagnostics.warn(nodes[0], f"{label} {cause} Write a date in full, like 2027-03-31, and give option.today.")
    return times


def to_time(node: Node, orders: Sequence[str], compact: bool) -> Time:
    if not (isinstance(node.value, str) or (compact and isinstance(node.value, int))):
        return to_number(node)
    try:
        return parse_time(str(node.value), orders, compact)
    except ValueError as error:
        raise ValueError(f"= {error}") from None


def read_span(section: Section, name: str) -> Moment | None:
    """A time above 0."""
    times = read_times(section, section.label(name), [section.nodes[name]])
    if times and times[0].years <= 0:
        today = section.source.calendar.today
        wanted = f"a date after option.today, {today}" if times[0].day else "a number above 0"
        section.fault(name, f"is {times[0]}. Give {wanted}.")
        return None
    return times[0] if times else None

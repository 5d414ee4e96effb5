"""Times and lists of dates, in years from today."""

from itertools import pairwise

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.keys import POSITIVE, Key
from mlmc_cli.reading.sections import Section
from mlmc_cli.reading.values import as_tuple, read_value

CALENDAR = {"maturity": POSITIVE}


def read_calendar(option: Section) -> None:
    """Reads the keys by which all other times are understood, and tells the source."""
    option.read(CALENDAR)
    option.source.maturity = option.values["maturity"]


def dates_key(most: int, past: str = "", repeated: str = "It counts once.") -> Key:
    """Dates within the option's life, in order. `past` and `repeated` are the advice for such dates."""

    def read(section: Section, name: str) -> tuple[float, ...] | None:
        given = read_value(section.nodes[name], Key(most=most), section.label(name), section.findings)
        dates, maturity = sorted(as_tuple(given)), section.source.maturity
        if not dates or maturity is None:
            return None
        if outside := [date for date in dates if not 0 <= date <= maturity * (1 + TIME_ROUNDING)]:
            listed = ", ".join(f"{date:.10g}" for date in outside[:5]) + ", ..." * (len(outside) > 5)
            advice = f"Give times in years from 0 to the maturity, {maturity:.10g}."
            section.fault(name, f"has {listed}, outside the option's life. {advice} {past * (dates[0] < 0)}".rstrip())
        dates = [min(date, maturity) for date in dates]
        if twice := [date for date, following in pairwise(dates) if date == following]:
            section.warn(name, f"has {twice[0]:.10g} more than once. {repeated}")
        return tuple(dates)

    return Key("structure", reader=read)

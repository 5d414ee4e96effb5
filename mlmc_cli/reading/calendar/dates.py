"""The forms of `dates`: a list, a file, a schedule or a word."""

import re

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.calendar.notation import Moment, dates_as_fractions, is_date
from mlmc_cli.reading.calendar.schedules import PERIODS, evenly, periodic, periods_between
from mlmc_cli.reading.calendar.time_points import read_span, read_times
from mlmc_cli.reading.document.files import names_file, open_file
from mlmc_cli.reading.document.keys import STRUCTURE, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import find, fold, nearest, quoted
from mlmc_cli.reading.tabular.table_csv import read_column

_SHOWN = 5  # dates in a message
_STUB = 0.01  # of a period: a first date this close to today probably comes from a rounded input
_NO_LIFE = 10_000  # years: a larger number is a spreadsheet's day number, or a date such as 20270415
_SYNONYMS = {
    "count": ("n", "number"),
    "every": ("frequency", "period", "step"),
    "from": ("start", "first", "begin"),
    "to": ("end", "last", "until"),
}


class Dates:
    """One key of dates, in each of its forms. A method gives None after a fault."""

    def __init__(self, section: Section, name: str, most: int, past: str) -> None:
        self.section, self.name, self.most, self.past = section, name, most, past
        self.node, self.label, self.source = section.nodes[name], section.label(name), section.source
        self.maturity = Moment(self.source.maturity, self.source.calendar.maturity) if self.source.maturity else None

    def read(self) -> list[Moment] | None:
        value = self.node.value
        if isinstance(value, dict):
            return self.schedule()
        if isinstance(value, list):
            return self.listed(self.label, value, numbered=True)
        if not isinstance(value, str) or fold(value) == "maturity":
            return self.single()
        if word := find(value, PERIODS):
            return self.periodic(PERIODS[word], self.today(), self.maturity) if self.maturity else None
        if names_file(self.source, self.node):
            file = open_file(self.source, self.node, self.label)
            cells = read_column(file) if file else None
            return self.listed(self.label, cells) if cells else None
        if re.search(r"\d", value):
            return self.single()
        guess = nearest(value, (*PERIODS, "maturity"))
        advice = "Give a list, a CSV file, {count: 12}, {every: 6M}, daily, weekly, monthly, quarterly or maturity."
        if fold(value).startswith("continuous"):
            advice += " A barrier, an extreme or an average is continuous where it has no dates."
        self.section.fault(self.name, f"cannot be {quoted(value)}.{f' Did you mean {guess}?' * bool(guess)} {advice}")
        return None

    def single(self) -> list[Moment] | None:
        """A lone 12 or 1M is one time, but is often meant as a count or a period."""
        text = str(self.node.value).strip()
        other = "count" if re.fullmatch(r"[1-9][0-9]{0,4}", text) else "every" if text[-1:].isalpha() else ""
        advice = f"For a schedule, write {{{other}: {text}}}." * bool(other)
        dates = self.listed(self.label, [self.node], late=advice)
        if advice and dates and dates != [self.maturity] and not dates[0].day:
            self.section.warn(self.name, f"is the one time {text}. {advice} Writing [{text}] ends this warning.")
        return dates

    def today(self) -> Moment:
        return Moment(0.0, self.source.calendar.today)

    def too_many(self, count: float, what: str = "dates") -> bool:
        if count > self.most:
            size = f"{count:,.0f}" if count < 1e15 else "over 1e15"
            self.section.fault(self.name, f"has {size} {what}, and the limit is {self.most:,}. Give fewer.")
        return count > self.most

    def listed(self, label: str, nodes: list[Node], numbered: bool = False, late: str = "") -> list[Moment] | None:
        """`late` is advice for a time after maturity."""
        if not nodes:
            self.section.fault(self.name, "is an empty list. Give at least one value.")
        if not nodes or self.too_many(len(nodes), "values"):
            return None
        end = self.maturity
        last = [isinstance(node.value, str) and fold(node.value) == "maturity" for node in nodes]
        given = [
            Node(0.0, node.origin, node.line) if is_last else node for node, is_last in zip(nodes, last, strict=True)
        ]
        times = read_times(self.section, label, given, numbered)
        if not times or not end:
            return None
        latest = end.years * (1 + TIME_ROUNDING)
        if outside := [(time, node) for time, node in zip(times, nodes, strict=True) if not 0 <= time.years <= latest]:
            self.refuse_outside(label, outside, end, late)
            return None
        return [end if is_last or time.years >= end.years else time for time, is_last in zip(times, last, strict=True)]

    def refuse_outside(self, label: str, outside: list[tuple[Moment, Node]], end: Moment, late: str) -> None:
        times, nodes = zip(*outside, strict=True)
        shown = ", ".join(map(str, times[:_SHOWN])) + ", ..." * (len(times) > _SHOWN)
        advice = [f"Give times in years from 0 to the maturity, {end.years:.10g}."]
        if times[0].day:
            last = end.day or f"{end.years * self.source.calendar.days:.6g} days later"
            advice = [f"Give dates from option.today, {self.source.calendar.today}, to the maturity, {last}."]
        if min(time.years for time in times) < 0:
            advice.append(self.past)
        elif times[0].years > _NO_LIFE:
            advice.append("If it is a spreadsheet's day number, format it as a date, and give option.today.")
        elif dates_as_fractions(str(node.value) for node in nodes):
            advice.append("Write a calendar date in full, like 2027-03-31, and give option.today.")
        else:
            advice.append(late)
        self.section.diagnostics.fault(
            nodes[0], f"{label} has {shown}, outside the option's life. {' '.join(advice)}".rstrip()
        )

    def schedule(self) -> list[Moment] | None:
        faults = len(self.section.diagnostics.faults)
        keys = self.section.part(self.label, self.node, _SYNONYMS)
        keys.read(
            {"count": Key("count", low=1).optional(), "every": STRUCTURE.optional()._replace(reader=_read_period)}
        )
        ends = [
            self.listed(keys.label(name), [keys.nodes[name]]) if name in keys.nodes else [default]
            for name, default in (("from", self.today()), ("to", self.maturity or self.today()))
        ]
        if len(self.section.diagnostics.faults) > faults or not (self.maturity and ends[0] and ends[1]):
            return None
        first, last, count, period = ends[0][0], ends[1][0], keys.values["count"], keys.values["every"]
        if (count is None) == (period is None):
            self.section.fault(self.name, "needs either `count` or `every`, such as {count: 12} or {every: 6M}.")
        elif last.years == 0 or last.years < first.years or (last.years == first.years and (count or 1) > 1):
            self.section.fault(self.name, f"runs from {first} to {last}. Give a `to` after its `from`.")
        elif period:
            return self.periodic(period, first, last)
        elif not self.too_many(count):
            return evenly(count, first.years, last.years)
        return None

    def periodic(self, period: float, first: Moment, last: Moment) -> list[Moment] | None:
        count = periods_between(period, first, last)
        if self.too_many(count):
            return None
        dates = periodic(period, int(count), last.years)
        if len(dates) > 1 and dates[0].years < _STUB * period and period > PERIODS["daily"]:
            cause = f"is counted back from {last}, which leaves a first date at {dates[0].years:.3g}, just after today."
            self.section.warn(self.name, f"{cause} If that is not meant, give `count` or `from`.")
        return dates


def _read_period(section: Section, name: str) -> float | None:
    if word := find(str(section.nodes[name].value), PERIODS):
        return PERIODS[word]
    if is_date(str(section.nodes[name].value)):
        section.fault(name, "is a calendar date. Give the time between two dates, such as 6M.")
        return None
    span = read_span(section, name)
    return span.years if span else None

"""The forms of `dates`: a list, a file, a schedule or a word."""

import math
import re

from mlmc_cli.formula.parser import TIME_ROUNDING
from mlmc_cli.reading.calendar.schedules import DAILY, PERIODS, evenly, periodic, periods_between
from mlmc_cli.reading.calendar.time_points import read_duration, read_times
from mlmc_cli.reading.csv.date_list import read_dates_file
from mlmc_cli.reading.csv.request import names_data_file
from mlmc_cli.reading.document.keys import STRUCTURE, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.real_days import TimePoint
from mlmc_cli.reading.spelling import find, fold, nearest, quoted
from mlmc_cli.reading.time_spelling import dates_as_fractions

_SHOWN = 5  # dates in a message
_STUB = 0.25  # of a period: a first date this close to today is probably not in the contract
_SAME_TIME = 1e-6  # relative: as near as six decimals come
_IMPLAUSIBLE_YEARS = 10_000  # a larger time is a spreadsheet's day number, or a date such as 20270415
_SYNONYMS = {
    "count": ("n", "number"),
    "every": ("frequency", "period", "step"),
    "from": ("start", "first", "begin"),
    "to": ("end", "last", "until"),
}


class DatesReader:
    """One key of dates, in each of its forms. A method gives None after a fault."""

    def __init__(self, section: Section, name: str, most: int, past_advice: str) -> None:
        self.section = section
        self.name = name
        self.most = most
        self.past_advice = past_advice
        self.node = section.nodes[name]
        self.label = section.label(name)
        self.source = section.source
        self.calendar = self.source.calendar
        self.today = TimePoint(0.0, self.calendar.today, self.calendar.today)
        self.maturity = self.calendar.maturity  # None where it is faulty or missing

    def read(self) -> list[TimePoint] | None:
        value = self.node.value
        if isinstance(value, dict):
            return self.from_file() if names_data_file(self.source, self.node) else self.schedule()
        if isinstance(value, list):
            return self.listed(self.label, value, numbered=True)
        if not isinstance(value, str) or fold(value) == "maturity":
            return self.single()
        if word := find(value, PERIODS):
            return self.periodic(PERIODS[word], self.today, self.maturity) if self.maturity else None
        if names_data_file(self.source, self.node):
            return self.from_file()
        if re.search(r"\d", value):
            return self.single()
        self.refuse_word(value)
        return None

    def from_file(self) -> list[TimePoint] | None:
        cells = read_dates_file(self.source, self.node, self.label)
        return self.listed(self.label, cells) if cells else None

    def refuse_word(self, word: str) -> None:
        sentences = [f"cannot be {quoted(word)}."]
        if guess := nearest(word, (*PERIODS, "maturity")):
            sentences.append(f"Did you mean {guess}?")
        sentences.append(
            "Give a list, a CSV file, {count: 12}, {every: 6M}, daily, weekly, monthly, quarterly or maturity."
        )
        if fold(word).startswith("continuous"):
            sentences.append("A barrier, an extreme or an average is continuous where it has no dates.")
        self.section.fault(self.name, " ".join(sentences))

    def single(self) -> list[TimePoint] | None:
        """A lone 12 or 1M is one time, but is often meant as a count or a period."""
        text = str(self.node.value).strip()
        advice = ""
        if re.fullmatch(r"[1-9][0-9]{0,4}", text):
            advice = f"For a schedule, write {{count: {text}}}."
        elif text[-1:].isalpha():
            advice = f"For a schedule, write {{every: {text}}}."
        dates = self.listed(self.label, [self.node], late_advice=advice)
        if advice and dates and dates != [self.maturity] and not dates[0].is_typed_date:
            self.section.warn(self.name, f"is the one time {text}. {advice} Writing [{text}] ends this warning.")
        return dates

    def too_many(self, count: float, noun: str = "dates") -> bool:
        """Whether the count is over the limit, which is then reported."""
        if count > self.most:
            size = f"{count:,.0f}" if count < 1e15 else "over 1e15"
            self.section.fault(self.name, f"has {size} {noun}, and the limit is {self.most:,}. Give fewer.")
        return count > self.most

    def listed(
        self, label: str, nodes: list[Node], *, numbered: bool = False, late_advice: str = ""
    ) -> list[TimePoint] | None:
        """Times that are written one by one, or as the word `maturity`. `late_advice` is for one after maturity."""
        if not nodes:
            self.section.fault(self.name, "is an empty list. Give at least one value.")
            return None
        if self.too_many(len(nodes), "values"):
            return None
        # A 0 holds the place of the word, so that the other values keep their numbers in a message.
        given = [Node(0.0, node.origin, node.line) if _says_maturity(node) else node for node in nodes]
        times = read_times(self.section, label, given, numbered=numbered)
        maturity = self.maturity
        if not times or not maturity:
            return None
        latest = maturity.years * (1 + TIME_ROUNDING)
        nominal_latest = self.calendar.nominal_maturity * (1 + TIME_ROUNDING)
        late = [time for time in times if time.years > latest and time.nominal <= nominal_latest]
        # A tenor that stands for the maturity is counted in real days as the maturity is, and needs no word.
        if moved := [time for time in late if time.tenor is None or not _stands_for(time, maturity)]:
            warning = self.calendar.taken_as_maturity(f"has {moved[0]}")
            self.section.diagnostics.warn(nodes[times.index(moved[0])], f"{label} {warning}")
        times = [maturity if time in late or _stands_for(time, maturity) else time for time in times]
        pairs = list(zip(times, nodes, strict=True))
        outside = [(time, node) for time, node in pairs if not 0 <= time.years <= latest]
        if outside:
            self.refuse_outside(label, outside, maturity, late_advice)
            return None
        return [maturity if _says_maturity(node) or time.years >= maturity.years else time for time, node in pairs]

    def refuse_outside(
        self, label: str, outside: list[tuple[TimePoint, Node]], maturity: TimePoint, late_advice: str
    ) -> None:
        """Reports times before today or after maturity, with the likeliest reason."""
        times, nodes = zip(*outside, strict=True)
        shown = ", ".join(map(str, times[:_SHOWN]))
        if len(times) > _SHOWN:
            shown += ", ..."
        calendar = self.calendar
        if times[0].day:
            last = maturity.day or f"{maturity.years * calendar.days_per_year:.6g} days later"
            wanted = f"Give dates from option.today, {calendar.today}, to the maturity, {last}."
        else:
            wanted = f"Give times in years from 0 to the maturity, {maturity.years:.10g}."
        if min(time.years for time in times) < 0:
            advice = self.past_advice
        elif times[0].years > _IMPLAUSIBLE_YEARS:
            advice = "If it is a date, or a spreadsheet's day number, write it like 2027-04-15, and give option.today."
        elif dates_as_fractions(str(node.value) for node in nodes):
            advice = "Write a calendar date in full, like 2027-03-31, and give option.today."
        else:
            advice = late_advice
        message = f"{label} has {shown}, outside the option's life. {wanted} {advice}"
        self.section.diagnostics.fault(nodes[0], message.rstrip())

    def schedule(self) -> list[TimePoint] | None:
        """`{count: 12}` or `{every: 6M}`, with an optional `from` and `to`."""
        faults = len(self.section.diagnostics.faults)
        keys = self.section.part(self.label, self.node, _SYNONYMS)
        keys.read({name: SCHEDULE[name] for name in ("count", "every")})
        first = self.schedule_end(keys, "from", default=self.today)
        last = self.schedule_end(keys, "to", default=self.maturity)
        if len(self.section.diagnostics.faults) > faults or not (self.maturity and first and last):
            return None
        count = keys.values["count"]
        period = keys.values["every"]
        if (count is None) == (period is None):
            self.section.fault(self.name, "needs either `count` or `every`, such as {count: 12} or {every: 6M}.")
            return None
        several_at_one_time = last.years == first.years and count is not None and count > 1
        if last.years == 0 or last.years < first.years or several_at_one_time:
            self.section.fault(self.name, f"runs from {first} to {last}. Give a `to` after its `from`.")
            return None
        if period:
            return self.periodic(period, first, last)
        if self.too_many(count):
            return None
        dates = evenly(self.calendar, count, first, last)
        if self.calendar.business_days and count > 1 and not dates[0].day:
            cause = "has dates too close together to roll, so they are evenly spaced and ignore option.calendar."
            self.section.warn(self.name, f"{cause} For each business day, write daily.")
        return dates

    def schedule_end(self, keys: Section, name: str, default: TimePoint | None) -> TimePoint | None:
        if name not in keys.nodes:
            return default
        times = self.listed(keys.label(name), [keys.nodes[name]])
        return times[0] if times else None

    def periodic(self, period: float, first: TimePoint, last: TimePoint) -> list[TimePoint] | None:
        """Dates a period apart, counted back from the last."""
        if self.too_many(periods_between(period, first, last)):
            return None
        dates = periodic(self.calendar, period, first, last)
        if not dates:
            self.section.fault(self.name, f"has no business day from {first} to {last}. Give a longer time.")
            return None
        if period > DAILY:
            self.check_start(dates, period, first, last)
        return dates

    def check_start(self, dates: list[TimePoint], period: float, first: TimePoint, last: TimePoint) -> None:
        """Counting back may leave a first date that the contract does not have, or miss one that it has."""
        start = dates[0]
        if first.years == 0:
            if len(dates) > 1 and start.years < _STUB * period:
                shown = start.day or f"{start.years:.3g}"
                cause = f"is counted back from {last}, which leaves a first date at {shown}, just after today."
                self.section.warn(self.name, f"{cause} Give the first date as `from`, whether it is that or the next.")
        elif not _coincide(start, first):
            cause = f"is counted back from {last}, so its `from`, {first}, is none of its dates. The first is {start}."
            self.section.warn(self.name, f"{cause} Change `from` or `to`, or list the dates.")


def _coincide(scheduled: TimePoint, given: TimePoint) -> bool:
    """Whether they are the same time, before the roll or after it."""
    same_day = given.unrolled is not None and given.unrolled == scheduled.unrolled
    return same_day or math.isclose(scheduled.years, given.years, rel_tol=_SAME_TIME)


def _stands_for(time: TimePoint, maturity: TimePoint) -> bool:
    """Whether it is the maturity in another spelling, as 0.5 is for 6M, or is beyond it only by a roll."""
    if time.is_typed_date:
        return False
    if time.unrolled and maturity.day and time.unrolled <= maturity.day and time.years > maturity.years:
        return True
    one_is_a_number = (time.tenor is None) != (maturity.tenor is None) and not maturity.is_typed_date
    return one_is_a_number and time.nominal == maturity.nominal


def _says_maturity(node: Node) -> bool:
    return isinstance(node.value, str) and fold(node.value) == "maturity"


def _read_period(section: Section, name: str) -> float | None:
    if word := find(str(section.nodes[name].value), PERIODS):
        return PERIODS[word]
    period = read_duration(section, name)
    if period == 0:
        section.fault(name, "is 0. Give a number above 0.")
    return period or None


SCHEDULE = {
    "count": Key("count", low=1).optional().means("So many dates, evenly spaced."),
    "every": STRUCTURE.optional()._replace(reader=_read_period).means("The time between two dates, such as 6M."),
    "from": STRUCTURE.optional().means("Where the schedule starts."),
    "to": STRUCTURE.optional().means("Its last date. Default: the maturity."),
}

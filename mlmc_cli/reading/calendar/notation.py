"""Tenors and calendar dates as people type them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mlmc_cli.reading.spelling import parse_number, plain_text, quoted

Time = float | date  # years from today, or a day of the calendar

_MONTHS = ["january", "february", "march", "april", "may", "june"]  # in English, whatever the locale
_MONTHS += ["july", "august", "september", "october", "november", "december"]
_YEARS_IN = {"d": Fraction(1, 365), "w": Fraction(7, 365), "m": Fraction(1, 12), "y": Fraction(1)}
_TERM = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,20})?) ?(d(?:ays?)?|w(?:k|eeks?)?|m(?:onths?|o)?|y(?:rs?|ears?)?) ?")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = r"(?:(?:t|,? )[0-9]{1,2}:[0-9]{2}[0-9:.]*(?: ?[ap]m)?(?: ?(?:z|utc|[-+][0-9:]{2,5}))?)?"
_DATES = [
    re.compile(f"{_WEEKDAY}{pattern}{_CLOCK}".replace("#", "[0-9]"))
    for pattern in (
        r"(?P<year>#{4})[-/.年] ?(?P<month>##?|[a-z]{3,9})[-/.月] ?(?P<day>##?)[.日]?",
        r"(?P<first>##?)(?:[/.]|-(?=##?-#{4})) ?(?P<second>##?)[-/.] ?(?P<year>#{4}|##)",
        r"(?P<day>##?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>#{4}|##)",
        r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>##?)(?:st|nd|rd|th)?(?:, ?|[- ])(?P<year>#{4})",
    )
]
_COMPACT = re.compile(r"((?:19|2[01])[0-9]{2})([01][0-9])([0-3][0-9])")
_USUAL_DENOMINATORS = (*range(2, 13), 24)  # of fractions of a year
_LEAP_YEAR = 2000


class Moment(NamedTuple):
    years: float  # from today
    day: date | None = None  # where it was given as a date

    def __str__(self) -> str:
        return str(self.day or f"{self.years:.10g}")


class Calendar(NamedTuple):
    today: date | None = None
    days: int = 365  # to the year
    maturity: date | None = None  # where it was given as a date
    faulty: bool = False  # whether today was given and refused, which explains its absence

    def years(self, time: Time) -> float | None:
        """None for a date, unless today is known."""
        if isinstance(time, float):
            return time
        return (time - self.today).days / self.days if self.today else None


def parse_time(text: str, orders: Sequence[str] = (), compact: bool = False) -> Time:
    """A number, a tenor or a date, or a ValueError that says why not.

    `orders` are those that the dates around it allow. With `compact`, 20270415 is a date.
    """
    plain = plain_text(text).lower()
    if compact and (match := _COMPACT.fullmatch(plain)):
        plain = "-".join(match.groups())
    if (readings := _readings(plain)) is not None:
        days = sorted({readings[order] for order in orders if order in readings} or set(readings.values()))
        if not days:
            raise ValueError(f"{quoted(text)} is no day of the calendar. Write year, month and day, like 2027-04-15.")
        if len(days) > 1:
            both = " or ".join(f"{day.day} {_MONTHS[day.month - 1].title()} {day.year}" for day in days)
            raise ValueError(f"{quoted(text)} may be {both}. Write {days[0]} or {days[1]}.")
        return days[0]
    if (tenor := plain.removeprefix("-")) and not _TERM.sub("", tenor):
        years = float(sum(Fraction(count) * _YEARS_IN[unit[0]] for count, unit in _TERM.findall(tenor)))
        return years if tenor == plain else -years
    try:
        return parse_number(text)
    except ValueError:
        if re.fullmatch(r"(?i)[-+.]*(nan|inf|infinity)|[-+\d.e]*\d[,;e][-+\d.,; ]+", plain):
            raise
    advice = "Write years such as 0.5 or 1/12, a tenor such as 10D, 3W, 6M or 2Y, or a date such as 2027-04-15."
    raise ValueError(f"{quoted(text)} is not a number or a time. {advice}")


@lru_cache(maxsize=64)  # it is asked of every key in every override
def time_or_none(text: str) -> Time | None:
    try:
        return parse_time(text)
    except ValueError:
        return None


def is_date(text: str) -> bool:
    """Whether a text has a date's shape, be it ambiguous or impossible."""
    return _readings(text.strip().lower()) is not None


def orders_of(texts: Iterable[str]) -> list[str]:
    """The orders of day and month that fit all these texts: one 15/04/2027 settles a 03/04/2027 beside it."""
    found = [readings for text in texts if (readings := _readings(text.strip().lower()))]
    return [order for order in ("dm", "md") if all(order in readings for readings in found)]


def _readings(plain: str) -> dict[str, date] | None:
    """What the text is with the day first and with the month first, or None if it is not shaped like a date."""
    match = next(filter(None, (pattern.fullmatch(plain) for pattern in _DATES)), None)
    if not match:
        return None
    parts, readings = match.groupdict(), {}
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    for order, day, month in (("dm", "first", "second"), ("md", "second", "first")):
        name = parts.get("month") or parts[month]
        number = int(name) if name.isdigit() else next((i for i, x in enumerate(_MONTHS, 1) if x.startswith(name)), 0)
        if not (number or name.isdigit()):
            return None
        with suppress(ValueError):
            readings[order] = date(year, number, int(parts.get("day") or parts[day]))
    return readings


def months_between(start: date, end: date) -> float:
    """A whole number where they are the same day of their months, or the start's month has no later day to match."""
    last = [(day + timedelta(1)).day == 1 if day < date.max else True for day in (start, end)]
    same = last[0] and (last[1] or end.day >= start.day)
    return 12 * (end.year - start.year) + end.month - start.month + (0 if same else (end.day - start.day) / 31)


def dates_as_fractions(texts: Iterable[str]) -> tuple[str, str] | None:
    """Where the fractions among the texts look more like dates with a part left out: one of them, and what it seems."""
    matches = (re.fullmatch(r"([0-9]{1,9}) ?/ ?([0-9]{1,9})", text.strip()) for text in texts)
    pairs = [(int(match[1]), int(match[2])) for match in matches if match]
    if not pairs:
        return None
    written = "{}/{}".format(*pairs[0])
    if all(1 <= month <= 12 and 2020 <= year < 2080 for month, year in pairs):  # 2016 and 2080 are hours in a year
        return written, "a month and a year"
    if _are_days(pairs) and any(day not in (month, *_USUAL_DENOMINATORS) for month, day in pairs):
        return written, "a month and a day"
    if _are_days(swapped := [(month, day) for day, month in pairs]):
        late = all(day > 12 for day, _ in pairs) and any(month != 12 for _, month in pairs)
        in_order = len(pairs) > 2 and swapped == sorted(swapped)
        if late or (in_order and any(a / b > c / d for (a, b), (c, d) in pairwise(pairs))):
            return written, "a day and a month"
    return None


def _are_days(pairs: Iterable[tuple[int, int]]) -> bool:
    try:
        return all(date(_LEAP_YEAR, month, day) for month, day in pairs)
    except ValueError:
        return False

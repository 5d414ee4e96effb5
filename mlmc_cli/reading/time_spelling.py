"""Tenors and calendar dates as people type them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, Self

from mlmc_cli.reading.spelling import parse_number, plain_text, quoted

Time = float | date  # years from today, which may be a `Tenor`, or a day of the calendar


class Tenor(float):
    """Months and days. As a number it is their years without a calendar, at 12 months or 365 days to the year."""

    months: Fraction
    days: Fraction
    counts_days: bool  # whether it was written in days alone, as 14D is and 2W is not

    def __new__(cls, months: Fraction = Fraction(0), days: Fraction = Fraction(0), counts_days: bool = False) -> Self:
        tenor = super().__new__(cls, months / 12 + days / 365)
        tenor.months = months
        tenor.days = days
        tenor.counts_days = counts_days
        return tenor

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.months, self.days, self.counts_days

    @property
    def is_whole(self) -> bool:
        """Whether it leads from one day of the calendar to another."""
        return self.months.denominator == self.days.denominator == 1


# In English, whatever the locale.
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONEY_MARKET = {"on": "1d", "overnight": "1d", "tn": "2d", "sn": "3d"}  # overnight, tom-next and spot-next
_TERM = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,20})?) ?(d(?:ays?)?|w(?:k|eeks?)?|m(?:onths?|o)?|y(?:rs?|ears?)?) ?")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = r"(?:(?:t|,? )[0-9]{1,2}:[0-9]{2}[0-9:.]*(?: ?[ap]m)?(?: ?(?:z|utc|[-+][0-9:]{2,5}))?)?"
_DATES = [
    f"{_WEEKDAY}{pattern}{_CLOCK}".replace("#", "[0-9]")
    for pattern in (
        r"(?P<year>#{4})[-/.年] ?(?P<month>##?|[a-z]{3,9})[-/.月] ?(?P<day>##?)[.日]?",
        r"(?P<first>##?)(?:[/.]|-(?=##?-#{4})) ?(?P<second>##?)[-/.] ?(?P<year>#{4}|##)",
        r"(?P<day>##?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>#{4}|##)",
        r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>##?)(?:st|nd|rd|th)?(?:, ?|[- ])(?P<year>#{4})",
    )
]
_COMPACT = re.compile(r"((?:19|2[01])[0-9]{2})([01][0-9])([0-3][0-9])(?:\.0)?")
_USUAL_DENOMINATORS = (*range(2, 13), 24)  # of fractions of a year
_LEAP_YEAR = 2000
_DAY_FIRST = "day first"
_MONTH_FIRST = "month first"


def parse_time(text: str, orders: Sequence[str] = (), *, compact: bool = False) -> Time:
    """A number, a tenor or a date, or a ValueError that says why not.

    `orders` of day and month are those that the dates around it allow. With `compact`, 20270415 is a date.
    """
    plain = plain_text(text).lower()
    if compact and (match := _COMPACT.fullmatch(plain)):
        plain = "-".join(match.groups())
    readings = _readings(plain)
    if readings is not None:
        return _choose_reading(text, readings, orders)
    tenor = _tenor(_MONEY_MARKET.get(plain.replace("/", ""), plain))
    if tenor is not None:
        return tenor
    try:
        return parse_number(text)
    except ValueError:
        if re.fullmatch(r"(?i)[-+.]*(nan|inf|infinity)|[-+\d.e]*\d[,;e][-+\d.,; ]+", plain):
            raise  # it was meant as a number, so the advice on numbers fits
    advice = "Write years such as 0.5 or 1/12, a tenor such as 10D, 3W, 6M or 2Y, or a date such as 2027-04-15."
    raise ValueError(f"{quoted(text)} is not a number or a time. {advice}")


def _choose_reading(text: str, readings: dict[str, date], orders: Sequence[str]) -> date:
    """The one day that the text can be, or a ValueError."""
    allowed = {readings[order] for order in orders if order in readings}
    days = sorted(allowed or set(readings.values()))
    if not days:
        raise ValueError(f"{quoted(text)} is no day of the calendar. Write year, month and day, like 2027-04-15.")
    if len(days) > 1:
        both = " or ".join(f"{day.day} {_MONTHS[day.month - 1].title()} {day.year}" for day in days)
        raise ValueError(f"{quoted(text)} may be {both}. Write {days[0]} or {days[1]}.")
    return days[0]


def _tenor(plain: str) -> Tenor | None:
    """Such as `6m`, `1y6m` or `-10 days`. None for any other text."""
    terms = plain.removeprefix("-")
    if not terms or _TERM.sub("", terms):
        return None
    sign = -1 if plain.startswith("-") else 1
    counts = dict.fromkeys("dwmy", Fraction(0))
    for count, unit in _TERM.findall(terms):
        counts[unit[0]] += sign * Fraction(count)
    months = 12 * counts["y"] + counts["m"]
    return Tenor(months, 7 * counts["w"] + counts["d"], counts_days=not months and not counts["w"])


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
    return [order for order in (_DAY_FIRST, _MONTH_FIRST) if all(order in readings for readings in found)]


def _readings(plain: str) -> dict[str, date] | None:
    """What the text is with the day first and with the month first, or None if it is not shaped like a date."""
    match = next(filter(None, (re.fullmatch(pattern, plain) for pattern in _DATES)), None)
    if not match:
        return None
    parts = match.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000
    readings = {}
    for order, day_group, month_group in ((_DAY_FIRST, "first", "second"), (_MONTH_FIRST, "second", "first")):
        month = _month_number(parts.get("month") or parts[month_group])
        if month is None:
            return None
        with suppress(ValueError):  # there is no such day
            readings[order] = date(year, month, int(parts.get("day") or parts[day_group]))
    return readings


def _month_number(text: str) -> int | None:
    """Of digits, or of the start of a month's name. None for any other word."""
    if text.isdigit():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)), None)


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
    swapped = [(month, day) for day, month in pairs]
    if _are_days(swapped):
        late_in_month = all(day > 12 for day, _ in pairs) and any(month != 12 for _, month in pairs)
        ascend_as_dates = len(pairs) > 2 and swapped == sorted(swapped)
        if late_in_month or (ascend_as_dates and any(a / b > c / d for (a, b), (c, d) in pairwise(pairs))):
            return written, "a day and a month"
    return None


def _are_days(pairs: Iterable[tuple[int, int]]) -> bool:
    """Whether each pair is a month and a day of it."""
    try:
        return all(date(_LEAP_YEAR, month, day) for month, day in pairs)
    except ValueError:
        return False

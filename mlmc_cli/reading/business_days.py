"""The days on which a market is open, and the rules that move a date on to one."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Literal

import numpy as np

WEEKENDS = "weekends"
ROLLS: dict[str, Literal["following", "modifiedfollowing", "preceding"]] = {
    "following": "following",
    "modified-following": "modifiedfollowing",
    "preceding": "preceding",
}
_ALIASES = {"TARGET": "XECB"}
_SATURDAY_AND_SUNDAY = (5, 6)
_DAYS_OPEN_A_YEAR = 200  # at least


@dataclass(frozen=True)
class BusinessDays:
    """The days on which all the `markets` are open, less further `holidays`. With no market, Monday to Friday."""

    markets: tuple[str, ...] = ()
    holidays: frozenset[date] = frozenset()

    def rolled(self, day: date, roll: str) -> date:
        """The day itself if it is a business day, and otherwise the one that `roll` picks."""
        return _as_date(np.busday_offset(day, 0, ROLLS[roll], busdaycal=self._covering(day.year, day.year)))

    def after(self, day: date, count: int) -> date:
        """The business day that is number `count` after this day, which need not be one itself."""
        if count == 0:
            return day
        calendar = self._covering(day.year, day.year + count // _DAYS_OPEN_A_YEAR)
        return _as_date(np.busday_offset(day, count, "preceding", busdaycal=calendar))

    def between(self, first: date, last: date) -> list[date]:
        """Both ends included."""
        days = np.arange(np.datetime64(first), np.datetime64(last) + np.timedelta64(timedelta(days=1)), dtype="M8[D]")
        is_open = np.is_busday(days, busdaycal=self._covering(first.year, last.year))
        return [_as_date(day) for day in days[is_open]]

    def _covering(self, first_year: int, last_year: int) -> np.busdaycalendar:
        """With a year to spare on each side, into which a date may roll."""
        return _numpy_calendar(self, range(first_year - 1, last_year + 2))


def _as_date(day: np.datetime64) -> date:
    value = day.item()
    if not isinstance(value, date):
        raise OverflowError("the date lies beyond the year 9999")
    return value


@lru_cache(maxsize=256)
def _numpy_calendar(days: BusinessDays, years: range) -> np.busdaycalendar:
    closed = set(days.holidays)
    weekend: set[int] = set() if days.markets else set(_SATURDAY_AND_SUNDAY)
    for market in days.markets:
        for year in years:
            market_weekend, market_holidays = _closures(market, year)
            weekend.update(market_weekend)
            closed.update(market_holidays)
    return np.busdaycalendar([weekday not in weekend for weekday in range(7)], sorted(closed))


@cache
def _closures(market: str, year: int) -> tuple[tuple[int, ...], tuple[date, ...]]:
    """The market's weekend, with Monday as 0, and its holidays in that year."""
    import holidays

    closures = holidays.financial_holidays(_ALIASES.get(market, market), years=year)
    return tuple(closures.weekend), tuple(closures)


@cache
def known_markets() -> tuple[str, ...]:
    import holidays

    return (*_ALIASES, *sorted(holidays.list_supported_financial()))


def known_years(market: str) -> range:
    """Outside these, the market's holidays are missing."""
    import holidays

    closures = holidays.financial_holidays(_ALIASES.get(market, market))
    return range(closures.start_year, closures.end_year + 1)

"""The terms by which tenors and dates become real days, and real days become years from today."""

from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from mlmc_cli.reading.business_days import BusinessDays
from mlmc_cli.reading.time_spelling import Tenor, Time


class TimePoint(NamedTuple):
    """A time in years, which remembers how it came about."""

    years: float  # from today
    day: date | None = None  # of a date, and of a tenor or a scheduled date where today is known
    unrolled: date | None = None  # that day before it was moved on to a business day
    tenor: Tenor | None = None  # where it was written as one

    @property
    def is_typed_date(self) -> bool:
        return self.day is not None and self.tenor is None

    @property
    def nominal(self) -> float:
        """Its years without a calendar: 0.5 for 6M."""
        return self.years if self.tenor is None else float(self.tenor)

    def __str__(self) -> str:
        return str(self.day or f"{self.years:.10g}")


class Calendar(NamedTuple):
    today: date | None = None
    days_per_year: int = 365
    business_days: BusinessDays | None = None  # without them, no date rolls
    roll: str = "following"
    maturity: TimePoint | None = None  # once it is read
    today_is_faulty: bool = False  # it was given and refused, so its absence needs no second fault

    @property
    def nominal_maturity(self) -> float:
        """The maturity's years without real days: 0.5 for 6M, also where an exported config has that as 181/365."""
        assert self.maturity
        if self.maturity.day is not None:
            return self.maturity.nominal
        months = Tenor(Fraction(round(12 * self.maturity.years)))
        return float(months) if self.years(months) == self.maturity.years else self.maturity.nominal

    def point(self, time: Time) -> TimePoint | None:
        """None for a date, unless today is known. A tenor rolls, and a date stays."""
        if isinstance(time, date):
            return TimePoint(self.years_to(time), time, time) if self.today else None
        if not isinstance(time, Tenor):
            return TimePoint(time)
        if self.today and time.is_whole and float(time) != 0:
            try:
                return self.scheduled(shifted(self.today, time))._replace(tenor=time)
            except (OverflowError, ValueError):  # it lies beyond the year 9999
                pass
        return TimePoint(float(time), tenor=time)

    def years(self, time: Time) -> float | None:
        """None for a date, unless today is known."""
        point = self.point(time)
        return point.years if point else None

    def readings(self, time: Time) -> list[float]:
        """The years that it may name, the likeliest first. 0.5 may name a pillar that was written as 6M, and 6M 0.5."""
        spellings = [time]
        if isinstance(time, float) and round(12 * time, 9).is_integer():
            spellings += [float(time), Tenor(Fraction(round(12 * time)))]
        return [years for spelling in spellings if (years := self.years(spelling)) is not None]

    def years_to(self, day: date) -> float:
        """By the day count. Today must be known."""
        assert self.today
        return (day - self.today).days / self.days_per_year

    def scheduled(self, day: date) -> TimePoint:
        """A day that was counted, rolled on to a business day."""
        rolled = self.business_days.rolled(day, self.roll) if self.business_days else day
        return TimePoint(self.years_to(rolled), rolled, day)

    def day_at(self, years: float) -> date | None:
        """The nearest day. None without today, and beyond the year 9999."""
        if self.today is None:
            return None
        try:
            return self.today + timedelta(days=round(years * self.days_per_year))
        except OverflowError:
            return None

    def date_text(self, years: float) -> str | None:
        """The nearest day in ISO form, as results give it."""
        day = self.day_at(years)
        return day.isoformat() if day else None

    def taken_as_maturity(self, predicate: str) -> str:
        """The warning for a time such as 0.5, where the maturity is 6M and that is 181 days away."""
        assert self.maturity
        years = self.maturity.years
        cause = f"{predicate}, just after the maturity, {self.date_text(years)}, which is {years:.6g} years away."
        return f"{cause} It is taken as the maturity."

    def delay(self, years: float, lag: float) -> float:
        """The years from the time `years` to `lag` later. A tenor in days counts business days, if there are any."""
        day = self.day_at(years)
        if day is None or not isinstance(lag, Tenor) or not lag.is_whole or float(lag) == 0:
            return float(lag)
        try:
            if self.business_days and lag.counts_days:
                later = self.business_days.after(day, int(lag.days))
            else:
                later = self.scheduled(shifted(day, lag)).day or day
        except (OverflowError, ValueError):  # it lies beyond the year 9999
            return float(lag)
        return max((later - day).days, 0) / self.days_per_year


def shifted(day: date, tenor: Tenor, times: int = 1) -> date:
    """So many whole tenors on, or back. A day that the month lacks becomes its last."""
    from dateutil.relativedelta import relativedelta

    return day + relativedelta(months=times * int(tenor.months), days=times * int(tenor.days))

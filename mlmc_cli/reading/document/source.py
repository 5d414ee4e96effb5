"""What all sections of one config share while they are read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from mlmc_cli.reading.document.tree import Diagnostics
from mlmc_cli.reading.time_spelling import Time


class Calendar(NamedTuple):
    """The terms by which a config's dates become years from today."""

    today: date | None = None
    days_per_year: int = 365
    maturity: date | None = None  # where it was given as a date
    today_is_faulty: bool = False  # it was given and refused, so its absence needs no second fault

    def years(self, time: Time) -> float | None:
        """None for a date, unless today is known."""
        if isinstance(time, float):
            return time
        if self.today is None:
            return None
        return (time - self.today).days / self.days_per_year


@dataclass
class Source:
    """One config: where it comes from, the words that it may use, and what is known of it so far."""

    path: str  # empty for a mapping
    diagnostics: Diagnostics
    vocabulary: Mapping[str, Collection[str]]  # each section's keys, under any model or option type
    synonyms: Mapping[str, Collection[str]]  # of keys. They are suggested, never accepted
    unsupported: Mapping[str, str]  # folded words that ask for a feature that does not exist, each with the answer
    calendar: Calendar = field(default_factory=Calendar)
    maturity: float | None = None  # in years, once it is read
    assets: tuple[str, ...] = ()  # their names, where a correlation file gives them

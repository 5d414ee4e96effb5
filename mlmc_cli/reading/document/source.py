"""What all sections of one config share while they are read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from mlmc_cli.reading.document.tree import Diagnostics
from mlmc_cli.reading.real_days import Calendar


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
    assets: tuple[str, ...] = ()  # their names, from basket.names or a correlation file

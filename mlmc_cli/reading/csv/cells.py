"""What the text of a CSV cell is. Matrices, tables and lists of dates all ask `classify`."""

import re
from functools import cached_property, lru_cache

from mlmc_cli.reading.spelling import parse_number
from mlmc_cli.reading.time_spelling import is_date, time_or_none

_DASHES = ("-", "–", "—", ".")
_MISSING = r"(?i)[-+]?nan|n/?a|<na>|null|none|#(n/a|nv|div/0!|value!|num!|ref!|name\?)"
_NUMERAL = r"'?[-+−–‐‑－＋]?[.,．]?\d[-+\d.,．eE_]* ?[%％]?(?<!,)"
_DECIMAL = r"[-+−]?\d*[.,]\d+(?:[eE][-+]?\d+)?\s?[%％a-zA-Z]?"
_COMPACT_DATE = r"(19|2[01])\d\d[01]\d[0-3]\d"
_NO_UNIT = r"[-+−\d.eE/%]+"
_DAMAGED_NUMBER = r"(?i)\W{0,3}(\d{0,3}[.,]\d+|inf|infinity)\W{0,3}"
_LIKE_A_VALUE = r"(?i)\W{0,3}(\d\S*|inf|infinity)|#+"
_SUMMARY = (
    r"(?i)\b(totals?|sum(me)?|means?|average|avg|median|min(imum)?|max(imum)?|count|std|stdev|sd|deviation|variance"
    r"|vol|vols|volatility|sigma|weights?|returns?|spot|price|gesamt|mittelwert|moyenne)\b"
)


class Cell:
    """A cell's text, and what it may be.

    The answers overlap, and the reader chooses by the cell's position: `3M` is a tenor in a curve, and a company's
    name beside a correlation matrix.
    """

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def number(self) -> float | None:
        """The value of a numeral with a decimal point or comma, such as `-0,25` or `25%`. None for any other text."""
        if not re.fullmatch(_NUMERAL, self.text):
            return None
        try:
            return parse_number(self.text.lstrip("'").replace(",", "."))
        except ValueError:
            return None

    @cached_property
    def is_value(self) -> bool:
        """Whether it is a number, a fraction, a tenor or a date."""
        if self.number is not None and "," not in self.text and self.text.isascii():  # the usual case, quickly
            return True
        return self.is_date or time_or_none(self.with_decimal_point) is not None

    @cached_property
    def is_date(self) -> bool:
        return is_date(self.text)

    @property
    def is_day(self) -> bool:
        """Whether it is a date, or a number that spells one, such as `20270415`."""
        return self.is_date or re.fullmatch(_COMPACT_DATE, self.text) is not None

    @property
    def has_decimal_mark(self) -> bool:
        """Whether it is a number or a tenor with one point or comma, which in `4,500` may also mark thousands."""
        return re.fullmatch(_DECIMAL, self.text) is not None

    @property
    def with_decimal_point(self) -> str:
        return self.text.replace(",", ".") if self.has_decimal_mark else self.text

    @property
    def is_spelt_as_time(self) -> bool:
        """Whether it is a value that is more than a plain number, as `6M` and `15 April 2027` are."""
        return self.is_date or (self.is_value and not re.fullmatch(_NO_UNIT, self.with_decimal_point))

    @property
    def is_dash(self) -> bool:
        """Whether it is a mark that fills the unused triangle of a matrix."""
        return self.text in _DASHES

    @cached_property
    def is_gap(self) -> bool:
        """Whether it is empty, or holds what a program writes for a missing number, such as `NaN` or `#N/A`."""
        return not self.text or re.fullmatch(_MISSING, self.text) is not None

    @property
    def stands_for_value(self) -> bool:
        """Whether it seems to fill the place of a value, be it readable or not: `0.5`, `0.5x`, `NaN` or `###`."""
        return bool(self.text) and (self.is_gap or re.fullmatch(_LIKE_A_VALUE, self.text) is not None)

    @property
    def could_be_name(self) -> bool:
        """Whether it could name an asset: `BP`, `3M` and `7203.T` could, and `NaN` and `0.35*` could not."""
        return not self.is_gap and not re.fullmatch(_DAMAGED_NUMBER, self.text)

    @property
    def is_summary(self) -> bool:
        """Whether it is a label that statistics beside or below a table tend to have, such as `Total`."""
        return re.search(_SUMMARY, self.text.replace("_", " ")) is not None


@lru_cache(maxsize=4096)
def classify(text: str) -> Cell:
    """The cell with this text, which has no spaces around it."""
    return Cell(text)

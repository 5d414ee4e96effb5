"""What the words of a column's heading, or of a file's title, say about its numbers."""

import re
from collections.abc import Mapping
from enum import Enum
from functools import cached_property
from typing import TypeVar

from mlmc_cli.reading.csv.cells import classify

Meaning = TypeVar("Meaning")


class Quantity(Enum):
    """What a column of values holds. The value names it in a message."""

    ZERO_RATE = "zero rates"
    RATE = "rates"  # of no stated kind
    DISCOUNT_FACTOR = "discount factors"
    QUOTE = "market quotes"
    PAR_YIELD = "par yields"
    FORWARD = "forwards"
    DIVIDEND_YIELD = "dividend yields"
    CASH = "cash amounts"
    VOLATILITY = "volatilities"
    OTHER_VOLATILITY = "forward, daily or normal volatilities"
    VARIANCE = "variances"
    RELATIVE = "changes, spreads or earlier values"


# Each pattern is of whole words, and the first that is found wins.
_QUANTITIES = {
    r"changes?|chg|spreads?|previous|prev|prior|rr|risk reversals?|bf|(butter)?fly|skew": Quantity.RELATIVE,
    r"(forward|fwd|daily|normal|bachelier) (vols?|volatilit\w+)": Quantity.OTHER_VOLATILITY,
    r"(implied |total )?variances?": Quantity.VARIANCE,
    r"\w*vols?|volatilit\w+|sigma|σ|iv": Quantity.VOLATILITY,
    r"(dividends?|div|dvd) ?(yields?|yld|rates?)|q": Quantity.DIVIDEND_YIELD,
    r"amounts?|amt|dps|per share|cash(?! rates?)|(dividends?|div) (usd|eur|gbp|chf|jpy|[$€£¥])": Quantity.CASH,
    r"dividends?|divs?|dividende": Quantity.DIVIDEND_YIELD,
    r"forwards?|fwd": Quantity.FORWARD,
    r"dfs?|discount ?factors?|disc factors?|discounts?(?! (rates?|yields?))|(zcb|zero|bond) prices?|[pbdz] 0 t": (
        Quantity.DISCOUNT_FACTOR
    ),
    r"zeros?|zero ?(rate|yield|coupon)s?|zc|spot ?(rates?|yields?|curve)|sveny": Quantity.ZERO_RATE,
    r"par|par ?(rate|yield)s?|swaps?|ytm|yield to maturity|cmt|constant maturity|dgs": Quantity.PAR_YIELD,
    r"market|quotes?": Quantity.QUOTE,
    r"rates?|yields?|r|interest|zins\w*|taux|tasa|rendite": Quantity.RATE,
}
_TITLED_QUANTITIES = {
    r"zero|spot": Quantity.ZERO_RATE,
    r"discount factors?": Quantity.DISCOUNT_FACTOR,
    r"par (yield|rate|curve|swap)s?|swap rates|constant maturity": Quantity.PAR_YIELD,
    r"forward (curve|rates)": Quantity.FORWARD,
    r"cash dividends?|per share": Quantity.CASH,
}
_UNITS = {
    r"bps?|basis points?": "bp",
    r"%|per ?cent(age)?|pct|p ?c|prozent": "percent",
    r"pcpa|yc b u 2|dgs|sveny": "percent",  # in the names of the ECB's and the Federal Reserve's series
    r"decimals?": "decimal",
}
_TIME_UNITS = {
    r"years?|yrs?|yf|year ?frac\w*|fraction|jahren?|ans|années|años": "Y",
    r"quarters|qtrs?": "Q",
    r"months?|mos?|mths?|monaten?|mois|meses": "M",
    r"weeks?|wks?|wochen": "W",
    r"(business|trading|working) days?": "B",
    r"days?|dte|dtm|tagen?|jours|d[ií]as": "D",
}
_TIME = r"t|tau|ttm|tte|times?|tenors?|terms?|maturit\w+|expir\w+|pillars?|horizon|period|laufzeit|[ée]ch[ée]ance|plazo"
_DATE = r"dates?|datum|fecha|holidays?"
_AS_OF = r"as ?of|time period|(observation|valuation|value|trade|curve|business|quote|pricing|reference|record) date"
_START = r"start|settle\w*|spot|effective|issued?|auction"
_STRIKE = r"k|s|strikes?|spots?|moneyness|delta"
_DELTA = r"\d+ d (put|call|p|c|rr|bf|fly|str)"  # 25D is a delta here, and no tenor
_COUNT = r"\d+|one|two|three|six|nine|ten|twelve"
_TENOR = r"(?<![\d.])(\d+(?:\.\d+)?) (d|days?|w|wk|weeks?|m|mo|months?|y|yr|years?)\b"
_SERIES_IN_YEARS = r"(?:dgs|sveny) 0?(\d+)"  # the Federal Reserve's names
_STATED = r"(?i)(?:[(\[]|\bin\b|\bunits?\b\W{0,3}?)(?= ?(%|[^\W\d]+(?: cent| points)?))"
_PLAINLY_TIME = r"dates?|t|times?|years|tenor|term|maturity|expiry|pillar|holidays?"
_RUN_TOGETHER = r"(tenor|term|maturity|expiry|time|zero|rate|vol|yield)(?=days|weeks|months|years|pct|bp|percent)"
_LONGEST = 300  # characters that are looked at


def words_of(text: str) -> str:
    """In lower case, with one space between words, numbers and signs: `ZeroRate_1Y(%)` is `zero rate 1 y %`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST])
    spaced = re.sub(_RUN_TOGETHER, r"\1 ", spaced.lower().replace("％", "%"))
    return " ".join(re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+|[%$€£¥]", spaced))


def _has(words: str, pattern: str) -> bool:
    return re.search(rf"(?<!\S)(?:{pattern})(?!\S)", words) is not None


def _first(words: str, meanings: Mapping[str, Meaning]) -> Meaning | None:
    return next((meaning for pattern, meaning in meanings.items() if _has(words, pattern)), None)


class Heading:
    """The name of a column, such as `Tenor (months)` or `zero_rate_pct`."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.words = words_of(text)

    def says(self, pattern: str) -> bool:
        """Whether it has whole words that match the regular expression."""
        return _has(self.words, pattern)

    @cached_property
    def quantity(self) -> Quantity | None:
        return _first(self.words, _QUANTITIES)

    @property
    def unit(self) -> str | None:
        """`percent`, `bp` or `decimal`. In `shifted by 10 bp` there is none."""
        return _first(re.sub(r"\d (%|bps?)", "", self.words), _UNITS)

    @cached_property
    def time_unit(self) -> str | None:
        """`D`, `W`, `M`, `Q` or `Y`, or `B` for business days. In `6 months` there is none."""
        if self.says(rf"({_COUNT}) (years?|months?|weeks?|days?|yr|mo)|per \w+"):
            return None
        if self.says(_TIME) and (letter := re.search(r" ([dwmy])$", self.words)) and not self.tenor:
            return letter[1].upper()
        return _first(self.words, _TIME_UNITS)

    @cached_property
    def is_time(self) -> bool:
        """`Dividend date` is a time, and `Yield to maturity` is not."""
        if self.says(_DATE):
            return True
        return not self.quantity and (self.says(_TIME) or self.time_unit is not None)

    @property
    def is_plainly_time(self) -> bool:
        """Whether it is one usual word for times, and nothing else."""
        return re.fullmatch(_PLAINLY_TIME, self.words) is not None

    @property
    def is_as_of(self) -> bool:
        """Whether it is the day on which a quote was taken."""
        return self.says(_AS_OF)

    @property
    def is_start(self) -> bool:
        """Whether it is the day from which an instrument runs."""
        return self.says(_START)

    @property
    def is_strike(self) -> bool:
        return not self.quantity and self.says(_STRIKE)

    @property
    def is_only_a_unit(self) -> bool:
        """As in a second line of the header, such as `years,%`."""
        words = self.words.removeprefix("in ").removesuffix(" p a")
        return any(re.fullmatch(pattern, words) for pattern in (*_UNITS, *_TIME_UNITS))

    @cached_property
    def tenor(self) -> str | None:
        """The tenor within a name such as `SR_3M`, `10-year yield` or `DGS10`."""
        if self.says(_DELTA):
            return None
        if terms := re.findall(_TENOR, self.words):
            return "".join(dict.fromkeys(count + unit[0].upper() for count, unit in terms))
        series = re.fullmatch(_SERIES_IN_YEARS, self.words)
        return f"{series[1]}Y" if series else None

    @property
    def point(self) -> str | None:
        """The point of an axis that it names, as `6M`, `vol_6M`, `90` and `K=90` do."""
        if classify(self.text).is_value:
            return self.text
        if strike := re.fullmatch(rf"(?i)(?:{_STRIKE})[ _=:]*([\d.]+%?)", self.text):
            return strike[1]
        return self.tenor


class Remarks:
    """The titles, comments and notes of a file. They are believed where a heading is silent."""

    def __init__(self, lines: list[str]) -> None:
        self._lines = [Heading(line) for line in lines]

    def says(self, pattern: str) -> bool:
        return any(line.says(pattern) for line in self._lines)

    @property
    def quantity(self) -> Quantity | None:
        return _first(" | ".join(line.words for line in self._lines), _TITLED_QUANTITIES)

    @property
    def unit(self) -> str | None:
        """Of the values, so not that of `Strikes (%)`."""
        return next(
            (unit for subject, stated in self._statements() if (unit := stated.unit) and not subject.is_strike), None
        )

    @property
    def time_unit(self) -> str | None:
        return next(
            (stated.time_unit for _, stated in self._statements() if stated.is_only_a_unit and stated.time_unit), None
        )

    def _statements(self) -> list[tuple[Heading, Heading]]:
        """What follows each bracket, `in` or `unit:`, with the two words before it."""
        statements = []
        for line in self._lines:
            text = line.text[:_LONGEST]
            for match in re.finditer(_STATED, text):
                subject = " ".join(words_of(text[: match.start()]).split()[-2:])
                statements.append((Heading(subject), Heading(match[1])))
        return statements

"""A curve in a file: its pillars, and whether the file holds what the key takes."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.header import find_sheet
from mlmc_cli.reading.csv.headings import Quantity
from mlmc_cli.reading.csv.request import CURVE_KEYS, DISCOUNT_FACTOR, open_request
from mlmc_cli.reading.csv.series import Series, read_series
from mlmc_cli.reading.csv.sheet import Refusal, Sheet
from mlmc_cli.reading.csv.table_lines import read_table_lines
from mlmc_cli.reading.csv.units import in_unit
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import has_per_cent
from mlmc_cli.reading.spelling import quoted

_LARGE = 0.2  # from here on, a rate with no unit is more likely a per cent, a discount factor or cash
_USUAL_PILLARS = {"days": {30, 90}, "months": {6, 12}}
_MONTH_AND_YEAR = r"(0?[1-9]|1[0-2])\.20[2-7]\d"
_OTHER_COMPOUNDING = r"(semi ?)?annual(ly)? comp\w*|compounded (semi ?)?annually|compounding (semi ?)?annual|simple"


class Meaning(NamedTuple):
    """What a key takes from a file."""

    name: str  # in a message
    quantities: tuple[Quantity, ...]  # that can serve, the best first


ZERO_RATES = Meaning("zero rates", (Quantity.ZERO_RATE, Quantity.RATE, Quantity.DISCOUNT_FACTOR, Quantity.QUOTE))
YIELDS = Meaning("continuous yields", (Quantity.DIVIDEND_YIELD, *ZERO_RATES.quantities))
VOLATILITIES = Meaning("implied volatilities", (Quantity.VOLATILITY, Quantity.QUOTE))


class WrittenCurve(NamedTuple):
    """Each pillar's time and value, as they were written."""

    pairs: Sequence[tuple[Node, Node]]
    discount_factors: bool = False  # whether the values are those, and not rates
    typed: int = 0  # how many of the last pairs were typed beside a file. They are never discount factors


def read_curve_file(source: Source, node: Node, label: str, key: Key, meaning: Meaning) -> WrittenCurve | None:
    """The curve in the file that the node names. None after a fault."""
    request = open_request(source, node, label, CURVE_KEYS)
    if request is None:
        return None
    lines = read_table_lines(request.file, one_column_allowed=False)
    if not lines:
        return None
    try:
        sheet = find_sheet(request, lines)
        series = read_series(sheet, meaning.quantities, source.calendar.today)
        discount_factors = _holds_discount_factors(sheet, series, meaning)
        values = series.values if discount_factors else _checked_values(sheet, series, key, meaning)
    except Refusal as refusal:
        refusal.report(request.file)
        return None
    _warn_of_time_unit(sheet, series)
    return WrittenCurve(list(zip(series.times, values, strict=True)), discount_factors)


def _holds_discount_factors(sheet: Sheet, series: Series, meaning: Meaning) -> bool:
    """By the request, or by the header. A column of small numbers under `discount` holds discount rates."""
    can_serve = Quantity.DISCOUNT_FACTOR in meaning.quantities
    if sheet.request.unit is None:
        is_large = any((classify(str(value.value)).number or 0) >= _LARGE for value in series.values)
        return can_serve and series.quantity is Quantity.DISCOUNT_FACTOR and is_large
    if sheet.request.unit == DISCOUNT_FACTOR and not can_serve:
        raise Refusal(0, f"takes {meaning.name}, and no discount factors. Give the unit percent, decimal or bp.")
    return sheet.request.unit == DISCOUNT_FACTOR


def _misuse(sheet: Sheet, series: Series, meaning: Meaning) -> str:
    """Where the file says that it holds something else than the key takes, a predicate that says so."""
    quantity = series.quantity
    heading = series.value_column.heading
    is_bare = not heading.says("yields?") and not any(map(has_per_cent, series.values))
    if meaning is YIELDS and is_bare and series.time_column.heading.says("ex|exdate"):
        quantity = Quantity.CASH
    if quantity in (None, Quantity.RATE, Quantity.QUOTE) and any(label.says("swaps?|par") for label in sheet.labels):
        quantity = Quantity.PAR_YIELD
    if quantity is Quantity.DISCOUNT_FACTOR and sheet.request.unit:
        return ""
    if quantity and (quantity not in meaning.quantities or quantity is Quantity.DISCOUNT_FACTOR):
        return f"says that it holds {quantity.value}, but they are used as {meaning.name}."
    in_columns = any(text.says(_OTHER_COMPOUNDING) for text in (heading, *sheet.labels))
    if meaning is not VOLATILITIES and (in_columns or sheet.remarks.says(_OTHER_COMPOUNDING)):
        return "says that its rates are not compounded continuously, but they are used as if they were."
    return ""


def _checked_values(sheet: Sheet, series: Series, key: Key, meaning: Meaning) -> list[Node]:
    """Warns of a misuse, and of large numbers with no unit. Public files of daily quotes are refused for the latter."""
    if misuse := _misuse(sheet, series, meaning):
        sheet.warn(f"{misuse} Convert them first, or name another column with `values`.")
    largest = max(series.values, key=_size_without_unit)
    size = _size_without_unit(largest)
    if size < (key.per_cent_from if meaning is VOLATILITIES else _LARGE):
        return series.values
    named = {"times": sheet.request.times, "values": sheet.request.values}
    form = sheet.form(**{name: column for name, column in named.items() if column}, unit="percent")
    doubt = (
        f"has {quoted(str(largest.value))} with no unit, which means {100 * size:g}%. If it is a per cent without "
        f"its sign, write {form}. The unit may also be decimal, bp or discount-factor."
    )
    if series.is_of_a_day and size >= key.per_cent_from:
        raise Refusal(largest.line, doubt)
    if meaning is YIELDS:
        doubt += " The values are used as yields, and never as cash amounts."
    sheet.request.file.warn(largest, doubt)
    # Written as per cents, they get no second warning.
    return [Node(in_unit(classify(str(x.value)), "decimal"), x.origin, x.line) if x.value else x for x in series.values]


def _size_without_unit(value: Node) -> float:
    if has_per_cent(value):
        return 0.0
    return abs(classify(str(value.value)).number or 0.0)


def _warn_of_time_unit(sheet: Sheet, series: Series) -> None:
    """Where plain numbers look like months with their years, or are the usual pillars in months or in days."""
    if all(re.fullmatch(_MONTH_AND_YEAR, str(time.value)) for time in series.times):
        cause = f"has the time {series.times[0].value}, which is read as years."
        sheet.warn(f"{cause} If it is a month and a year, write a whole date, such as 2027-06-18.")
    times = {classify(str(time.value)).number for time in series.times}
    if series.time_column.heading.time_unit or 10 in times:
        return
    for unit, usual in _USUAL_PILLARS.items():
        if times >= usual:
            cause = f"has the times {', '.join(map(str, sorted(usual)))}, which are read as years."
            sheet.warn(f"{cause} If they are {unit}, head them `{unit}`, and otherwise `years`.")
            return


def zero_rate(discount_factor: float, time: float) -> float:
    """r = −log(P) / t. A ValueError continues a sentence that starts with the pillar."""
    rate = -math.log(discount_factor) / time if discount_factor > 0 else math.inf
    if abs(rate) > 1:
        cause = f"is the discount factor {discount_factor:g}, which means a rate beyond ±100%."
        raise ValueError(f"{cause} If the values are rates, state their `unit`, such as decimal or percent.")
    return rate

"""A curve in a file: its pillars, and whether the file holds what the key takes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.header import find_sheet
from mlmc_cli.reading.csv.headings import Quantity
from mlmc_cli.reading.csv.request import CURVE_KEYS, DISCOUNT_FACTOR, open_request
from mlmc_cli.reading.csv.series import Series, read_series
from mlmc_cli.reading.csv.sheet import Refusal, Sheet
from mlmc_cli.reading.csv.table_lines import read_table_lines
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import has_per_cent
from mlmc_cli.reading.spelling import quoted

_DOUBTFUL_RATE = 0.2  # a larger one with no unit is more likely a per cent or a discount factor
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
        if not discount_factors:
            _check_rates(sheet, series, key, meaning)
    except Refusal as refusal:
        refusal.report(request.file)
        return None
    return WrittenCurve(list(zip(series.times, series.values, strict=True)), discount_factors)


def _holds_discount_factors(sheet: Sheet, series: Series, meaning: Meaning) -> bool:
    can_serve = Quantity.DISCOUNT_FACTOR in meaning.quantities
    if sheet.request.unit is None:
        return can_serve and series.quantity is Quantity.DISCOUNT_FACTOR
    if sheet.request.unit == DISCOUNT_FACTOR and not can_serve:
        raise Refusal(0, f"takes {meaning.name}, and no discount factors. Give the unit percent, decimal or bp.")
    return sheet.request.unit == DISCOUNT_FACTOR


def _check_rates(sheet: Sheet, series: Series, key: Key, meaning: Meaning) -> None:
    """Refuses numbers that are too large without a unit, and warns where the file says that it holds something else."""
    quantity = series.quantity
    is_ex_date = series.time_column.heading.says("ex|exdate") and not series.value_column.heading.says("yields?")
    if meaning is YIELDS and is_ex_date and not series.unit and not any(map(has_per_cent, series.values)):
        quantity = Quantity.CASH
    overruled = quantity is Quantity.DISCOUNT_FACTOR and sheet.request.unit
    misuse = ""
    if quantity and quantity not in meaning.quantities and not overruled:
        misuse = f"says that it holds {quantity.value}, but they are used as {meaning.name}."
    elif meaning is not VOLATILITIES and (
        series.value_column.heading.says(_OTHER_COMPOUNDING) or sheet.remarks.says(_OTHER_COMPOUNDING)
    ):
        misuse = "says that its rates are not compounded continuously, but they are used as if they were."

    largest = max(series.values, key=_size_without_unit)
    size = _size_without_unit(largest)
    cause = f"has {quoted(str(largest.value))} with no unit, which would be {100 * size:g}%."
    form = sheet.form(**_named_columns(sheet), unit="percent")
    advice = f"State the unit, like {form}. It may also be decimal, bp or discount-factor."
    if size >= key.per_cent_from and quantity is not Quantity.CASH:
        also = f" It also {misuse}" if misuse else ""
        if meaning is YIELDS:
            also += " The values must be yields, and not cash amounts."
        raise Refusal(largest.line, f"{cause} {advice}{also}")
    if meaning is ZERO_RATES and size >= _DOUBTFUL_RATE and not misuse:
        sheet.request.file.warn(largest, f"{cause} {advice}")
    if misuse:
        sheet.warn(f"{misuse} Convert them first, or name another column with `values`.")


def _named_columns(sheet: Sheet) -> dict[str, str]:
    """What the request has named already, for a form that adds to it."""
    named = {"times": sheet.request.times, "values": sheet.request.values}
    return {key: name for key, name in named.items() if name}


def _size_without_unit(value: Node) -> float:
    if has_per_cent(value):
        return 0.0
    return abs(classify(str(value.value)).number or 0.0)


def zero_rate(discount_factor: float, time: float) -> float:
    """r = −log(P) / t. A ValueError continues a sentence that starts with the pillar."""
    rate = -math.log(discount_factor) / time if discount_factor > 0 else math.inf
    if abs(rate) > 1:
        cause = f"is the discount factor {discount_factor:g}, which means a rate beyond ±100%."
        raise ValueError(f"{cause} If the values are rates, state their `unit`, such as decimal or percent.")
    return rate

"""Reads cash dividends: amounts by their times, typed or in a CSV file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from mlmc_cli.paths.dividends import Schedule
from mlmc_cli.reading.calendar.time_points import read_times, serial_date
from mlmc_cli.reading.csv.header import find_sheet
from mlmc_cli.reading.csv.headings import Quantity
from mlmc_cli.reading.csv.request import names_data_file, open_request
from mlmc_cli.reading.csv.series import read_series
from mlmc_cli.reading.csv.sheet import Refusal
from mlmc_cli.reading.csv.table_lines import read_table_lines
from mlmc_cli.reading.document.keys import NOT_NEGATIVE, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node
from mlmc_cli.reading.document.values import has_per_cent, read_one, read_value
from mlmc_cli.reading.limits import MAX_PILLARS
from mlmc_cli.reading.spelling import quoted

_FORM = "Write them like {6M: 1.5, 18M: 1.6}, or name a CSV file. A list has one of those for each asset."
_FILE_KEYS = ("file", "times", "values", "where")
_HUNDREDTHS = r"(?<!per )cents?|cts?|cps|c|pence|p|gbx|gb p|zac"
_CURRENCY_SIGNS = "$€£¥"
_AMOUNTS = NOT_NEGATIVE.each()
Pairs = list[tuple[Node, Node]]  # a time and an amount, as they were written


@dataclass(frozen=True)
class _Amounts:
    """One asset's dividends after today, in order of time."""

    schedule: Schedule

    def plain(self) -> dict[str, float]:
        return {repr(time): amount for time, amount in self.schedule.items()}


def _read(sde: Section, name: str) -> object:
    node = sde.nodes[name]
    if isinstance(node.value, list) and len(node.value) > 1 and _has_one_date_each(node.value):
        sde.warn(name, "is read as one dividend for each asset. For those of one asset, write them with no dashes.")
    return read_value(node, _AMOUNTS, sde.label(name), sde.diagnostics, partial(_read_asset, sde))


def _has_one_date_each(items: Sequence[Node]) -> bool:
    dates = {next(iter(x.value)) for x in items if isinstance(x.value, dict) and len(x.value) == 1}
    return len(dates - {"file"}) == len(items)


def _read_asset(sde: Section, node: Node, key: Key, label: str, diagnostics: Diagnostics) -> _Amounts | None:
    pairs = _in_file(sde, node, label) if names_data_file(sde.source, node) else _typed(node, label, diagnostics)
    if pairs is None:
        return None
    if len(pairs) > MAX_PILLARS:
        diagnostics.fault(node, f"{label} has {len(pairs):,} dividends, and the limit is {MAX_PILLARS:,}. Give fewer.")
        return None
    times = read_times(sde, f"{label} (a date)", [time for time, _ in pairs])
    if times is None:
        return None
    schedule: dict[float, float] = {}
    origins: dict[float, str] = {}
    for time, (written, cell) in zip(times, pairs, strict=True):
        where = f"{label} at {written.value}"
        amount = _amount(cell, key, where, diagnostics)
        if amount is None:
            return None
        if day := serial_date(time.years):
            diagnostics.fault(cell, f"{where} looks like a spreadsheet's day number. Write {day}, with option.today.")
            return None
        if time.years == 0:
            diagnostics.warn(cell, f"{where} is due today, and is left out: basket.spot is the price after the drop.")
        if time.years <= 0:
            continue
        if origins.get(time.years) == cell.origin:  # one from another origin is an override, and replaces it
            diagnostics.warn(cell, f"{where} falls on the date of another dividend. Both are paid.")
            amount += schedule[time.years]
        schedule[time.years] = amount
        origins[time.years] = cell.origin
    if pairs and not schedule:
        diagnostics.warn(node, f"{label} has dividends, but none is after today. Add those that are expected.")
    return _Amounts(dict(sorted(schedule.items())))


def _amount(cell: Node, key: Key, where: str, diagnostics: Diagnostics) -> float | None:
    if cell.value is BLANK:
        diagnostics.fault(cell, f"{where} has no amount. Write each like `6M: 1.5`, with a decimal point.")
        return None
    if has_per_cent(cell):
        diagnostics.fault(cell, f"{where} is a per cent. Give the amount of cash. A yield goes under sde.dividend.")
        return None
    if isinstance(cell.value, str):
        cell = Node(cell.value.strip(f"{_CURRENCY_SIGNS} ") or cell.value, cell.origin, cell.line)
    amount = read_one(cell, key, where, diagnostics)
    return amount if isinstance(amount, float) else None


def _typed(node: Node, label: str, diagnostics: Diagnostics) -> Pairs | None:
    if isinstance(node.value, dict):
        return [(Node(time, x.origin, x.line), x) for time, x in node.value.items() if x.value is not None]
    diagnostics.fault(node, f"{label} must give amounts by their dates. {_FORM}")
    return None


def _in_file(sde: Section, node: Node, label: str) -> Pairs | None:
    request = open_request(sde.source, node, label, _FILE_KEYS)
    if request is None:
        return None
    lines = read_table_lines(request.file, one_column_allowed=False)
    if not lines:
        return None
    try:
        sheet = find_sheet(request, lines)
        amounts = [column.name for column in sheet.columns if column.heading.quantity == Quantity.CASH]
        if len(amounts) == 1 and not request.values:
            sheet = find_sheet(replace(request, values=amounts[0]), lines)
        # With no quantity wanted, the dates are the times, and never the days on which a quote was taken.
        series = read_series(sheet, wanted=(), today=sde.source.calendar.today)
    except Refusal as refusal:
        refusal.report(request.file)
        return None
    if series.value_column.heading.says(_HUNDREDTHS):
        cause = f"has amounts under {quoted(series.value_column.name)}, which are used as they stand."
        sheet.warn(f"{cause} If they are cents or pence and basket.spot is not, divide them by 100.")
    return list(zip(series.times, series.values, strict=True))


def _schedules(assets: Sequence[_Amounts]) -> tuple[Schedule, ...]:
    return tuple(amounts.schedule for amounts in assets)


CASH_DIVIDENDS = (
    _AMOUNTS.extra()
    ._replace(reader=_read, make=_schedules)
    .means("Amounts by time or date, or a CSV file of them. A list has one for each asset.")
)

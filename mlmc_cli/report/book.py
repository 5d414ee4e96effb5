"""A book's trades as a table, as the rows of a CSV file and as JSON."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mlmc_cli.records import Row, Trade
from mlmc_cli.report.rows import greek_columns
from mlmc_cli.report.tables import shortfall
from mlmc_cli.report.text import Page, TextTable, json_text, plus_minus, with_error

_MOST_NOTES = 20  # warnings or failures that are spelt out


class Line(NamedTuple):
    """What is kept of a priced trade until the book ends. It is small, and a checkpoint stores it as it is."""

    name: str
    value: float | None  # None where it failed
    rmse: float | None
    converged: bool
    trouble: str  # why it failed or did not converge
    greeks: Mapping[str, Sequence[float]]  # by column, a value and its error
    warnings: Sequence[str]
    json: str  # its object, if that is to be printed

    @property
    def failed(self) -> bool:
        return self.value is None


def line_of(trade: Trade, *, with_json: bool = False) -> Line:
    name, result, error = trade
    if result is None:
        fields = {"name": name, "value": None, "rmse": None, "converged": False, "error": error}
        return Line(name, None, None, False, error, {}, [], json.dumps(fields))
    return Line(
        name=name,
        value=result.value,
        rmse=result.rmse,
        converged=result.converged,
        trouble="" if result.converged else shortfall(result),
        greeks=greek_columns(result),
        warnings=list(dict.fromkeys(result.warnings)),
        json=json.dumps({"name": name} | result.as_dict(), separators=(",", ":")) if with_json else "",
    )


def book_rows(lines: Sequence[Line]) -> list[Row]:
    """All have the same columns, and what a trade lacks is None. `error` is there if any trade failed."""
    greek_names = _greek_names(lines)
    any_failed = any(line.failed for line in lines)
    rows = []
    for line in lines:
        row: Row = {"name": line.name, "value": line.value, "rmse": line.rmse, "converged": line.converged}
        for name in greek_names:
            row[name], row[f"{name}_error"] = line.greeks.get(name, (None, None))
        if any_failed:
            row["error"] = line.trouble if line.failed else None
        rows.append(row)
    return rows


def book_page(lines: Sequence[Line]) -> Page:
    greek_names = _greek_names(lines)

    def cells(line: Line) -> list[str]:
        if line.value is None or line.rmse is None:
            return [line.name, "", "", *([""] * len(greek_names)), "FAILED"]
        greeks = [plus_minus(*line.greeks[name]) if name in line.greeks else "" for name in greek_names]
        return [line.name, *with_error(line.value, line.rmse), *greeks, "" if line.converged else "NOT CONVERGED"]

    header = ["name", "value", "rmse", *greek_names, ""]
    return [TextTable(header, [cells(line) for line in lines], left=(0, len(header) - 1))]


def book_json(lines: Sequence[Line]) -> Iterator[str]:
    """The text of a list, a trade at a time."""
    yield "["
    for count, line in enumerate(lines, 1):
        comma = "," if count < len(lines) else ""
        yield textwrap.indent(json_text(json.loads(line.json)), "  ") + comma
    yield "]"


def by_trades(positions_by_message: Mapping[str, Sequence[int]], names: Sequence[str]) -> list[str]:
    """Each message once, after the first trade that has it, unless all have."""
    messages = []
    for message, (first, *others) in list(positions_by_message.items())[:_MOST_NOTES]:
        if others and len(others) + 1 == len(names):
            messages.append(message)
        elif others:
            messages.append(f"{names[first]} and {len(others):,} more: {message}")
        else:
            messages.append(f"{names[first]}: {message}")
    if len(positions_by_message) > _MOST_NOTES:
        messages.append(f"There are {len(positions_by_message) - _MOST_NOTES:,} more. --json has all, by trade.")
    return messages


def _greek_names(lines: Sequence[Line]) -> list[str]:
    return list(dict.fromkeys(name for line in lines for name in line.greeks))

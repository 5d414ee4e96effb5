"""Tables that a formula calls like functions."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from mlmc_cli.formula.table import Table
from mlmc_cli.reading.calendar.time_points import read_times
from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.headings import Heading, Quantity
from mlmc_cli.reading.csv.request import TABLE_KEYS, names_data_file, open_request
from mlmc_cli.reading.csv.table import RawTable, read_raw_table
from mlmc_cli.reading.document.formulas import read_names
from mlmc_cli.reading.document.keys import STRUCTURE
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import BLANK, Node, Unreadable
from mlmc_cli.reading.document.values import has_per_cent, to_number
from mlmc_cli.reading.limits import MAX_TABLE_VALUES, MAX_TABLES

_RESERVED_WORDS = (
    "if",
    "and",
    "or",
    "not",
    "sign",
    "pi",
    "at",
)  # of formulas, beside the functions that no name may hide
_SYNONYMS = {"rows": ("x", "t", "times", "index"), "columns": ("s", "spots", "strikes"), "values": ("y", "z", "data")}
_EXAMPLE = "{rows: [0, 1], columns: [90, 110], values: [[0.3, 0.2], [0.25, 0.2]]}"
_PER_CENT_FROM = 3  # of a volatility


@dataclass(frozen=True)
class WrittenTable(Table):
    """A table that remembers what its spelling showed."""

    time_axis: int | None = None  # 0 for the rows and 1 for the columns, if just one of them is known to hold times
    moneyness_axis: int | None = None  # likewise, for prices as shares of the spot
    axes_in_years: tuple[int, ...] = ()  # those whose days, months or dates were turned into years
    scaled_from: str | None = None  # percent or bp, where the values were scaled on the file's word alone


def read_tables(section: Section, key: str, taken: Collection[str]) -> dict[str, Table]:
    """The tables under the key, which also become its value. No name may be `taken`.

    A fault ends the reading, since the formulas that call the table could only repeat it.
    """
    diagnostics = section.diagnostics
    node = section.nodes.get(key)
    if node and node.value is not BLANK and not isinstance(node.value, dict):
        diagnostics.stop(node, f"{section.label(key)} must give each table a name. Write it like {{vol: surface.csv}}.")
    faults = len(diagnostics.faults)
    kind = STRUCTURE._replace(reader=_read_table)
    tables: dict[str, Table] = read_names(section, key, kind, (*taken, *_RESERVED_WORDS), MAX_TABLES).values
    if len(diagnostics.faults) > faults:
        diagnostics.raise_faults()
    section.values[key] = tables
    return tables


def _read_raw(tables: Section, name: str) -> RawTable | None:
    node = tables.nodes[name]
    label = tables.label(name)
    if isinstance(node.value, str) or names_data_file(tables.source, node):
        request = open_request(tables.source, node, label, TABLE_KEYS)
        raw = read_raw_table(request) if request else None
        if raw and Heading(name).quantity is Quantity.VOLATILITY:
            _warn_of_per_cents(tables, label, raw)
        return raw
    if isinstance(node.value, dict):
        return _read_inline(tables.part(label, node, _SYNONYMS))
    tables.fault(name, f"is no table. Give the path of a CSV file, or write it like {_EXAMPLE}.")
    return None


def _warn_of_per_cents(tables: Section, label: str, raw: RawTable) -> None:
    """Where all the volatilities in a file are large, and have no unit."""
    texts = [str(value.value) for row in raw.values for value in row]
    if all("%" not in text and (classify(text).number or 0) >= _PER_CENT_FROM for text in texts):
        cause = f"has values such as {texts[0]}, which look like per cents without their sign."
        advice = "State their unit, like {file: surface.csv, unit: percent}, or decimal to keep them as they are."
        tables.diagnostics.warn(raw.values[0][0], f"{label} {cause} {advice}")


def _read_table(tables: Section, name: str) -> Table | None:
    """One table, with both axes in ascending order. None after a fault."""
    label = tables.label(name)
    raw = _read_raw(tables, name)
    if not raw:
        return None
    size = sum(map(len, raw.values)) + sum(len(table.values) for table in tables.values.values() if table)
    if size > MAX_TABLE_VALUES:
        tables.fault(name, f"brings the tables to {size:,} values, and the limit is {MAX_TABLE_VALUES:,}. Give fewer.")
        return None
    rows = _read_axis(tables, f"{label}.rows", raw.rows)
    columns = _read_axis(tables, f"{label}.columns", raw.columns)
    if rows is None or columns is None:
        return None
    values = []
    for i in rows.values():
        for j in columns.values() or [0]:
            try:
                values.append(to_number(raw.values[i][j]))
            except ValueError as error:
                where = f"row {i + 1}, column {j + 1}" if columns else f"row {i + 1}"
                tables.diagnostics.fault(raw.values[i][j], f"{label} ({where}) {error}")
                return None
    return WrittenTable(
        tuple(rows),
        tuple(columns),
        tuple(values),
        time_axis=_time_axis(raw),
        moneyness_axis=_moneyness_axis(raw),
        axes_in_years=tuple(i for i, axis in enumerate((raw.rows, raw.columns)) if any(map(_has_time_unit, axis))),
        scaled_from=raw.scaled_from,
    )


def _has_time_unit(point: Node) -> bool:
    """Business days are written as a fraction, such as 21/252."""
    text = str(point.value)
    return classify(text).is_spelt_as_time or "/" in text


def _moneyness_axis(raw: RawTable) -> int | None:
    """An axis of per cents around 100%, or the one beside the times in a file that speaks of moneyness."""
    for i, axis in enumerate((raw.rows, raw.columns)):
        shares = [classify(str(point.value)).number or 0 for point in axis if has_per_cent(point)]
        if shares and min(shares) < 1 < max(shares):
            return i
    if not raw.says_moneyness:
        return None
    return 1 if raw.columns and _time_axis(raw) != 1 else 0


def _time_axis(raw: RawTable) -> int | None:
    """The one axis of two that has tenors or dates, or else the one that a header calls times."""
    spelt = [any(classify(str(point.value)).is_spelt_as_time for point in axis) for axis in (raw.rows, raw.columns)]
    if raw.columns and spelt[0] != spelt[1]:
        return spelt.index(True)
    return raw.time_axis


def _read_axis(tables: Section, label: str, nodes: list[Node]) -> dict[float, int] | None:
    """The points in ascending order, each with the position at which it was written."""
    times = read_times(tables, label, nodes)
    if times is None:
        return None
    points = sorted((time.years, i) for i, time in enumerate(times))
    for (point, _), (following, i) in pairwise(points):
        if point == following:
            tables.diagnostics.fault(nodes[i], f"{label} has {times[i]} more than once. Give each point once.")
            return None
    return dict(points)


def _read_inline(table: Section) -> RawTable | None:
    """A table that is typed in the config, if its lists agree in length."""
    faults = len(table.diagnostics.faults)
    table.read({"rows": STRUCTURE, "columns": STRUCTURE.optional(), "values": STRUCTURE})
    lists = {name: _items(table, name, node) for name, node in table.values.items() if node}
    if len(table.diagnostics.faults) > faults:
        return None
    rows = lists["rows"]
    columns = lists.get("columns", [])
    values = lists["values"]
    if len(values) != len(rows):
        cause = f"has a length of {len(values)}, but {table.label('rows')} has {len(rows)}."
        table.fault("values", f"{cause} Give {'a list' if columns else 'a number'} for each row.")
        return None
    if not columns:
        if any(isinstance(item.value, list) for item in values):
            table.missing("columns", "Add them, since the values are a list of lists.")
            return None
        return RawTable(rows, [], [[item] for item in values])
    cells = [item.value if isinstance(item.value, list) else [item] for item in values]
    for i, (item, row) in enumerate(zip(values, cells, strict=True), 1):
        if len(row) != len(columns):
            cause = f"(row {i}) has a length of {len(row)}, but {table.label('columns')} has {len(columns)}."
            reason = (
                item.value.reason if isinstance(item.value, Unreadable) else f"{cause} Give a number for each column."
            )
            table.diagnostics.fault(item, f"{table.label('values')} {reason}")
            return None
    return RawTable(rows, columns, cells)


def _items(table: Section, name: str, node: Node) -> list[Node]:
    if isinstance(node.value, list) and node.value:
        return node.value
    if isinstance(node.value, Unreadable):
        table.fault(name, node.value.reason)
    else:
        table.fault(name, f"must be a list of numbers. Write the table like {_EXAMPLE}.")
    return []

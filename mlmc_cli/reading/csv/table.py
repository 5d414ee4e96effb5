"""A table of one or two arguments in a CSV file, found by its header."""

import re
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.header import find_sheet
from mlmc_cli.reading.csv.headings import Heading, Quantity
from mlmc_cli.reading.csv.request import FileRequest
from mlmc_cli.reading.csv.series import read_series, time_column
from mlmc_cli.reading.csv.sheet import Column, Refusal, Sheet, narrowed
from mlmc_cli.reading.csv.table_lines import read_table_lines
from mlmc_cli.reading.csv.units import as_time, in_unit, time_nodes, value_unit
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import quoted

_MONEYNESS = r"moneyness|deltas?|of (spot|forward|atm)"  # an axis that is measured against the price


class RawTable(NamedTuple):
    """A table as it was written: not yet converted to numbers, checked or sorted."""

    rows: list[Node]
    columns: list[Node]  # empty where there is one argument
    values: list[list[Node]]  # a whole list for each row
    time_axis: int | None = None  # 0 or 1, where the header says that the rows or the columns are times
    says_moneyness: bool = False  # whether the header or the title has that word
    scaled_from: str | None = None  # percent or bp, where the values were scaled on the file's word alone


def read_raw_table(request: FileRequest) -> RawTable | None:
    """The table in a file, or None after a fault.

    One argument takes two columns, or two rows. Two arguments take a header with the second one's points, or a line
    for each point.
    """
    lines = read_table_lines(request.file, one_column_allowed=False)
    if not lines:
        return None
    try:
        sheet = find_sheet(request, lines)
        return _from_sheet(sheet)
    except Refusal as refusal:
        refusal.report(request.file)
        return None


def _from_sheet(sheet: Sheet) -> RawTable:
    if _is_grid(sheet):
        return _from_grid(sheet)
    if columns := _columns_of_points(sheet):
        return _from_points(sheet, *columns)
    if not any(sheet.names) and sum(bool(column.values) for column in sheet.columns) > 2 and not sheet.request.values:
        advice = "Put the columns' numbers or times above the values, after a corner that is empty or a word."
        raise Refusal(sheet.line, f"starts with a line that has no corner, so it is taken for a row. {advice}")
    series = read_series(sheet, wanted=(), today=None)
    values = [[value] for value in series.values]
    says_moneyness = series.time_column.heading.says(_MONEYNESS)
    scaled_from = _scaled_from(sheet, series.unit, series.value_column)
    return RawTable(series.times, [], values, says_moneyness=says_moneyness, scaled_from=scaled_from)


def _scaled_from(sheet: Sheet, unit: str | None, values: Column) -> str | None:
    is_scaled = unit in ("percent", "bp") and any(in_unit(cell, unit) != cell.text for cell in values.cells)
    return unit if is_scaled and not sheet.request.unit else None


def _is_grid(sheet: Sheet) -> bool:
    """Whether the header holds the points of an axis, and a column before them those of another."""
    points = [j for j, column in enumerate(sheet.columns) if column.heading.point]
    if len(points) < 2 or sheet.request.values:
        return False
    return any(column.values for column in sheet.columns[: points[0]])


def _from_grid(sheet: Sheet) -> RawTable:
    """The corner may name both axes, as `days \\ strike` does."""
    file = sheet.request.file
    first = next(j for j, column in enumerate(sheet.columns) if column.heading.point)
    arguments = _row_arguments(sheet, [column for column in sheet.columns[:first] if column.values])
    columns = sheet.columns[first:]
    while not columns[-1].heading.point and not any(x.is_value or x.stands_for_value for x in columns[-1].cells):
        columns = columns[:-1]  # remarks
    down_name, *across_names = re.split(r"[\\/|]| vs\.? | by | x ", arguments.name, maxsplit=1)
    down = Heading(down_name)
    across = Heading("".join(across_names))
    points = [classify(column.heading.point or column.name) for column in columns]
    across_unit = across.time_unit
    if all(point.is_spelt_as_time for point in points) and not down.is_time:
        rows = arguments.nodes(file)
    else:
        rows = time_nodes(sheet, Column(down, arguments.cells, arguments.lines))
    corner = Heading(arguments.name)
    unit = value_unit(sheet, corner if corner.quantity and not corner.says(_MONEYNESS) else Heading(""))
    values = [column.nodes(file, lambda cell: in_unit(cell, unit)) for column in columns]
    time_axis = None
    if across.text and down.is_time != across.is_time:
        time_axis = int(across.is_time)
    header = [file.at(sheet.line, as_time(point, across_unit) or None) for point in points]
    says_moneyness = corner.says(_MONEYNESS) or sheet.remarks.says(_MONEYNESS)
    by_row = [list(row) for row in zip(*values, strict=True)]
    return RawTable(rows, header, by_row, time_axis, says_moneyness, _scaled_from(sheet, unit, columns[0]))


def _row_arguments(sheet: Sheet, leading: list[Column]) -> Column:
    """Of the columns before a grid's values, the one with the first argument."""
    if sheet.request.times:
        return sheet.named(sheet.request.times)
    signs = (
        lambda column: not (column.is_index and column.counts_rows),
        lambda column: column.heading.is_time or column.is_spelt_as_times,
    )
    arguments = narrowed(leading, signs)[0]
    for column in leading:
        is_label = column.heading.is_time or column.is_spelt_as_times or (column.is_index and column.counts_rows)
        if column is arguments or is_label:
            continue
        cause = f"has the column {quoted(column.name)}, which names no point of an axis"
        name = classify(column.name)
        if name.is_gap or name.stands_for_value or re.search(r"\d", name.text):
            raise Refusal(sheet.line, f"{cause}. Head it with a number or a time.")
        sheet.warn(f"{cause} and is left out.")
    return arguments


def _columns_of_points(sheet: Sheet) -> tuple[Column, Column, Column] | None:
    """The two arguments and the value, where each line is a point. None if the table has one argument.

    The arguments keep the order that they have in the file, unless the request names them.
    """
    request = sheet.request
    filled = [column for column in sheet.columns if column.values]
    if len(filled) > 3 or any(sheet.names):
        filled = [column for column in filled if not (column.is_index and column.counts_rows)]
    repeating = [column for column in filled if 1 < len({cell.text for cell in column.cells}) < len(column.cells)]
    if len(filled) < 3 or (request.times and request.values and not request.columns):
        return None
    values = [sheet.named(request.values)] if request.values else _value_columns(filled)
    arguments = [column for column in filled if column is not values[0]]
    if not request.columns and all(len({cell.text for cell in x.cells}) == len(x.cells) for x in arguments[:1]):
        return None
    if request.times or request.columns:
        down = sheet.named(request.times) if request.times else time_column(sheet, None)
        across = [sheet.named(request.columns)] if request.columns else [x for x in arguments if x is not down]
        arguments = [down, *across]
    elif len(arguments) > 2:
        varying = [column for column in arguments if column in repeating]
        arguments = [x for x in varying if x.heading.is_time or x.is_spelt_as_times or x.heading.is_strike]
    if len(arguments) != 2 or len(values) != 1:
        guesses = arguments if len(arguments) > 1 else filled
        form = sheet.form(times=guesses[0], columns=guesses[-1], values=values[-1], unit="decimal")
        sheet.refuse_unsettled("each argument and which the values", sheet.columns, form)
    return arguments[0], arguments[1], values[0]


def _value_columns(filled: list[Column]) -> list[Column]:
    """Those that may hold the points' values. Of three it is the last, unless the header plainly says otherwise."""
    last = filled[-1].heading
    if len(filled) == 3 and not ((last.is_time or last.is_strike) and any(x.heading.quantity for x in filled)):
        return filled[-1:]
    signs = (
        lambda column: not (column.heading.is_time or column.heading.is_strike or column.is_spelt_as_times),
        lambda column: column.heading.quantity,
        lambda column: column.heading.quantity is Quantity.VOLATILITY,
        lambda column: column.heading.says("mid"),
    )
    return narrowed(filled, signs)


def _from_points(sheet: Sheet, down: Column, across: Column, values: Column) -> RawTable:
    unit = value_unit(sheet, values.heading)
    nodes = values.nodes(sheet.request.file, lambda cell: in_unit(cell, unit))
    table = _pivoted(time_nodes(sheet, down), time_nodes(sheet, across), nodes)
    table = table._replace(says_moneyness=down.heading.says(_MONEYNESS) or across.heading.says(_MONEYNESS))
    table = table._replace(scaled_from=_scaled_from(sheet, unit, values))
    if down.heading.is_time == across.heading.is_time:
        return table
    return table._replace(time_axis=int(across.heading.is_time))


def _pivoted(downs: list[Node], acrosses: list[Node], cells: list[Node]) -> RawTable:
    """From a line for each point: its row, its column and its value."""
    rows: dict[str, Node] = {}
    columns: dict[str, Node] = {}
    values: dict[tuple[str, str], Node] = {}
    for row, column, value in zip(downs, acrosses, cells, strict=True):
        point = (str(row.value), str(column.value))
        if point in values:
            raise Refusal(row.line, f"has the point {quoted(', '.join(point))} more than once. Give each point once.")
        rows.setdefault(point[0], row)
        columns.setdefault(point[1], column)
        values[point] = value
    hole = next(((i, j) for i in rows for j in columns if (i, j) not in values), None)
    if hole:
        advice = "Give every row a value in every column."
        raise Refusal(rows[hole[0]].line, f"has no value for the point {quoted(', '.join(hole))}. {advice}")
    return RawTable(list(rows.values()), list(columns.values()), [[values[i, j] for j in columns] for i in rows])

"""A table of one or two arguments, found among the titles, headers and notes of a CSV file."""

from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.table_lines import TITLE_ADVICE, TableLine, read_table_lines
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import quoted


class RawTable(NamedTuple):
    """A table as it was written: not yet converted to numbers, checked or sorted."""

    rows: list[Node]
    columns: list[Node]  # empty where there is one argument
    values: list[list[Node]]  # a whole list for each row


def read_raw_table(file: File) -> RawTable | None:
    """The table in a file, or None after a fault.

    One argument takes two columns, or two rows. Two arguments take a header with the second one's points, or three
    columns with a line for each point.
    """
    lines = read_table_lines(file, one_column_allowed=False)
    if not lines:
        return None
    lines = _arguments_first(lines)
    data = [i for i, line in enumerate(lines) if not line.is_prose]
    start = next((i for i in data if lines[i].cells[0].is_value), None)
    if start is None and len(data) == 2:
        return _from_two_rows(file, lines[data[0]], lines[data[1]])
    if start is None or len(lines[0].cells) < 2:
        file.fault(file.at(), "has no rows that start with a number or a time and go on with values. Save it as CSV.")
        return None
    return _from_rows(file, above=lines[:start], body=lines[start : data[-1] + 1])


def _arguments_first(lines: list[TableLine]) -> list[TableLine]:
    """Drops last columns of remarks. Of two columns, one that is plainly of times comes first."""
    rows = [line for line in lines if line.value_count]

    def holds_remarks(j: int) -> bool:
        return not any(row.cells[j].is_value or row.cells[j].stands_for_value for row in rows)

    def holds_times(j: int) -> bool:
        values = [row.cells[j] for row in rows if row.cells[j].is_value]
        if values and all(cell.is_spelt_as_time for cell in values):
            return True
        return any(line.cells[j].is_time_heading for line in lines)

    order = list(range(len(lines[0].cells)))
    while len(order) > 2 and holds_remarks(order[-1]):
        order.pop()
    if len(order) == 2 and holds_times(1) and not holds_times(0):
        order.reverse()
    reordered = [line.only(order) for line in lines]
    return [line for line in reordered if line.filled]


def _after_first(file: File, line: TableLine) -> list[Node]:
    """The cells that follow the line's label or argument."""
    return [line.node(file, j) for j in range(1, len(line.cells))]


def _from_two_rows(file: File, arguments: TableLine, values: TableLine) -> RawTable:
    return RawTable(_after_first(file, arguments), [], [[value] for value in _after_first(file, values)])


def _from_rows(file: File, above: list[TableLine], body: list[TableLine]) -> RawTable | None:
    """From the lines of `body`, which each start with an argument, and the lines `above` them."""
    width = len(body[0].cells)
    header = None
    if width > 2 and above and not above[-1].is_prose:
        header = above.pop()
    elif width > 2 and len(body) > 1 and not body[0].cells[-1].text:  # a header with no corner
        first = body.pop(0)
        header = TableLine(first.number, [classify(""), *first.cells[:-1]])

    for line in above:
        is_damaged_first_row = width == 2 and line is above[-1] and not line.is_prose
        if line.value_count > 1 or is_damaged_first_row:
            cause = "has values on a line that is neither a row nor the header."
            file.fault(file.at(line.number), f"{cause} {TITLE_ADVICE}")
            return None

    rows = [line.node(file, 0) for line in body]
    values = [_after_first(file, line) for line in body]
    if header:
        return RawTable(rows, _after_first(file, header), values)
    if width == 2:
        return RawTable(rows, [], values)
    if width == 3 and len({row.value for row in rows}) < len(rows):
        return _pivoted(file, rows, values)
    expected_header = above[-1] if above else body[0]
    advice = "Put the columns' numbers or times above the values, after a corner that is empty or a word."
    file.fault(file.at(expected_header.number), f"has no header of columns. {advice}")
    return None


def _pivoted(file: File, first_cells: list[Node], other_cells: list[list[Node]]) -> RawTable | None:
    """From a line for each point: its row, its column and its value."""
    rows: dict[str, Node] = {}
    columns: dict[str, Node] = {}
    values: dict[tuple[str, str], Node] = {}
    for row, (column, value) in zip(first_cells, other_cells, strict=True):
        point = (str(row.value), str(column.value))
        if point in values:
            file.fault(row, f"has the point {quoted(', '.join(point))} more than once. Give each point once.")
            return None
        rows.setdefault(point[0], row)
        columns.setdefault(point[1], column)
        values[point] = value
    hole = next(((i, j) for i in rows for j in columns if (i, j) not in values), None)
    if hole:
        advice = "Give every row a value in every column."
        file.fault(rows[hole[0]], f"has no value for the point {quoted(', '.join(hole))}. {advice}")
        return None
    return RawTable(list(rows.values()), list(columns.values()), [[values[i, j] for j in columns] for i in rows])

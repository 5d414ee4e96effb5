"""A list of dates, found among the titles, headers and other columns of a CSV file."""

import re
from collections.abc import Callable

from mlmc_cli.reading.csv.cells import Cell
from mlmc_cli.reading.csv.table_lines import TITLE_ADVICE, TableLine, read_table_lines
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import fold, quoted


def read_date_list(file: File) -> list[Node] | None:
    """The dates in a file's one column of them, or in its one row. None after a fault."""
    lines = read_table_lines(file, one_column_allowed=True)
    if not lines:
        return None
    data = [line for line in lines if line.value_count and not line.is_prose]
    if len(data) == 1 and data[0].value_count > 1 and not _has_header(lines, data[0]):
        return _read_row(file, data[0])
    column = _find_column(file, lines)
    if column is None:
        return None
    return _read_column(file, lines, column)


def _has_header(lines: list[TableLine], row: TableLine) -> bool:
    """Whether a header names the row's cells, which are then not all dates."""
    return any(line.number < row.number and line.filled == line.cells and line.is_prose for line in lines)


def _holds_date(cell: Cell) -> bool:
    """A damaged date counts, so that it is refused and not skipped."""
    return cell.is_value or cell.stands_for_value


def _read_row(file: File, row: TableLine) -> list[Node]:
    cells = row.filled
    if not _holds_date(cells[0]):  # the row's label
        cells = cells[1:]
    return [file.at(row.number, cell.text) for cell in cells]


def _find_column(file: File, lines: list[TableLine]) -> int | None:
    """The column of dates. Of those that are mostly full, each sign in turn keeps the ones that show it, if any do."""
    width = len(lines[0].cells)
    values = [[line.cells[j] for line in lines if line.cells[j].is_value] for j in range(width)]
    headers = [line for line in lines if not line.value_count]
    signs: tuple[Callable[[int], bool], ...] = (
        lambda j: any(cell.is_date for cell in values[j]),
        lambda j: any(cell.is_spelt_as_time for cell in values[j]),
        lambda j: any(line.cells[j].is_time_heading for line in headers),
        lambda j: not _is_index(values[j]),
    )
    longest = max(map(len, values))
    candidates = [j for j in range(width) if 2 * len(values[j]) > longest]
    for sign in signs:
        candidates = list(filter(sign, candidates)) or candidates
    if len(candidates) > 1:
        line = next(line for line in lines if line.cells[candidates[1]].is_value)
        starts = " or ".join(quoted(values[j][0].text) for j in candidates[:2])
        file.fault(file.at(line.number), f"may start with {starts}. Keep one column of dates, or head it `date`.")
        return None
    return candidates[0]


def _is_index(cells: list[Cell]) -> bool:
    """Whether they count the rows, from 0 or from 1."""
    return any(all(cell.text == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))


def _read_column(file: File, lines: list[TableLine], column: int) -> list[Node] | None:
    """From the column's first date to its last, or to the word `maturity` after that."""
    cells = [line.cells[column] for line in lines]
    dated = [i for i, cell in enumerate(cells) if _holds_date(cell)]
    first = dated[0]
    last = next((i for i in range(dated[-1] + 1, len(cells)) if fold(cells[i].text) == "maturity"), dated[-1])
    body = lines[first : last + 1]

    neighbours = lines[last + 1 : last + 2]
    if first > 0 and _ends_in_damaged_row(lines[:first], column):
        neighbours.insert(0, lines[first - 1])
    for line in neighbours:
        if line.number in (body[0].number - 1, body[-1].number + 1):
            file.warn(file.at(line.number), f"has no date on this line, which is left out. {TITLE_ADVICE}")

    if any(line.cells[column].is_date for line in body):
        for line in body:
            text = line.cells[column].text
            if text.isdigit():
                cause = f"has {quoted(text)} among calendar dates."
                file.fault(file.at(line.number), f"{cause} Write a date. {TITLE_ADVICE}")
                return None
    return [line.node(file, column) for line in body]


def _ends_in_damaged_row(above: list[TableLine], column: int) -> bool:
    """Whether the last line above the dates may be a row that lost its date, and not their header."""
    *earlier, line = above
    text = line.cells[column].text
    if line.value_count or re.search(r"\d", text):
        return True
    has_header = any(other.cells[column].text for other in earlier)
    return has_header and text[:1] in ("", ",", ";")

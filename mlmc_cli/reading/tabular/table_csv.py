"""A list of dates or a table, found among the titles, headers and notes of a CSV file.

As with a matrix, a damaged row must never pass for a title or a note: what is left would still be valid.
"""

import re
from itertools import zip_longest
from typing import NamedTuple

from mlmc_cli.reading.calendar.notation import is_date, time_or_none
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.limits import MAX_CSV_CELLS
from mlmc_cli.reading.spelling import fold, quoted
from mlmc_cli.reading.tabular.cells import find_separator, is_gap, is_summary, read_lines, split

_PLAIN_NUMBER = re.compile(r"[-+−\d.eE/%]+")
_DECIMAL = re.compile(r"[-+−]?\d*[.,]\d+(?:[eE][-+]?\d+)?\s?[%％a-zA-Z]?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(
    r"[-+−]?[1-9]\d{0,2}(?:([ '’])\d{3}(?:\1\d{3})*(?:[.,]\d+)?|([.,])\d{3}(?:\2\d{3})*(?!\2)[.,]\d+)"
)
_TIME_HEADS = ("date", "dates", "t", "time", "times", "years", "tenor", "term", "maturity", "expiry", "pillar")
_TITLE = "If this line is a title or a note, start it with '# '."


class Grid(NamedTuple):
    """A table as it was written."""

    rows: list[Node]
    columns: list[Node]  # empty where there is one argument
    values: list[list[Node]]  # a whole list for each row


class _Line(NamedTuple):
    number: int
    cells: list[str]
    valued: list[bool]  # for each cell, whether it is a number or a time

    @property
    def prose(self) -> bool:
        """Whether it could be a title, a header or a note."""
        filled = [cell for cell in self.cells if cell]
        return not filled or not (_damaged(filled[0]) or 2 * sum(self.valued) >= len(filled))


def read_column(file: File) -> list[Node] | None:
    """The dates in a file's one column of them, or in its one row. None after a fault."""
    lines = _read(file, single=True)
    if not lines:
        return None
    data = [line for line in lines if any(line.valued) and not line.prose]
    if len(data) == 1 and sum(data[0].valued) > 1 and not _counted(lines, data[0]):
        cells = [cell for cell in data[0].cells if cell]
        return [file.at(data[0].number, cell) for cell in cells[not (_is_value(cells[0]) or _damaged(cells[0])) :]]
    j = _dates_column(file, lines)
    if j is None:
        return None
    inside = [i for i, line in enumerate(lines) if line.valued[j] or _damaged(line.cells[j])]
    inside += [i for i in range(inside[-1] + 1, len(lines)) if fold(lines[i].cells[j]) == "maturity"][:1]
    before, body, after = lines[: inside[0]], lines[inside[0] : inside[-1] + 1], lines[inside[-1] + 1 :]
    headed = any(line.cells[j] for line in before[:-1])
    doubtful = [
        x for x in before[-1:] if any(x.valued) or re.search(r"\d", x.cells[j]) or (headed and x.cells[j][:1] in ",;")
    ]
    for neighbour in (*doubtful, *after[:1]):
        if neighbour.number in (body[0].number - 1, body[-1].number + 1):
            file.warn(file.at(neighbour.number), f"has no date on this line, which is left out. {_TITLE}")
    cells = [line.cells[j] for line in body]
    if any(map(is_date, cells)) and (line := next((x for x in body if x.cells[j].isdigit()), None)):
        file.fault(file.at(line.number), f"has {quoted(line.cells[j])} among calendar dates. Write a date. {_TITLE}")
        return None
    return [_cell(file, line, j) for line in body]


def _counted(lines: list[_Line], row: _Line) -> bool:
    """Whether a header names the row's cells, which are then not all dates."""
    return any(line.number < row.number and all(line.cells) and line.prose for line in lines)


def _dates_column(file: File, lines: list[_Line]) -> int | None:
    columns = [[line.cells[j] for line in lines if line.valued[j]] for j in range(len(lines[0].cells))]
    full = [j for j, column in enumerate(columns) if 2 * len(column) > max(map(len, columns))]
    head = [line for line in lines if not any(line.valued)]
    tests = (
        lambda j: any(map(is_date, columns[j])),
        lambda j: not all(map(_PLAIN_NUMBER.fullmatch, columns[j])),
        lambda j: any(fold(line.cells[j]) in _TIME_HEADS for line in head),
        lambda j: not any(columns[j] == [str(i + k) for i in range(len(columns[j]))] for k in (0, 1)),
    )
    for test in tests:
        full = list(filter(test, full)) or full
    if len(full) > 1:
        line = next(line for line in lines if line.valued[full[1]])
        found = " or ".join(quoted(columns[j][0]) for j in full[:2])
        file.fault(file.at(line.number), f"may start with {found}. Keep one column of dates, or head it `date`.")
        return None
    return full[0]


def read_grid(file: File) -> Grid | None:
    """A table under a header of columns, or one of two or three columns with a line for each point."""
    lines = _read(file, single=False)
    if not lines:
        return None
    lines = _arguments_first(lines)
    data = [i for i, line in enumerate(lines) if not line.prose]
    if len(data) == 2 and not any(lines[i].valued[0] for i in data):  # one argument, written across
        top, bottom = (lines[i] for i in data)
        across = range(1, len(top.cells))
        return Grid([_cell(file, top, j) for j in across], [], [[_cell(file, bottom, j)] for j in across])
    start = next((i for i, line in enumerate(lines) if line.valued[0] and not line.prose), None)
    if start is None or len(lines[0].cells) < 2:
        file.fault(file.at(), "has no rows that start with a number or a time and go on with values. Save it as CSV.")
        return None
    above, body, width = lines[:start], lines[start : data[-1] + 1], len(lines[0].cells)
    header = None
    if width > 2 and above and not above[-1].prose:
        header = above.pop()
    elif width > 2 and len(body) > 1 and not body[0].cells[-1]:  # a header with no corner
        first = body.pop(0)
        header = first._replace(cells=["", *first.cells[:-1]])
    if stray := next((x for x in above if sum(x.valued) > 1 or (width == 2 and x is above[-1] and not x.prose)), None):
        file.fault(file.at(stray.number), f"has values on a line that is neither a row nor the header. {_TITLE}")
        return None
    rows, values = [_cell(file, x, 0) for x in body], [[_cell(file, x, j) for j in range(1, width)] for x in body]
    if header or width == 2:
        return Grid(rows, [_cell(file, header, j) for j in range(1, width)] if header else [], values)
    if width == 3 and len({row.value for row in rows}) < len(rows):
        return _pivoted(file, rows, values)
    advice = "Put the columns' numbers or times above the values, after a corner that is empty or a word."
    file.fault(file.at((above or body)[-1 if above else 0].number), f"has no header of columns. {advice}")
    return None


def _arguments_first(lines: list[_Line]) -> list[_Line]:
    """Drops last columns of remarks. Of two columns, one that is plainly of times comes first."""
    rows = [line for line in lines if any(line.valued)]
    order = list(range(len(lines[0].cells)))
    while len(order) > 2 and not any(x.valued[order[-1]] or _damaged(x.cells[order[-1]]) for x in rows):
        order.pop()

    def times(j: int) -> bool:
        cells = [line.cells[j] for line in rows if line.valued[j]]
        spelt = bool(cells) and not any(map(_PLAIN_NUMBER.fullmatch, cells))
        return spelt or any(fold(line.cells[j]) in _TIME_HEADS for line in lines)

    if len(order) == 2 and times(1) and not times(0):
        order.reverse()
    return [line for line in (_only(line, order) for line in lines) if any(line.cells)]


def _pivoted(file: File, rows: list[Node], rest: list[list[Node]]) -> Grid | None:
    """From a line for each point: its row, its column and its value."""
    downs: dict[str, Node] = {}
    acrosses: dict[str, Node] = {}
    cells: dict[tuple[str, str], Node] = {}
    for row, (column, value) in zip(rows, rest, strict=True):
        point = str(row.value), str(column.value)
        if point in cells:
            file.fault(row, f"has the point {quoted(', '.join(point))} more than once. Give each point once.")
            return None
        downs.setdefault(point[0], row)
        acrosses.setdefault(point[1], column)
        cells[point] = value
    if hole := next(((i, j) for i in downs for j in acrosses if (i, j) not in cells), None):
        advice = "Give every row a value in every column."
        file.fault(downs[hole[0]], f"has no value for the point {quoted(', '.join(hole))}. {advice}")
        return None
    return Grid(list(downs.values()), list(acrosses.values()), [[cells[i, j] for j in acrosses] for i in downs])


def _cell(file: File, line: _Line, j: int) -> Node:
    return file.at(line.number, line.cells[j] or None)


def _is_value(text: str) -> bool:
    return is_date(text) or time_or_none(_pointed(text)) is not None


def _damaged(text: str) -> bool:
    """Whether a cell that is no value seems to stand for one."""
    return bool(text) and (is_gap(text) or re.fullmatch(r"(?i)\W{0,3}(\d\S*|inf|infinity)|#+", text) is not None)


def _pointed(text: str) -> str:
    return text.replace(",", ".") if _DECIMAL.fullmatch(text) else text


def _read(file: File, single: bool) -> list[_Line] | None:
    """Lines of equal length, with decimal points, and with no summaries or columns that hold no value.

    With `single`, a file may have one column, so that a comma may be a decimal comma with no other separator.
    """
    kept = read_lines(file)
    indexed = bool(kept) and kept[0][1] == ",0"  # as pandas heads a series
    texts = [text for _, text in kept]

    def score(cells: list[str]) -> int:
        return sum(len(cell) + 1 for cell in cells if _is_value(cell))

    separator = find_separator(texts, score, ";" if single and not any(x[0] == "," for x in texts[:1]) else "")
    rows, width = [], 0
    for place, text in kept[indexed:]:
        cells = split(text, separator)
        if len(kept) * (width := max(width, len(cells))) > MAX_CSV_CELLS:
            file.diagnostics.stop(place, f"{file.label} has more than {MAX_CSV_CELLS:,} cells. Give fewer.")
        rows.append((place.line, [_ungrouped(cell.strip().lstrip("'")) for cell in cells]))
    if not _settle_marks(file, rows):
        return None
    lines = [_Line(number, list(map(_pointed, cells)), list(map(_is_value, cells))) for number, cells in rows]
    lines = _without_summaries(file, [line for line in lines if any(line.cells)])
    valued = [line for line in lines if any(line.valued)]
    if not valued:
        file.fault(file.at(), "has no numbers or dates. Save it as CSV, with dates written like 2027-04-15.")
        return None
    data = [line for line in valued if not line.prose] or valued
    used = [j for j, column in enumerate(zip_longest(*(line.cells for line in data))) if any(column)]
    return [_only(line, used) for line in lines]


def _only(line: _Line, columns: list[int]) -> _Line:
    cells = [line.cells[j] if j < len(line.cells) else "" for j in columns]
    return _Line(line.number, cells, [j < len(line.valued) and line.valued[j] for j in columns])


def _without_summaries(file: File, lines: list[_Line]) -> list[_Line]:
    """Drops a last row, and the header's last columns, that have a name such as Total."""
    while len(data := [line for line in lines if any(line.valued)]) > 2 and is_summary(
        name := next(filter(None, data[-1].cells))
    ):
        file.warn(file.at(data[-1].number), f"has the row {quoted(name)}, which is taken for a summary and left out.")
        lines = [line for line in lines if line is not data[-1]]
    header = next((line for line in lines if sum(line.valued) > 1), None)
    width = len(header.cells) if header else 0
    while header and not header.valued[0] and is_summary(name := header.cells[width - 1]):
        file.warn(file.at(header.number), f"has the column {quoted(name)}, which is taken for a summary and left out.")
        width -= 1
    return [_only(line, list(range(width))) for line in lines] if header and width < len(header.cells) else lines


def _ungrouped(text: str) -> str:
    """Without a thousands separator that can be nothing else, as in 4 500 and 4,500.25."""
    return text.replace(match[1] or match[2], "") if (match := _GROUPED.fullmatch(text)) else text


def _settle_marks(file: File, rows: list[tuple[int, list[str]]]) -> bool:
    """4,500 is what the file's other numbers show its comma to be. Where they show nothing, it is refused."""
    found = [(number, cells, j) for number, cells in rows for j, cell in enumerate(cells) if _DECIMAL.fullmatch(cell)]
    marks = {"," if "," in cells[j] else "." for _, cells, j in found if not _THOUSANDS.fullmatch(cells[j])}
    for number, cells, j in found:
        if marks == {"."}:
            cells[j] = cells[j].replace(",", "")
        elif not any(mark in cells[j] for mark in marks or "."):
            cause = f"has {quoted(cells[j])}, which may have a decimal mark or a thousands separator."
            file.fault(file.at(number), f"{cause} Write thousands with no separator, and one decimal mark throughout.")
            return False
    return True

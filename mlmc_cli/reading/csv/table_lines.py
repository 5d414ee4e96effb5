"""The lines of a file that holds a table, a curve or dates: equally long, with decimal points and no summaries."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise, zip_longest
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import Cell, classify
from mlmc_cli.reading.csv.lines import find_separator, read_lines, split
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.limits import MAX_CSV_CELLS
from mlmc_cli.reading.spelling import quoted

TITLE_ADVICE = "If this line is a title or a note, start it with '# '."

_PANDAS_SERIES_HEADER = ",0"
_TWO_NAMES = r'"?[^\W\d][^,;"]*"?,"?[^\W\d][^,;"]*"?'  # prose has a space after its comma
_BASIS_POINTS = r"(?i)([-+−]?\d+(?:\.\d+)?) ?bps?"
_TOTAL = r"(?i)total|sum|mean|average|avg|median|gesamt"
_LARGEST_STEP = 3  # from one point of an axis to the next, as a factor
_MAYBE_THOUSANDS = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"
_SURELY_THOUSANDS = r"[-+−]?[1-9]\d{0,2}(?:([ '’])\d{3}(?:\1\d{3})*(?:[.,]\d+)?|([.,])\d{3}(?:\2\d{3})*(?!\2)[.,]\d+)"


class TableLine(NamedTuple):
    number: int  # in the file, from 1
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    @property
    def value_count(self) -> int:
        """How many of its cells are numbers or times."""
        return sum(cell.is_value for cell in self.cells)

    @property
    def is_prose(self) -> bool:
        """Whether it could be a title, a header or a note: it starts with no value, and is mostly words."""
        filled = self.filled
        if not filled:
            return True
        return not filled[0].stands_for_value and 2 * self.value_count < len(filled)

    def only(self, columns: Iterable[int]) -> "TableLine":
        """With these columns, in this order. One beyond the end of the line is empty."""
        return TableLine(self.number, [self.cells[j] if j < len(self.cells) else classify("") for j in columns])

    def node(self, file: File, column: int) -> Node:
        return file.at(self.number, self.cells[column].text or None)


def read_table_lines(file: File, *, one_column_allowed: bool) -> list[TableLine] | None:
    """The lines, without the columns that are empty beside the data. None after a fault.

    Where one column is allowed, a comma may be a decimal comma in a file that has no separator at all.
    """
    lines = with_decimal_points(file, _split_lines(file, one_column_allowed=one_column_allowed))
    if lines is None:
        return None
    lines = [line for line in lines if line.filled]
    lines = _without_summary_rows(file, lines)
    lines = _without_summary_columns(file, lines)
    with_values = [line for line in lines if line.value_count]
    if not with_values:
        file.fault(file.at(), "has no numbers or dates. Save it as CSV, with dates written like 2027-04-15.")
        return None
    data = [line for line in with_values if not line.is_prose] or with_values
    columns = zip_longest(*(line.cells for line in data), fillvalue=classify(""))
    used = [j for j, column in enumerate(columns) if any(cell.text for cell in column)]
    return [line.only(used) for line in lines]


def _split_lines(file: File, *, one_column_allowed: bool) -> list[TableLine]:
    raw_lines = read_lines(file)
    texts = [text for _, text in raw_lines]
    first = texts[0] if texts else ""
    # To try a separator that the file lacks is to try it as one column.
    also = ";" if one_column_allowed and not _commas_separate(texts) else ""
    below_any_title = texts[1:] if len(texts) > 2 else texts  # a date in a title could outweigh a few short rows
    separator = find_separator(below_any_title, _value_score, also)
    if first == _PANDAS_SERIES_HEADER:
        raw_lines = raw_lines[1:]
    lines = []
    for place, text in raw_lines:
        cells = split(text, separator)
        if len(texts) * len(cells) > MAX_CSV_CELLS:
            file.stop(place, f"has more than {MAX_CSV_CELLS:,} cells. Give fewer.")
        lines.append(TableLine(place.line, [classify(plain_number(cell.strip().lstrip("'"))) for cell in cells]))
    return lines


def _commas_separate(texts: list[str]) -> bool:
    """Whether the lines show that a comma is no decimal mark: it leads, follows a day, or parts a header's names."""
    if not texts:
        return False
    before_comma, comma, _ = texts[-1].partition(",")
    has_header = any(re.fullmatch(_TWO_NAMES, text) for text in texts[:-1])
    return texts[0].startswith(",") or bool(comma and (has_header or classify(before_comma).is_day))


def _value_score(texts: list[str]) -> int:
    """How much text is inside numbers and times."""
    return sum(len(text) + 1 for text in texts if classify(text).is_value)


def plain_number(text: str) -> str:
    """Basis points as per cents, and no thousands separator that can be nothing else, as in 4 500 and 4,500.25."""
    if match := re.fullmatch(_BASIS_POINTS, text):
        return f"{Decimal(match[1].replace('−', '-')) / 100:f}%"
    match = re.fullmatch(_SURELY_THOUSANDS, text)
    return text.replace(match[1] or match[2], "") if match else text


def with_decimal_points(file: File, lines: list[TableLine]) -> list[TableLine] | None:
    """4,500 and 4.500 are what the file's other numbers show them to be. Where those leave doubt, they are refused."""
    marked = [(line, j) for line in lines for j, cell in enumerate(line.cells) if cell.has_decimal_mark]
    texts = [line.cells[j].text for line, j in marked]
    decimal_marks = {"," if "," in text else "." for text in texts if not re.fullmatch(_MAYBE_THOUSANDS, text)}
    for line, j in marked:
        cell = line.cells[j]
        if decimal_marks == {"."}:
            line.cells[j] = classify(cell.text.replace(",", "")) if "," in cell.text else cell
        elif any(mark in cell.text for mark in decimal_marks or {"."}):
            line.cells[j] = classify(cell.with_decimal_point)
        else:
            _refuse_mark(file, line, cell)
            return None
    if decimal_marks != {"."} and (found := _thousands_on_an_axis(lines, has_decimal_commas="," in decimal_marks)):
        _refuse_mark(file, *found)
        return None
    return lines


def _thousands_on_an_axis(lines: list[TableLine], *, has_decimal_commas: bool) -> tuple[TableLine, Cell] | None:
    """A number such as 1.000 that goes on from 800, along the first line of values or down the first column.

    Beside decimal commas a point is suspect already, so it is enough that the axis would otherwise step back.
    """
    across = next(([(line, cell) for cell in line.cells] for line in lines if line.value_count > 2), [])
    down = [(line, line.cells[0]) for line in lines if line.cells]
    for axis in (across, down):
        for (_, before), (line, cell) in pairwise(axis):
            if not (before.text.isdecimal() and re.fullmatch(_MAYBE_THOUSANDS, cell.text)):
                continue
            step = 1000 * (cell.number or 0) / max(before.number or 0, 1)
            if 1 < step < (1000 if has_decimal_commas and "." in cell.text else _LARGEST_STEP):
                return line, cell
    return None


def _refuse_mark(file: File, line: TableLine, cell: Cell) -> None:
    cause = f"has {quoted(cell.text)}, which may have a decimal mark or a thousands separator."
    file.fault(file.at(line.number), f"{cause} Write thousands with no separator, and one decimal mark throughout.")


def _without_summary_rows(file: File, lines: list[TableLine]) -> list[TableLine]:
    """Drops the last rows that have a name such as Total, where the first row has a value."""
    data = [line for line in lines if line.value_count]
    dropped = set()
    while len(data) > 2 and _is_summary(data[-1], data[1]):
        row = data.pop()
        dropped.add(row.number)
        name = quoted(row.filled[0].text)
        file.warn(file.at(row.number), f"has the row {name}, which is taken for a summary and left out.")
    return [line for line in lines if line.number not in dropped]


def _is_summary(line: TableLine, row: TableLine) -> bool:
    """Whether the line is named like a summary. In a column of names, `spot` or `vol` is one more name."""
    label = line.filled[0]
    (place,) = row.only([line.cells.index(label)]).cells
    return label.is_summary and (place.is_value or not place.text or re.search(_TOTAL, label.text) is not None)


def _without_summary_columns(file: File, lines: list[TableLine]) -> list[TableLine]:
    """Drops the last columns that have a name such as Total, in a header of numbers or times."""
    header = next((line for line in lines if line.value_count > 1), None)
    if header is None or header.cells[0].is_value:
        return lines
    width = len(header.cells)
    while header.cells[width - 1].is_summary and any(line.only([width - 1]).value_count for line in lines):
        width -= 1
        name = quoted(header.cells[width].text)
        file.warn(file.at(header.number), f"has the column {name}, which is taken for a summary and left out.")
    if width == len(header.cells):
        return lines
    return [line.only(range(width)) for line in lines]

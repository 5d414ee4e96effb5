"""The rows of a matrix, found among the titles, headers and labels of a CSV file.

A matrix can set the number of assets, so a damaged row must never pass for a title or a header: what is left would
be a valid matrix of one asset fewer.
"""

from itertools import takewhile
from typing import NamedTuple

from mlmc_cli.reading.csv.matrix_labels import DIAGONALS, MatrixSheet, arranged, labelled
from mlmc_cli.reading.csv.matrix_lines import (
    Entry,
    MatrixFile,
    MatrixLine,
    has_number,
    has_text,
    is_gap,
    is_matrix_shape,
    is_word,
    read_matrix_file,
)
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import quoted

_SHOWN = 3  # rows with a cell that is no number


class MatrixRow(NamedTuple):
    place: Node
    values: list[float]


def read_rows(file: File, noun: str) -> tuple[list[MatrixRow], tuple[str, ...]]:
    """The rows without title, header and labels, or nothing after a fault; and their names, if they have any."""
    content = read_matrix_file(file, noun)
    sheet = _find_sheet(file, content)
    if not sheet:
        return [], ()
    lines = _trimmed(sheet.lines)
    damaged = [line for line in lines if has_text(line.cells)]
    if damaged:
        for line in damaged[:_SHOWN]:
            _refuse_text(file, line, many=len(damaged) > _SHOWN)
        return [], ()
    rows = [MatrixRow(line.place, [cell for cell in line.cells if isinstance(cell, float)]) for line in lines]
    if len(rows) == 1 and len(content.lines) > 1:
        file.warn(rows[0].place, "has only this row of numbers. Check the lines around it.")
    return rows, _row_names(sheet, content.spellings)


def _find_sheet(file: File, content: MatrixFile) -> MatrixSheet | None:
    """Sets the prose aside. The header is the longest line of prose above the numbers. None after a fault."""
    header = MatrixLine(file.at(), [])
    lines: list[MatrixLine] = []
    for line in content.lines:
        row = line if content.aligned else _with_one_label(line)
        if not _is_prose(row.cells):
            lines.append(row)
        elif not lines and len(line.cells) >= len(header.cells):
            header = line
    if not any(has_number(line.cells) for line in lines):
        file.fault(file.at(), "has no rows of numbers. Save the matrix as CSV.")
        return None
    grouped_header = header if content.aligned else _regrouped(header, lines)
    sheet = labelled(file, grouped_header, lines, aligned=content.aligned)
    if sheet is None:
        return None
    return arranged(file, _without_numeric_labels(header, sheet))


def _row_names(sheet: MatrixSheet, spellings: dict[Entry, str]) -> tuple[str, ...]:
    """As they were spelt, if each row has a name of its own that is more than its position."""
    names = sheet.labels or sheet.headings
    one_each = len(names) == len(set(names)) == len(sheet.lines)
    if not one_each or "" in names or _is_index(names):
        return ()
    return tuple(name if isinstance(name, str) else spellings.get(name, f"{name:.15g}") for name in names)


def _filled(cells: list[Entry]) -> list[Entry]:
    return [cell for cell in cells if cell != ""]


def _with_one_label(line: MatrixLine) -> MatrixLine:
    """Between spaces a label is any number of words. As one cell, it leaves the numbers in their columns."""
    words = list(takewhile(is_word, line.cells))
    return MatrixLine(line.place, [" ".join(map(str, words)), *line.cells[len(words) :]])


def _regrouped(header: MatrixLine, lines: list[MatrixLine]) -> MatrixLine:
    """Between spaces, only the labels tell which of the header's words belong together."""
    labels = [str(line.cells[0]).split() for line in lines]
    labels = sorted((label for label in labels if len(label) > 1), key=len, reverse=True)
    words = header.cells
    cells: list[Entry] = []
    while words:
        label = next((label for label in labels if words[0] == label[0] and words[: len(label)] == label), [])
        cells.append(" ".join(label) or words[0])
        words = words[len(label) or 1 :]
    return MatrixLine(header.place, cells)


def _is_prose(cells: list[Entry]) -> bool:
    """Whether a line is a title, a header or a note."""
    filled = _filled(cells)
    numbers = [cell for cell in filled if isinstance(cell, float)]
    if not all(number.is_integer() for number in numbers):
        return False
    if not numbers:
        if len(filled) < 2:
            return all(map(is_word, filled))
        return any(map(is_word, filled[1:]))
    words = sum(map(is_word, filled))
    if all(map(is_word, filled[:words])):  # a label and numbers: prose only with a year or a size
        return len(filled) == words + 1 and numbers[0] > 1 and numbers[0] not in DIAGONALS
    return words >= max(len(numbers), 2) and filled[0] not in DIAGONALS and filled[-1] not in DIAGONALS


def _is_index(cells: list[Entry]) -> bool:
    """Whether they count the rows, from 0 or from 1."""
    return len(cells) > 1 and any(cells == list(range(start, start + len(cells))) for start in (0, 1))


def _without_numeric_labels(header: MatrixLine, sheet: MatrixSheet) -> MatrixSheet:
    """Take out a header and a label column that are numbers, as pandas writes them, where nothing else can be meant."""
    lines = sheet.lines
    diagonal = 100 if _filled(lines[-1].cells)[-1:] == [100] else 1
    top = _filled(lines[0].cells)
    left = [line.cells[0] for line in lines]
    without_left = [MatrixLine(line.place, line.cells[1:]) for line in lines]

    # The first row and the first column are both names.
    names = _matching_headings(top, left[1:], diagonal)
    if names:
        return MatrixSheet(lines[0].place, names, left[1:], without_left[1:])

    # Only the first column is: it repeats the header, or it counts the rows.
    names = _matching_headings(_filled(header.cells), left, diagonal)
    if names and _make_a_matrix(without_left):
        return MatrixSheet(header.place, names, left, without_left)
    if _is_index(left) and _make_a_matrix(without_left):
        return MatrixSheet(header.place, sheet.headings[1:], sheet.labels, without_left)

    # Only the first row is.
    top_names_the_rest = _are_names(top, diagonal) and len(top) == len(lines) - 1 and not has_text(top[1:])
    if top_names_the_rest and _make_a_matrix(lines[1:]):
        return MatrixSheet(lines[0].place, top, sheet.labels[1:], lines[1:])
    return sheet


def _are_names(cells: list[Entry], diagonal: int) -> bool:
    """Whether they all differ, and are an index or cannot all be correlations."""
    if len(cells) < 2 or len(set(cells)) < len(cells):
        return False
    return _is_index(cells) or any(cell > diagonal if isinstance(cell, float) else is_word(cell) for cell in cells)


def _matching_headings(top: list[Entry], labels: list[Entry], diagonal: int) -> list[Entry]:
    """The line's names for the columns, if they are the labels in any order."""
    has_corner = len(top) > len(labels) and is_word(top[0])
    names = top[1:] if has_corner else top
    if _are_names(labels, diagonal) and len(names) == len(labels) and set(names) == set(labels):
        return names
    return []


def _make_a_matrix(lines: list[MatrixLine]) -> bool:
    return is_matrix_shape([len(line.cells) for line in _trimmed(lines)])


def _trimmed(lines: list[MatrixLine]) -> list[MatrixLine]:
    """The rows without an empty triangle, or else without the empty cells at their ends."""
    if all(all(map(is_gap, line.cells[i + 1 :])) for i, line in enumerate(lines)):
        return [MatrixLine(line.place, line.cells[: i + 1]) for i, line in enumerate(lines)]
    if all(all(map(is_gap, line.cells[:i])) for i, line in enumerate(lines)):
        return [MatrixLine(line.place, line.cells[i:]) for i, line in enumerate(lines)]
    is_square = all(len(line.cells) == len(lines) for line in lines)
    if is_square and not is_matrix_shape([len(_filled(line.cells)) for line in lines]):
        return lines  # a square with holes
    return [MatrixLine(line.place, _between_blanks(line.cells)) for line in lines]


def _between_blanks(cells: list[Entry]) -> list[Entry]:
    filled = [j for j, cell in enumerate(cells) if cell != ""]
    return cells[filled[0] : filled[-1] + 1] if filled else cells


def _refuse_text(file: File, line: MatrixLine, *, many: bool) -> None:
    """Reports the row's first cell that is no number. With `many` such rows, a whole column is probably at fault."""
    column, text = next((j, cell) for j, cell in enumerate(line.cells, 1) if isinstance(cell, str))
    advice = "Put a number there, such as -0.25."
    if many:
        advice += " Remove any summary columns or total row."
    file.fault(line.place, f"has {quoted(text) if text else 'nothing'} in column {column} of its numbers. {advice}")

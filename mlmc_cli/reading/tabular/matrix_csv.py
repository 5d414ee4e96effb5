"""The rows of a matrix, found among the titles, headers and labels of a CSV file.

A matrix can set the number of assets, so a damaged row must never pass for a title or a header: what is left would
be a valid matrix of one asset fewer.
"""

import re
from itertools import takewhile

from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.tabular.cells import Cell, Line, is_gap, read_table
from mlmc_cli.reading.tabular.matrix import Row, fits
from mlmc_cli.reading.tabular.matrix_labels import DIAGONALS, Sheet, arranged, labelled

_SHOWN = 3  # rows with a cell that is no number
_DAMAGED_NUMBER = re.compile(r"(?i)\W{0,3}(\d{0,3}[.,]\d+|inf|infinity)\W{0,3}")


def read_rows(file: File, noun: str) -> tuple[list[Row], tuple[str, ...]]:
    """The rows without title, header and labels, or nothing after a fault; and their names, if they have any."""
    table = read_table(file, noun)
    header = Line(file.at(), [])
    lines: list[Line] = []
    for line in table.lines:
        row = line if table.aligned else _with_one_label(line)
        if not _is_prose(row.cells):
            lines.append(row)
        elif not lines and len(line.cells) >= len(header.cells):
            header = line
    if not any(float in map(type, line.cells) for line in lines):
        file.fault(file.at(), "has no rows of numbers. Save the matrix as CSV.")
        return [], ()
    sheet = labelled(file, header if table.aligned else _regrouped(header, lines), lines, table.aligned)
    sheet = sheet and arranged(file, _without_numeric_labels(header, sheet))
    if not sheet:
        return [], ()
    lines = _trimmed(sheet.lines)
    if damaged := [line for line in lines if str in map(type, line.cells)]:
        for line in damaged[:_SHOWN]:
            _refuse_text(file, line, many=len(damaged) > _SHOWN)
        return [], ()
    rows = [Row(line.place, [cell for cell in line.cells if isinstance(cell, float)]) for line in lines]
    if len(rows) == 1 < len(table.lines):
        file.warn(rows[0].place, "has only this row of numbers. Check the lines around it.")
    names = sheet.labels or sheet.heads
    if len(set(names)) != len(rows) or len(names) != len(rows) or "" in names or _counts(names):
        return rows, ()
    return rows, tuple(x if isinstance(x, str) else table.spellings.get(x, f"{x:.15g}") for x in names)


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_gap(cell) and not _DAMAGED_NUMBER.fullmatch(cell)


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _with_one_label(line: Line) -> Line:
    """Between spaces a label is any number of words. As one cell, it leaves the numbers in their columns."""
    words = list(takewhile(_is_word, line.cells))
    return Line(line.place, [" ".join(map(str, words)), *line.cells[len(words) :]])


def _regrouped(header: Line, lines: list[Line]) -> Line:
    """Between spaces, only the labels tell which of the header's words belong together."""
    labels = [str(line.cells[0]).split() for line in lines]
    labels = sorted((label for label in labels if len(label) > 1), key=len, reverse=True)
    words, cells = header.cells, list[Cell]()
    while words:
        label = next((label for label in labels if words[0] == label[0] and words[: len(label)] == label), [])
        cells.append(" ".join(label) or words[0])
        words = words[len(label) or 1 :]
    return Line(header.place, cells)


def _is_prose(cells: list[Cell]) -> bool:
    """Whether a line is a title, a header or a note."""
    filled = _filled(cells)
    numbers = [cell for cell in filled if isinstance(cell, float)]
    if not all(number.is_integer() for number in numbers):
        return False
    if not numbers:
        return all(map(_is_word, filled[:1])) if len(filled) < 2 else any(map(_is_word, filled[1:]))
    words = sum(_is_word(cell) for cell in filled if isinstance(cell, str))
    if all(map(_is_word, filled[:words])):  # a label and numbers: prose only with a year or a size
        return len(filled) == words + 1 and numbers[0] > 1 and numbers[0] not in DIAGONALS
    return words >= max(len(numbers), 2) and filled[0] not in DIAGONALS and filled[-1] not in DIAGONALS


def _counts(cells: list[Cell]) -> bool:
    return len(cells) > 1 and any(cells == list(range(start, start + len(cells))) for start in (0, 1))


def _without_numeric_labels(header: Line, sheet: Sheet) -> Sheet:
    """Take out a header and a label column that are numbers, as pandas writes them, where nothing else can be meant."""
    lines = sheet.lines
    diagonal = 100 if _filled(lines[-1].cells)[-1:] == [100] else 1

    def are_names(cells: list[Cell]) -> bool:
        no_correlations = any(cell > diagonal if isinstance(cell, float) else _is_word(cell) for cell in cells)
        return len(set(cells)) == len(cells) > 1 and (no_correlations or _counts(cells))

    def heads(top: list[Cell], labels: list[Cell]) -> list[Cell]:
        """The line's names for the columns, if they are the labels in any order."""
        names = top[1:] if len(top) > len(labels) and _is_word(top[0]) else top
        return names if are_names(labels) and len(names) == len(labels) and set(names) == set(labels) else []

    def fit(candidate: list[Line]) -> bool:
        return fits([len(line.cells) for line in _trimmed(candidate)])

    top, labels = _filled(lines[0].cells), [line.cells[0] for line in lines]
    unlabelled = [Line(line.place, line.cells[1:]) for line in lines]
    if names := heads(top, labels[1:]):
        return Sheet(lines[0].place, names, labels[1:], unlabelled[1:])
    if ((names := heads(_filled(header.cells), labels)) or _counts(labels)) and fit(unlabelled):
        return Sheet(header.place, names or sheet.heads[1:], labels if names else sheet.labels, unlabelled)
    if are_names(top) and len(top) == len(lines) - 1 and all(isinstance(cell, float) for cell in top[1:]):
        return Sheet(lines[0].place, top, sheet.labels[1:], lines[1:]) if fit(lines[1:]) else sheet
    return sheet


def _trimmed(lines: list[Line]) -> list[Line]:
    """The rows without an empty triangle, or else without the empty cells at their ends."""
    if all(all(map(is_gap, line.cells[i + 1 :])) for i, line in enumerate(lines)):
        return [Line(line.place, line.cells[: i + 1]) for i, line in enumerate(lines)]
    if all(all(map(is_gap, line.cells[:i])) for i, line in enumerate(lines)):
        return [Line(line.place, line.cells[i:]) for i, line in enumerate(lines)]
    if all(len(line.cells) == len(lines) for line in lines) and not fits([len(_filled(line.cells)) for line in lines]):
        return lines  # a square with holes
    return [Line(line.place, _between_blanks(line.cells)) for line in lines]


def _between_blanks(cells: list[Cell]) -> list[Cell]:
    filled = [j for j, cell in enumerate(cells) if cell != ""]
    return cells[filled[0] : filled[-1] + 1] if filled else cells


def _refuse_text(file: File, line: Line, many: bool) -> None:
    column, text = next((j, cell) for j, cell in enumerate(line.cells, 1) if isinstance(cell, str))
    advice = "Put a number there, such as -0.25." + " Remove any summary columns or total row." * many
    file.fault(line.place, f"has {quoted(text) if text else 'nothing'} in column {column} of its numbers. {advice}")

"""The rows of a matrix, found among the titles, headers and labels of a CSV file.

A matrix can set the number of assets, so a damaged row must never pass for a title or a header: what is left would
be a valid matrix of one asset fewer.
"""

import re
from itertools import takewhile, zip_longest

from mlmc_cli.reading.csv_cells import Cell, Line, is_gap, read_table
from mlmc_cli.reading.document import Findings, Node
from mlmc_cli.reading.matrix import Row, fits
from mlmc_cli.reading.spelling import quoted

_DIAGONALS = (1, 100)
_DAMAGED_NUMBER = re.compile(r"(?i)\W{0,3}(\d{0,3}[.,]\d+|inf|infinity)\W{0,3}")


def read_rows(text: str, path: str, findings: Findings) -> list[Row]:
    """The rows without title, header and labels, or nothing after a fault."""
    faults = len(findings.faults)
    table = read_table(text, path, findings)
    header = Line(Node(None, path), [])
    lines: list[Line] = []
    for line in table.lines:
        row = line if table.aligned else _with_one_label(line)
        if not _is_prose(row.cells):
            lines.append(row)
        elif not lines and len(line.cells) >= len(header.cells):
            header = line
    columns = list(zip_longest(*(line.cells for line in lines), fillvalue=""))
    numeric = [j for j, column in enumerate(columns) if float in map(type, column)]
    if not numeric:
        findings.fault(Node(None, path), "basket.correlation has no rows of numbers. Save the matrix as CSV.")
        return []
    _check_header(header, columns, numeric, table.aligned, findings)
    cells = zip(*(columns[j] for j in numeric), strict=True)
    lines = [Line(line.place, list(row)) for line, row in zip(lines, cells, strict=True)]
    rows = [_to_row(line, findings) for line in _trimmed(_without_numeric_labels(header, lines))]
    if len(rows) == 1 < len(table.lines):
        findings.warn(rows[0].place, "basket.correlation has only this row of numbers. Check the lines around it.")
    return rows if len(findings.faults) == faults else []


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_gap(cell) and not _DAMAGED_NUMBER.fullmatch(cell)


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _with_one_label(line: Line) -> Line:
    """Between spaces a label is any number of words. As one cell, it leaves the numbers in their columns."""
    words = list(takewhile(_is_word, line.cells))
    return Line(line.place, [" ".join(map(str, words)), *line.cells[len(words) :]])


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
        return len(filled) == words + 1 and numbers[0] > 1 and numbers[0] not in _DIAGONALS
    return words >= max(len(numbers), 2) and filled[0] not in _DIAGONALS and filled[-1] not in _DIAGONALS


def _check_header(
    header: Line, columns: list[tuple[Cell, ...]], numeric: list[int], aligned: bool, findings: Findings
) -> None:
    """A header that names the columns must name no more than there are, and in the order of the rows' labels."""
    names, texts = set(_filled(header.cells)), (column for column in columns if float not in map(type, column))
    labels = next((column for column in texts if names.issuperset(column) and len(set(column)) == len(column)), None)
    if not (labels or aligned):
        return
    shift = numeric[0] - min(map(header.cells.index, labels)) if labels else 0
    above = {j: cell for j, cell in enumerate(header.cells, shift) if cell != "" and j >= 0}
    if not above.keys() >= set(numeric):
        return
    if empty := [name for j, name in above.items() if j >= len(columns) or all(map(is_gap, columns[j]))]:
        advice = "Fill it in or remove it; if this line is a title, start it with '# '."
        findings.fault(header.place, f"basket.correlation has nothing in the column {quoted(str(empty[0]))}. {advice}")
    elif labels and labels != tuple(above[j] for j in numeric):
        cause = "has rows whose labels differ from the header's in order or in number."
        findings.fault(header.place, f"basket.correlation {cause} Give one row for each column, in the same order.")


def _without_numeric_labels(header: Line, lines: list[Line]) -> list[Line]:
    """Drop a header and a label column that are numbers, as pandas writes them, where nothing else can be meant."""
    diagonal = 100 if _filled(lines[-1].cells)[-1:] == [100] else 1

    def counts(cells: list[Cell]) -> bool:
        return len(cells) > 1 and any(cells == list(range(start, start + len(cells))) for start in (0, 1))

    def are_names(cells: list[Cell]) -> bool:
        no_correlations = any(cell > diagonal if isinstance(cell, float) else _is_word(cell) for cell in cells)
        return len(set(cells)) == len(cells) > 1 and (no_correlations or counts(cells))

    def heads(top: list[Cell], labels: list[Cell]) -> bool:
        return are_names(labels) and labels in (top, top[1:] if top and _is_word(top[0]) else None)

    def fit(candidate: list[Line]) -> bool:
        return fits([len(line.cells) for line in _trimmed(candidate)])

    top, labels = _filled(lines[0].cells), [line.cells[0] for line in lines]
    unlabelled = [Line(line.place, line.cells[1:]) for line in lines]
    if heads(top, labels[1:]):
        return unlabelled[1:]
    if (counts(labels) or heads(_filled(header.cells), labels)) and fit(unlabelled):
        return unlabelled
    if are_names(top) and len(top) == len(lines) - 1 and all(isinstance(cell, float) for cell in top[1:]):
        return lines[1:] if fit(lines[1:]) else lines
    return lines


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


def _to_row(line: Line, findings: Findings) -> Row:
    numbers = [cell for cell in line.cells if isinstance(cell, float)]
    if len(numbers) < len(line.cells):
        column, text = next((j, cell) for j, cell in enumerate(line.cells, 1) if isinstance(cell, str))
        found = f"has {quoted(text) if text else 'nothing'} in column {column} of its numbers."
        findings.fault(line.place, f"basket.correlation {found} Put a number there, such as -0.25.")
    return Row(line.place, numbers)

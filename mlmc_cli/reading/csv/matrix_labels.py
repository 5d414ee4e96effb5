"""What the labels of a matrix in a CSV file tell: which rows and columns belong to it, and in which order."""

from itertools import zip_longest
from typing import NamedTuple

from mlmc_cli.reading.csv.matrix_lines import Entry, MatrixLine, has_number, is_gap, is_summary
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import quoted

DIAGONALS = (1, 100)  # of a correlation matrix, in decimals and in per cents


class MatrixSheet(NamedTuple):
    """The numbers of a file, apart from the names of their columns and rows."""

    place: Node  # of the header
    headings: list[Entry]  # one for each column, or none
    labels: list[Entry]  # one for each line, or none
    lines: list[MatrixLine]  # of equal length, with the columns that hold numbers

    def only(self, rows: list[int], columns: list[int]) -> "MatrixSheet":
        """With these rows and columns, in this order."""
        headings = [self.headings[j] for j in columns] if self.headings else []
        lines = [MatrixLine(self.lines[i].place, [self.lines[i].cells[j] for j in columns]) for i in rows]
        labels = [self.labels[i] for i in rows] if self.labels else []
        return MatrixSheet(self.place, headings, labels, lines)


def _key(name: Entry) -> Entry:
    """A name as it is compared with others."""
    return name.casefold() if isinstance(name, str) else name


def labelled(file: File, header: MatrixLine, lines: list[MatrixLine], *, aligned: bool) -> MatrixSheet | None:
    """The columns of numbers with their names, or None if the header names one that is empty."""
    columns = list(zip_longest(*(line.cells for line in lines), fillvalue=""))
    numeric = [j for j, column in enumerate(columns) if has_number(column)]
    textual = [j for j, column in enumerate(columns) if j not in numeric and any(column)]

    # The labels are the column that repeats the header's names, or else the first text before the numbers.
    header_names = set(map(_key, header.cells)) - {""}
    shared = {j: header_names.intersection(map(_key, columns[j])) for j in textual}
    matched = [j for j in textual if 2 * len(shared[j]) >= len(lines)]
    label_columns = matched or [j for j in textual if j < numeric[0]]
    labels: list[Entry] = list(columns[label_columns[0]]) if label_columns else []

    shift = 0
    if matched:
        shift = _header_shift(header, shared[matched[0]], matched[0], numeric, aligned=aligned)
    above = {j: cell for j, cell in enumerate(header.cells, shift) if cell != "" and j >= 0}
    if matched and aligned:
        numeric = _without_side_block(file, header.place, numeric, above)
    named = (matched or aligned) and above.keys() >= set(numeric)
    empty = [name for j, name in above.items() if j >= len(columns) or all(map(is_gap, columns[j]))]
    if named and empty:
        advice = "Fill it in or remove it; if this line is a title, start it with '# '."
        file.fault(header.place, f"has nothing in the column {quoted(str(empty[0]))}. {advice}")
        return None
    headings = [above[j] for j in numeric] if named else []
    rows = zip(*(columns[j] for j in numeric), strict=True)
    return MatrixSheet(
        header.place,
        headings,
        labels,
        [MatrixLine(line.place, list(row)) for line, row in zip(lines, rows, strict=True)],
    )


def _header_shift(
    header: MatrixLine, names: set[Entry], label_column: int, numeric: list[int], *, aligned: bool
) -> int:
    """How far right the header must move for its `names` to stand over the numbers, as it must if it has no corner."""
    keys = [_key(cell) for cell in header.cells]
    first = min(map(keys.index, names))
    if not aligned or first <= label_column < numeric[0]:
        while first and is_summary(header.cells[first - 1]):
            first -= 1
        return numeric[0] - first
    if first < numeric[0] and len(keys) - first == len(numeric):
        return numeric[0] - first
    return 0


def _without_side_block(file: File, place: Node, numeric: list[int], above: dict[int, Entry]) -> list[int]:
    """Drops numbers that stand apart on the right, under no name."""
    inside = [j for j in numeric if j in above]
    outside = [j for j in numeric if j not in above]
    if inside and outside and outside[0] > inside[-1] + 1:
        file.warn(place, "has numbers beside the matrix, which are taken for a summary and left out.")
        return inside
    return numeric


def arranged(file: File, sheet: MatrixSheet) -> MatrixSheet | None:
    """Without summaries, and with the columns in the order of the rows. None if their labels do not agree."""
    if len(sheet.headings) != len(sheet.lines[0].cells):
        sheet = sheet._replace(headings=[])
    sheet = _without_summaries(file, sheet)
    headings = [_key(heading) for heading in sheet.headings]
    labels = [_key(label) for label in sheet.labels]
    common = set(headings) & set(labels)
    if headings == labels or 2 * len(common) < len(labels) or not common:
        return sheet
    if len(headings) == len(labels) == len(common):
        position = {heading: j for j, heading in enumerate(headings)}
        return _mirrored(sheet.only(list(range(len(labels))), [position[label] for label in labels]))
    if len(headings) == len(labels) and all(
        a == b or not {a, b} & common for a, b in zip(headings, labels, strict=True)
    ):
        return sheet  # some names are written in two ways, and the others are in order
    _refuse_unmatched_names(file, sheet, common)
    return None


def _refuse_unmatched_names(file: File, sheet: MatrixSheet, common: set[Entry]) -> None:
    """Reports the first column or row whose name is not among those that they have in `common`."""
    advice = "Give a row and a column the same label, or remove it if it is a summary."
    for heading in sheet.headings:
        if _key(heading) not in common:
            file.fault(sheet.place, f"has the column {quoted(str(heading))}, but no such row. {advice}")
            return
    for label, line in zip(sheet.labels, sheet.lines, strict=True):
        if _key(label) not in common:
            row = f"the row {quoted(str(label))}, but no such column" if label else "a row with no label"
            file.fault(line.place, f"has {row}. {advice}")
            return
    file.fault(sheet.place, "has a label more than once. Give one row for each column.")


def _mirrored(sheet: MatrixSheet) -> MatrixSheet:
    """Fills each gap from across the diagonal. A triangle whose rows were sorted has its gaps on both sides."""
    rows = [line.cells for line in sheet.lines]
    if any(is_gap(row[j]) == is_gap(rows[j][i]) for i, row in enumerate(rows) for j in range(i)):
        return sheet
    filled = [[rows[j][i] if is_gap(cell) else cell for j, cell in enumerate(row)] for i, row in enumerate(rows)]
    return sheet._replace(lines=[MatrixLine(line.place, row) for line, row in zip(sheet.lines, filled, strict=True)])


def _without_summaries(file: File, sheet: MatrixSheet) -> MatrixSheet:
    """Drops rows and columns with a name such as Total. An asset of that name has a 1 on the diagonal, and is kept."""
    height = len(sheet.lines)
    width = len(sheet.lines[0].cells)
    headings = [_key(heading) for heading in sheet.headings]
    labels = [_key(label) for label in sheet.labels]

    def on_diagonal(i: int, j: int) -> bool:
        return i < height and j < width and sheet.lines[i].cells[j] in DIAGONALS

    def partner(name: Entry, others: list[Entry], own: int) -> int:
        """The column that goes with a row, or the reverse: the one of the same name, or else of the same position."""
        return others.index(name) if name in others else own

    rows = [i for i, name in enumerate(labels) if is_summary(name) and not on_diagonal(i, partner(name, headings, i))]
    columns = [
        j for j, name in enumerate(headings) if is_summary(name) and not on_diagonal(partner(name, labels, j), j)
    ]
    if height - len(rows) != width - len(columns) or len(rows) == height or not (rows or columns):
        return sheet
    kept = sheet.only([i for i in range(height) if i not in rows], [j for j in range(width) if j not in columns])
    names = [*(sheet.headings[j] for j in columns), *(sheet.labels[i] for i in rows)]
    listed = ", ".join(quoted(str(name)) for name in dict.fromkeys(names))
    place = sheet.place if columns else sheet.lines[rows[0]].place
    file.warn(place, f"has {listed} beside the matrix, taken for a summary and left out.")
    return kept

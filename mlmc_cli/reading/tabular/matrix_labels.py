"""What the labels of a matrix in a CSV file tell: which rows and columns belong to it, and in which order."""

from itertools import zip_longest
from typing import NamedTuple

from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.tabular.cells import Cell, Line, is_gap, is_summary

DIAGONALS = (1, 100)


class Sheet(NamedTuple):
    place: Node  # of the header
    heads: list[Cell]  # one for each column, or none
    labels: list[Cell]  # one for each line, or none
    lines: list[Line]  # of equal length, with the columns that hold numbers

    def only(self, rows: list[int], columns: list[int]) -> "Sheet":
        heads = [self.heads[j] for j in columns] if self.heads else []
        lines = [Line(self.lines[i].place, [self.lines[i].cells[j] for j in columns]) for i in rows]
        return Sheet(self.place, heads, [self.labels[i] for i in rows] if self.labels else [], lines)


def _key(name: Cell) -> Cell:
    return name.casefold() if isinstance(name, str) else name


def labelled(file: File, header: Line, lines: list[Line], aligned: bool) -> Sheet | None:
    """The columns of numbers with their names, or None if the header names one that is empty."""
    columns = list(zip_longest(*(line.cells for line in lines), fillvalue=""))
    numeric = [j for j, column in enumerate(columns) if float in map(type, column)]
    keys = [_key(cell) for cell in header.cells]
    names, texts = set(keys) - {""}, [j for j in range(len(columns)) if j not in numeric and any(columns[j])]
    shared = {j: names.intersection(map(_key, columns[j])) for j in texts}
    matched = [j for j in texts if 2 * len(shared[j]) >= len(lines)]
    before = [j for j in texts if j < numeric[0]]
    label = next(iter(matched + before), None)
    shift = 0
    if matched:
        first = min(map(keys.index, shared[matched[0]]))
        if not aligned or first <= matched[0] < numeric[0]:  # the header has no corner
            while first and is_summary(header.cells[first - 1]):
                first -= 1
            shift = numeric[0] - first
        elif first < numeric[0] and len(keys) - first == len(numeric):
            shift = numeric[0] - first
    above = {j: cell for j, cell in enumerate(header.cells, shift) if cell != "" and j >= 0}
    if matched and aligned:
        numeric = _without_side_block(file, header.place, numeric, above)
    named = (matched or aligned) and above.keys() >= set(numeric)
    empty = [name for j, name in above.items() if j >= len(columns) or all(map(is_gap, columns[j]))]
    if named and empty:
        advice = "Fill it in or remove it; if this line is a title, start it with '# '."
        file.fault(header.place, f"has nothing in the column {quoted(str(empty[0]))}. {advice}")
        return None
    cells = zip(*(columns[j] for j in numeric), strict=True)
    return Sheet(
        header.place,
        [above[j] for j in numeric] if named else [],
        [] if label is None else list(columns[label]),
        [Line(line.place, list(row)) for line, row in zip(lines, cells, strict=True)],
    )


def _without_side_block(file: File, place: Node, numeric: list[int], above: dict[int, Cell]) -> list[int]:
    """Drops numbers that stand apart on the right, under no name."""
    inside = [j for j in numeric if j in above]
    if inside and inside == numeric[: len(inside)] != numeric and numeric[len(inside)] > inside[-1] + 1:
        file.warn(place, "has numbers beside the matrix, which are taken for a summary and left out.")
        return inside
    return numeric


def arranged(file: File, sheet: Sheet) -> Sheet | None:
    """Without summaries, and with the columns in the order of the rows. None if their labels do not agree."""
    if len(sheet.heads) != len(sheet.lines[0].cells):
        sheet = sheet._replace(heads=[])
    sheet = _without_summaries(file, sheet)
    heads, labels = list(map(_key, sheet.heads)), list(map(_key, sheet.labels))
    common = set(heads) & set(labels)
    if heads == labels or 2 * len(common) < len(labels) or not common:
        return sheet
    if len(heads) == len(labels) == len(common):
        position = {head: j for j, head in enumerate(heads)}
        return _mirrored(sheet.only(list(range(len(labels))), [position[label] for label in labels]))
    if len(heads) == len(labels) and all(a == b or not {a, b} & common for a, b in zip(heads, labels, strict=True)):
        return sheet  # some names are written in two ways, and the others are in order
    advice = "Give a row and a column the same label, or remove it if it is a summary."
    if (j := next((j for j, head in enumerate(heads) if head not in common), None)) is not None:
        file.fault(sheet.place, f"has the column {quoted(str(sheet.heads[j]))}, but no such row. {advice}")
    elif (i := next((i for i, label in enumerate(labels) if label not in common), None)) is not None:
        row = f"the row {quoted(str(sheet.labels[i]))}, but no such column" if labels[i] else "a row with no label"
        file.fault(sheet.lines[i].place, f"has {row}. {advice}")
    else:
        file.fault(sheet.place, "has a label more than once. Give one row for each column.")
    return None


def _mirrored(sheet: Sheet) -> Sheet:
    """A triangle whose rows were sorted has its gaps on both sides."""
    rows = [line.cells for line in sheet.lines]
    if any(is_gap(row[j]) == is_gap(rows[j][i]) for i, row in enumerate(rows) for j in range(i)):
        return sheet
    filled = [[rows[j][i] if is_gap(cell) else cell for j, cell in enumerate(row)] for i, row in enumerate(rows)]
    return sheet._replace(lines=[Line(line.place, row) for line, row in zip(sheet.lines, filled, strict=True)])


def _without_summaries(file: File, sheet: Sheet) -> Sheet:
    """An asset may be called Total too. Then it has its place on the diagonal, and is kept."""
    height, width = len(sheet.lines), len(sheet.lines[0].cells)
    heads, labels = list(map(_key, sheet.heads)), list(map(_key, sheet.labels))

    def on_diagonal(i: int, j: int) -> bool:
        return i < height and j < width and sheet.lines[i].cells[j] in DIAGONALS

    def partner(name: Cell, others: list[Cell], own: int) -> int:
        return others.index(name) if name in others else own

    rows = [i for i, name in enumerate(labels) if is_summary(name) and not on_diagonal(i, partner(name, heads, i))]
    columns = [j for j, name in enumerate(heads) if is_summary(name) and not on_diagonal(partner(name, labels, j), j)]
    if height - len(rows) != width - len(columns) or len(rows) == height or not (rows or columns):
        return sheet
    kept = sheet.only([i for i in range(height) if i not in rows], [j for j in range(width) if j not in columns])
    names = [*(sheet.heads[j] for j in columns), *(sheet.labels[i] for i in rows)]
    listed = ", ".join(quoted(str(name)) for name in dict.fromkeys(names))
    place = sheet.place if columns else sheet.lines[rows[0]].place
    file.warn(place, f"has {listed} beside the matrix, taken for a summary and left out.")
    return kept

"""The rows of a matrix, found in a CSV file as spreadsheets and scripts write it."""

import csv
import re
from typing import NamedTuple

from mlmc_cli.config.document import Findings, Node
from mlmc_cli.config.limits import MAX_ASSETS, MAX_CSV_LINES
from mlmc_cli.config.matrix import Row, fits
from mlmc_cli.config.spelling import parse_number, quoted

_SEPARATORS = "\t;,| "
_MAX_CELLS = MAX_ASSETS + 50  # down or across, with room for titles and labels
_PLACEHOLDERS = ("-", "–", "—", ".")

_Cell = float | str  # an empty cell is ""


class _Line(NamedTuple):
    place: Node
    label: str  # the text before the first number
    cells: list[_Cell]  # from the first number to the last cell that is not empty


def read_rows(text: str, path: str, findings: Findings) -> list[Row]:
    """The rows without title, header and labels, or nothing after a fault."""
    faults = len(findings.faults)
    header: list[_Cell] = []
    lines: list[_Line] = []
    for place, cells in _read_cells(text, path, findings):
        if _is_prose(cells):
            header = cells if len(cells) >= len(header) and not lines else header
            continue
        first = next(i for i, cell in enumerate(cells) if isinstance(cell, float))
        lines.append(_Line(place, " ".join(str(cell) for cell in cells[:first] if cell), cells[first:]))
    if not lines:
        findings.fault(Node(None, path), "basket.correlation has no rows of numbers. Save the matrix as CSV.")
        return []
    _check_labels(header, lines, findings)
    rows = [_to_row(line, findings) for line in _without_numeric_labels(lines)]
    return rows if len(findings.faults) == faults else []


def _read_cells(text: str, path: str, findings: Findings) -> list[tuple[Node, list[_Cell]]]:
    too_large = f"basket.correlation is larger than the limit of {MAX_ASSETS:,} assets. Give a smaller matrix."
    if text.count("\n") > MAX_CSV_LINES:
        findings.stop(Node(None, path), too_large)
    numbered = enumerate(text.replace(" %", "%").split("\n"), 1)
    lines = [(number, kept) for number, line in numbered if (kept := line.rstrip(_SEPARATORS))]
    if len(lines) > 2 * _MAX_CELLS:
        findings.stop(Node(None, path), too_large)
    separator = _find_separator([line[:2000] for _, line in lines[:8] + lines[8:][-8:]])
    table = []
    for number, line in lines:
        place = Node(None, path, number)
        try:
            texts = _split(line, separator)
        except csv.Error:
            findings.stop(place, "basket.correlation has a cell that is too long. Check the quotes in this line.")
        if len(texts) > 2 * _MAX_CELLS:
            findings.stop(place, too_large)
        if not line.lstrip().startswith("# "):
            table.append((place, _strip_end([_to_cell(text) for text in texts])))
    return table


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator, 2 * _MAX_CELLS)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line[: 100 * _MAX_CELLS]], delimiter=separator, skipinitialspace=True), [])


def _find_separator(sample: list[str]) -> str:
    """The separator that leaves the most text inside numbers."""

    def score(separator: str) -> int:
        texts = (text.strip() for line in sample for text in _split(line, separator))
        return sum(len(text) + 1 for text in texts if isinstance(_to_cell(text), float))

    return max((mark for mark in _SEPARATORS if any(mark in line for line in sample)), key=score, default=";")


def _to_cell(text: str) -> _Cell:
    if "," not in text and "%" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    text = text.strip()
    if not text or text in _PLACEHOLDERS:
        return ""
    if text.endswith(",") or not re.match(r"[-+−–‐‑'.,0-9]", text):
        return text
    try:
        return parse_number(text.lstrip("'").replace(",", "."))
    except ValueError:
        return text


def _strip_end(cells: list[_Cell]) -> list[_Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _is_prose(cells: list[_Cell]) -> bool:
    """Whether a line is a title, a header or a note. A row with a mistyped number is none of these."""
    filled = [cell for cell in cells if cell != ""]
    numbers = [cell for cell in filled if isinstance(cell, float)]
    words = len(filled) - len(numbers)
    if not numbers:
        return True
    if words < len(numbers) or not all(number.is_integer() for number in numbers):
        return False
    if all(isinstance(cell, str) for cell in filled[:words]):  # a label, then numbers
        return len(numbers) == 1 and numbers[0] not in (1, 100)
    return words >= 2 and (isinstance(filled[0], str) or words > len(numbers))


def _check_labels(header: list[_Cell], lines: list[_Line], findings: Findings) -> None:
    """Where rows and columns have the same names, they must have all of them, in one order."""
    labels = [line.label for line in lines]
    if not all(labels) or not set(labels) <= set(header):
        return
    columns = [cell for cell in header[min(map(header.index, labels)) :] if cell != ""]
    if columns[-len(labels) :] != labels:
        i = next((i for i, (a, b) in enumerate(zip(columns, labels, strict=False)) if a != b), len(labels) - 1)
        cause = "has rows whose labels differ from the header's in order or in number."
        findings.fault(lines[i].place, f"basket.correlation {cause} Give one row for each column, in the same order.")


def _without_numeric_labels(lines: list[_Line]) -> list[_Line]:
    """Drop a header and a label column that are numbers, as pandas writes them, where nothing else can be meant."""

    def fit(candidate: list[_Line]) -> bool:
        return len(candidate) > 1 and fits([len(line.cells) for line in candidate])

    def unlabelled(labelled: list[_Line]) -> list[_Line]:
        starts = [next((i for i, c in enumerate(line.cells) if i and c != ""), len(line.cells)) for line in labelled]
        return [line._replace(cells=line.cells[start:]) for line, start in zip(labelled, starts, strict=True)]

    def counts(cells: list[_Cell]) -> bool:
        return len(cells) > 1 and any(cells == list(range(start, start + len(cells))) for start in (0, 1))

    if fit(lines):
        return lines
    head, body = lines[0].cells, lines[1:]
    labels = [line.cells[0] for line in body]
    if len(body) > 1 and head == labels and not fit(body):
        return unlabelled(body)
    if counts([head[0], *labels]) and fit(unlabelled(lines)):
        return unlabelled(lines)
    whole = all(isinstance(cell, float) and cell.is_integer() for cell in head) and len(set(head)) == len(head)
    if whole and len(head) in (1, len(body)) and fit(body):
        return body
    return lines


def _to_row(line: _Line, findings: Findings) -> Row:
    for cell in line.cells:
        if isinstance(cell, str) or cell != cell:
            found = "NaN" if isinstance(cell, float) else quoted(cell) if cell else "an empty cell"
            findings.fault(line.place, f"basket.correlation has {found} among its numbers. Put a number there.")
            break
    return Row(line.place, [cell for cell in line.cells if isinstance(cell, float)])

"""A CSV file's text to lines of cells, whatever its separator and decimal mark."""

import csv
import re
from functools import lru_cache
from typing import NamedTuple

from mlmc_cli.reading.document import Findings, Node
from mlmc_cli.reading.limits import MAX_ASSETS, MAX_CSV_LINES
from mlmc_cli.reading.spelling import parse_number

Cell = float | str  # an empty cell is ""

_SEPARATORS = "\t;,| "
_MAX_CELLS = MAX_ASSETS + 50  # down or across, with room for titles and labels
_MAX_LINE = 100 * _MAX_CELLS  # characters
_PLACEHOLDERS = ("-", "–", "—", ".")
_REMARK = re.compile(r"(?i)\s*+(# |(table|exhibit|figure) \d)")  # `Table 1` would read as a label and a diagonal
_GAP = re.compile(r"(?i)[-+]?nan|n/?a|<na>|null|none|#(n/a|nv|div/0!|value!|num!|ref!|name\?)")
_NUMERAL = re.compile(r"'?[-+−–‐‑－＋]?[.,．]?\d[-+\d.,．eE_]* ?[%％]?(?<!,)")


class Line(NamedTuple):
    place: Node
    cells: list[Cell]


class Table(NamedTuple):
    lines: list[Line]
    aligned: bool  # whether a cell's position tells its column, which it does not between spaces


def is_gap(cell: Cell) -> bool:
    """Whether a cell is empty, or holds what a program writes for a missing number."""
    return isinstance(cell, str) and (not cell or _GAP.fullmatch(cell) is not None)


def read_table(text: str, path: str, findings: Findings) -> Table:
    """The lines that are not empty, a comment or a caption."""
    too_large = f"basket.correlation is larger than the limit of {MAX_ASSETS:,} assets. Give a smaller matrix."
    if text.count("\n") > MAX_CSV_LINES:
        findings.stop(Node(None, path), f"basket.correlation has more than {MAX_CSV_LINES:,} lines. Give fewer.")
    numbered = enumerate(text.replace(" %", "%").split("\n"), 1)
    kept = [
        (Node(None, path, number), stripped)
        for number, line in numbered
        if (stripped := line.rstrip(_SEPARATORS)) and not _REMARK.match(line)
    ]
    if len(kept) > _MAX_CELLS:
        findings.stop(Node(None, path), too_large)
    separator = _find_separator([line[:2000] for _, line in kept[:8] + kept[8:][-8:]])
    lines, room = [], _MAX_CELLS**2
    for place, line in kept:
        if len(line) > _MAX_LINE:
            findings.stop(place, f"basket.correlation has a line of over {_MAX_LINE:,} characters. Give fewer.")
        texts = _split(line, separator)
        room -= len(texts)
        if room < 0 or len(texts) > 4 * _MAX_CELLS:  # between spaces, a name in the header may be several words
            findings.stop(place, too_large)
        lines.append(Line(place, _to_cells(texts)))
    return Table(lines, aligned=separator != " ")


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_separator(sample: list[str]) -> str:
    """The separator that leaves the most text inside numbers that could be correlations, in lines mostly of such."""

    def score(line: str, separator: str) -> int:
        texts = [text.strip() for text in _split(line, separator) if _to_cell(text) != ""]
        numbers = [text for text in texts if isinstance(cell := _to_cell(text), float) and cell <= 100]
        return sum(len(text) + 1 for text in numbers) if 2 * len(numbers) >= len(texts) else 0

    present = [mark for mark in _SEPARATORS if any(mark in line for line in sample)]
    return max(present, key=lambda mark: sum(score(line, mark) for line in sample), default=";")


def _to_cells(texts: list[str]) -> list[Cell]:
    """A line is nearly always plain numbers after its first cell, and those can be converted at once."""
    rest = "\n".join(texts[1:]) + "\n"
    if "n" not in rest and "N" not in rest and ",\n" not in rest:  # float() would take nan, inf and `1,`
        plain = rest.replace(",", ".").replace("%", "e-2").replace("−", "-").split("\n")[:-1]
        try:
            return [*map(_to_cell, texts[:1]), *[float(text) if text else "" for text in plain]]
        except ValueError:
            pass
    return list(map(_to_cell, texts))


@lru_cache(maxsize=4096)
def _to_cell(text: str) -> Cell:
    text = text.strip()
    if not _NUMERAL.fullmatch(text):
        return "" if text in _PLACEHOLDERS else text
    try:
        return parse_number(text.lstrip("'").replace(",", "."))
    except ValueError:
        return text

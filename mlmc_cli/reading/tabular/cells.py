"""A CSV file's text to lines of cells, whatever its separator and decimal mark."""

import csv
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.limits import MAX_ASSETS, MAX_CSV_LINES
from mlmc_cli.reading.spelling import parse_number

Cell = float | str  # an empty cell is ""

_SEPARATORS = "\t;,| "
_MAX_CELLS = MAX_ASSETS + 50  # down or across, with room for titles and labels
_MAX_LINE = 100 * _MAX_CELLS  # characters
_MAX_WRAPS = 3  # line breaks in one cell; a quote that closes later is more likely a stray one
_PLACEHOLDERS = ("-", "–", "—", ".")
_REMARK = re.compile(r"(?i)\s*+(# |(table|exhibit|figure) \d)")  # `Table 1` would read as a label and a diagonal
_BOLD = re.compile(r"(?<![\w*])\*\*([^*|\n]{1,100})\*\*")  # as Markdown has it
_SUMMARY = re.compile(
    r"(?i)\b(totals?|sum(me)?|means?|average|avg|median|min(imum)?|max(imum)?|count|std|stdev|sd|deviation|variance"
    r"|vol|vols|volatility|sigma|weights?|returns?|spot|price|gesamt|mittelwert|moyenne)\b"
)
_GAP = re.compile(r"(?i)[-+]?nan|n/?a|<na>|null|none|#(n/a|nv|div/0!|value!|num!|ref!|name\?)")
_NUMERAL = re.compile(r"'?[-+−–‐‑－＋]?[.,．]?\d[-+\d.,．eE_]* ?[%％]?(?<!,)")


class Line(NamedTuple):
    place: Node
    cells: list[Cell]


class Table(NamedTuple):
    lines: list[Line]
    aligned: bool  # whether a cell's position tells its column, which it does not between spaces
    spellings: dict[Cell, str]  # of the cells that may be labels: 0700 is not 700


def is_gap(cell: Cell) -> bool:
    """Whether a cell is empty, or holds what a program writes for a missing number."""
    return isinstance(cell, str) and (not cell or _GAP.fullmatch(cell) is not None)


def is_summary(cell: Cell) -> bool:
    """Whether a label is one that statistics beside or below a table tend to have."""
    return isinstance(cell, str) and _SUMMARY.search(cell.replace("_", " ")) is not None


def read_lines(file: File) -> list[tuple[Node, str]]:
    """The lines that are not empty, a comment, a caption or a rule."""
    if file.text.count("\n") > MAX_CSV_LINES:
        file.diagnostics.stop(file.at(), f"{file.label} has more than {MAX_CSV_LINES:,} lines. Give fewer.")
    text = _BOLD.sub(r"\1", file.text) if "**" in file.text else file.text
    kept = []
    for number, line in enumerate(_unwrapped(text.replace(" %", "%").split("\n")), 1):
        if len(stripped := line.rstrip(_SEPARATORS)) > _MAX_LINE and not _REMARK.match(line):
            file.diagnostics.stop(
                file.at(number), f"{file.label} has a line of over {_MAX_LINE:,} characters. Give fewer."
            )
        if stripped and not _REMARK.match(line) and not ("---" in line[:20] and not line.strip("-=:+| ")):
            kept.append((file.at(number), stripped))
    return kept


def _unwrapped(lines: list[str]) -> list[str]:
    """Joins the lines of a quoted cell. Empty lines take their place, so that the rest keep their numbers."""
    odd = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        before, _, inside = lines[first].rpartition('"')
        if last - first <= _MAX_WRAPS and before[-1:] in _SEPARATORS and inside.strip(_SEPARATORS):
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
    return lines


def read_table(file: File, noun: str) -> Table:
    """The lines of a correlation matrix, whose rows are `noun`."""
    too_large = f"{file.label} is larger than the limit of {MAX_ASSETS:,} {noun}. Give a smaller matrix."
    kept = read_lines(file)
    if len(kept) > _MAX_CELLS:
        file.diagnostics.stop(file.at(), too_large)
    separator = find_separator([line for _, line in kept], _correlations)
    lines, spellings, room = [], dict[Cell, str](), _MAX_CELLS**2
    for place, line in kept:
        texts = split(line, separator)
        room -= len(texts)
        if room < 0 or len(texts) > 4 * _MAX_CELLS:  # between spaces, a name in the header may be several words
            file.diagnostics.stop(place, too_large)
        lines.append(Line(place, _to_cells(texts)))
        spellings |= {_to_cell(text): text.strip() for text in texts[:2]}
    return Table(lines, separator != " ", spellings)


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def find_separator(lines: Sequence[str], score: Callable[[list[str]], int], also: str = "") -> str:
    """Of the separators in the first and last lines, and of `also`, the one whose cells score best."""
    sample = [line[:2000] for line in (*lines[:8], *lines[8:][-8:])]

    def total(mark: str) -> int:
        return sum(score([text.strip() for text in split(line, mark)]) for line in sample)

    present = [mark for mark in _SEPARATORS if mark == also or any(mark in line for line in sample)]
    return max(present, key=total, default=";")


def _correlations(cells: list[str]) -> int:
    """How much text is inside numbers that could be correlations, in a line mostly of such."""
    texts = [text for text in cells if _to_cell(text) != ""]
    numbers = [text for text in texts if isinstance(cell := _to_cell(text), float) and cell <= 100]
    return sum(len(text) + 1 for text in numbers) if 2 * len(numbers) >= len(texts) else 0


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

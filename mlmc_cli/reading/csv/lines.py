"""A CSV file's text to lines, and a line to the texts of its cells, whatever the separator."""

import csv
import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.limits import MAX_ASSETS, MAX_CSV_LINES

MAX_MATRIX_SIDE = MAX_ASSETS + 50  # cells down or across, with room for titles and labels

_SEPARATORS = "\t;,| "
_MAX_LINE = 100 * MAX_MATRIX_SIDE  # characters
_MAX_WRAPS = 3  # line breaks in one cell; a quote that closes later is more likely a stray one
_SAMPLED_LINES = 8  # at each end of the file, to find its separator
_SAMPLED_CHARACTERS = 2000  # of each such line
_REMARK = r"(?i)\s*+(# |(table|exhibit|figure) \d)"  # `Table 1` would read as a label and a diagonal
_BOLD = r"(?<![\w*])\*\*([^*|\n]{1,100})\*\*"  # as Markdown has it


def read_lines(file: File) -> list[tuple[Node, str]]:
    """The place and the text of each line that is not empty, a comment, a caption or a horizontal rule."""
    if file.text.count("\n") > MAX_CSV_LINES:
        file.stop(file.at(), f"has more than {MAX_CSV_LINES:,} lines. Give fewer.")
    text = re.sub(_BOLD, r"\1", file.text) if "**" in file.text else file.text
    lines = _join_wrapped_cells(text.replace(" %", "%").split("\n"))
    kept = []
    for number, line in enumerate(lines, 1):
        if re.match(_REMARK, line):
            continue
        stripped = line.rstrip(_SEPARATORS)
        if len(stripped) > _MAX_LINE:
            file.stop(file.at(number), f"has a line of over {_MAX_LINE:,} characters. Give fewer.")
        if stripped and not _is_rule(line):
            kept.append((file.at(number), stripped))
    return kept


def _is_rule(line: str) -> bool:
    return "---" in line[:20] and not line.strip("-=:+| ")


def _join_wrapped_cells(lines: list[str]) -> list[str]:
    """Joins the lines of a quoted cell. Empty lines take their place, so that the rest keep their numbers."""
    unbalanced = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(unbalanced):
        before, _, inside = lines[first].rpartition('"')
        opens_a_cell = before[-1:] in _SEPARATORS and inside.strip(_SEPARATORS)
        if opens_a_cell and last - first <= _MAX_WRAPS:
            lines[first] = " ".join(lines[first : last + 1])
            lines[first + 1 : last + 1] = [""] * (last - first)
    return lines


def split(line: str, separator: str) -> list[str]:
    """The texts of a line's cells. The separator " " stands for any run of spaces and tabs."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def find_separator(lines: Sequence[str], score: Callable[[list[str]], int], also: str = "") -> str:
    """Of the separators in the first and last lines, and of `also`, the one under which those lines score best."""
    head = lines[:_SAMPLED_LINES]
    tail = lines[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    sample = [line[:_SAMPLED_CHARACTERS] for line in (*head, *tail)]

    def total(separator: str) -> int:
        return sum(score([text.strip() for text in split(line, separator)]) for line in sample)

    candidates = [mark for mark in _SEPARATORS if mark == also or any(mark in line for line in sample)]
    return max(candidates, key=total, default=";")

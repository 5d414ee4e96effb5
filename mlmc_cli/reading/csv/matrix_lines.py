"""The lines of a file that holds a correlation matrix, with their numerals converted.

A matrix may have a million cells, so a line keeps bare floats and texts, and classifies a text when it is asked to.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.lines import MAX_MATRIX_SIDE, find_separator, read_lines, split
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.limits import MAX_ASSETS

Entry = float | str  # a cell's number, or else its text; an empty cell is ""


class MatrixLine(NamedTuple):
    place: Node
    cells: list[Entry]


class MatrixFile(NamedTuple):
    lines: list[MatrixLine]
    aligned: bool  # whether a cell's position tells its column, which it does not between spaces
    spellings: dict[Entry, str]  # of the cells that may be labels: 0700 is not 700


def is_gap(entry: Entry) -> bool:
    return isinstance(entry, str) and classify(entry).is_gap


def is_summary(entry: Entry) -> bool:
    return isinstance(entry, str) and classify(entry).is_summary


def is_word(entry: Entry) -> bool:
    return isinstance(entry, str) and classify(entry).could_be_name


def has_number(entries: Iterable[Entry]) -> bool:
    return float in map(type, entries)


def has_text(entries: Iterable[Entry]) -> bool:
    return str in map(type, entries)


def matrix_shapes(rows: int) -> list[list[int]]:
    """The lengths of the rows of a square, of a lower triangle and of an upper triangle."""
    return [[rows] * rows, list(range(1, rows + 1)), list(range(rows, 0, -1))]


def is_matrix_shape(lengths: Sequence[int]) -> bool:
    """Whether rows of these lengths make a square or one triangle."""
    return list(lengths) in matrix_shapes(len(lengths))


def read_matrix_file(file: File, noun: str) -> MatrixFile:
    """All its lines, with titles and labels still in place. `noun` is what the rows are, such as "assets"."""
    too_large = f"is larger than the limit of {MAX_ASSETS:,} {noun}. Give a smaller matrix."
    raw_lines = read_lines(file)
    if len(raw_lines) > MAX_MATRIX_SIDE:
        file.stop(file.at(), too_large)
    separator = find_separator([line for _, line in raw_lines], _correlation_score)
    lines = []
    spellings: dict[Entry, str] = {}
    room = MAX_MATRIX_SIDE**2
    for place, line in raw_lines:
        texts = split(line, separator)
        room -= len(texts)
        if room < 0 or len(texts) > 4 * MAX_MATRIX_SIDE:  # between spaces, a name in the header may be several words
            file.stop(place, too_large)
        lines.append(MatrixLine(place, _to_entries(texts)))
        spellings |= {_to_entry(text): text.strip() for text in texts[:2]}
    return MatrixFile(lines, aligned=separator != " ", spellings=spellings)


def _correlation_score(texts: list[str]) -> int:
    """How much text is inside numbers that could be correlations, in a line mostly of such."""
    filled = [classify(text) for text in texts if _to_entry(text) != ""]
    numbers = [cell for cell in filled if cell.number is not None and cell.number <= 100]
    if 2 * len(numbers) < len(filled):
        return 0
    return sum(len(cell.text) + 1 for cell in numbers)


def _to_entries(texts: list[str]) -> list[Entry]:
    """A line is nearly always plain numbers after its first cell, and those can be converted at once."""
    rest = "\n".join(texts[1:]) + "\n"
    if "n" not in rest and "N" not in rest and ",\n" not in rest:  # float() would take nan, inf and `1,`
        plain = rest.replace(",", ".").replace("%", "e-2").replace("−", "-").split("\n")[:-1]
        with suppress(ValueError):
            numbers: list[Entry] = [float(text) if text else "" for text in plain]
            return [*map(_to_entry, texts[:1]), *numbers]
    return [_to_entry(text) for text in texts]


def _to_entry(text: str) -> Entry:
    cell = classify(text.strip())
    if cell.number is not None:
        return cell.number
    return "" if cell.is_dash else cell.text

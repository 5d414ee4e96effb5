"""A file as named columns: what the readers of curves, tables and dates choose from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn, Self

from mlmc_cli.reading.csv.cells import Cell, classify
from mlmc_cli.reading.csv.headings import Heading, Remarks, words_of
from mlmc_cli.reading.csv.request import FileRequest
from mlmc_cli.reading.csv.table_lines import TableLine
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import find, quoted

_SHOWN = 20  # names in a message
_GROUPS = r"country|countries|market|exchange|calendar|currency|ccy|region|state|division|ticker|symbol"


class Refusal(Exception):
    """A fault that ends the reading of a file. `predicate` continues a sentence that starts with the key."""

    def __init__(self, line: int, predicate: str) -> None:
        super().__init__(predicate)
        self.line = line
        self.predicate = predicate

    def report(self, file: File) -> None:
        file.fault(file.at(self.line), self.predicate)


@dataclass(frozen=True, eq=False)
class Column:
    """A column's heading, and its cells with the line of each."""

    heading: Heading
    cells: list[Cell]
    lines: list[int]

    @property
    def name(self) -> str:
        return self.heading.text

    @cached_property
    def values(self) -> list[Cell]:
        """The cells that are numbers or times."""
        return [cell for cell in self.cells if cell.is_value]

    @property
    def holds_dates(self) -> bool:
        return 2 * sum(cell.is_day for cell in self.values) > len(self.values)

    @property
    def is_spelt_as_times(self) -> bool:
        """Whether it holds tenors or dates, for the most part."""
        return 2 * sum(cell.is_spelt_as_time for cell in self.values) > len(self.values)

    @property
    def counts_rows(self) -> bool:
        """Whether it counts up from 0 or from 1."""
        return any(all(cell.text == str(i) for i, cell in enumerate(self.values, start)) for start in (0, 1))

    @property
    def is_index(self) -> bool:
        """Whether its name, or its lack of one, and its whole numbers show that it only numbers the rows."""
        is_so_named = not self.heading.words or self.heading.says(r"index|idx|id|no|nr|n|row|unnamed")
        return is_so_named and not self.heading.is_time and all(cell.text.isdigit() for cell in self.values)

    def nodes(self, file: File, spell: Callable[[Cell], str] = lambda cell: cell.text) -> list[Node]:
        return [file.at(line, spell(cell) or None) for line, cell in zip(self.lines, self.cells, strict=True)]


def narrowed(columns: list[Column], signs: Sequence[Callable[[Column], object]]) -> list[Column]:
    """Each sign in turn keeps the columns that show it, if any do."""
    for sign in signs:
        columns = list(filter(sign, columns)) or columns
    return columns


def listing(names: Iterable[str]) -> str:
    """For a message."""
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(map(quoted, distinct[:_SHOWN]))
    return shown + ", ..." if len(distinct) > _SHOWN else shown


@dataclass(frozen=True)
class Sheet:
    """The header and the rows of a file. Where there is no header, the names are empty."""

    request: FileRequest
    names: list[str]
    line: int  # of the header, or else of the first row
    rows: list[TableLine]
    remarks: Remarks

    @cached_property
    def columns(self) -> list[Column]:
        lines = [row.number for row in self.rows]
        return [Column(Heading(name), [row.cells[j] for row in self.rows], lines) for j, name in enumerate(self.names)]

    @cached_property
    def labels(self) -> list[Heading]:
        """The texts in its columns of words, each after the column's name, such as `Compounding Annual`."""
        texts = (f"{column.name} {cell.text}" for column in self.columns if not column.values for cell in column.cells)
        return [Heading(text) for text in dict.fromkeys(texts)]

    def named(self, name: str, columns: Sequence[Column] | None = None) -> Column:
        """The column of this name in any spelling, with or without its unit, or of this number, counted from 1."""
        columns = columns or self.columns
        words = words_of(name)
        tests: tuple[Callable[[Column], bool], ...] = (
            lambda column: column.name == name,
            lambda column: find(name, [column.name]) is not None,
            lambda column: bool(words) and words_of(column.name.partition("(")[0]) == words,
        )
        for test in tests:
            found = list(filter(test, columns))
            if len(found) == 1:
                return found[0]
            if found:
                raise Refusal(self.line, f"has {len(found)} columns named {quoted(name)}. Give the number of one.")
        if name in map(str, range(1, len(columns) + 1)):
            return columns[int(name) - 1]
        raise Refusal(self.line, f"has no column {quoted(name)}. {self.describe(columns)}")

    def describe(self, columns: Sequence[Column]) -> str:
        """A sentence that lists the columns."""
        if any(column.name for column in columns):
            return f"Its columns are {listing(column.name for column in columns if column.name)}."
        starts = listing(column.cells[0].text for column in columns)
        return f"Its columns start with {starts}, and are known by their numbers, from 1 to {len(columns)}."

    def form(self, **keys: Column | str) -> str:
        """The request with these keys, as a config would have it."""
        texts = {"file": self.request.name}
        for key, value in keys.items():
            if isinstance(value, str):
                texts[key] = value
            else:
                texts[key] = value.name or str(self.columns.index(value) + 1 if value in self.columns else 1)
        return "{" + ", ".join(f"{key}: {_as_yaml(text)}" for key, text in texts.items()) + "}"

    def refuse_unsettled(self, what: str, columns: Sequence[Column], form: str) -> NoReturn:
        advice = f"Name what is wanted, like {form}."
        raise Refusal(self.line, f"does not say which column has {what}. {self.describe(columns)} {advice}")

    def keeping(self, wanted: Iterable[bool]) -> Self:
        """With the rows that are wanted."""
        return replace(self, rows=[row for row, keep in zip(self.rows, wanted, strict=True) if keep])

    def without(self, position: int) -> Self:
        """Without the column at this position, counted from 0."""
        kept = [j for j in range(len(self.names)) if j != position]
        return replace(self, names=[self.names[j] for j in kept], rows=[row.only(kept) for row in self.rows])

    def filtered(self) -> Self:
        """With the rows that the request's `where` selects."""
        sheet = self
        for name, text in self.request.where.items():
            column = sheet.named(name)
            sheet = sheet.keeping(_same(cell, classify(text)) for cell in column.cells)
            if not sheet.rows:
                advice = f"Give one of: {listing(cell.text for cell in column.cells)}."
                raise Refusal(self.line, f"has no row with {quoted(text)} in the column {quoted(name)}. {advice}")
        return sheet

    def warn(self, predicate: str) -> None:
        """At the header."""
        self.request.file.warn(self.request.file.at(self.line), predicate)

    def warn_of_groups(self) -> None:
        """Where the rows that are read as one are of several markets or currencies."""
        for column in self.columns:
            groups = list(dict.fromkeys(cell.text for cell in column.cells if cell.text))
            if column.heading.says(_GROUPS) and len(groups) > 1 and not column.values:
                cause = f"has {listing(groups)} in the column {quoted(column.name)}, and the rows of all are used."
                self.warn(f"{cause} To take one, write {self.form_where(column, groups[0])}.")
                return

    def form_where(self, column: Column, text: str) -> str:
        """The request that selects the rows with this text in the column."""
        name = column.name or str(self.columns.index(column) + 1)
        return f"{self.form()[:-1]}, where: {{{_as_yaml(name)}: {_as_yaml(text)}}}}}"


def _same(cell: Cell, other: Cell) -> bool:
    if cell.number is not None:
        return cell.number == other.number
    return cell.text.casefold() == other.text.casefold()


def _as_yaml(text: str) -> str:
    is_plain = text[:1] not in "%&*!|>@`-" and not any(sign in text for sign in ",:#[]{}'\"?")
    return text if is_plain else "'" + text.replace("'", "''") + "'"

"""A file of trades: a row for each, and a column for its name and for each key that it changes."""

import csv
import io
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.headings import Heading
from mlmc_cli.reading.csv.table_lines import TableLine, plain_number, with_decimal_points
from mlmc_cli.reading.csv.units import as_time, in_unit
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.tree import Diagnostics, Node
from mlmc_cli.reading.limits import MAX_CSV_BYTES, MAX_CSV_CELLS, MAX_CSV_LINES, MAX_NESTING
from mlmc_cli.reading.spelling import find, fold, nearest, quoted
from mlmc_cli.reading.text import read_text
from mlmc_cli.reading.time_spelling import orders_of, parse_time

Words = Mapping[str, Collection[str]]

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50  # lines
_NAME_HEADINGS = ("name", "trade name", "trade", "trade id", "id")  # the first that is there counts
_WITH_UNIT = re.compile(r"(.+?)(?: ?[(\[]([^()\[\]]+)[)\]]| (%))")
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum")
_RULE = re.compile(r"[-=:+ ]*---[-=:+ ]*")
_EXAMPLE = "Head the columns like name,option.strike,option.maturity."


class TradeLine(NamedTuple):
    number: int  # in the file, from 1
    name: str  # empty where it has none
    cells: dict[str, str]  # the text of each key that it changes, as `--set` would have it


class _Record(NamedTuple):
    """A row, with the line on which it starts."""

    number: int
    texts: list[str]

    def at(self, column: int) -> str:
        return self.texts[column] if column < len(self.texts) else ""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.texts))


@dataclass(frozen=True)
class _KeyColumn:
    position: int
    key: str
    unit: Heading  # such as `%` or `months`

    def text_of(self, text: str) -> str:
        cell = classify(text)
        return as_time(cell, self.unit.time_unit) if self.unit.time_unit else in_unit(cell, self.unit.unit)


def read_trades(path: str, vocabulary: Words, synonyms: Words, diagnostics: Diagnostics) -> list[TradeLine]:
    """`vocabulary` has each section's keys, and `synonyms` the other words for a key. A fault raises ConfigError."""
    try:
        file = File(path, read_text(path, MAX_CSV_BYTES), "the file of trades", diagnostics)
    except ValueError as error:
        diagnostics.stop(Node(None, path), f"the file of trades {error}")
    if file.text.count("\n") > MAX_CSV_LINES:
        file.stop(file.at(), f"has more than {MAX_CSV_LINES:,} lines. Split it.")
    header, separator = _find_header(file, vocabulary)
    rows = _trade_rows(file, header, separator)
    if len(rows) * len(header.texts) > MAX_CSV_CELLS:
        file.stop(file.at(), f"has more than {MAX_CSV_CELLS:,} cells. Split it.")
    name_column = _name_column(header)
    columns = _key_columns(file, header, name_column, vocabulary, synonyms)
    _refuse_unnamed_values(file, header, rows)
    diagnostics.raise_faults()
    texts = _key_texts(file, rows, columns)
    diagnostics.raise_faults()
    trades = []
    for row, of_row in zip(rows, texts, strict=True):
        name = "" if name_column is None else row.at(name_column)
        cells = {column.key: text for column, text in zip(columns, of_row, strict=True) if text}
        trades.append(TradeLine(row.number, name, cells))
    return trades


def _records(text: str, separator: str, first_line: int) -> Iterator[_Record]:
    """A quoted cell may run over several lines. Raises a ValueError with the line on which a broken row starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = first_line
    try:
        for texts in reader:
            if any("\n" in text and separator in text.partition("\n")[2] and separator != " " for text in texts):
                raise ValueError(number)  # a stray quote has swallowed the next rows
            yield _Record(number, [text.strip().replace("\n", " ") for text in texts])
            number = first_line + reader.line_num
    except csv.Error:
        raise ValueError(number) from None


def _is_key(heading: str, vocabulary: Words) -> bool:
    section, point, rest = heading.partition(".")
    return bool(point and rest) and find(section, vocabulary) is not None


def _find_header(file: File, vocabulary: Words) -> tuple[_Record, str]:
    """Of the first lines under each separator, the one that names the most columns. A title may mention a key."""
    found: list[tuple[int, _Record, str]] = []
    for number, line in enumerate(file.text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], 1):
        for separator in _SEPARATORS:
            with suppress(ValueError):
                record = next(_records(line.removeprefix("#").strip(" "), separator, number), _Record(number, []))
                names = [text for text in record.texts if _is_key(text, vocabulary) or find(text, _NAME_HEADINGS)]
                is_prose = (separator == " " or line.startswith("#")) and len(names) < len(record.filled)
                if names and not is_prose:
                    found.append((2 * len(names) + (len(record.texts) > 1), record, separator))
    if not found:
        file.stop(file.at(), f"has no header that names a key of the config. {_EXAMPLE}")
    _, header, separator = max(found, key=lambda candidate: candidate[0])
    if len(header.texts) == 1:  # so a comma belongs to a value
        separator = "\t"
    return header, separator


def _trade_rows(file: File, header: _Record, separator: str) -> list[_Record]:
    """Those below the header, without comments, rules, repeats of the header, and closing totals and notes."""
    below = "\n".join(file.text.split("\n")[header.number :])
    rows = []
    try:
        for row in _records(below, separator, header.number + 1):
            filled = row.filled
            if not filled or filled == header.filled or all(map(_RULE.fullmatch, filled)):
                continue
            if not row.texts[0].startswith("# "):
                rows.append(row)
            elif len(filled) > 1:
                file.warn(file.at(row.number), "has a row that starts with '# ', which is left out as a comment.")
    except ValueError as error:
        file.stop(file.at(error.args[0]), "has a quote that is not closed on its line. Close it, or remove it.")
    while len(rows) > 1 and _is_closing_remark(rows[-1], rows[-2], header):
        row = rows.pop()
        file.warn(file.at(row.number), f"ends with {quoted(row.filled[0])}, which is taken for a remark and left out.")
    if not rows:
        file.stop(file.at(header.number), "has a header and no trade. Add a row for each trade.")
    return rows


def _is_closing_remark(row: _Record, before: _Record, header: _Record) -> bool:
    """A total, or words alone that stand apart from the table or read like `Source: ...`."""
    first = row.filled[0]
    is_words = len(row.filled) == 1 < len(header.filled) and " " in first and not classify(first).is_value
    stands_apart = row.number > before.number + 1 or ": " in first
    return _TOTAL.fullmatch(first) is not None or (is_words and stands_apart)


def _name_column(header: _Record) -> int | None:
    headings = (find(name, header.texts) for name in _NAME_HEADINGS)
    return next((header.texts.index(heading) for heading in headings if heading), None)


def _key_columns(
    file: File, header: _Record, name_column: int | None, vocabulary: Words, synonyms: Words
) -> list[_KeyColumn]:
    """Any other column is left out with a warning, unless it seems to be meant as a key."""
    place = file.at(header.number)
    columns: dict[str, _KeyColumn] = {}
    others = []
    for position, heading in enumerate(header.texts):
        if position == name_column or not heading:
            continue
        match = _WITH_UNIT.fullmatch(heading)
        key = match[1] if match else heading
        unit = Heading(f"tenor ({match[2] or match[3]})" if match else "")
        spelling = key if "parameters" in key else fold(key)  # the user's own names keep their case
        if not _is_key(key, vocabulary):
            if guess := _likely_key(key, vocabulary, synonyms):
                file.fault(place, f"has the column {quoted(heading)}, which is no key. Did you mean {guess}?")
            others.append(heading)
        elif not all(map(str.strip, key.split("."))) or key.count(".") >= MAX_NESTING:
            file.fault(place, f"has the column {quoted(heading)}, which is not section.key. {_EXAMPLE}")
        elif spelling in columns:
            file.fault(place, f"has the column {quoted(key)} twice. Keep one of them.")
        else:
            if match and not (unit.unit or unit.time_unit):
                file.warn(place, f"has the column {quoted(heading)}, whose unit is not known. Nothing is scaled.")
            columns[spelling] = _KeyColumn(position, key, unit)
    if others:
        listed = ", ".join(map(quoted, others[:20]))
        file.warn(place, f"has columns that are neither `name` nor a key, and do not change a price: {listed}.")
    return list(columns.values())


def _likely_key(heading: str, vocabulary: Words, synonyms: Words) -> str | None:
    """For a heading such as `strike`, `Expiry`, `option_strike` or `opton.strike`."""
    labels = {f"{section}.{key}": key for section, keys in vocabulary.items() for key in keys}
    word = fold(heading)
    for label, key in labels.items():
        if word in (fold(key), fold(label.replace(".", "")), *synonyms.get(key, ())):
            return label
    return nearest(heading, labels) if re.search(r"\w\.\w", heading) else None


def _refuse_unnamed_values(file: File, header: _Record, rows: list[_Record]) -> None:
    """They are often the halves of values with a comma. A first column may number the rows, as pandas has it."""
    for row in rows:
        for position, text in enumerate(row.texts):
            if text and not header.at(position) and not (position == 0 and text.isdigit()):
                advice = "Name each column, write decimals with a point, and put quotes around a cell with a comma."
                file.stop(file.at(row.number), f"has {quoted(text)} in a column without a name. {advice}")


def _key_texts(file: File, rows: list[_Record], columns: list[_KeyColumn]) -> list[list[str]]:
    """Each row's cells under the keys, with decimal points, units, dates in ISO form, and paths from the file."""
    lines = [TableLine(row.number, [classify(plain_number(row.at(x.position))) for x in columns]) for row in rows]
    lines = with_decimal_points(file, lines) or []
    texts = [[x.text_of(cell.text) for x, cell in zip(columns, line.cells, strict=True)] for line in lines]
    orders = orders_of({text for row in texts for text in row})
    spelt = {text: _beside(file, _iso_if_date(text, orders)) for text in {text for row in texts for text in row}}
    return [[spelt[text] for text in row] for row in texts]


def _iso_if_date(text: str, orders: list[str]) -> str:
    """One 15/04/2027 settles each 03/04/2027 in the file. A date that stays in doubt is refused by its key."""
    with suppress(ValueError):
        if classify(text).is_date and isinstance(day := parse_time(text, orders), date):
            return day.isoformat()
    return text


def _beside(file: File, text: str) -> str:
    """The name of a CSV file is relative to the file of trades."""
    if not text.lower().endswith(".csv"):
        return text
    return os.path.join(os.path.dirname(file.path), os.path.expanduser(text))

"""A list of dates or of holidays, found among the titles, headers and other columns of a CSV file."""

import re
from collections.abc import Callable

from mlmc_cli.reading.csv.cells import Cell
from mlmc_cli.reading.csv.header import sheet_of
from mlmc_cli.reading.csv.headings import Heading
from mlmc_cli.reading.csv.request import DATES_KEYS, FileRequest, open_request
from mlmc_cli.reading.csv.sheet import Column, Refusal, Sheet, narrowed
from mlmc_cli.reading.csv.table_lines import TITLE_ADVICE, TableLine, read_table_lines
from mlmc_cli.reading.csv.units import as_time, time_nodes
from mlmc_cli.reading.document.files import File
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import fold, quoted

_HALF_DAY = r"(?i)early.?clos|half.?day"
_OPEN = r"open|(trading|business|working) ?(days?|dates?)"
_CLOSED = r"non?|not|closed?|holidays?|except"
_YES = ("1", "1.0", "true", "yes", "y")
_NO = ("0", "0.0", "false", "no", "n")


def read_dates_file(source: Source, node: Node, label: str, *, holidays: bool = False) -> list[Node] | None:
    """The dates in the file that the node names, by its path or as `{file: ..., times: ...}`. None after a fault."""
    request = open_request(source, node, label, DATES_KEYS)
    return _read_request(request, holidays=holidays) if request else None


def _read_request(request: FileRequest, *, holidays: bool) -> list[Node] | None:
    """The dates are in one column, or in the file's one row."""
    file = request.file
    lines = read_table_lines(file, one_column_allowed=True)
    if not lines:
        return None
    data = [line for line in lines if line.value_count and not line.is_prose]
    if len(data) == 1 and data[0].value_count > 1 and not (request.times or _has_header(lines, data[0])):
        return _read_row(file, data[0])
    header = _find_header(lines)
    rows = [line for line in lines if header is None or line.number > header.number]
    try:
        sheet = sheet_of(request, header, rows).filtered()
        column = sheet.named(request.times) if request.times else _find_column(sheet)
        dates = _read_column(sheet, column)
    except Refusal as refusal:
        refusal.report(file)
        return None
    _warn_of_flags(sheet, column)
    _warn_of_half_days(sheet)
    sheet.warn_of_groups()
    if holidays:
        _warn_of_open_days(sheet, column)
        _warn_of_other_days(sheet, column)
    else:
        _warn_of_weights(sheet)
    return dates


def _find_header(lines: list[TableLine]) -> TableLine | None:
    """Of the lines of words above the dates, the fullest that names a time. Labelled values may stand above that."""
    valued = [i for i, line in enumerate(lines) if line.value_count]
    first_row = next((i for i in valued if lines[i].filled[0].is_value), valued[-1])
    headers = [line for line in lines[:first_row] if not line.value_count and _names_a_time(line)]
    above_all = [line for line in headers if line.number < lines[valued[0]].number]
    wide = [line for line in headers if len(line.filled) > 1]
    candidates = above_all + wide[:1] or [line for line in lines[: valued[0]] if len(line.filled) > 1][:1]
    return max(candidates, key=lambda line: (len(line.filled), line.number), default=None)


def _names_a_time(line: TableLine) -> bool:
    return any(Heading(cell.text).is_time for cell in line.cells)


def _has_header(lines: list[TableLine], row: TableLine) -> bool:
    """Whether a header names the row's cells, which are then not all dates."""
    return any(line.number < row.number and line.filled == line.cells and line.is_prose for line in lines)


def _holds_date(cell: Cell) -> bool:
    """A damaged date counts, so that it is refused and not skipped."""
    return cell.is_value or cell.stands_for_value


def _read_row(file: File, row: TableLine) -> list[Node]:
    cells = row.filled
    unit = None
    if not _holds_date(cells[0]):  # the row's label
        unit = Heading(cells[0].text).time_unit
        cells = cells[1:]
    return [file.at(row.number, as_time(cell, unit)) for cell in cells]


def _find_column(sheet: Sheet) -> Column:
    """The column of dates, among those that are mostly full."""
    signs: tuple[Callable[[Column], object], ...] = (
        lambda column: any(cell.is_day for cell in column.values),
        lambda column: any(cell.is_spelt_as_time for cell in column.values),
        lambda column: column.heading.is_plainly_time,
        lambda column: not column.counts_rows,
        lambda column: column.holds_dates or column.heading.is_time,
    )
    longest = max(len(column.values) for column in sheet.columns)
    candidates = narrowed([column for column in sheet.columns if 2 * len(column.values) >= longest + 1], signs)
    if len(candidates) != 1:
        cause = f"does not say which column has the dates. {sheet.describe(sheet.columns)}"
        advice = f"Keep one column of dates, or name it, like {sheet.form(times=(candidates or sheet.columns)[0])}."
        if len({column.heading.time_unit for column in sheet.columns} - {None}) > 1:
            advice = f"If they are the parts of a date, join them in one column, like 2027-04-15. {advice}"
        raise Refusal(sheet.rows[0].number, f"{cause} {advice}")
    return candidates[0]


def _read_column(sheet: Sheet, column: Column) -> list[Node]:
    """From the column's first date to its last, or to the word `maturity` after that."""
    file = sheet.request.file
    lines = sheet.rows
    cells = column.cells
    dated = [i for i, cell in enumerate(cells) if _holds_date(cell)]
    if not dated:
        raise Refusal(sheet.line, f"has no dates in the column {quoted(column.name)}. {sheet.describe(sheet.columns)}")
    first = dated[0]
    last = next((i for i in range(dated[-1] + 1, len(cells)) if fold(cells[i].text) == "maturity"), dated[-1])

    neighbours = lines[last + 1 : last + 2]
    if first > 0 and (column.name or _ends_in_damaged_row(lines[:first], sheet.columns.index(column))):
        neighbours.insert(0, lines[first - 1])
    for line in neighbours:
        if line.number in (lines[first].number - 1, lines[last].number + 1):
            file.warn(file.at(line.number), f"has no date on this line, which is left out. {TITLE_ADVICE}")

    if any(cell.is_date for cell in cells):
        for i in range(first, last + 1):
            if cells[i].text.isdigit():
                cause = f"has {quoted(cells[i].text)} among calendar dates."
                raise Refusal(lines[i].number, f"{cause} Write a date. {TITLE_ADVICE}")
    return time_nodes(sheet, column)[first : last + 1]


def _warn_of_flags(sheet: Sheet, dates: Column) -> None:
    """A column of 0 and 1 may say which of the dates count."""
    for column in sheet.columns:
        texts = [cell.text for cell, day in zip(column.cells, dates.cells, strict=True) if day.is_value]
        yes = [text for text in texts if text.lower() in _YES]
        no = [text for text in texts if text.lower() in _NO or not text]
        is_flag = yes and no and len(yes) + len(no) == len(texts)
        if is_flag and column is not dates and not (column.is_index and column.counts_rows):
            name = quoted(column.name) if column.name else sheet.columns.index(column) + 1
            cause = f"has {no[0] or 'blanks'} and {yes[0]} in the column {name}, which is ignored: every date is used."
            sheet.warn(f"{cause} To take only some, write {sheet.form_where(column, yes[0])}.")
            return


def _warn_of_half_days(sheet: Sheet) -> None:
    """An exchange lists its early closes among its holidays, and they are business days."""
    for row in sheet.rows:
        if remark := next((cell.text for cell in row.cells if re.search(_HALF_DAY, cell.text)), None):
            cause = f"has a date that is marked {quoted(remark)}, and is used like the others."
            advice = "If it should not be, take out its line, or choose the rows with `where`."
            sheet.request.file.warn(sheet.request.file.at(row.number), f"{cause} {advice}")
            return


def _warn_of_open_days(sheet: Sheet, dates: Column) -> None:
    """A file of holidays may be one of trading days, or have both kinds."""
    cells = (cell.text for column in sheet.columns if not column.values for cell in column.cells)
    for text in map(Heading, dict.fromkeys([dates.name, *cells])):
        if text.says(_OPEN) and not text.says(_CLOSED):
            cause = f"says {quoted(text.text)}, but every date in it is taken for a holiday."
            sheet.warn(f"{cause} List only the days that are closed, or choose them with `where`.")
            return


def _warn_of_other_days(sheet: Sheet, dates: Column) -> None:
    """A second column may have the day on which a holiday is observed, or the last one of several."""
    for column in sheet.columns:
        differs = any(
            other.is_day and other.text != own.text for other, own in zip(column.cells, dates.cells, strict=True)
        )
        if differs and not sheet.request.times:
            cause = f"has other dates in the column {quoted(column.name)}, which is ignored."
            sheet.warn(f"{cause} Give each closed day a line, or name the column, like {sheet.form(times=column)}.")
            return


def _warn_of_weights(sheet: Sheet) -> None:
    for column in sheet.columns:
        if column.heading.says("weights?") and len({cell.number for cell in column.values}) > 1:
            sheet.warn(f"has the column {quoted(column.name)}, which is ignored: all dates count alike.")
            return


def _ends_in_damaged_row(above: list[TableLine], column: int) -> bool:
    """Whether the last line above the dates may be a row that lost its date, and not their header."""
    *earlier, line = above
    text = line.cells[column].text
    if line.value_count or re.search(r"\d", text):
        return True
    has_header = any(other.cells[column].text for other in earlier)
    return has_header and text[:1] in ("", ",", ";")

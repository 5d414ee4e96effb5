"""Where the header and the rows of a curve or a table lie among a file's titles and notes."""

import re
from collections.abc import Sequence

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.headings import Heading, Remarks
from mlmc_cli.reading.csv.request import FileRequest
from mlmc_cli.reading.csv.sheet import Refusal, Sheet
from mlmc_cli.reading.csv.table_lines import TITLE_ADVICE, TableLine

_MOST_REMARKS = 50  # lines, above the rows and again below them


def find_sheet(request: FileRequest, lines: list[TableLine]) -> Sheet:
    """The rows have two values or more. Their header has words, or else the points of an axis."""
    fewest = min(max(line.value_count for line in lines), 2)
    first = next(i for i, line in enumerate(lines) if line.value_count >= fewest)
    last = max(i for i, line in enumerate(lines) if not line.is_prose or _resembles(line, lines[first]))
    above = lines[:first]
    rows = lines[first : last + 1]
    header = _axis_header(rows, above)
    if header:
        rows = rows[1:]
    elif header := _word_header(above, rows[0]):
        between = [line for line in above if line.number > header.number]
        rows = [line for line in between if not _is_note(line)] + rows
    elif above and (not above[-1].is_prose or _resembles(above[-1], rows[0])):
        cause = "has values on a line that is neither a row nor the header."
        raise Refusal(above[-1].number, f"{cause} {TITLE_ADVICE}")
    sheet = sheet_of(request, header, rows)
    if len(sheet.names) < 2:
        cause = f"has one column of values, where it needs the times beside them. {sheet.describe(sheet.columns)}"
        raise Refusal(sheet.line, f"{cause} Save it as CSV, with a time and a value on each line.")
    return sheet.filtered()


def sheet_of(request: FileRequest, header: TableLine | None, rows: list[TableLine]) -> Sheet:
    """With the file's other lines as its remarks. Where there is no header, a comment above the rows may be one."""
    texts = request.file.text.split("\n")
    above = texts[: rows[0].number - 1]
    below = texts[rows[-1].number :]
    if header:
        names = [cell.text for cell in header.cells]
        if sum(map(len, names)) >= len(re.sub(r'[\s,;|"]', "", above[header.number - 1])):  # no word of it was cut off
            del above[header.number - 1]
    else:
        names = _commented_names(above, len(rows[0].cells))
    remarks = Remarks([*above[:_MOST_REMARKS], *below[-_MOST_REMARKS:]])
    return Sheet(request, names, (header or rows[0]).number, rows, remarks)


def _commented_names(above: Sequence[str], width: int) -> list[str]:
    """As in `# months,rate`, which NumPy writes. Empty names where the last line above is no such comment."""
    if above and above[-1].startswith("# "):
        comment = above[-1][2:].strip()
        for separator in (r"\s*[,;\t|]\s*", r"\s+(?![(\[%])"):
            names = re.split(separator, comment)
            if len(names) == width and any(Heading(name).is_time for name in names):
                return names
    return [""] * width


def _resembles(line: TableLine, row: TableLine) -> bool:
    """Whether it is filled like the row in part, so that it may be a damaged row."""
    pairs = zip(line.cells, row.cells, strict=True)
    shares_a_value = any(cell.is_value and other.is_value for cell, other in pairs)
    return shares_a_value and 2 * len(line.filled) > len(row.filled)


def _is_note(line: TableLine) -> bool:
    """Whether it has words only, and not where a row has its values."""
    return not line.value_count and line.is_prose


def _names_columns(line: TableLine) -> bool:
    if len(line.filled) == 1 and line.cells[0].text:
        return False
    corner = line.cells[0].text
    return _is_note(line) or corner == "#" or (line.value_count == 1 and Heading(corner).is_time)


def _word_header(above: list[TableLine], row: TableLine) -> TableLine | None:
    """The last line that names columns, as far as the row's last value. A line of units joins the names above it."""
    headers = [line for line in above if _names_columns(line)]
    if not headers:
        return None
    header = headers[-1]
    if len(headers) > 1 and all(Heading(cell.text).is_only_a_unit or cell.is_dash for cell in header.filled):
        pairs = zip(headers[-2].cells, header.cells, strict=True)
        names = [f"{name.text} ({unit.text})" if unit.text and not unit.is_dash else name.text for name, unit in pairs]
        header = TableLine(header.number, [classify(name.strip()) for name in names])
    is_long_enough = any(cell.text for cell in header.cells[_last_value(row) :])  # as a title with a comma is not
    return header if is_long_enough else None


def _axis_header(rows: list[TableLine], above: list[TableLine]) -> TableLine | None:
    """The first of the lines with values, if those are the points of an axis, as in `t,90,110` or `Date,6M,1Y`."""
    if len(rows) < 2:
        return None
    line, following = rows[:2]
    corner = line.cells[0]
    width = len(line.cells)
    below = [other for cell, other in zip(line.cells, following.cells, strict=True) if cell.is_value]
    are_times = all(cell.is_spelt_as_time for cell in line.cells if cell.is_value)
    if are_times and len(below) > 1 and not any(cell.is_spelt_as_time for cell in below):
        return _with_corner(line, rows[1:])
    if corner.is_value:
        header = _with_corner(line, rows[1:])
        return None if header is line or _is_below_times(above, following) else header
    starts_a_row = following.cells[0].is_value
    if len(rows) == 2 and not starts_a_row:  # two rows with a label each, or two points with one
        is_labelled = Heading(corner.text).is_plainly_time or not _is_below_times(above, line)
        is_header = is_labelled and corner.text != following.cells[0].text
    elif _has_full_header(above, line):
        is_header = starts_a_row and not corner.stands_for_value and 1 < line.value_count == width - 1
    else:
        is_header = line.value_count > 1 and (starts_a_row or are_times or Heading(corner.text).is_time)
    return line if is_header else None


def _is_below_times(above: list[TableLine], row: TableLine) -> bool:
    """Whether the row has a header that names a column of times, which a title seldom does."""
    header = _word_header(above, row)
    return header is not None and any(Heading(cell.text).is_time for cell in header.cells)


def _with_corner(line: TableLine, rows: list[TableLine]) -> TableLine:
    """A header that is one cell shorter than the rows lacks its corner."""
    last = _last_value(rows[0])
    is_short = last > 1 and not any(cell.text for cell in line.cells[last:])
    if is_short and all(row.cells[last].is_value for row in rows):
        return TableLine(line.number, [classify(""), *line.cells[:-1]])
    return line


def _last_value(line: TableLine) -> int:
    """The position of its last number or time, or 0."""
    return max((j for j, cell in enumerate(line.cells) if cell.is_value), default=0)


def _has_full_header(above: list[TableLine], row: TableLine) -> bool:
    """Whether a line above gives a name of its own to each of the row's values but the first."""
    header = _word_header(above, row)
    if header is None:
        return False
    names = [name.text for name, cell in zip(header.cells[1:], row.cells[1:], strict=True) if cell.is_value]
    return all(names) and len(set(names)) == len(names)

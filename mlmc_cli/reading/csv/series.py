"""Values by time in a CSV file, found by its header: a curve, or a table of one argument."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.days import days_of, mark_today
from mlmc_cli.reading.csv.headings import Heading, Quantity, Remarks
from mlmc_cli.reading.csv.sheet import Column, Refusal, Sheet, listing, narrowed
from mlmc_cli.reading.csv.units import in_unit, time_nodes, value_unit
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import quoted

_LONGEST_BREAK = 10  # days, in a daily history
_SERIAL_NUMBER = re.compile(r"[3-7]\d{4}")
_ANY_TENOR = "1Y"  # for the one value of a day, which makes a flat curve


class Series(NamedTuple):
    """Times and values as texts, in which the header's units have been written out."""

    times: list[Node]
    values: list[Node]
    time_column: Column
    value_column: Column
    unit: str | None  # of the values, if anything states it
    quantity: Quantity | None  # what the file says that they are
    is_of_a_day: bool = False  # whether it was chosen by its day


def read_series(sheet: Sheet, wanted: Sequence[Quantity], today: date | None) -> Series:
    """Of several columns of values, the one that holds the first of the `wanted` quantities. May raise a Refusal.

    Where there are quotes for many days, those of `today` are taken. With nothing wanted, dates are always times.
    """
    request = sheet.request
    if runs_across(sheet, today):
        columns = _transposed(sheet)
        times = sheet.named(request.times, columns) if request.times else _time_row(columns)
    else:
        _refuse_unnamed_values(sheet)
        if wanted:
            _refuse_serial_numbers(sheet)
            sheet = _rows_of_today(sheet, today)
        columns = sheet.columns
        times = sheet.named(request.times) if request.times else time_column(sheet, today)
        sheet.warn_of_groups()
    values = _value_column(sheet, columns, times, wanted, today)
    if wanted and is_history(times, today):
        return _one_day(sheet, times, values, today)
    series = _series(sheet, times, values)
    if classify(values.name).is_day:
        return _without_gaps(sheet, series)._replace(is_of_a_day=True)
    return _without_gaps(sheet, series) if request.values else series


def runs_across(sheet: Sheet, today: date | None) -> bool:
    """Whether the times are in the header, and each row is a day's quotes or has a name."""
    points = [column for column in sheet.columns if column.heading.point]
    labels = [column for column in sheet.columns if not column.heading.point and column.values]
    if len(points) < (2 if labels else 1) or any(column.name == sheet.request.values for column in points):
        return False
    if all(classify(column.name).is_value for column in points):
        return all(column.holds_dates or (column.is_index and column.counts_rows) for column in labels)
    days = [column for column in labels if is_history(column, today)]
    others = [column for column in labels if column not in days]
    return len(points) > 1 and (bool(days) or not labels) and not any(map(_may_be_times, others))


def is_history(column: Column, today: date | None) -> bool:
    """Whether it holds the days on which quotes were taken, and not the days to which they run."""
    if today is None or not column.holds_dates:
        return False
    days = sorted(set().union(*days_of([cell.text for cell in column.values])))
    if not days or days[-1] <= today:
        return bool(days)
    is_daily = today in days and all((after - before).days <= _LONGEST_BREAK for before, after in pairwise(days))
    return days[0] < today and (column.heading.is_as_of or is_daily)


def _time_row(rows: list[Column]) -> Column:
    """The header, unless its label names values and another row's names times."""
    if rows[0].heading.quantity and not rows[0].is_spelt_as_times:
        return next((row for row in rows if row.heading.is_time), rows[0])
    return rows[0]


def _refuse_serial_numbers(sheet: Sheet) -> None:
    for column in sheet.columns:
        is_serial = column.values and all(_SERIAL_NUMBER.fullmatch(cell.text) for cell in column.values)
        if (
            is_serial
            and column.heading.says("dates?")
            and sum(bool(other.heading.point) for other in sheet.columns) > 1
        ):
            cause = f"has {quoted(column.values[0].text)} for a date, which looks like a spreadsheet's day number."
            raise Refusal(column.lines[0], f"{cause} Format the column as dates, like 2027-04-15.")


def _transposed(sheet: Sheet) -> list[Column]:
    """The header as a column of times, and then each row as a column that is named by its date or its labels."""
    points = {j: point for j, column in enumerate(sheet.columns) if (point := column.heading.point)}
    labels = [
        j for j, column in enumerate(sheet.columns) if j not in points and (j < min(points) or column.holds_dates)
    ]
    others = [column for j, column in enumerate(sheet.columns) if j not in points and j not in labels]
    if left_out := [column.name for column in others if column.values]:
        sheet.warn(f"has columns that name no time, and are left out: {listing(left_out)}.")
    corner = " ".join(sheet.names[j] for j in labels).strip()
    columns = [Column(Heading(corner), [classify(point) for point in points.values()], [sheet.line] * len(points))]
    for row in sheet.rows:
        cells = [row.cells[j] for j in labels]
        name = next((cell.text for cell in cells if cell.is_day), " ".join(cell.text for cell in cells).strip())
        columns.append(Column(Heading(name), [row.cells[j] for j in points], [row.number] * len(points)))
    return columns


def _refuse_unnamed_values(sheet: Sheet) -> None:
    """A number beyond the header's end is often the half of one with a decimal comma."""
    if not any(sheet.names) or sum(bool(column.values) for column in sheet.columns) <= 2:
        return
    for column in sheet.columns[1:]:
        if not column.name and column.values and not (sheet.request.times and sheet.request.values):
            line = column.lines[column.cells.index(column.values[0])]
            cause = f"has {quoted(column.values[0].text)} in a column without a name. {sheet.describe(sheet.columns)}"
            raise Refusal(line, f"{cause} Name each column, and write decimals with a point.")


def _rows_of_today(sheet: Sheet, today: date | None) -> Sheet:
    """Where a column of days stands beside that of the times, as in `date,tenor,rate`."""
    times = [column for column in sheet.columns if _may_be_times(column) or column.name == sheet.request.times]
    for column in times:
        texts = [cell.text for cell in column.cells]
        repeats = column.holds_dates and 2 * len(set(texts)) <= len(texts)
        is_other = column.name == sheet.request.times or column.heading.is_start
        if len(times) > 1 and not is_other and (repeats or is_history(column, today)):
            marks = mark_today(sheet, texts, today)
            if damaged := [line for line, days in zip(column.lines, days_of(texts), strict=True) if not days]:
                raise Refusal(
                    damaged[0], f"has no date in the column {quoted(column.name)}. Write one like 2027-04-15."
                )
            return sheet.keeping(marks).without(sheet.columns.index(column))
    return sheet


def _may_be_times(column: Column) -> bool:
    if column.values:
        return column.is_spelt_as_times or column.heading.is_time
    return all(Heading(cell.text).tenor for cell in column.cells)  # such as SR_3M


def _sign_of_times(column: Column, other: Column) -> int:
    """How plainly this one of two columns holds the times, from 0 to 2."""
    if column.is_spelt_as_times:
        return 2
    return int(column.heading.is_plainly_time or (column.heading.is_time and other.heading.quantity is not None))


def time_column(sheet: Sheet, today: date | None) -> Column:
    """A date is preferred to a tenor, and a tenor to a number. With no sign of times, it is the first of two."""
    filled = [column for column in sheet.columns if column.values]
    candidates = list(filter(_may_be_times, sheet.columns))
    if len(filled) == 3 and any(sheet.names) and filled[0].is_index and filled[0].counts_rows:
        del filled[0]
    if len(filled) == 2 and all(column in filled for column in candidates):
        first, second = filled
        return second if _sign_of_times(second, first) > _sign_of_times(first, second) else first
    if not candidates:
        candidates = [column for column in filled if not column.heading.quantity]
    signs: tuple[Callable[[Column], object], ...] = (
        lambda column: column.values,
        lambda column: not (column.heading.is_start or column.heading.says("from")),
        lambda column: not column.heading.is_as_of,
        lambda column: column.holds_dates == (today is not None),
        lambda column: column.is_spelt_as_times,
        lambda column: column.heading.time_unit == "Y",
        lambda column: column.heading.time_unit,
        lambda column: column.heading.says(r"maturity|expiry|end|ex"),
    )
    candidates = narrowed(candidates, signs)
    if len(candidates) != 1:
        if unread := [column for column in sheet.columns if column.heading.is_time and not column.values]:
            cause = f"has {quoted(unread[0].cells[0].text)} under {quoted(unread[0].name)}, which is not a time."
            raise Refusal(unread[0].lines[0], f"{cause} Write a tenor such as 6M, or a whole date such as 2027-06-18.")
        times = (candidates or filled)[0]
        values = next((column for column in reversed(filled) if column is not times), times)
        sheet.refuse_unsettled("the times", sheet.columns, sheet.form(times=times, values=values, unit="decimal"))
    return candidates[0]


def _value_column(
    sheet: Sheet, columns: list[Column], times: Column, wanted: Sequence[Quantity], today: date | None
) -> Column:
    if sheet.request.values:
        return sheet.named(sheet.request.values, columns)
    others = [column for column in columns if column is not times]
    if days := [column for column in others if wanted and classify(column.name).is_day]:
        marks = mark_today(sheet, [column.name for column in days], today)
        others = [column for column, mark in zip(days, marks, strict=True) if mark]
        if len(others) > 1:
            cause = f"has {len(others)} rows or columns for {others[0].name}. {sheet.describe(sheet.columns)}"
            raise Refusal(others[1].lines[0], f"{cause} Keep one, or choose it with `where`.")
    signs: list[Callable[[Column], object]] = [
        lambda column: any(cell.is_value or cell.stands_for_value for cell in column.cells),
        lambda column: not column.is_spelt_as_times,
        lambda column: not column.heading.is_time,
        lambda column: not (column.is_index and (column.name or column.counts_rows)),
    ]
    candidates = narrowed(others, signs)
    for quantity in wanted:
        if holders := [column for column in candidates if column.heading.quantity is quantity]:
            candidates = holders
            break
    if wanted:
        candidates = narrowed(candidates, [lambda column: column.heading.quantity is not Quantity.RELATIVE])
        candidates = narrowed(candidates, [lambda column: column.heading.says(r"mid|atm|obs value")])
    if len(candidates) != 1:
        form = sheet.form(times=times, values=(candidates or columns)[0], unit="percent")
        sheet.refuse_unsettled(
            "the values", columns, f"{form}, where the unit may also be decimal, bp or discount-factor"
        )
    return candidates[0]


def _series(sheet: Sheet, times: Column, values: Column) -> Series:
    unit = value_unit(sheet, values.heading)
    quantity = values.heading.quantity
    if times not in sheet.columns:  # the header's corner, and its names of times, may speak of the values
        point = next(column.heading for column in sheet.columns if column.heading.point)
        unit = unit or Remarks([times.name]).unit or (point.unit if point.tenor else None)
        quantity = quantity or times.heading.quantity or point.quantity
    if quantity is None or (quantity is Quantity.RATE and sheet.remarks.quantity is not Quantity.DISCOUNT_FACTOR):
        quantity = sheet.remarks.quantity or quantity
    nodes = values.nodes(sheet.request.file, lambda cell: in_unit(cell, unit))
    return Series(time_nodes(sheet, times), nodes, times, values, unit, quantity)


def _one_day(sheet: Sheet, days: Column, values: Column, today: date | None) -> Series:
    """Today's value in the history of one rate."""
    marks = mark_today(sheet, [cell.text for cell in days.cells], today)
    series = _series(sheet, days, values)
    nodes = [node for node, mark in zip(series.values, marks, strict=True) if mark]
    times = [Node(values.heading.tenor or _ANY_TENOR, node.origin, node.line) for node in nodes]
    if not days.heading.is_as_of and not marks[0] and not marks[-1]:
        sheet.warn("has a value for each day before and after today. It is taken for a history, so the curve is flat.")
    return series._replace(times=times, values=nodes, is_of_a_day=True)


def _without_gaps(sheet: Sheet, series: Series) -> Series:
    """One of several curves in a file need not have a quote for each time."""
    cells = series.value_column.cells
    gaps = [i for i, cell in enumerate(cells) if cell.is_gap or cell.is_dash]
    if not gaps or len(gaps) == len(cells):
        return series
    missing = listing(str(series.times[i].value) for i in gaps)
    sheet.request.file.warn(series.values[gaps[0]], f"has no value for {missing}. The other times are used.")
    kept = sorted(set(range(len(cells))) - set(gaps))
    return series._replace(times=[series.times[i] for i in kept], values=[series.values[i] for i in kept])

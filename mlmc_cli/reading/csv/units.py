"""The units that a file states, written out in each cell: 6 under `months` is `6M`, and 4 under `%` is `4%`."""

from collections.abc import Callable
from decimal import Decimal

from mlmc_cli.reading.csv.cells import Cell
from mlmc_cli.reading.csv.headings import Heading
from mlmc_cli.reading.csv.sheet import Column, Refusal, Sheet, listing
from mlmc_cli.reading.document.tree import Node

_BUSINESS_DAYS = 252  # in a year
_PER_CENTS_IN = {"percent": Decimal(1), "bp": Decimal("0.01"), "decimal": Decimal(100)}


def as_time(cell: Cell, unit: str | None) -> str:
    """A plain number in a column of days, weeks, months or quarters becomes a tenor. Any other cell keeps its text."""
    if cell.number is None or unit in (None, "Y") or "%" in cell.text:
        return cell.text
    count = Decimal(repr(cell.number)).normalize()
    if unit == "B":
        return f"{count:f}/{_BUSINESS_DAYS}"
    return f"{3 * count:f}M" if unit == "Q" else f"{count:f}{unit}"


def in_unit(cell: Cell, unit: str | None) -> str:
    """A plain number in a stated unit becomes a per cent, so that no later check doubts its size."""
    if cell.number is None or unit not in _PER_CENTS_IN or cell.text.endswith(("%", "％")):
        return cell.text
    return f"{Decimal(repr(cell.number)) * _PER_CENTS_IN[unit]}%"


def value_unit(sheet: Sheet, heading: Heading) -> str | None:
    """By the request, the heading, a column of units, or the file's title."""
    stated = {Heading(cell.text).unit for cell in _column_of_units(sheet, lambda unit: unit.unit)}
    if len(stated) > 1:
        raise Refusal(sheet.line, f"has values in several units: {listing(map(str, stated))}. Give all in one.")
    return sheet.request.unit or heading.unit or next(iter(stated), None) or sheet.remarks.unit


def time_nodes(sheet: Sheet, times: Column) -> list[Node]:
    """In the unit of their heading, of a column of units beside them, or of the file's title."""
    file = sheet.request.file
    if not times.values:
        return times.nodes(file, lambda cell: Heading(cell.text).tenor or cell.text)
    unit = times.heading.time_unit if not times.heading.quantity else None
    units = _column_of_units(sheet, lambda heading: _unit_of_time(heading.text))
    if units and not unit and times in sheet.columns:
        triples = zip(times.lines, times.cells, units, strict=True)
        return [file.at(line, as_time(cell, _unit_of_time(own.text)) or None) for line, cell, own in triples]
    if times.heading.is_time or not times.name:
        unit = unit or sheet.remarks.time_unit
    return times.nodes(file, lambda cell: as_time(cell, unit))


def _unit_of_time(text: str) -> str | None:
    return Heading(f"tenor {text}").time_unit


def _column_of_units(sheet: Sheet, unit_in: Callable[[Heading], str | None]) -> list[Cell]:
    """The cells of a column in which each is one word that names a unit. Empty if there is none."""
    for column in sheet.columns:
        if not column.values and all(" " not in cell.text and unit_in(Heading(cell.text)) for cell in column.cells):
            return column.cells
    return []

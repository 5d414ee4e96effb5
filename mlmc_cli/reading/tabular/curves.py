"""A number that may also be a curve: values at pillars in time."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from mlmc_cli.reading.calendar.time_points import read_times
from mlmc_cli.reading.document.files import names_file, open_file
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node
from mlmc_cli.reading.document.values import has_per_cent, read_one, read_value
from mlmc_cli.reading.limits import MAX_PILLARS
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.tabular.table_csv import read_grid

_ROUNDING = 1e-12  # of a total variance that was meant to stay level
_LONGEST = 100  # years: no market quotes further


@dataclass(frozen=True)
class Pillars:
    times: tuple[float, ...]  # ascending, above 0
    values: tuple[float, ...]

    def plain(self) -> dict[str, float]:
        return {repr(time): value for time, value in zip(self.times, self.values, strict=True)}


class _Pillar(NamedTuple):
    time: float
    value: float
    name: str  # as it was written
    place: Node


def or_curve(kind: Key, volatility: bool = False, doubt: tuple[float, str] = (math.inf, "")) -> Key:
    """The key, with `Pillars` allowed wherever it takes a number. A volatility's total variance must not fall.

    `doubt` is a size of value from which a curve may be meant as something else, and a word on that.
    """

    def read(section: Section, name: str) -> Any:
        def entry(node: Node, key: Key, label: str, diagnostics: Diagnostics) -> Any:
            if _is_misshapen(node):
                shape = (
                    "one number, or a curve like {6M: 2%, 1Y: 3%}"
                    + ", or a list with one for each asset" * key.per_asset
                )
                diagnostics.fault(node, f"{label} is neither a number nor a curve. Give {shape}. {doubt[1]}".rstrip())
                return None
            if not (isinstance(node.value, dict) or names_file(section.source, node)):
                return read_one(node, key, label, diagnostics)
            pillars = _read_pillars(section, node, key, label)
            if not pillars or not _check(pillars, label, diagnostics, volatility):
                return None
            if large := next((x for x in pillars if x.value >= doubt[0] and not has_per_cent(x.place)), None):
                diagnostics.warn(large.place, f"{label} at {large.name} is read as {100 * large.value:g}%. {doubt[1]}")
            return Pillars(tuple(x.time for x in pillars), tuple(x.value for x in pillars))

        if kind.most and _is_split(section.nodes[name]):
            advice = "If they are one curve, write it with no dashes, like {6M: 2%, 1Y: 3%}."
            section.warn(name, f"is read as a curve of one pillar for each asset. {advice}")
        return read_value(section.nodes[name], kind, section.label(name), section.diagnostics, entry)

    return kind._replace(reader=read)


def _is_misshapen(node: Node) -> bool:
    """Such as [[0.5, 2]] or {date: 6M, amount: 2}."""
    if isinstance(node.value, dict):
        return bool(node.value) and not re.search(r"\d", "".join(node.value))
    return isinstance(node.value, list)


def _is_split(node: Node) -> bool:
    """Whether it is a list whose entries each have one pillar, all different."""
    items = node.value if isinstance(node.value, list) else []
    pillars = {next(iter(x.value)) for x in items if isinstance(x.value, dict) and len(x.value) == 1}
    return len(pillars) == len(items) > 1


def _pairs(section: Section, node: Node, label: str) -> list[tuple[Node, Node]] | None:
    if isinstance(node.value, dict):
        return [(Node(name, x.origin, x.line), x) for name, x in node.value.items() if x.value is not None]
    file = open_file(section.source, node, label)
    grid = read_grid(file) if file else None
    if file and grid and grid.columns:
        file.fault(file.at(), "has several columns of values. A curve has two columns: the times and the values.")
        return None
    return [(time, row[0]) for time, row in zip(grid.rows, grid.values, strict=True)] if grid else None


def _read_pillars(section: Section, node: Node, key: Key, label: str) -> list[_Pillar] | None:
    """In order of time."""
    pairs, diagnostics = _pairs(section, node, label), section.diagnostics
    if pairs is None:
        return None
    if not 0 < len(pairs) <= MAX_PILLARS:
        advice = f"Give a number, or 1 to {MAX_PILLARS:,} pillars such as {{6M: 2%, 1Y: 3%}}."
        diagnostics.fault(node, f"{label} is a curve of {len(pairs):,} pillars. {advice}")
        return None
    if blank := next((time for time, value in pairs if value.value is BLANK), None):
        advice = "Write each pillar like `1Y: 2.5%`, with a space after the colon and a decimal point."
        diagnostics.fault(blank, f"{label} has no value for {quoted(str(blank.value))}. {advice}")
        return None
    times, warned = read_times(section, f"{label} (a pillar)", [time for time, _ in pairs]), len(diagnostics.warnings)
    if not times:
        return None
    pillars, latest = [], {time.years: cell.origin for time, (_, cell) in zip(times, pairs, strict=True)}
    for time, (written, cell) in zip(times, pairs, strict=True):
        if cell.origin != latest[time.years]:  # an override has the same time in another spelling
            continue
        name = str(written.value)
        if not isinstance(value := read_one(cell, key, f"{label} at {name}", diagnostics), float):
            return None
        pillars.append(_Pillar(time.years, value, name, cell))
    del diagnostics.warnings[warned + 1 :]
    return sorted(pillars, key=lambda pillar: pillar.time)


def _check(pillars: list[_Pillar], label: str, diagnostics: Diagnostics, volatility: bool) -> bool:
    faults = len(diagnostics.faults)
    if (first := pillars[0]).time <= 0:
        advice = "Each value holds from today to its pillar, so give pillars after today only."
        diagnostics.fault(first.place, f"{label} has a pillar at {first.name}. {advice}")
        return False
    if (last := pillars[-1]).time > _LONGEST:
        advice = "Write days like 90D and months like 6M."
        diagnostics.warn(last.place, f"{label} has a pillar at {last.time:g} years. {advice}")
    for before, after in pairwise(pillars):
        early, late = before.value * before.value * before.time, after.value * after.value * after.time
        if before.time == after.time:
            diagnostics.fault(
                after.place, f"{label} has {before.name} and {after.name}, the same time. Keep one of them."
            )
        elif volatility and late < early * (1 - _ROUNDING):
            cause = f"has a total variance that falls from {early:.6g} at {before.name} to {late:.6g} at {after.name}."
            advice = f"Implied volatilities cannot do that: give more than {(early / after.time) ** 0.5:.6g} there."
            diagnostics.fault(after.place, f"{label} {cause} {advice}")
    return len(diagnostics.faults) == faults

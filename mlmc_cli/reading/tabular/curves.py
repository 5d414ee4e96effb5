"""A number that may also be a curve: values at pillars in time."""

import math
import re
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from mlmc_cli.reading.calendar.time_points import read_times
from mlmc_cli.reading.csv.table import read_raw_table
from mlmc_cli.reading.document.files import names_file, open_file
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node
from mlmc_cli.reading.document.values import has_per_cent, read_one, read_value
from mlmc_cli.reading.limits import MAX_PILLARS
from mlmc_cli.reading.spelling import quoted

_ROUNDING = 1e-12  # of a total variance that was meant to stay level
_LONGEST = 100  # years: no market quotes further


@dataclass(frozen=True)
class Pillars:
    """A curve as it was read: its values at its times, in years."""

    times: tuple[float, ...]  # ascending, above 0
    values: tuple[float, ...]

    def plain(self) -> dict[str, float]:
        return {repr(time): value for time, value in zip(self.times, self.values, strict=True)}


class _Pillar(NamedTuple):
    time: float
    value: float
    name: str  # as it was written
    place: Node


def or_curve(kind: Key, *, volatility: bool = False, doubt: tuple[float, str] = (math.inf, "")) -> Key:
    """The key, with `Pillars` allowed wherever it takes a number. A volatility's total variance must not fall.

    `doubt` is a value from which a curve is probably meant as something else, such as cash, and the advice for that.
    """

    doubtful_from, doubt_advice = doubt

    def read_entry(section: Section, node: Node, key: Key, label: str, diagnostics: Diagnostics) -> Any:
        if _is_misshapen(node):
            wanted = "one number, or a curve like {6M: 2%, 1Y: 3%}"
            if key.per_asset:
                wanted += ", or a list with one for each asset"
            diagnostics.fault(node, f"{label} is neither a number nor a curve. Give {wanted}. {doubt_advice}".rstrip())
            return None
        if not (isinstance(node.value, dict) or names_file(section.source, node)):
            return read_one(node, key, label, diagnostics)
        pillars = _read_pillars(section, node, key, label)
        if not pillars or not _check_pillars(pillars, label, diagnostics, volatility=volatility):
            return None
        for pillar in pillars:
            if pillar.value >= doubtful_from and not has_per_cent(pillar.place):
                cause = f"at {pillar.name} is read as {100 * pillar.value:g}%."
                diagnostics.warn(pillar.place, f"{label} {cause} {doubt_advice}")
                break
        return Pillars(tuple(pillar.time for pillar in pillars), tuple(pillar.value for pillar in pillars))

    def read(section: Section, name: str) -> Any:
        node = section.nodes[name]
        if kind.most and _is_split(node):
            advice = "If they are one curve, write it with no dashes, like {6M: 2%, 1Y: 3%}."
            section.warn(name, f"is read as a curve of one pillar for each asset. {advice}")
        return read_value(node, kind, section.label(name), section.diagnostics, partial(read_entry, section))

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
    """Each pillar's time and value as they were written, in the config or in a file. None after a fault."""
    if isinstance(node.value, dict):
        return [(Node(name, x.origin, x.line), x) for name, x in node.value.items() if x.value is not None]
    file = open_file(section.source, node, label)
    if file is None:
        return None
    table = read_raw_table(file)
    if table is None:
        return None
    if table.columns:
        file.fault(file.at(), "has several columns of values. A curve has two columns: the times and the values.")
        return None
    return [(time, row[0]) for time, row in zip(table.rows, table.values, strict=True)]


def _read_pillars(section: Section, node: Node, key: Key, label: str) -> list[_Pillar] | None:
    """In order of time."""
    diagnostics = section.diagnostics
    pairs = _pairs(section, node, label)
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
    times = read_times(section, f"{label} (a pillar)", [time for time, _ in pairs])
    if not times:
        return None
    warned = len(diagnostics.warnings)
    pillars = []
    latest = {time.years: cell.origin for time, (_, cell) in zip(times, pairs, strict=True)}
    for time, (written, cell) in zip(times, pairs, strict=True):
        if cell.origin != latest[time.years]:  # an override has the same time in another spelling
            continue
        name = str(written.value)
        value = read_one(cell, key, f"{label} at {name}", diagnostics)
        if not isinstance(value, float):
            return None
        pillars.append(_Pillar(time.years, value, name, cell))
    diagnostics.keep_one_warning(since=warned)
    return sorted(pillars, key=lambda pillar: pillar.time)


def _check_pillars(pillars: list[_Pillar], label: str, diagnostics: Diagnostics, *, volatility: bool) -> bool:
    """Whether the times differ and lie after today, and a volatility's total variance σ²t never falls."""
    faults = len(diagnostics.faults)
    first, last = pillars[0], pillars[-1]
    if first.time <= 0:
        advice = "Each value holds from today to its pillar, so give pillars after today only."
        diagnostics.fault(first.place, f"{label} has a pillar at {first.name}. {advice}")
        return False
    if last.time > _LONGEST:
        advice = "Write days like 90D and months like 6M."
        diagnostics.warn(last.place, f"{label} has a pillar at {last.time:g} years. {advice}")
    for before, after in pairwise(pillars):
        early = before.value * before.value * before.time
        late = after.value * after.value * after.time
        if before.time == after.time:
            diagnostics.fault(
                after.place, f"{label} has {before.name} and {after.name}, the same time. Keep one of them."
            )
        elif volatility and late < early * (1 - _ROUNDING):
            cause = f"has a total variance that falls from {early:.6g} at {before.name} to {late:.6g} at {after.name}."
            advice = f"Implied volatilities cannot do that: give more than {(early / after.time) ** 0.5:.6g} there."
            diagnostics.fault(after.place, f"{label} {cause} {advice}")
    return len(diagnostics.faults) == faults

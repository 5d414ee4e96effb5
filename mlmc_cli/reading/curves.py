"""A number that may also be a curve: values at pillars in time."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from mlmc_cli.reading.document import BLANK, Findings, Node
from mlmc_cli.reading.files import names_file, open_file
from mlmc_cli.reading.keys import Key
from mlmc_cli.reading.limits import MAX_PILLARS
from mlmc_cli.reading.moments import read_times
from mlmc_cli.reading.sections import Section
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.table_csv import read_grid
from mlmc_cli.reading.values import read_one, read_value

_ROUNDING = 1e-12  # of a total variance that was meant to stay level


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


def or_curve(kind: Key, volatility: bool = False) -> Key:
    """The key, with `Pillars` allowed wherever it takes a number. A volatility's total variance must not fall."""

    def read(section: Section, name: str) -> Any:
        def entry(node: Node, key: Key, label: str, findings: Findings) -> Any:
            if not (isinstance(node.value, dict) or names_file(section.source, node)):
                return read_one(node, key, label, findings)
            pillars = _read_pillars(section, node, key, label)
            if not pillars or not _check(pillars, label, findings, volatility):
                return None
            return Pillars(tuple(x.time for x in pillars), tuple(x.value for x in pillars))

        return read_value(section.nodes[name], kind, section.label(name), section.findings, entry)

    return kind._replace(reader=read)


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
    pairs, findings = _pairs(section, node, label), section.findings
    if pairs is None:
        return None
    if not 0 < len(pairs) <= MAX_PILLARS:
        advice = f"Give a number, or 1 to {MAX_PILLARS:,} pillars such as {{6M: 2%, 1Y: 3%}}."
        findings.fault(node, f"{label} is a curve of {len(pairs):,} pillars. {advice}")
        return None
    if blank := next((time for time, value in pairs if value.value is BLANK), None):
        advice = "Write each pillar like `1Y: 2.5%`, with a space after the colon and a decimal point."
        findings.fault(blank, f"{label} has no value for {quoted(str(blank.value))}. {advice}")
        return None
    times, warned = read_times(section, f"{label} (a pillar)", [time for time, _ in pairs]), len(findings.warnings)
    if not times:
        return None
    pillars = []
    for time, (written, cell) in zip(times, pairs, strict=True):
        name = str(written.value)
        if not isinstance(value := read_one(cell, key, f"{label} at {name}", findings), float):
            return None
        pillars.append(_Pillar(time.years, value, name, cell))
    del findings.warnings[warned + 1 :]
    return sorted(pillars, key=lambda pillar: pillar.time)


def _check(pillars: list[_Pillar], label: str, findings: Findings, volatility: bool) -> bool:
    faults = len(findings.faults)
    if (first := pillars[0]).time <= 0:
        advice = "Each value holds from today to its pillar, so give pillars after today only."
        findings.fault(first.place, f"{label} has a pillar at {first.name}. {advice}")
        return False
    for before, after in pairwise(pillars):
        early, late = before.value * before.value * before.time, after.value * after.value * after.time
        if before.time == after.time:
            findings.fault(after.place, f"{label} has {before.name} and {after.name}, the same time. Keep one of them.")
        elif volatility and late < early * (1 - _ROUNDING):
            cause = f"has a total variance that falls from {early:.6g} at {before.name} to {late:.6g} at {after.name}."
            advice = f"Implied volatilities cannot do that: give more than {(early / after.time) ** 0.5:.6g} there."
            findings.fault(after.place, f"{label} {cause} {advice}")
    return len(findings.faults) == faults

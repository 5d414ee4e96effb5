"""A number that may also be a curve: values at pillars in time."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from mlmc_cli.reading.calendar.time_points import read_times
from mlmc_cli.reading.csv.cells import classify
from mlmc_cli.reading.csv.request import names_data_file
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node
from mlmc_cli.reading.document.values import has_per_cent, read_one, read_value, to_number
from mlmc_cli.reading.limits import MAX_PILLARS
from mlmc_cli.reading.real_days import TimePoint
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.tabular.curve_files import (
    VOLATILITIES,
    YIELDS,
    ZERO_RATES,
    Meaning,
    WrittenCurve,
    read_curve_file,
    zero_rate,
)
from mlmc_cli.reading.time_spelling import time_or_none

_KEEP_ONE = "Keep one of them. Of several curves in a file, `where: {Currency: EUR}` takes one."
_ROUNDING = 1e-12  # of a total variance that was meant to stay level
_SHORT_END = 0.05  # years: up to here, two tenors may roll to one business day
_SERIAL_NUMBERS = 10_000  # a larger time is a spreadsheet's day number, or a date such as 20270415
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
    meaning = YIELDS if kind.per_asset else ZERO_RATES
    if volatility:
        meaning = VOLATILITIES

    def read_entry(section: Section, node: Node, key: Key, label: str, diagnostics: Diagnostics) -> Any:
        in_file = names_data_file(section.source, node)
        if not in_file and _is_misshapen(node):
            wanted = "one number, or a curve like {6M: 2%, 1Y: 3%}"
            if key.per_asset:
                wanted += ", or a list with one for each asset"
            diagnostics.fault(node, f"{label} is neither a number nor a curve. Give {wanted}. {doubt_advice}".rstrip())
            return None
        if not (isinstance(node.value, dict) or in_file):
            return read_one(node, key, label, diagnostics)
        pillars = _read_pillars(section, node, key, label, meaning)
        if not pillars or not _check_pillars(pillars, label, section, volatility=volatility):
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
        return bool(node.value) and not any(re.search(r"\d", name) or classify(name).is_value for name in node.value)
    return isinstance(node.value, list)


def _is_split(node: Node) -> bool:
    """Whether it is a list whose entries each have one pillar, all different."""
    items = node.value if isinstance(node.value, list) else []
    pillars = {next(iter(x.value)) for x in items if isinstance(x.value, dict) and len(x.value) == 1}
    return len(pillars) == len(items) > 1


def _written(section: Section, node: Node, key: Key, label: str, meaning: Meaning) -> WrittenCurve | None:
    """The curve in the config or in a file. Pillars beside `file` replace or add to the file's. None after a fault."""
    entries = node.value if isinstance(node.value, dict) else {}
    if not names_data_file(section.source, node):
        return WrittenCurve(_typed_pairs(entries))
    typed = {name: value for name, value in entries.items() if classify(name).is_value}
    if typed:
        node = Node({name: value for name, value in entries.items() if name not in typed}, node.origin, node.line)
    curve = read_curve_file(section.source, node, label, key, meaning)
    if curve is None or not typed:
        return curve
    spellings = {time_or_none(str(time.value)): str(time.value) for time, _ in curve.pairs}
    spellings.pop(None, None)
    typed = {spellings.get(time_or_none(name), name): value for name, value in typed.items()}
    kept = [(time, value) for time, value in curve.pairs if time.value not in typed]
    added = _typed_pairs(typed)
    return curve._replace(pairs=kept + added, typed=len(added))


def _typed_pairs(entries: dict[str, Node]) -> list[tuple[Node, Node]]:
    return [(Node(name, x.origin, x.line), x) for name, x in entries.items() if x.value is not None]


def _read_pillars(section: Section, node: Node, key: Key, label: str, meaning: Meaning) -> list[_Pillar] | None:
    """In order of time."""
    diagnostics = section.diagnostics
    curve = _written(section, node, key, label, meaning)
    if curve is None:
        return None
    pairs = curve.pairs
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
    for i in _that_count(times, pairs, in_file=names_data_file(section.source, node)):
        written, cell = pairs[i]
        name = str(written.value)
        years = times[i].years
        if curve.discount_factors and i < len(pairs) - curve.typed and years > 0:
            try:
                cell = Node(zero_rate(to_number(cell), years), cell.origin, cell.line)
            except ValueError as error:
                diagnostics.fault(cell, f"{label} at {name} {error}")
                return None
        value = read_one(cell, key, f"{label} at {name}", diagnostics)
        if not isinstance(value, float):
            return None
        pillars.append(_Pillar(years, value, name, cell))
    diagnostics.keep_one_warning(since=warned)
    return sorted(pillars, key=lambda pillar: pillar.time)


def _that_count(times: list[TimePoint], pairs: Sequence[tuple[Node, Node]], *, in_file: bool) -> list[int]:
    """The positions of the pillars that shape the curve. These do not:

    - One that an override repeats, in any spelling of its time.
    - One at today, since r·t and σ²·t are 0 there. A typed 0 is kept, to be refused: it may be meant as a step.
    - The shorter of two tenors that end on one day, as ON and TN do before a weekend.
    """
    latest = {time.years: cell.origin for time, (_, cell) in zip(times, pairs, strict=True)}
    tenors = [time for time in times if time.tenor is not None]
    longest = {time.years: time.nominal for time in sorted(tenors, key=lambda time: time.nominal)}
    goes_on = any(time.years > 0 for time in times)
    positions = []
    for i, time in enumerate(times):
        is_overridden = pairs[i][1].origin != latest[time.years]
        is_today = time.years == 0 and goes_on and (in_file or time.is_typed_date)
        is_shorter = time.tenor is not None and time.nominal < longest[time.years] <= _SHORT_END
        if not (is_overridden or is_today or is_shorter):
            positions.append(i)
    return positions


def _check_pillars(pillars: list[_Pillar], label: str, section: Section, *, volatility: bool) -> bool:
    """Whether the times differ and lie after today, and a volatility's total variance σ²t never falls."""
    diagnostics = section.diagnostics
    faults = len(diagnostics.faults)
    first, last = pillars[0], pillars[-1]
    if first.time <= 0:
        advice = "Each value holds from today to its pillar, so give pillars after today only."
        diagnostics.fault(first.place, f"{label} has a pillar at {first.name}. {advice}")
        return False
    if first.time > _SERIAL_NUMBERS:
        advice = "If it is a spreadsheet's day number or a date, write it like 2027-04-15, and give option.today."
        report = diagnostics.fault if section.source.calendar.today else diagnostics.warn
        report(first.place, f"{label} has a pillar at {first.name} years. {advice}")
    elif last.time > _LONGEST:
        advice = "Write days like 90D and months like 6M, or head a file's column `days` or `months`."
        diagnostics.warn(last.place, f"{label} has a pillar at {last.time:g} years. {advice}")
    for before, after in pairwise(pillars):
        early = before.value * before.value * before.time
        late = after.value * after.value * after.time
        if before.time == after.time:
            diagnostics.fault(after.place, f"{label} has {before.name} and {after.name}, the same time. {_KEEP_ONE}")
        elif volatility and late < early * (1 - _ROUNDING):
            cause = f"has a total variance that falls from {early:.6g} at {before.name} to {late:.6g} at {after.name}."
            advice = f"Implied volatilities cannot do that: give more than {(early / after.time) ** 0.5:.6g} there."
            diagnostics.fault(after.place, f"{label} {cause} {advice}")
    return len(diagnostics.faults) == faults

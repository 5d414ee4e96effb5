"""The page of `mlmc explain`.

A value is shown by its shape, as a curve, a table, a matrix or a list of events, so a new key needs nothing here.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any

from mlmc_cli.records import AgendaItem, Explanation
from mlmc_cli.report.text import Page, TextTable, labelled, method_text, paragraph

_MOST_LISTED = 12  # values of a list on one line
_MOST_ROWS = 400  # of a table: a year of daily dates fits
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w(])")  # in a formula, and not a function's
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def explanation_page(explanation: Explanation) -> Page:
    config = explanation.config
    page = [paragraph(*(_with_numbers(line, config["sde"]) for line in explanation.equations))]
    for name in ("sde", "basket", "option"):
        page += _section(name, explanation)
    return [*page, _agenda(explanation), paragraph(f"Method: {method_text(explanation.method)}.")]


def _with_numbers(equation: str, sde: Mapping[str, Any]) -> str:
    """A name stays where it is a curve, or differs between the assets. The user's own names hide the keys."""
    values = {"rate": sde.get("rate"), **sde["parameters"]} if "parameters" in sde else sde

    def number(name: re.Match[str]) -> str:
        value = _shared(values.get(name[0]))
        if not isinstance(value, float):
            return name[0]
        return f"({_text(value)})" if value < 0 else _text(value)

    return _NAME.sub(number, equation)


def _shared(value: Any) -> Any:
    """The one entry of a list that has the same for each asset."""
    if isinstance(value, list) and value and all(item == value[0] for item in value):
        return value[0]
    return value


def _section(name: str, explanation: Explanation) -> Page:
    """A line for each key, and then a table for each curve and matrix."""
    lines = []
    tables = []
    for label, value in _entries(name, explanation.config[name]):
        if _is_curve(value):
            tables.append(_curve(label, value, explanation))
        elif isinstance(value, list) and isinstance(value[0], list):
            tables.append(_matrix(label, value, explanation.config["basket"].get("names") if name == "basket" else ()))
        elif label == "option.maturity" and (day := explanation.date_of(value)):
            lines.append((label, f"{_text(value)}, on {_day_text(day)}"))
        elif re.fullmatch(r"option\.(events\.\d+\.)?dates", label):
            lines.append((label, f"{len(value):,}, listed below"))
        else:
            lines.append((label, _text(value)))
    return [labelled(lines), *tables]


def _entries(label: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each value that has no keys of its own, under the label that `--set` knows it by."""
    if isinstance(value, dict) and re.fullmatch(r"sde\.tables\.\w+", label):
        yield from ((f"{label}.{axis}", value[axis]) for axis in ("rows", "columns") if axis in value)
    elif isinstance(value, dict) and not _is_curve(value):
        for name, item in value.items():
            yield from _entries(f"{label}.{name}", item)
    elif isinstance(value, list) and _is_curve(_shared(value)):
        yield label, value[0]
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _entries(f"{label}.{number}", item)
    elif value is not None and value != []:
        yield label, value


def _is_curve(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(name[0].isdigit() for name in value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        texts = [_text(item) for item in value]
        if len(texts) <= _MOST_LISTED:
            return ", ".join(texts)
        return f"{', '.join(texts[: _MOST_LISTED - 2])}, ..., {texts[-1]} ({len(texts):,} in all)"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _day_text(day: str) -> str:
    return f"{_WEEKDAYS[date.fromisoformat(day).weekday()]} {day}"


def _timed(title: str, heading: str, entries: Sequence[tuple[float, str]], explanation: Explanation) -> TextTable:
    """A text for each time, beside its day where there is a `today`."""
    notes = []
    if len(entries) > _MOST_ROWS:
        notes.append(f"Of {len(entries):,} rows, the first {_MOST_ROWS - 1} and the last are shown. --json has all.")
        entries = [*entries[: _MOST_ROWS - 1], entries[-1]]
    if explanation.date_of(0.0) is None:
        rows = [[f"{time:.6g}", text] for time, text in entries]
        return TextTable(["time", heading], rows, left=(1,), title=title, notes=notes)
    rows = []
    for time, text in entries:
        day = explanation.date_of(time)
        rows.append([_day_text(day) if day else "", f"{time:.6g}", text])
    return TextTable(["date", "time", heading], rows, left=(0, 2), title=title, notes=notes)


def _curve(label: str, pillars: Mapping[str, float], explanation: Explanation) -> TextTable:
    return _timed(label, "value", [(float(time), _text(value)) for time, value in pillars.items()], explanation)


def _matrix(label: str, matrix: list[list[float]], names: Sequence[str] | None) -> TextTable:
    if len(matrix) > _MOST_LISTED:
        return paragraph(f"{label} is {len(matrix)} by {len(matrix[0])}. --json has it all.")
    names = names or [str(number) for number in range(1, len(matrix) + 1)]
    rows = [[name, *map(_text, row)] for name, row in zip(names, matrix, strict=True)]
    return TextTable(["", *names], rows, left=(0,), title=label)


def _agenda(explanation: Explanation) -> TextTable:
    def described(item: AgendaItem) -> str:
        if item.paid_at is None:
            return item.what
        return f"{item.what} (paid {explanation.date_of(item.paid_at) or f'at {item.paid_at:.6g}'})"

    by_time = groupby(explanation.agenda, key=lambda item: item.time)
    return _timed("Dates", "due", [(time, ", ".join(map(described, items))) for time, items in by_time], explanation)

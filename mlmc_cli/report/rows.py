"""Results as rows of plain values: what the CSV files hold, and what pandas takes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from mlmc_cli.errors import ConfigError
from mlmc_cli.records import ComplexityRow, Point, ResultRecord, Row, StrongStudy, StudyRecord, Sweep


def table_named(name: str, tables: Mapping[str, list[Row]]) -> list[Row]:
    if name not in tables:
        raise ConfigError(f"There is no table named {name!r}. Choose from: {', '.join(tables)}.")
    return tables[name]


def result_rows(result: ResultRecord) -> dict[str, list[Row]]:
    return {
        "levels": [asdict(level) for level in result.levels],
        "greeks": greek_rows(result),
        "payments": [date.as_dict() for date in result.dates or ()],
    }


def study_rows(study: StudyRecord) -> dict[str, list[Row]]:
    results = [row.result for row in study.complexity]
    return {
        "convergence": [asdict(row) for row in study.convergence],
        "complexity": [_complexity_row(row) for row in study.complexity],
        "samples": [{"eps": r.eps, "level": x.level, "samples": x.samples} for r in results for x in r.levels],
        "payments": result_rows(results[0])["payments"],
    }


def compare_rows(studies: Sequence[StudyRecord]) -> list[Row]:
    """Each case's orders, and its pricing at its smallest eps."""
    rows = []
    for study in studies:
        pricing = _complexity_row(study.complexity[0])
        rows.append(
            {
                "case": study.name,
                "alpha": study.alpha.value if study.alpha else None,
                "beta": study.beta.value if study.beta else None,
                "eps": pricing["eps"],
                "value": pricing["value"],
                "mlmc_cost": pricing["mlmc_cost"],
            }
        )
    return rows


def strong_rows(study: StrongStudy) -> list[Row]:
    return [
        {"quantity": quantity, "level": level, "rms_error": error}
        for quantity, errors in study.errors.items()
        for level, error in zip(study.levels, errors, strict=True)
    ]


def sweep_rows(sweep: Sweep) -> list[Row]:
    """All have the same columns. What a point lacks is None."""
    greeks = [greek_columns(point.result) for point in sweep.points]
    greek_names = dict.fromkeys(name for columns in greeks for name in columns)
    has_implied = any(point.implied for point in sweep.points)
    rows = []
    for point, columns in zip(sweep.points, greeks, strict=True):
        row = point.setting | {name: point.result[name] for name in ("value", "rmse", "converged")}
        for name in greek_names:
            row[name], row[f"{name}_error"] = columns.get(name, (None, None))
        if has_implied:
            row["implied_vol"] = implied_vol(point)
        rows.append(row)
    return rows


def implied_vol(point: Point) -> float | None:
    """None where the point has none."""
    if point.implied is None or not math.isfinite(point.implied.value):
        return None
    return point.implied.value


class _GreekEntry(NamedTuple):
    """One number of a Greek, which may be a list or a matrix."""

    greek: str
    place: tuple[str, ...]  # its label along each axis, counted from 1 where the assets have no names
    indices: tuple[int, ...]  # likewise, from 0
    value: float
    error: float

    @property
    def is_on_or_below_diagonal(self) -> bool:
        return len(self.indices) == 2 and self.indices[0] >= self.indices[1]


def greek_rows(result: ResultRecord) -> list[Row]:
    """A correlation has one row for each pair, though its matrix has the pair twice."""
    return [
        {"greek": entry.greek, "asset": ", ".join(entry.place), "value": entry.value, "rmse": entry.error}
        for entry in _greek_entries(result)
        if not (entry.greek.strip().lower().endswith(".correlation") and entry.is_on_or_below_diagonal)
    ]


def greek_columns(result: ResultRecord) -> dict[str, tuple[float, float]]:
    """Each number and its error, under a name such as `delta`, `delta_2`, `delta_AAPL` or `d_sde.xi`."""
    entries = list(_greek_entries(result))
    with_places = {entry.greek for entry in entries if entry.place not in ((), ("1",))}
    columns: dict[str, tuple[float, float]] = {}
    for entry in entries:
        column = entry.greek
        if "." in entry.greek:  # a derivative by a key must not take the column of that key, which may be swept too
            column = f"d_{column}"
        if entry.greek in with_places:
            column = "_".join([column, *entry.place])
        while column in columns:  # assets of one name
            column += "'"
        columns[column] = entry.value, entry.error
    return columns


def _greek_entries(result: ResultRecord) -> Iterator[_GreekEntry]:
    all_errors = result.greek_errors or {}
    all_labels = result.labels or {}

    def flattened(
        greek: str, place: tuple[str, ...], indices: tuple[int, ...], values: Any, errors: Any
    ) -> Iterator[_GreekEntry]:
        if isinstance(values, list):
            labels = all_labels.get(greek, [])
            if len(labels) != len(values):
                labels = [str(i + 1) for i in range(len(values))]
            for i, (label, value, error) in enumerate(zip(labels, values, errors, strict=True)):
                yield from flattened(greek, (*place, label), (*indices, i), value, error)
        elif values is not None:
            yield _GreekEntry(greek, place, indices, values, errors)

    for greek, values in (result.greeks or {}).items():
        yield from flattened(greek, (), (), values, all_errors[greek])


def _complexity_row(row: ComplexityRow) -> Row:
    result = row.result
    cells = {name: result[name] for name in ("eps", "value", "std_error", "bias", "converged")}
    cells |= {"finest_level": result.levels[-1].level, "mlmc_cost": _whole(result.cost)}
    if result.bounds:
        return cells | asdict(result.bounds)
    return cells | {"standard_cost": _whole(row.standard_cost), "savings": row.savings}


def _whole(cost: float) -> int | float:
    """A cost as an integer, where it is one and a double holds all its digits."""
    return int(cost) if abs(cost) <= 2**53 and cost == int(cost) else cost

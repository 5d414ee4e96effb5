"""Results as rows of plain values: what the CSV files hold, and what pandas takes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from mlmc_cli.errors import ConfigError
from mlmc_cli.records import ComplexityRow, ResultRecord, Row, StudyRecord, Sweep


def table_named(name: str, tables: Mapping[str, list[Row]]) -> list[Row]:
    if name not in tables:
        raise ConfigError(f"There is no table named {name!r}. Choose from: {', '.join(tables)}.")
    return tables[name]


def result_rows(result: ResultRecord) -> dict[str, list[Row]]:
    levels, dates = [asdict(level) for level in result.levels], [asdict(date) for date in result.dates or ()]
    return {"levels": levels, "greeks": greek_rows(result), "payments": dates}


def study_rows(study: StudyRecord) -> dict[str, list[Row]]:
    results = [row.result for row in study.complexity]
    return {
        "convergence": [asdict(row) for row in study.convergence],
        "complexity": [_complexity_row(row) for row in study.complexity],
        "samples": [{"eps": r.eps, "level": x.level, "samples": x.samples} for r in results for x in r.levels],
        "payments": result_rows(results[0])["payments"],
    }


def compare_rows(studies: Sequence[StudyRecord]) -> list[Row]:
    return [
        {"case": study.name, "alpha": study.alpha and study.alpha.value, "beta": study.beta and study.beta.value}
        | {name: _complexity_row(study.complexity[0])[name] for name in ("eps", "value", "mlmc_cost")}
        for study in studies
    ]


def sweep_rows(sweep: Sweep) -> list[Row]:
    """All have the same columns. What a point lacks is None."""
    greeks = [greek_columns(point.result) for point in sweep.points]
    names, implied = dict.fromkeys(name for found in greeks for name in found), any(x.implied for x in sweep.points)
    rows = []
    for point, found in zip(sweep.points, greeks, strict=True):
        row = point.setting | {name: point.result[name] for name in ("value", "rmse", "converged")}
        for name in names:
            row[name], row[f"{name}_error"] = found.get(name, (None, None))
        if implied:
            row["implied_vol"] = point.implied.value if point.implied and math.isfinite(point.implied.value) else None
        rows.append(row)
    return rows


def greek_rows(result: ResultRecord) -> list[Row]:
    return [
        {"greek": name, "asset": ", ".join(place), "value": value, "rmse": error}
        for name, place, value, error in _greeks(result)
    ]


def greek_columns(result: ResultRecord) -> dict[str, tuple[float, float]]:
    """Each number and its error, under a name such as `delta`, `delta_2`, `delta_AAPL` or `d_sde.xi`."""
    entries, columns = list(_greeks(result)), dict[str, tuple[float, float]]()
    several = {name for name, place, *_ in entries if place not in ((), ("1",))}
    for name, place, value, error in entries:
        # A derivative by a key must not take the column of that key, which may be swept too.
        column = "_".join(["d"] * ("." in name) + [name, *place * (name in several)])
        while column in columns:  # assets of one name
            column += "'"
        columns[column] = value, error
    return columns


def _greeks(result: ResultRecord) -> Iterator[tuple[str, tuple[str, ...], float, float]]:
    """Each number's Greek, its place within that, its value and its error."""

    def entries(values: Any, errors: Any, labels: Sequence[str]) -> Iterator[tuple[tuple[str, ...], float, float]]:
        if isinstance(values, list):
            names = labels if len(labels) == len(values) else [str(i + 1) for i in range(len(values))]
            for label, *pair in zip(names, values, errors, strict=True):
                yield from (((label, *place), x, error) for place, x, error in entries(pair[0], pair[1], labels))
        elif values is not None:
            yield (), values, errors

    for name, values in (result.greeks or {}).items():
        errors, labels = (result.greek_errors or {})[name], (result.labels or {}).get(name, ())
        yield from ((name, *entry) for entry in entries(values, errors, labels))


def _complexity_row(row: ComplexityRow) -> Row:
    result = row.result
    return {name: result[name] for name in ("eps", "value", "std_error", "bias", "converged")} | {
        "finest_level": result.levels[-1].level,
        "mlmc_cost": _whole(result.cost),
        "standard_cost": _whole(row.standard_cost),
        "savings": row.savings,
    }


def _whole(cost: float) -> int | float:
    """A cost as an integer, where it is one and a double holds all its digits."""
    return int(cost) if abs(cost) <= 2**53 and cost == int(cost) else cost

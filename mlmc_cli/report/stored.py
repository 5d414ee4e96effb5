"""The files of `mlmc run`, of this or any earlier version, back into a study."""

import csv
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from statistics import fmean
from typing import Any

from mlmc_cli.records import ComplexityRow, ConvergenceRow, Level, Rate, ResultRecord, StudyRecord, Typical
from mlmc_cli.report.files import FORMAT
from mlmc_cli.report.text import json_text

STUDY_FILES = ("summary.json", "convergence.csv", "complexity.csv", "samples.csv")
_MOST_DIFFERENCES = 4  # that a line of a message has room for
_LONGEST_VALUE = 30  # characters, likewise
_DEEPEST = 64  # a level beyond any that can be drawn


def read_study(name: str, files: Mapping[str, bytes]) -> StudyRecord:
    """Raises a ValueError that says what is wrong. The files lack a pricing's means and variances, which are NaN."""
    try:
        summary = json.loads(files["summary.json"])
        if summary["format"] == FORMAT:
            return _study(name, summary, *(_rows(files[name]) for name in STUDY_FILES[1:]))
    except KeyError as error:
        raise ValueError(f"its files lack the field or column {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, csv.Error) as error:
        raise ValueError(f"its files are damaged ({error})") from None
    raise ValueError(f"it has format {summary['format']!r:.20}, and this version reads format {FORMAT}")


def _rows(content: bytes) -> list[dict[str, str]]:
    if not (rows := list(csv.DictReader(content.decode("utf-8-sig").splitlines()))):
        raise ValueError("a table has no rows")
    return rows


def _study(name: str, summary: Any, *tables: list[dict[str, str]]) -> StudyRecord:
    convergence, complexity, samples = tables
    names = [column.name for column in fields(ConvergenceRow)][2:]
    rows = [
        ConvergenceRow(_level(row["level"]), int(_positive(row["samples"])), *(_finite(row[x]) for x in names))
        for row in convergence
    ]
    settings = summary["config"].get("mlmc", {})
    method = summary.get("method") or {key: settings[key] for key in ("scheme", "sampler") if key in settings}
    method = {str(part): str(used) for part, used in method.items()}
    repeated = {entry["eps"]: _typical(entry) for entry in summary.get("typical", ())}
    pricings = []
    for row in sorted(complexity, key=lambda row: float(row["eps"])):
        eps, std_error, bias = _positive(row["eps"]), float(row["std_error"]), float(row["bias"])
        used = [x for x in samples if float(x["eps"]) == eps]
        if not used:
            raise ValueError(f"samples.csv has no row for eps {eps:g}")
        levels = [Level(_level(x["level"]), int(_positive(x["samples"])), math.nan, math.nan) for x in used]
        result = ResultRecord(
            value=_finite(row["value"]),
            eps=eps,
            converged=row["converged"].lower() == "true",
            std_error=std_error,
            bias=bias,
            rmse=math.hypot(std_error, bias),
            levels=levels,
            cost=_positive(row["mlmc_cost"]),
            seconds=math.nan,
            seed=settings.get("seed", 0),
            warnings=[],
            method=method or None,
        )
        pricings.append(ComplexityRow(result, _positive(row["standard_cost"]), repeated.get(eps)))
    alpha = _rate(summary, "alpha", {row.level: row.mean_correction for row in rows})
    beta = _rate(summary, "beta", {row.level: row.variance_correction for row in rows})
    label, theory = "MLQMC" if method.get("sampler") == "sobol" else "MLMC", summary.get("beta_theory")
    theory, quick = None if theory is None else _finite(theory), bool(summary.get("quick"))
    return StudyRecord(name, rows, alpha, beta, pricings, [], summary["config"], label, theory, quick)


def _typical(entry: Any) -> Typical:
    levels, samples = zip(
        *zip(map(_level, entry["levels"]), map(_positive, entry["samples"]), strict=True), strict=True
    )
    costs = _positive(entry["mlmc_cost"]), _positive(entry["standard_cost"])
    return Typical(int(entry["repeats"]), *costs, list(levels), list(samples))


def _rate(summary: Any, name: str, values: Mapping[int, float]) -> Rate | None:
    if summary[name] is None:
        return None
    order, error, (first, last) = _finite(summary[name]), summary[f"{name}_error"], summary[f"{name}_levels"]
    intercept = fmean(math.log2(abs(x)) + order * level for level, x in values.items() if x and first <= level <= last)
    return Rate(order, math.nan if error is None else float(error), intercept, first, last)


def _finite(text: Any) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not finite")
    return number


def _positive(text: Any) -> float:
    if (number := _finite(text)) <= 0:
        raise ValueError(f"{text} is not above 0")
    return number


def _level(text: Any) -> int:
    if not 0 <= (level := int(text)) <= _DEEPEST:
        raise ValueError(f"{text} is no level")
    return level


def differences(earlier: bytes, study: StudyRecord) -> str:
    """What set the run with this summary.json apart from the study, as a phrase; empty if nothing is known to."""
    try:
        summary = json.loads(earlier)
        if bool(summary.get("quick")) != study.quick:
            return "a full run" if study.quick else "a quick run"
        found = list(_changes(summary["config"], json.loads(json_text(study.config)), ()))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return ""
    more = " and more" * (len(found) > _MOST_DIFFERENCES)
    return f"a run with {', '.join(found[:_MOST_DIFFERENCES])}{more}" if found else ""


def _changes(old: Any, new: Any, path: Sequence[str]) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from _changes(value, new.get(key), (*path, key))
    elif old != new:
        shown = old if isinstance(old, str) else json.dumps(old)
        yield f"{'.'.join(path)}={shown[:_LONGEST_VALUE]}{'...' * (len(shown) > _LONGEST_VALUE)}"

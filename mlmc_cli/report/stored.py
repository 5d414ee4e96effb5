"""The files of `mlmc run`, of this or any earlier version, back into a study."""

import csv
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from mlmc_cli.errors import ConfigError
from mlmc_cli.records import ComplexityRow, ConvergenceRow, Level, Rate, ResultRecord, StudyRecord, Typical
from mlmc_cli.report.files import FORMAT
from mlmc_cli.report.text import json_text

STUDY_FILES = ("summary.json", "convergence.csv", "complexity.csv", "samples.csv")
_MOST_DIFFERENCES = 4  # that a line of a message has room for
_LONGEST_VALUE = 30  # characters, likewise
_DEEPEST = 64  # a level beyond any that can be drawn

_CsvRow = dict[str, str]


def stored_study(name: str, path: Path, read: Callable[[Path], bytes]) -> StudyRecord:
    """From a folder of results. `read` gives a file's bytes, or none where it is missing."""
    contents = {file: read(path / file) for file in STUDY_FILES}
    for file, content in contents.items():
        if not content:
            raise ConfigError(f"{path} has no {file}. Give a folder that `mlmc run` wrote, such as results/barrier.")
    try:
        return read_study(name, contents)
    except ValueError as error:
        raise ConfigError(f"{path} cannot be drawn: {error}. Give its config, to run it afresh.") from None


def read_study(name: str, files: Mapping[str, bytes]) -> StudyRecord:
    """Raises a ValueError that says what is wrong. The files lack a pricing's means and variances, which are NaN."""
    try:
        summary = json.loads(files["summary.json"])
        if summary["format"] == FORMAT:
            return _study(name, summary, files)
    except KeyError as error:
        raise ValueError(f"its files lack the field or column {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, csv.Error) as error:
        raise ValueError(f"its files are damaged ({error})") from None
    raise ValueError(f"it has format {summary['format']!r:.20}, and this version reads format {FORMAT}")


def _rows(content: bytes) -> list[_CsvRow]:
    if not (rows := list(csv.DictReader(content.decode("utf-8-sig").splitlines()))):
        raise ValueError("a table has no rows")
    return rows


def _study(name: str, summary: Any, files: Mapping[str, bytes]) -> StudyRecord:
    convergence = [_convergence_row(row) for row in _rows(files["convergence.csv"])]
    samples = _rows(files["samples.csv"])
    settings = summary["config"].get("mlmc", {})
    method = _method(summary, settings)
    repeated = {entry["eps"]: _typical(entry) for entry in summary.get("typical", ())}
    complexity = []
    for row in sorted(_rows(files["complexity.csv"]), key=lambda row: float(row["eps"])):
        result = _result(row, samples, settings.get("seed", 0), method)
        complexity.append(ComplexityRow(result, _positive(row["standard_cost"]), repeated.get(result.eps)))
    beta_theory = summary.get("beta_theory")
    return StudyRecord(
        name=name,
        convergence=convergence,
        alpha=_rate(summary, "alpha", {row.level: row.mean_correction for row in convergence}),
        beta=_rate(summary, "beta", {row.level: row.variance_correction for row in convergence}),
        complexity=complexity,
        warnings=[],
        config=summary["config"],
        method="MLQMC" if method.get("sampler") == "sobol" else "MLMC",
        beta_theory=None if beta_theory is None else _finite(beta_theory),
        quick=bool(summary.get("quick")),
    )


def _method(summary: Any, settings: Any) -> dict[str, str]:
    """Where the summary names none, that of its config's `mlmc` section."""
    method = summary.get("method") or {key: settings[key] for key in ("scheme", "sampler") if key in settings}
    return {str(part): str(used) for part, used in method.items()}


def _convergence_row(row: _CsvRow) -> ConvergenceRow:
    return ConvergenceRow(
        level=_level(row["level"]),
        samples=int(_positive(row["samples"])),
        mean_correction=_finite(row["mean_correction"]),
        variance_correction=_finite(row["variance_correction"]),
        mean_payoff=_finite(row["mean_payoff"]),
        variance_payoff=_finite(row["variance_payoff"]),
        kurtosis=_finite(row["kurtosis"]),
        consistency=_finite(row["consistency"]),
    )


def _result(row: _CsvRow, samples: Sequence[_CsvRow], seed: int, method: dict[str, str]) -> ResultRecord:
    """From one row of complexity.csv, and all of samples.csv."""
    eps = _positive(row["eps"])
    std_error = float(row["std_error"])
    bias = float(row["bias"])
    levels = [
        Level(_level(used["level"]), int(_positive(used["samples"])), mean=math.nan, variance=math.nan)
        for used in samples
        if float(used["eps"]) == eps
    ]
    if not levels:
        raise ValueError(f"samples.csv has no row for eps {eps:g}")
    return ResultRecord(
        value=_finite(row["value"]),
        eps=eps,
        converged=row["converged"].lower() == "true",
        std_error=std_error,
        bias=bias,
        rmse=math.hypot(std_error, bias),
        levels=levels,
        cost=_positive(row["mlmc_cost"]),
        seconds=math.nan,
        seed=seed,
        warnings=[],
        method=method or None,
    )


def _typical(entry: Any) -> Typical:
    levels = [_level(level) for level in entry["levels"]]
    samples = [_positive(count) for count in entry["samples"]]
    if not levels or len(levels) != len(samples):
        raise ValueError("the typical levels and samples do not match")
    return Typical(
        repeats=int(entry["repeats"]),
        mlmc_cost=_positive(entry["mlmc_cost"]),
        standard_cost=_positive(entry["standard_cost"]),
        levels=levels,
        samples=samples,
    )


def _rate(summary: Any, name: str, values: Mapping[int, float]) -> Rate | None:
    """The summary lacks the line's intercept, which is fitted again to the `values` by level."""
    if summary[name] is None:
        return None
    order = _finite(summary[name])
    error = summary[f"{name}_error"]
    first, last = summary[f"{name}_levels"]
    fitted = {level: value for level, value in values.items() if value and first <= level <= last}
    intercept = fmean(math.log2(abs(value)) + order * level for level, value in fitted.items())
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
    if not found:
        return ""
    more = " and more" if len(found) > _MOST_DIFFERENCES else ""
    return f"a run with {', '.join(found[:_MOST_DIFFERENCES])}{more}"


def _changes(old: Any, new: Any, path: Sequence[str]) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from _changes(value, new.get(key), (*path, key))
    elif old != new:
        shown = old if isinstance(old, str) else json.dumps(old)
        if len(shown) > _LONGEST_VALUE:
            shown = shown[:_LONGEST_VALUE] + "..."
        yield f"{'.'.join(path)}={shown}"

"""The files of `mlmc run` and `mlmc strong`, as bytes. None holds a time, so a rerun gives the same bytes."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, fields
from typing import Any

from mlmc_cli._version import __version__
from mlmc_cli.report.tables import json_text
from mlmc_cli.results import ComplexityRow, ConvergenceRow, Rate, StrongStudy, Study

FORMAT = 1
FIGURES = ("figure.png", "figure.pdf")
COMPLEXITY_COLUMNS = (
    "eps",
    "value",
    "std_error",
    "bias",
    "converged",
    "finest_level",
    "mlmc_cost",
    "standard_cost",
    "savings",
)

Cell = str | bool | int | float


def study_files(study: Study) -> dict[str, bytes]:
    # Imported here because matplotlib is slow to load.
    from mlmc_cli.report.figure import study_figure
    from mlmc_cli.report.style import render

    return study_data(study) | render(lambda: study_figure(study), *FIGURES)


def study_data(study: Study) -> dict[str, bytes]:
    """The files that are not figures."""
    pricings = [row.result for row in study.complexity]
    samples = [(result.eps, level.level, level.samples) for result in pricings for level in result.levels]
    convergence_columns = [column.name for column in fields(ConvergenceRow)]
    return {
        "convergence.csv": _csv(convergence_columns, map(astuple, study.convergence)),
        "complexity.csv": _csv(COMPLEXITY_COLUMNS, map(_complexity_cells, study.complexity)),
        "samples.csv": _csv(("eps", "level", "samples"), samples),
        "summary.json": (json_text(_summary(study)) + "\n").encode(),
    }


def study_record(study: Study) -> dict[str, Any]:
    """For `mlmc run --json`: the summary, and the rows of both tables."""
    complexity = [
        row.result.as_dict() | dict(zip(COMPLEXITY_COLUMNS, _complexity_cells(row), strict=True))
        for row in study.complexity
    ]
    return _summary(study) | {"convergence": [asdict(row) for row in study.convergence], "complexity": complexity}


def strong_files(study: StrongStudy) -> dict[str, bytes]:
    from mlmc_cli.report.strong_figure import strong_figure
    from mlmc_cli.report.style import render

    rows = [
        (quantity, level, error)
        for quantity, errors in study.errors.items()
        for level, error in zip(study.levels, errors, strict=True)
    ]
    return {
        "strong.csv": _csv(("quantity", "level", "rms_error"), rows),
        **render(lambda: strong_figure(study), "strong.png"),
    }


def _csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """Numbers read back exactly. No cell holds a user's text, so none needs quoting or can be taken for a formula."""
    return "".join(",".join(str(cell).lower() for cell in row) + "\n" for row in (header, *rows)).encode("ascii")


def _whole(cost: float) -> int | float:
    """A cost as an integer, where it is one and a double holds all its digits."""
    return int(cost) if abs(cost) <= 2**53 and cost == int(cost) else cost


def _complexity_cells(row: ComplexityRow) -> tuple[Cell, ...]:
    result = row.result
    return (
        result.eps,
        result.value,
        result.std_error,
        result.bias,
        result.converged,
        result.levels[-1].level,
        _whole(result.cost),
        _whole(row.standard_cost),
        row.savings,
    )


def _summary(study: Study) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": __version__,
        "name": study.name,
        "config": study.config,
        **_rate_fields("alpha", study.alpha),
        **_rate_fields("beta", study.beta),
        "converged": study.converged,
        "warnings": study.warnings,
    }


def _rate_fields(name: str, rate: Rate | None) -> dict[str, Any]:
    values = (None, None, None) if rate is None else (rate.value, rate.error, [rate.first, rate.last])
    return dict(zip((name, f"{name}_error", f"{name}_levels"), values, strict=True))

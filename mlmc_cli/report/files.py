"""The files of each command, as bytes. None holds a time, so a rerun gives the same bytes.

The figures are imported only where they are drawn, because matplotlib is slow to load.
"""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import Any

from mlmc_cli._version import __version__
from mlmc_cli.records import DateRow, Rate, Row, StrongStudy, StudyRecord, Sweep
from mlmc_cli.report.rows import compare_rows, strong_rows, study_rows, sweep_rows
from mlmc_cli.report.text import json_text, printable

FORMAT = 1
FIGURES = ("figure.png", "figure.pdf")
LATEX = "tables.tex"
STRONG_LATEX = "strong.tex"  # since `strong` shares a folder with `run`
PAYMENT_COLUMNS = ",".join(column.name for column in fields(DateRow) if column.default is MISSING).encode()


def study_files(study: StudyRecord) -> dict[str, bytes]:
    from mlmc_cli.report.figures import study_figure, style

    return study_data(study) | style.render(lambda: study_figure(study), *FIGURES)


def study_data(study: StudyRecord) -> dict[str, bytes]:
    """The files that are not figures."""
    tables = csv_files(study_rows(study))
    return tables | {"summary.json": (json_text(_summary(study)) + "\n").encode()}


def study_json(study: StudyRecord) -> dict[str, Any]:
    """For `mlmc run --json`: the summary, and the rows of both tables."""
    rows = study_rows(study)
    complexity = [row.result.as_dict() | cells for row, cells in zip(study.complexity, rows["complexity"], strict=True)]
    return _summary(study) | {"convergence": rows["convergence"], "complexity": complexity}


def compare_files(studies: Sequence[StudyRecord]) -> dict[str, bytes]:
    from mlmc_cli.report.figures import compare_figure, style

    return {"compare.csv": csv_bytes(compare_rows(studies))} | style.render(lambda: compare_figure(studies), *FIGURES)


def sweep_files(sweep: Sweep) -> dict[str, bytes]:
    from mlmc_cli.report.figures import style, sweep_figure

    return {"sweep.csv": csv_bytes(sweep_rows(sweep))} | style.render(
        lambda: sweep_figure(sweep), "sweep.png", "sweep.pdf"
    )


def strong_files(study: StrongStudy) -> dict[str, bytes]:
    from mlmc_cli.report.figures import strong_figure, style

    return {"strong.csv": csv_bytes(strong_rows(study))} | style.render(
        lambda: strong_figure(study), "strong.png", "strong.pdf"
    )


def csv_files(tables: Mapping[str, Sequence[Row]]) -> dict[str, bytes]:
    """A file for each table that has rows."""
    return {f"{name}.csv": csv_bytes(rows) for name, rows in tables.items() if rows}


def csv_bytes(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_cell(name) for name in rows[0])
    for row in rows:
        writer.writerow(_cell(value) for value in row.values())
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    """Numbers read back exactly. An apostrophe keeps a spreadsheet from taking a user's text for a formula."""
    if isinstance(value, str):
        like_a_formula = value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{printable(value)}" if like_a_formula else printable(value)
    return "" if value is None else str(value).lower()


def _summary(study: StudyRecord) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": __version__,
        "name": study.name,
        "config": study.config,
        "method": study.complexity[0].result.method,
        "quick": study.quick,
        **_rate_fields("alpha", study.alpha),
        **_rate_fields("beta", study.beta),
        "beta_theory": study.beta_theory,
        "converged": study.converged,
        "warnings": study.warnings,
        "typical": [{"eps": row.result.eps} | asdict(row.typical) for row in study.complexity if not study.has_bounds],
    }


def _rate_fields(name: str, rate: Rate | None) -> dict[str, Any]:
    if rate is None:
        return {name: None, f"{name}_error": None, f"{name}_levels": None}
    return {name: rate.value, f"{name}_error": rate.error, f"{name}_levels": [rate.first, rate.last]}

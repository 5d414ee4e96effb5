"""What the Python functions return: the records of `records.py`, with the means to show themselves.

This file stands above `report/`, and only the Python interface imports it. Everything else works on the plain records.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from mlmc_cli.records import (
    ComplexityRow,
    ConvergenceRow,
    DateRow,
    Implied,
    Level,
    Point,
    Rate,
    ResultRecord,
    Row,
    SimulatedRecord,
    StrongStudy,
    StudyRecord,
    Sweep,
    Typical,
)
from mlmc_cli.report import markup, tables
from mlmc_cli.report.rows import compare_rows, result_rows, strong_rows, study_rows, sweep_rows, table_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Comparison", "Result", "Simulated", "StrongErrors", "Study", "SweepRows"]
# The pickles of releases 0.1.0 and 0.2.0 look for these classes here.
__all__ += ["ComplexityRow", "ConvergenceRow", "DateRow", "Implied", "Level", "Point", "Rate", "Sweep", "Typical"]


@dataclass(frozen=True)
class Result(ResultRecord):
    """One estimate with its error, as `price` and `estimate` return it.

    Its attributes are the fields of `mlmc price --json`, and `as_dict()` gives them all. The main ones:

    Attributes:
        value: The estimate.
        rmse: Its estimated RMS error, which joins the sampling error `std_error` and the `bias`.
        converged: Whether the error `eps` was reached. If not, `reason` says why.
        levels: The `level`, `samples`, `mean` and `variance` of each level in use.
        warnings: What there is to beware of, as sentences.
        notes: Harmless remarks on how it was done, or None.
    """

    @classmethod
    def _of(cls, record: ResultRecord) -> Self:
        return cls(**vars(record))

    def rows(self, table: str = "levels") -> list[Row]:
        """The table `levels`, `greeks` or `payments` as a list of dicts, which `pandas.DataFrame` takes."""
        return table_named(table, result_rows(self))

    def _repr_html_(self) -> str:
        return markup.html(tables.price_page(self), self.warnings)


@dataclass(frozen=True)
class Study(StudyRecord):
    """The paper's experiment, as `run` and `study` return it.

    Attributes:
        convergence: One row for each level, with the columns of convergence.csv as attributes.
        alpha, beta: The fitted orders of the corrections' mean and variance. None where none could be fitted.
        complexity: One row for each eps, with its `result`, `standard_cost` and `savings`.
        converged, warnings: Over all of its estimates.
    """

    @classmethod
    def _of(cls, record: StudyRecord) -> Self:
        complexity = [replace(row, result=Result._of(row.result)) for row in record.complexity]
        return cls(**vars(replace(record, complexity=complexity)))

    def rows(self, table: str = "complexity") -> list[Row]:
        """The table `convergence`, `complexity`, `samples` or `payments`, as in the CSV file of that name."""
        return table_named(table, study_rows(self))

    def figure(self) -> "Figure":
        """The figure of `mlmc run`, for matplotlib."""
        from mlmc_cli.report.figures import study_figure, style

        return style.styled(lambda: study_figure(self))

    def _repr_html_(self) -> str:
        return markup.html(tables.study_page(self), self.warnings)


class SweepRows(list[Row]):
    """The rows of sweep.csv, as `sweep` returns them. The list also has the sweep's `warnings`."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep_rows(sweep))
        self._sweep = sweep
        self.warnings = sweep.warnings

    def figure(self) -> "Figure":
        """The figure of `mlmc sweep`, for matplotlib."""
        from mlmc_cli.report.figures import style, sweep_figure

        return style.styled(lambda: sweep_figure(self._sweep))

    def _repr_html_(self) -> str:
        return markup.html(tables.sweep_page(self._sweep), self.warnings)


@dataclass(frozen=True)
class Simulated(SimulatedRecord):
    """What an SDE does, as `simulate` returns it.

    Attributes:
        converged: Whether every mean and probability reached the error `eps`. If not, `reason` says why.
        warnings: What there is to beware of, as sentences.
    """

    def rows(self, table: str = "means") -> list[Row]:
        """The table `means`, `quantiles`, `distribution`, `passage`, `passage_time` or `paths`, as in its CSV file."""
        return [dict(row) for row in table_named(table, self.tables)]

    def figure(self) -> "Figure":
        """The figure of `mlmc simulate`, for matplotlib."""
        from mlmc_cli.report.figures import simulated_figure, style

        return style.styled(lambda: simulated_figure(self))

    def _repr_html_(self) -> str:
        from mlmc_cli.report.simulated import simulated_page

        return markup.html(simulated_page(self), self.warnings)


class Comparison(list[Row]):
    """The rows of compare.csv, as `compare` returns them.

    Attributes:
        studies: For each case, what `run` would return.
        converged, warnings: Over all of them.
    """

    def __init__(self, studies: list[StudyRecord]) -> None:
        super().__init__(compare_rows(studies))
        self.studies = [Study._of(study) for study in studies]
        self.converged = all(study.converged for study in studies)
        self.warnings = [f"{study.name}: {warning}" for study in studies for warning in study.warnings]

    def rows(self) -> list[Row]:
        return list(self)

    def figure(self) -> "Figure":
        """The figure of `mlmc compare`, for matplotlib."""
        from mlmc_cli.report.figures import compare_figure, style

        return style.styled(lambda: compare_figure(self.studies))

    def _repr_html_(self) -> str:
        return markup.html(tables.compare_page(self.studies), self.warnings)


@dataclass(frozen=True)
class StrongErrors(StrongStudy):
    """As `strong` returns them.

    Attributes:
        errors: For each quantity, such as `milstein`, one RMS error for each of the `levels`.
        orders: For each quantity, its fitted order with a `value` and an `error`, or None.
    """

    def rows(self) -> list[Row]:
        """As in strong.csv."""
        return strong_rows(self)

    def figure(self) -> "Figure":
        """The figure of `mlmc strong`, for matplotlib."""
        from mlmc_cli.report.figures import strong_figure, style

        return style.styled(lambda: strong_figure(self))

    def _repr_html_(self) -> str:
        return markup.html(tables.strong_page(self), self.warnings)

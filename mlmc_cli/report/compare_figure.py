"""The four panels with a line for each of several studies."""

import math
import re
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mlmc_cli.records import StudyRecord
from mlmc_cli.report.study_figure import CORRECTION, cost_axes, log_cost, mean_bars, repeats_text, variances
from mlmc_cli.report.style import (
    DASHES,
    MARKERS,
    caption,
    crossed_series,
    decade_axis,
    figure_legend,
    level_axis,
    note,
    panels,
    plot_log2,
    series,
)

Look = dict[str, Any]  # the style of a line


def compare_figure(studies: Sequence[StudyRecord]) -> Figure:
    """Call it through `style.render`."""
    looks = _looks(studies)
    figure, (variance, mean, samples, cost) = panels(2, 2, row_height=2.8)
    _correction_panels(variance, mean, studies, looks)
    handles = _samples_panel(samples, studies, looks)
    _cost_panel(cost, studies, looks)
    figure_legend(figure, handles, [study.name for study in studies], [_facts(study) for study in studies])
    return figure


def _looks(studies: Sequence[StudyRecord]) -> list[Look]:
    """Where both vary, colour marks the source and dashes the setting, as long as there are dashes enough."""
    origins = [_source_and_setting(study.name) for study in studies]
    sources = list(dict.fromkeys(source for source, _ in origins))
    settings = list(dict.fromkeys(setting for _, setting in origins))
    if 1 < len(sources) <= len(MARKERS) and 1 < len(settings) <= len(DASHES):
        return [crossed_series(sources.index(source), settings.index(setting)) for source, setting in origins]
    return [series(index) for index in range(len(origins))]


def _source_and_setting(name: str) -> tuple[str, str]:
    """Of a case such as `barrier scheme=euler`. The setting is empty where no key was varied."""
    first_key = re.search(r" [^ =]+=", name)
    if first_key is None:
        return name, ""
    return name[: first_key.start()], name[first_key.start() + 1 :]


def _correction_panels(variance: Axes, mean: Axes, studies: Sequence[StudyRecord], looks: Sequence[Look]) -> None:
    for study, look in zip(studies, looks, strict=True):
        rows = study.convergence[1:]  # the first level has no correction
        levels = [row.level for row in rows]
        _, correction_variances = variances(study)
        plot_log2(variance, levels, correction_variances[1:], None, look)
        plot_log2(mean, levels, [row.mean_correction for row in rows], None, look)
    for study, look in zip(studies, looks, strict=True):  # after all lines, since these set the range of the axis
        mean_bars(mean, study.convergence[1:], look["color"])

    variance.set_ylabel(rf"$\log_2$ variance of {CORRECTION}")
    mean.set_ylabel(rf"$\log_2\,\vert\,\mathrm{{mean}}\,\vert$ of {CORRECTION}")
    for axes in (variance, mean):
        level_axis(axes, [row.level for study in studies for row in study.convergence])
        if not any(row.mean_correction for study in studies for row in study.convergence[1:]):
            note(axes, "No case has a correction.")
    has_theory = any(study.beta and study.beta_theory is not None for study in studies)
    caption(variance, r"the theory bounds $\beta$ in the limit $l \to \infty$" if has_theory else "")
    caption(mean, "bars: 2 standard errors")


def _samples_panel(axes: Axes, studies: Sequence[StudyRecord], looks: Sequence[Look]) -> list[Line2D]:
    """Returns each study's line, for the legend."""
    lines: list[Line2D] = []
    all_levels: list[int] = []
    all_heights: list[float] = []
    for study, look in zip(studies, looks, strict=True):
        typical = study.complexity[0].typical
        heights = [math.log10(samples) for samples in typical.samples]
        lines += axes.plot(typical.levels, heights, **look)
        all_levels += typical.levels
        all_heights += heights
    axes.set_ylabel("samples $N_l$")
    level_axis(axes, all_levels)
    decade_axis(axes.yaxis, all_heights)
    caption(axes, r"at each case's smallest $\varepsilon$")
    return lines


def _cost_panel(axes: Axes, studies: Sequence[StudyRecord], looks: Sequence[Look]) -> None:
    all_errors: list[float] = []
    all_costs: list[float] = []
    for study, look in zip(studies, looks, strict=True):
        errors = [math.log10(row.result.eps) for row in study.complexity]
        standard = log_cost(study, "standard_cost")
        multilevel = log_cost(study, "mlmc_cost")
        pale: Look = look | {"alpha": 0.3, "linewidth": 0.8, "markersize": 3}
        axes.plot(errors, standard, **pale)
        axes.plot(errors, multilevel, **look)
        for error, cost, row in zip(errors, multilevel, study.complexity, strict=True):
            if not row.result.converged:
                axes.plot(error, cost, "x", color="black", markersize=9)
        all_errors += errors
        all_costs += standard + multilevel
    cost_axes(axes, all_errors, all_costs)
    repeats = [row.typical.repeats for study in studies for row in study.complexity]
    failed = "" if all(study.converged for study in studies) else "; ×: not converged"
    caption(axes, f"pale: standard MC{failed}\n(c), (d): {repeats_text(repeats)}")


def _facts(study: StudyRecord) -> str:
    """What follows the study's name in the legend."""
    facts = []
    if study.single_level:
        facts.append("one level, no bias")
    if study.beta:
        theory = "" if study.beta_theory is None else f" (theory ≥ {study.beta_theory:g})"
        facts.append(f"β = {study.beta.value:z.2f}{theory}")
    if study.quick:
        facts.append("quick run")
    return ", ".join(facts)

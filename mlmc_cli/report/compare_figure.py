"""The four panels with a line for each of several studies."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from mlmc_cli.records import StudyRecord
from mlmc_cli.report.figure import CORRECTION, cost_axes, log_cost, mean_bars, repeats_text, variances
from mlmc_cli.report.style import caption, decade_axis, key, level_axis, note, panels, plot_log2, series


def compare_figure(studies: Sequence[StudyRecord]) -> Figure:
    """Call it through `style.render`."""
    figure, (variance, mean, samples, cost) = panels(2, 2, row_height=2.8)
    counts, errors, costs, handles = list[float](), list[float](), list[float](), []
    for index, study in enumerate(studies):
        look, rows, typical = series(index), study.convergence[1:], study.complexity[0].typical
        levels = [row.level for row in rows]
        plot_log2(variance, levels, variances(study)[1][1:], None, look)
        plot_log2(mean, levels, [row.mean_correction for row in rows], None, look)

        counts += (heights := [math.log10(n) for n in typical.samples])
        handles += samples.plot(typical.levels, heights, **look)

        errors += (x := [math.log10(row.result.eps) for row in study.complexity])
        standard, multilevel = log_cost(study, "standard_cost"), log_cost(study, "mlmc_cost")
        cost.plot(x, standard, **series(index, alpha=0.3, linewidth=0.8, markersize=3))
        cost.plot(x, multilevel, **look)
        for e, y, row in zip(x, multilevel, study.complexity, strict=True):
            if not row.result.converged:
                cost.plot(e, y, "x", color="black", markersize=9)
        costs += standard + multilevel
    for index, study in enumerate(studies):
        mean_bars(mean, study.convergence[1:], series(index)["color"])

    variance.set_ylabel(rf"$\log_2$ variance of {CORRECTION}")
    mean.set_ylabel(rf"$\log_2\,\vert\,\mathrm{{mean}}\,\vert$ of {CORRECTION}")
    for axes in (variance, mean):
        level_axis(axes, [row.level for study in studies for row in study.convergence])
        if not any(row.mean_correction for study in studies for row in study.convergence[1:]):
            note(axes, "No case has a correction.")
    samples.set_ylabel("samples $N_l$")
    level_axis(samples, [level for study in studies for level in study.complexity[0].typical.levels])
    decade_axis(samples.yaxis, counts)
    cost_axes(cost, errors, costs)

    repeats = [row.typical.repeats for study in studies for row in study.complexity]
    caption(variance, "")
    caption(mean, "bars: 2 standard errors")
    caption(samples, r"at each case's smallest $\varepsilon$")
    failed = "; ×: not converged" * (not all(study.converged for study in studies))
    caption(cost, f"pale: standard MC{failed}\n(c), (d): {repeats_text(repeats)}")
    key(figure, handles, [study.name for study in studies], [_facts(study) for study in studies])
    return figure


def _facts(study: StudyRecord) -> str:
    facts = ["one level, no bias"] * study.single_level
    if study.beta:
        theory = "" if study.beta_theory is None else f" (theory {study.beta_theory:g})"
        facts.append(f"β = {study.beta.value:z.2f}{theory}")
    return ", ".join(facts + ["quick run"] * study.quick)

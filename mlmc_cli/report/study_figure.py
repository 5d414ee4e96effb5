"""The paper's four panels: variance, mean, samples and cost. A contract of events has two more."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlmc_cli.records import ConvergenceRow, Rate, ResultRecord, StudyRecord
from mlmc_cli.report.date_panels import ending_panel, payment_panel
from mlmc_cli.report.exercise_panels import bounds_panel, region_panel
from mlmc_cli.report.style import (
    caption,
    decade_axis,
    legend,
    level_axis,
    note,
    number_label,
    panels,
    plot_fit,
    plot_log2,
    series,
)
from mlmc_cli.report.tables import cost_label
from mlmc_cli.report.text import biased_method_text, method_text, order_text

PAYOFF = "$P_l$"
CORRECTION = "$P_l - P_{l-1}$"
MOST_NAMED_EPS = 12
BAR = 2  # standard errors on either side of a mean


def study_figure(study: StudyRecord) -> Figure:
    """Call it through `style.render`."""
    drawings = _drawings(study)
    if len(drawings) <= 3:
        figure, grid = panels(1, len(drawings), study.name, _remark(study), row_height=3.3)
    else:
        figure, grid = panels(len(drawings) // 2, 2, study.name, _remark(study))
    for axes, draw in zip(grid, drawings, strict=True):
        draw(axes, study)
    return figure


def _drawings(study: StudyRecord) -> list[Callable[[Axes, StudyRecord], None]]:
    """What draws each panel, in reading order."""
    by_date = [ending_panel, payment_panel] if study.complexity[0].result.dates else []
    if study.has_bounds:
        return [bounds_panel, region_panel, *by_date] if study.exercise_region else [bounds_panel, *by_date]
    if not study.single_level:
        return [_variance_panel, _mean_panel, _samples_panel, _cost_panel, *by_date]
    if by_date and _is_standard(study):  # whose cost is a flat line
        return [*by_date, _estimates_panel]
    return [*by_date, _estimates_panel, _cost_panel]


def _is_standard(study: StudyRecord) -> bool:
    """One level on random points is standard Monte Carlo."""
    return study.single_level and study.method == "MLMC"


def _remark(study: StudyRecord) -> str:
    """What follows the name in the title."""
    parts = []
    if method := method_text(study.complexity[0].result.method or {}):
        parts.append(method if study.single_level or study.has_bounds else biased_method_text(method))
    if study.single_level:
        parts.append("one level, no bias")
    remark = ", ".join(parts)
    return f"{remark} (quick run: few samples)" if study.quick else remark


def _variance_panel(axes: Axes, study: StudyRecord) -> None:
    axes.set_ylabel(r"$\log_2 \mathrm{variance}$")
    levels = [row.level for row in study.convergence]
    payoff, correction = variances(study)
    remark = ""
    if study.beta_theory is not None:
        remark = rf"theory: $\beta \geq {study.beta_theory:g}$ in the limit $l \to \infty$"
    _decay_panel(axes, "variance", levels, payoff, correction)
    _fit(axes, r"$\beta$", study.beta, remark)


def _mean_panel(axes: Axes, study: StudyRecord) -> None:
    axes.set_ylabel(r"$\log_2\,\vert\,\mathrm{mean}\,\vert$")
    levels = [row.level for row in study.convergence]
    payoff = [row.mean_payoff for row in study.convergence]
    correction = [row.mean_correction for row in study.convergence]
    _decay_panel(axes, "mean", levels, payoff, correction)
    _fit(axes, r"$\alpha$", study.alpha, f"bars: {BAR} standard errors")
    mean_bars(axes, study.convergence[1:], series(1)["color"])


def variances(study: StudyRecord) -> tuple[list[float], list[float]]:
    """Of the payoff and of the correction."""
    return (
        [_above_rounding(row.variance_payoff, row.mean_payoff) for row in study.convergence],
        [_above_rounding(row.variance_correction, row.mean_payoff) for row in study.convergence],
    )


def mean_bars(axes: Axes, rows: Sequence[ConvergenceRow], colour: str) -> None:
    """Around log₂ |mean correction|. Where the mean may be 0, the bar runs off the lower edge."""
    low, high = axes.get_ylim()
    for row in rows:
        size = abs(row.mean_correction)
        error = BAR * math.sqrt(abs(row.variance_correction) / row.samples)
        if size and error:
            ends = [math.log2(size - error) if size > error else low - 1, math.log2(size + error)]
            axes.plot([row.level] * 2, ends, color=colour, linewidth=0.8, marker="_", markersize=7, zorder=1.8)
            high = max(high, ends[1] + 0.2)
    axes.set_ylim(low, high)


def repeats_text(counts: Sequence[int]) -> str:
    """Of the runs behind the points of a panel."""
    fewest = min(counts)
    most = max(counts)
    if most == 1:
        return "one run each"
    if fewest == most:
        return f"mean of {most} runs"
    return f"mean of {fewest} to {most} runs"


def _above_rounding(variance: float, size: float) -> float:
    """Equal samples of this size can show a variance in their last digits."""
    return variance if math.sqrt(variance) > 1e-14 * abs(size) else 0.0


def _decay_panel(axes: Axes, quantity: str, levels: list[int], payoff: list[float], correction: list[float]) -> None:
    """A moment of the payoff and of the correction. The first level has no correction."""
    level_axis(axes, levels)
    values = payoff + correction[1:]
    if not any(values):
        note(axes, f"The {quantity} is 0 on every level.")
        return
    plot_log2(axes, levels, payoff, PAYOFF, series(0))
    plot_log2(axes, levels[1:], correction[1:], CORRECTION, series(1))
    if zeros := sorted({level for level, value in zip(levels + levels[1:], values, strict=True) if value == 0}):
        # Zero has no logarithm, so a marker points off the lower edge.
        place = axes.get_xaxis_transform()
        axes.plot(zeros, [0.025] * len(zeros), "v", color="0.35", transform=place, label="zero")
    legend(axes, handlelength=2.0, columnspacing=0.9)


def _fit(axes: Axes, symbol: str, rate: Rate | None, remark: str) -> None:
    """The fitted slope, if there is one and the panel has lines. The remark is the caption's second line."""
    if rate is None or not axes.lines:
        return
    plot_fit(axes, rate)
    fitted = f"{symbol} = {order_text(rate, ' ± ')} on levels {rate.first} to {rate.last}"
    caption(axes, f"{fitted}\n{remark}".strip(), above_legend=True)


def _estimates_panel(axes: Axes, study: StudyRecord) -> None:
    results = [row.result for row in study.complexity]
    axes.set_xlabel(r"accuracy $\varepsilon$")
    axes.set_ylabel("estimate")
    x = [math.log10(result.eps) for result in results]
    look = series(1, linestyle="none")
    axes.errorbar(x, [r.value for r in results], [BAR * r.rmse for r in results], capsize=3, elinewidth=0.8, **look)
    decade_axis(axes.xaxis, x)
    low, high = axes.get_ylim()
    best = results[0]
    axes.set_ylim(min(low, best.value - best.eps), max(high, best.value + best.eps))
    sampled = any(result.rmse > 1e-12 * abs(result.value) for result in results)
    caption(axes, f"bars: {BAR} standard errors" if sampled else "no sampling error: nothing varies")


def _samples_panel(axes: Axes, study: StudyRecord) -> None:
    rows = study.complexity
    axes.set_ylabel("samples $N_l$")
    results = [row.result for row in rows]
    level_axis(axes, [level for row in rows for level in row.typical.levels])
    # Of very many lines the legend names an even selection, from the first to the last.
    named = {round(i * (len(results) - 1) / (MOST_NAMED_EPS - 1)) for i in range(MOST_NAMED_EPS)}
    exponents = []
    for index, row in enumerate(rows):
        heights = [math.log10(samples) for samples in row.typical.samples]
        axes.plot(
            row.typical.levels, heights, label=_eps_label(row.result) if index in named else None, **series(index)
        )
        exponents += heights
    decade_axis(axes.yaxis, exponents)
    title = rf"$\varepsilon$, {repeats_text([row.typical.repeats for row in rows])}"
    if not all(result.converged for result in results):
        title += "; * not converged"
    legend(axes, title=title, title_fontsize=9, columnspacing=0.9)


def _eps_label(result: ResultRecord) -> str:
    digits, power = f"{result.eps:.2e}".split("e")
    return number_label(float(digits), int(power), decimal=-4 < int(power) < 4) + ("" if result.converged else "*")


def log_cost(study: StudyRecord, name: str) -> list[float]:
    """log₁₀ of ε² times the typical cost of that name."""
    return [2 * math.log10(row.result.eps) + math.log10(row.typical[name]) for row in study.complexity]


def cost_axes(axes: Axes, errors: Sequence[float], costs: Sequence[float]) -> None:
    axes.set_xlabel(r"accuracy $\varepsilon$")
    axes.set_ylabel(r"$\varepsilon^2 \times \mathrm{cost}$")
    decade_axis(axes.xaxis, errors)
    decade_axis(axes.yaxis, [y for y in costs if math.isfinite(y)])


def _cost_panel(axes: Axes, study: StudyRecord) -> None:
    results = [row.result for row in study.complexity]
    x = [math.log10(result.eps) for result in results]
    standard = log_cost(study, "standard_cost")
    multilevel = log_cost(study, "mlmc_cost")
    if _is_standard(study):
        standard = []
    else:
        axes.plot(x, standard, label="standard MC", **series(0))
    axes.plot(x, multilevel, label=cost_label(study), **series(1))
    if failed := [(e, y) for e, y, result in zip(x, multilevel, results, strict=True) if not result.converged]:
        axes.plot(*zip(*failed, strict=True), "x", color="black", markersize=9, label="not converged")
    cost_axes(axes, x, standard + multilevel)
    legend(axes, columns=2, title=repeats_text([row.typical.repeats for row in study.complexity]), title_fontsize=9)

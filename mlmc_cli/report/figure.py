"""The paper's four panels: variance, mean, samples and cost."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlmc_cli.report.style import (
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
from mlmc_cli.report.text import order_text
from mlmc_cli.results import Rate, Result, Study

PAYOFF = "$P_l$"
CORRECTION = "$P_l - P_{l-1}$"
MOST_NAMED_EPS = 12


def study_figure(study: Study) -> Figure:
    """Call it through `style.render`."""
    figure, (variance, mean, samples, cost) = panels(2, 2, study.name)
    rows = study.convergence
    levels = [row.level for row in rows]

    variance.set_ylabel(r"$\log_2 \mathrm{variance}$")
    payoff = [_above_rounding(row.variance_payoff, row.mean_payoff) for row in rows]
    correction = [_above_rounding(row.variance_correction, row.mean_payoff) for row in rows]
    _decay_panel(variance, "variance", levels, payoff, correction, r"\beta", study.beta)

    mean.set_ylabel(r"$\log_2\,\vert\,\mathrm{mean}\,\vert$")
    means = [row.mean_payoff for row in rows], [row.mean_correction for row in rows]
    _decay_panel(mean, "mean", levels, *means, r"\alpha", study.alpha)

    _samples_panel(samples, [row.result for row in study.complexity])
    _cost_panel(cost, study)
    return figure


def _above_rounding(variance: float, size: float) -> float:
    """Equal samples of this size can show a variance in their last digits."""
    return variance if math.sqrt(variance) > 1e-14 * abs(size) else 0.0


def _decay_panel(
    axes: Axes,
    quantity: str,
    levels: list[int],
    payoff: list[float],
    correction: list[float],
    symbol: str,
    rate: Rate | None,
) -> None:
    """A moment of the payoff and of the correction. The first level has no correction."""
    level_axis(axes, levels)
    values = payoff + correction[1:]
    if not any(values):
        note(axes, f"The {quantity} is 0 on every level.")
        return
    plot_log2(axes, levels, payoff, PAYOFF, series(0))
    plot_log2(axes, levels[1:], correction[1:], CORRECTION, series(1))
    if rate is not None:
        plot_fit(axes, rate, f"${symbol}$ = {order_text(rate, ' ± ')}")
    if zeros := sorted({level for level, value in zip(levels + levels[1:], values, strict=True) if value == 0}):
        # Zero has no logarithm, so a marker points off the lower edge.
        place = axes.get_xaxis_transform()
        axes.plot(zeros, [0.025] * len(zeros), "v", color="0.35", transform=place, label="zero")
    legend(axes, handlelength=2.0, columnspacing=0.9)


def _samples_panel(axes: Axes, results: Sequence[Result]) -> None:
    axes.set_ylabel("samples $N_l$")
    level_axis(axes, [level.level for result in results for level in result.levels])
    # Of very many lines the legend names an even selection, from the first to the last.
    named = {round(i * (len(results) - 1) / (MOST_NAMED_EPS - 1)) for i in range(MOST_NAMED_EPS)}
    exponents = []
    for index, result in enumerate(results):
        heights = [math.log10(level.samples) for level in result.levels]
        label = _eps_label(result) if index in named else None
        axes.plot([level.level for level in result.levels], heights, label=label, **series(index))
        exponents += heights
    decade_axis(axes.yaxis, exponents)
    converged = all(result.converged for result in results)
    title = r"accuracy $\varepsilon$" + ("" if converged else "  (* not converged)")
    legend(axes, title=title, title_fontsize=9, columnspacing=0.9)


def _eps_label(result: Result) -> str:
    digits, power = f"{result.eps:.2e}".split("e")
    return number_label(float(digits), int(power), decimal=-4 < int(power) < 4) + ("" if result.converged else "*")


def _cost_panel(axes: Axes, study: Study) -> None:
    axes.set_xlabel(r"accuracy $\varepsilon$")
    axes.set_ylabel(r"$\varepsilon^2 \times \mathrm{cost}$")
    results = [row.result for row in study.complexity]
    x = [math.log10(result.eps) for result in results]
    standard = [2 * e + math.log10(row.standard_cost) for e, row in zip(x, study.complexity, strict=True)]
    multilevel = [2 * e + math.log10(result.cost) for e, result in zip(x, results, strict=True)]
    axes.plot(x, standard, label="standard MC", **series(0))
    axes.plot(x, multilevel, label=study.method, **series(1))
    if failed := [(e, y) for e, y, result in zip(x, multilevel, results, strict=True) if not result.converged]:
        axes.plot(*zip(*failed, strict=True), "x", color="black", markersize=9, label="not converged")
    decade_axis(axes.xaxis, x)
    decade_axis(axes.yaxis, [y for y in standard + multilevel if math.isfinite(y)])
    legend(axes, columns=2)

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
    panels,
    plot_fit,
    plot_log2,
    series,
)
from mlmc_cli.results import Rate, Result, Study

PAYOFF = "$P_l$"
CORRECTION = "$P_l - P_{l-1}$"
MOST_NAMED_EPS = 12


def study_figure(study: Study) -> Figure:
    """Call it through `style.render`."""
    figure, (variance, mean, samples, cost) = panels(2, 2, study.name)
    rows = study.convergence
    levels = [row.level for row in rows]

    variance.set_ylabel(r"$\log_2$ variance")
    variances = [row.variance_payoff for row in rows], [row.variance_correction for row in rows]
    _decay_panel(variance, "variance", levels, *variances, r"\beta", study.beta)

    mean.set_ylabel(r"$\log_2$ |mean|")
    means = [row.mean_payoff for row in rows], [row.mean_correction for row in rows]
    _decay_panel(mean, "mean", levels, *means, r"\alpha", study.alpha)

    _samples_panel(samples, [row.result for row in study.complexity])
    _cost_panel(cost, study)
    return figure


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
    if not any(0 < abs(value) < math.inf for value in values):
        note(axes, f"The {quantity} is {'not finite' if any(values) else '0'} on every level.")
        return
    plot_log2(axes, levels, payoff, PAYOFF, series(0))
    plot_log2(axes, levels[1:], correction[1:], CORRECTION, series(1))
    if rate is not None:
        plot_fit(axes, rate, rf"slope $-{symbol}$,  ${symbol} = {rate.value:z.2f} \pm {rate.error:.2f}$")
    pairs = list(zip(levels + levels[1:], values, strict=True))
    _mark_off_scale(axes, {level for level, value in pairs if value == 0}, 0, f"{quantity} 0")
    _mark_off_scale(axes, {level for level, value in pairs if not math.isfinite(value)}, 1, "not finite")
    legend(axes)


def _mark_off_scale(axes: Axes, levels: set[int], edge: int, what: str) -> None:
    """Point off the lower (0) or upper (1) edge of the panel, on the levels where a value has no logarithm."""
    if not levels:
        return
    axes.plot(
        sorted(levels),
        [abs(edge - 0.025)] * len(levels),
        transform=axes.get_xaxis_transform(),
        linestyle="none",
        marker="^" if edge else "v",
        color="0.35",
        label=f"{what} on level {min(levels)}" if len(levels) == 1 else f"{what} on {len(levels)} levels",
    )


def _samples_panel(axes: Axes, results: Sequence[Result]) -> None:
    axes.set_ylabel("samples $N_l$")
    level_axis(axes, [level.level for result in results for level in result.levels])
    # Of very many lines the legend names an even selection, from the first to the last.
    named = {round(i * (len(results) - 1) / (MOST_NAMED_EPS - 1)) for i in range(MOST_NAMED_EPS)}
    exponents = []
    for index, result in enumerate(results):
        sampled = [level for level in result.levels if level.samples]
        heights = [math.log10(level.samples) for level in sampled]
        label = f"{result.eps:.3g}{'' if result.converged else '*'}" if index in named else None
        axes.plot([level.level for level in sampled], heights, label=label, **series(index))
        exponents += heights
    if not exponents:
        note(axes, "Nothing was priced.")
        return
    decade_axis(axes.yaxis, exponents)
    converged = all(result.converged for result in results)
    title = r"accuracy $\varepsilon$" + ("" if converged else "  (* not converged)")
    legend(axes, columns=3, title=title, title_fontsize=9)


def _cost_panel(axes: Axes, study: Study) -> None:
    axes.set_xlabel(r"accuracy $\varepsilon$")
    axes.set_ylabel(r"$\varepsilon^2 \times$ cost")
    results = [row.result for row in study.complexity]
    x = [_log10(result.eps) for result in results]
    standard = [2 * e + _log10(row.standard_cost) for e, row in zip(x, study.complexity, strict=True)]
    multilevel = [2 * e + _log10(result.cost) for e, result in zip(x, results, strict=True)]
    exponents = [y for y in standard + multilevel if math.isfinite(y)]
    if not exponents:
        axes.set_xticks([])
        note(axes, "There is no cost to show.")
        return

    costless = all(row.standard_cost == 0 for row in study.complexity)
    axes.plot(x, standard, label="standard MC" + (": cost 0" if costless else ""), **series(0))
    axes.plot(x, multilevel, label=study.method, **series(1))
    if failed := [(e, y) for e, y, result in zip(x, multilevel, results, strict=True) if not result.converged]:
        axes.plot(*zip(*failed, strict=True), "x", color="black", markersize=9, label="not converged")
    decade_axis(axes.xaxis, [e for e in x if math.isfinite(e)])
    decade_axis(axes.yaxis, exponents)
    legend(axes)


def _log10(value: float) -> float:
    return math.log10(value) if 0 < value < math.inf else math.nan

"""The figure of a Table 1: the variance of the corrections against the level, between two reference slopes."""

import math
from fractions import Fraction
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.common import RESULTS
from mlmc_cli.driver.moments import Moments
from mlmc_cli.report.figures import style

Levels = dict[int, Moments]

SLOPE_COLOUR = "0.45"
CLEARANCE = 1.5  # in log₂, between a reference slope and the nearest line


class Panel(NamedTuple):
    caption: str
    options: dict[str, Levels]  # the same ones in each panel of a figure
    slopes: tuple[float, float]  # β of the reference slope above the lines, and of the one below them


def draw(name: str, rows: list[list[Panel]], window: tuple[int, int]) -> None:
    """Writes results/NAME.png and .pdf. The reference slopes span the levels of the window."""
    for file, content in style.render(lambda: _figure(rows, window), f"{name}.png", f"{name}.pdf").items():
        (RESULTS / file).write_bytes(content)


def _figure(rows: list[list[Panel]], window: tuple[int, int]) -> Figure:
    """The panels of a row have one scale, and all have one legend."""
    columns = len(rows[0])
    figure, grid = style.panels(len(rows), columns, row_height=3.2 if len(rows) == 1 else 2.1)
    for index, row in enumerate(rows):
        row_axes = grid[index * columns : (index + 1) * columns]
        for axes, panel in zip(row_axes, row, strict=True):
            _panel(axes, panel, window)
        row_axes[0].set_ylabel(r"$\log_2 V_l$")
        _one_scale(row_axes)
    names = list(rows[0][0].options)
    style.figure_legend(figure, grid[0].lines[: len(names)], [name.capitalize() for name in names])
    return figure


def _panel(axes: Axes, panel: Panel, window: tuple[int, int]) -> None:
    for index, levels in enumerate(panel.options.values()):
        variances = [moments.variance for moments in levels.values()]
        style.plot_log2(axes, list(levels), variances, None, style.series(index, markersize=3.5))
        style.level_axis(axes, list(levels))
    style.caption(axes, panel.caption)
    upper, lower = panel.slopes
    _slope(axes, upper, max(_intercepts(panel, upper, window)) + CLEARANCE, window, above=True)
    _slope(axes, lower, min(_intercepts(panel, lower, window)) - CLEARANCE, window, above=False)


def _intercepts(panel: Panel, beta: float, window: tuple[int, int]) -> list[float]:
    """Of the lines of slope −β through each point in the window."""
    first, last = window
    return [
        math.log2(moments.variance) + beta * level
        for levels in panel.options.values()
        for level, moments in levels.items()
        if first <= level <= last and moments.variance > 0
    ]


def _slope(axes: Axes, beta: float, intercept: float, window: tuple[int, int], *, above: bool) -> None:
    """The line of h^β, with its label on the side away from the data."""
    axes.plot(window, [intercept - beta * level for level in window], color=SLOPE_COLOUR, linewidth=0.8)
    middle = sum(window) / 2
    label = "$h$" if beta == 1 else f"$h^{{{Fraction(beta)}}}$"
    if above:
        place = {"xytext": (1, 1), "ha": "left", "va": "bottom"}
    else:
        place = {"xytext": (-1, -2), "ha": "right", "va": "top"}
    axes.annotate(label, (middle, intercept - beta * middle), textcoords="offset points", fontsize=9, **place)


def _one_scale(row: list[Axes]) -> None:
    """With room above for the label of a slope."""
    low = min(axes.get_ylim()[0] for axes in row)
    high = max(axes.get_ylim()[1] for axes in row)
    for axes in row:
        axes.set_ylim(low, high + 0.08 * (high - low))

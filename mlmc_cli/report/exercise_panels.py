"""The panels of a contract with early exercise: its bounds against the work, and where its rule exercises."""

import math

from matplotlib.axes import Axes

from mlmc_cli.records import StudyRecord
from mlmc_cli.report.fonts import drawable
from mlmc_cli.report.style import COLOURS, caption, decade_axis, legend, series

BAR = 2  # errors on either side of a bound


def bounds_panel(axes: Axes, study: StudyRecord) -> None:
    results = sorted((row.result for row in study.complexity), key=lambda result: result.cost)
    costs = [math.log10(max(result.cost, 1)) for result in results]
    bounds = [result.bounds for result in results if result.bounds]
    for index, side in enumerate(("upper", "lower"), 1):
        errors = [BAR * each[f"{side}_error"] for each in bounds]
        values = [each[side] for each in bounds]
        axes.errorbar(costs, values, errors, label=f"{side} bound", elinewidth=0.7, capsize=2, **series(index))
    axes.fill_between(costs, [x.lower for x in bounds], [x.upper for x in bounds], color="0.88", linewidth=0)
    decade_axis(axes.xaxis, costs)
    axes.set_xlabel("cost (time steps)")
    axes.set_ylabel(f"price, with {BAR} errors on either side")
    legend(axes, columns=2)


def region_panel(axes: Axes, study: StudyRecord) -> None:
    """A dot for each of some paths, on which nobody has exercised before."""
    region = study.exercise_region
    assert region
    for label, points, colour in (("goes on", region.going_on, "0.72"), ("exercise", region.exercise, COLOURS[2])):
        if points:
            x, y = zip(*points, strict=True)
            axes.scatter(x, y, s=2.5, color=colour, linewidths=0, label=label, rasterized=True)
    if region.boundary:
        look = {"linestyle": "", "marker": "o", "markersize": 1.8, "color": COLOURS[0]}
        axes.plot(*zip(*region.boundary, strict=True), label="boundary", **look)  # type: ignore[arg-type]
    names = region.states if region.time is not None else ["time (years)", *region.states]
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        text, fonts = drawable(name)
        axis.set_label_text(text, fontfamily=fonts, parse_math=False)
    if region.time is not None:
        caption(axes, f"at time {region.time:.4g}", above_legend=True)
    legend(axes, markerscale=2.5, handlelength=0.8)

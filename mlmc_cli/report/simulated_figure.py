"""Each quantity's paths, mean and quantiles over time, with its final density; the passages; a phase plane."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from mlmc_cli.records import Row, SimulatedRecord
from mlmc_cli.report.fonts import drawable
from mlmc_cli.report.style import COLOURS, caption, figure_legend, panels, series

MOST_QUANTITIES = 12  # that a page holds; the tables have them all
_MOST_PATHS = 20
_MOST_IN_THE_PLANE = 4
_DENSITY_WIDTH = 0.24  # of the width of the panel that it stands beside
_ROUNDING = 1e-9  # of a value: a flatter quantity is drawn as flat
_LONGEST_NAME = 18  # characters
_LONGEST_NAME_IF_CROWDED = 11
_MOST_LABELLED_ATOMS = 2
_INK, _BLUE, _ORANGE = COLOURS[:3]
_PATH: dict[str, Any] = {"color": "0.45", "linewidth": 0.3, "alpha": 0.55}
_MEAN: dict[str, Any] = {"color": _ORANGE, "linewidth": 1.5}
_LONE_QUANTILE: dict[str, Any] = {"color": _BLUE, "linewidth": 1.1, "linestyle": (0, (4, 1.6))}
_BAND_ALPHA = 0.2

Column = NDArray[np.float64]


def simulated_figure(found: SimulatedRecord) -> Figure:
    """Call it through `style.render`."""
    names = list(found.atoms)
    shown = names[:MOST_QUANTITIES]
    count = len(shown) + bool(found.tables["passage"]) + bool(found.phase_plane)
    columns = min(count, 2) if count <= 8 else 3
    if count == 2 and len(shown) == 1 and not found.phase_plane:
        columns = 1  # the passage stands under the quantity, on the same times
    rows = math.ceil(count / columns)
    remarks = [] if found.converged else ["not converged"]
    if len(names) > len(shown):
        remarks.append(f"the first {len(shown)} of {len(names)} quantities")
    row_height = {1: 3.2, 2: 2.5}.get(rows, 2.2 if columns < 3 else 1.7)
    figure, grid = panels(rows, columns, found.name, "; ".join(remarks), row_height)

    for axes, name in zip(grid, shown, strict=False):
        _quantity(axes, found, name, crowded=columns > 2)
    others = iter(grid[len(shown) :])
    if found.tables["passage"]:
        _passages(next(others), found)
    if found.phase_plane:
        _phase_plane(next(others), found)
    for axes in others:
        axes.remove()
    _legend(figure, found)
    return figure


def _column(rows: Sequence[Row], name: str) -> Column:
    return np.array([row[name] for row in rows], dtype=float)


def _label(set_label: Callable[..., object], text: str, longest: int = _LONGEST_NAME) -> None:
    shown, fonts = drawable(text, longest)
    set_label(shown, fontfamily=fonts, parse_math=False)


def _probabilities(found: SimulatedRecord) -> list[float]:
    return sorted({row["probability"] for row in found.tables["quantiles"]})


def _quantity(axes: Axes, found: SimulatedRecord, name: str, *, crowded: bool) -> None:
    """The curves start where the sample paths do, since all paths start alike."""
    most_paths = _MOST_PATHS // 4 if crowded else _MOST_PATHS
    means = [row for row in found.tables["means"] if row["quantity"] == name]
    path_rows = [row for row in found.tables["paths"] if row["path"] <= most_paths]
    start = _column(path_rows[:1], name) if means[0]["time"] > 0 else np.empty(0)
    times = np.append(np.zeros(len(start)), _column(means, "time"))
    marker = "o" if len(times) < 3 else ""

    rows = [row for row in found.tables["quantiles"] if row["quantity"] == name]
    quantiles = [np.append(start, curve) for curve in _column(rows, "value").reshape(len(means), -1).T]
    for i in range(len(quantiles) // 2):
        axes.fill_between(times, quantiles[i], quantiles[-1 - i], color=_BLUE, alpha=_BAND_ALPHA, linewidth=0, zorder=2)
    if len(quantiles) % 2:
        axes.plot(times, quantiles[len(quantiles) // 2], zorder=3, **_LONE_QUANTILE)
    mean = np.append(start, _column(means, "mean"))
    error = np.nan_to_num(np.append(np.zeros_like(start), _column(means, "rmse")), posinf=0.0)
    axes.fill_between(times, mean - error, mean + error, color=_ORANGE, alpha=0.35, linewidth=0, zorder=3)
    axes.plot(times, mean, zorder=4, marker=marker, **_MEAN)

    paths = np.empty((0, 1))
    if path_rows:
        paths = _column(path_rows, name).reshape(path_rows[-1]["path"], -1)
        axes.plot(_column(path_rows[: paths.shape[1]], "time"), paths.T, zorder=1.8, **_PATH)
    final = [row for row in found.tables["distribution"] if row["quantity"] == name]
    bulk = _column([row for row in final if 0.02 < row["probability"] < 0.98], "value")
    atoms = np.array([value for value, _ in found.atoms[name]])
    axes.set_ylim(_range(np.concatenate([mean, *quantiles, bulk, atoms]), paths))
    axes.set_xlim(0, found.until)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axes.set_xlabel("time")
    axes.ticklabel_format(axis="y", useOffset=True)
    _label(axes.set_ylabel, name, _LONGEST_NAME_IF_CROWDED if crowded else _LONGEST_NAME)
    caption(axes, "")
    _final_density(axes, final, found.atoms[name])


def _range(curves: Column, paths: Column) -> tuple[float, float]:
    """That of the curves, and of the paths as far as they leave the curves half of it."""
    low = curves.min()
    high = curves.max()
    room = 0.5 * (high - low)
    finite = paths[np.isfinite(paths)]
    low = max(finite.min(initial=low), low - room)
    high = min(finite.max(initial=high), high + room)
    is_flat = high - low <= _ROUNDING * abs(high)
    margin = (0.1 * abs(high) or 1.0) if is_flat else 0.04 * (high - low)
    return float(low - margin), float(high + margin)


def _final_density(axes: Axes, rows: Sequence[Row], atoms: Sequence[tuple[float, float]]) -> None:
    """Beside the panel, on its side. An atom is a line whose length is its probability."""
    side = axes.inset_axes((1.03, 0, _DENSITY_WIDTH, 1), sharey=axes)
    side.tick_params(left=False, labelleft=False)
    side.set_xticks([])
    side.spines["bottom"].set_visible(False)
    side.grid(False)
    values = _column(rows, "value")
    densities = _column(rows, "density")
    if densities.max(initial=0) > 0:
        side.fill_betweenx(values, densities / densities.max(), color=_BLUE, alpha=2 * _BAND_ALPHA, linewidth=0)
        side.plot(densities / densities.max(), values, color=_BLUE, linewidth=0.7)
    largest = max((mass for _, mass in atoms), default=1.0)
    for value, mass in atoms:
        side.plot([0, mass / largest], [value, value], color=_INK, marker="o", markevery=[1], markersize=3)
        if mass == largest or len(atoms) <= _MOST_LABELLED_ATOMS:
            _label_atom(side, value, mass)
    side.set_xlim(0, 1.08)
    side.set_title("final\ndensity", loc="left", fontsize=8, linespacing=0.9, pad=3)


def _label_atom(side: Axes, value: float, mass: float) -> None:
    """On the side of its line that has more room."""
    is_high = value > sum(side.get_ylim()) / 2
    side.annotate(
        f"{100 * mass:.3g}%",
        (0, value),
        xytext=(2, -4 if is_high else 4),
        textcoords="offset points",
        va="top" if is_high else "bottom",
        fontsize=8,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
    )


def _passages(axes: Axes, found: SimulatedRecord) -> None:
    names = list(dict.fromkeys(row["name"] for row in found.tables["passage"]))
    lines = []
    for index, name in enumerate(names):
        rows = [row for row in found.tables["passage"] if row["name"] == name]
        times, chances, errors = (_column(rows, column) for column in ("time", "probability", "rmse"))
        look = series(index, markersize=3, markevery=math.ceil(len(rows) / 12))
        lines += axes.plot(times, chances, clip_on=False, **look)
        errors = np.minimum(errors, 1.0)
        axes.fill_between(times, chances - errors, chances + errors, color=look["color"], alpha=0.25, linewidth=0)
    axes.set_xlim(0, found.until)
    axes.set_ylim(0, min(axes.get_ylim()[1], 1.02))
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axes.set_xlabel("time")
    axes.set_ylabel("chance passed" if len(names) == 1 else "chance\nto be first")
    lettered = [drawable(name, _LONGEST_NAME) for name in names]
    fonts = list(dict.fromkeys(font for _, fonts in lettered for font in fonts))
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1.025), "ncols": 2}
    box = axes.legend(lines, ["."] * len(lines), prop={"family": fonts, "size": 9}, **above)
    for text, (label, _) in zip(box.get_texts(), lettered, strict=True):  # one with a leading _ would be dropped
        text.set(text=label, parse_math=False)


def _phase_plane(axes: Axes, found: SimulatedRecord) -> None:
    (first, across), (second, up) = found.phase_plane.items()
    for index, (x, y) in enumerate(zip(across[:_MOST_IN_THE_PLANE], up, strict=False)):
        axes.plot(x, y, color=COLOURS[1 + index], linewidth=0.5, alpha=0.85)
    axes.plot(across[0][0], up[0][0], "o", color=_INK)
    _label(axes.set_xlabel, first)
    _label(axes.set_ylabel, second)
    caption(axes, "sample paths, from the dot")


def _legend(figure: Figure, found: SimulatedRecord) -> None:
    entries: dict[str, Any] = {"mean ± error": Line2D([], [], **_MEAN)}
    per_cents = [f"{100 * probability:g}%" for probability in _probabilities(found)]
    if len(per_cents) % 2:
        middle = per_cents[len(per_cents) // 2]
        entries["median" if middle == "50%" else f"{middle} quantile"] = Line2D([], [], **_LONE_QUANTILE)
    for i in reversed(range(len(per_cents) // 2)):
        alpha = 1 - (1 - _BAND_ALPHA) ** (i + 1)  # the bands lie on top of each other
        entries[f"{per_cents[i]}–{per_cents[-1 - i]}"] = Patch(color=_BLUE, alpha=alpha, linewidth=0)
    if found.tables["paths"]:
        entries["sample paths"] = Line2D([], [], color=_PATH["color"], linewidth=0.5)
    figure_legend(figure, list(entries.values()), list(entries))

"""Prices against the key that was swept, and below them any implied volatility and Greeks."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlmc_cli.records import Point, ResultRecord, Sweep
from mlmc_cli.report.fonts import drawable
from mlmc_cli.report.rows import greek_columns, greek_rows, implied_vol
from mlmc_cli.report.style import caption, figure_legend, panels, series
from mlmc_cli.report.tables import sweep_methods
from mlmc_cli.report.text import biased_method_text, value_text
from mlmc_cli.report.words import axis_words, key_words, setting_words

MOST_PANELS = 12  # that a page holds; sweep.csv has every Greek
MOST_MARKERS = 30  # on a line; more would hide its band
MOST_NAMED = 20  # lines in the legend, and words along an axis
LABEL_WIDTH = 32  # characters that fit along a panel
_LEAST_RANGE = 0.01  # of a value: a flatter line is drawn as flat, and its rounding is not blown up
_NOTHING = (math.nan,) * 3

Band = Callable[[Point], Sequence[float]]  # a value, and the low and the high end of its error


def sweep_figure(sweep: Sweep) -> Figure:
    """Call it through `style.render`. The key with the most values, or the first such, runs along the axis."""
    points = sweep.points
    along = max(points[0].setting, key=lambda name: len({value_text(point.setting[name]) for point in points}))
    lines = _lines(points, along)
    bands = _bands(sweep)
    columns = min(len(bands), 2)
    row_height = 3.4 if len(bands) < 3 else 2.5
    methods = sweep_methods(sweep)
    if any(point.result.bias for point in points):
        methods = biased_method_text(methods)
    figure, grid = panels(math.ceil(len(bands) / columns), columns, sweep.name, methods, row_height)
    for axes, (name, band) in zip(grid, bands, strict=False):
        place = _axis(axes, along, [point.setting[along] for point in points])
        handles = []
        for index, line in enumerate(lines.values()):
            places = [place(point.setting[along]) for point in line]
            handles.append(_line(axes, line, band, places, index))
        _label(axes.set_ylabel, name)
        _keep_flat_lines_flat(axes)
        caption(axes, "")
    caption(grid[0], "band: ± RMS error" if sweep.converged else "band: ± RMS error; ×: not converged")
    for axes in grid[len(bands) :]:
        axes.remove()
    if len(lines) > 1:
        step = math.ceil(len(lines) / MOST_NAMED)
        figure_legend(figure, handles[::step], list(lines)[::step])
    return figure


def _lines(points: Sequence[Point], along: str) -> dict[str, list[Point]]:
    """The points of each line, by the values of the keys that do not run along the axis."""
    lines: dict[str, list[Point]] = {}
    for point in points:
        others = {key: value for key, value in point.setting.items() if key != along}
        lines.setdefault(setting_words(others), []).append(point)
    return lines


def _keep_flat_lines_flat(axes: Axes) -> None:
    low, high = axes.get_ylim()
    least = _LEAST_RANGE * abs(low + high) / 2
    if high - low < least:
        axes.set_ylim((low + high - least) / 2, (low + high + least) / 2)


def _bands(sweep: Sweep) -> list[tuple[str, Band]]:
    """Each panel's label, and what it shows."""

    def around(value: float, error: float) -> tuple[float, float, float]:
        return value, value - error, value + error

    def greek(name: str) -> Band:
        return lambda point: around(*greek_columns(point.result).get(name, _NOTHING[:2]))

    bands: list[tuple[str, Band]] = [("price", lambda point: around(point.result.value, point.result.rmse))]
    if any(implied_vol(point) is not None for point in sweep.points):
        bands.append(("implied volatility (%)", lambda point: [100 * x for x in point.implied or _NOTHING]))
    greeks: dict[str, str] = {}  # the label of each column
    for point in sweep.points:
        greeks |= zip(greek_columns(point.result), _greek_labels(point.result), strict=True)
    bands += [(label, greek(column)) for column, label in greeks.items()]
    return bands[:MOST_PANELS]


def _greek_labels(result: ResultRecord) -> list[str]:
    """Such as `delta`, `vega, AAPL` or `derivative by strike`."""
    rows = greek_rows(result)
    entries = Counter(row["greek"] for row in rows)
    labels = []
    for row in rows:
        name = row["greek"]
        words = f"derivative by {key_words(name)}" if "." in name else name.replace("_", " ")
        labels.append(f"{words}, {row['asset']}" if entries[name] > 1 else words)
    return labels


def _axis(axes: Axes, key: str, values: Sequence[Any]) -> Callable[[Any], float]:
    """Gives each value's place. Words stand evenly, in their order."""
    if all(isinstance(value, int | float) for value in values):
        _label(axes.set_xlabel, axis_words(key))
        return float
    _label(axes.set_xlabel, key_words(key))
    places = {word: i for i, word in enumerate(dict.fromkeys(map(value_text, values)))}
    words = list(places)[:: math.ceil(len(places) / MOST_NAMED)]
    axes.set_xticks([places[word] for word in words])
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, words)) > 2 * MOST_NAMED else {}
    labels = [drawable(word, MOST_NAMED) for word in words]
    fonts = list(dict.fromkeys(font for _, fonts in labels for font in fonts))
    axes.set_xticklabels([text for text, _ in labels], fontfamily=fonts, parse_math=False, **slanted)
    return lambda value: places[value_text(value)]


def _label(set_label: Callable[..., object], text: str) -> None:
    shown, fonts = drawable(text)
    set_label(textwrap.fill(shown, LABEL_WIDTH), fontfamily=fonts, parse_math=False)


def _line(axes: Axes, points: Sequence[Point], band: Band, places: Sequence[float], index: int) -> Any:
    rows = sorted((x, *band(point), point.result.converged) for x, point in zip(places, points, strict=True))
    x, y, low, high, converged = zip(*rows, strict=True)
    look = series(index, markersize=3.5, markevery=math.ceil(len(x) / MOST_MARKERS))
    (line,) = axes.plot(x, y, **look)
    axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
    if failed := [(a, b) for a, b, reached in zip(x, y, converged, strict=True) if not reached]:
        axes.plot(*zip(*failed, strict=True), "x", color="#c00000", markersize=9, label="not converged")
    return line

"""The look that all figures share, and their way to bytes.

Draw inside `render`, which holds the style for as long as it takes:

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, title="barrier")
        plot_log2(axes, levels, variances, "Milstein", series(0))
        level_axis(axes, levels)
        legend(axes)
        return figure

    files = render(draw, "variance.png", "variance.pdf")
"""

import io
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from string import ascii_lowercase
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mlmc_cli.records import Rate
from mlmc_cli.report.fonts import FONTS, drawable

WIDTH = 7.0  # inches: the text width of a journal's page
ROW_HEIGHT = 2.95
DPI = 300
SCREEN_DPI = 120
TITLE_WIDTH = 85  # characters
LEGEND_LINE = 0.17  # inches, for a line of the legend below the panels
LEGEND_WIDTH = 125  # characters that fit across the page, with a sample of a line counted as ten

# Colours that colour-blind readers tell apart. The marker and the dashes carry the same information.
COLOURS = ("#1a1a1a", "#0065a8", "#c8500a", "#00805e", "#a8508a")
MARKERS = "os^DvP<X>ph*"
DASHES = ("-", (0, (4, 1.6)), (0, (5, 1.4, 1, 1.4)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3, 1, 1.3)))

STYLE: dict[str, Any] = {
    "font.family": FONTS,
    "font.size": 10,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # embedded TrueType, as publishers ask
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.ymargin": 0.08,
    "grid.color": "0.91",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.9,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.1,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.25,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.08,
}
NO_TIMESTAMPS = {"png": {"Software": None}, "pdf": {"Creator": None, "Producer": None, "CreationDate": None}}

_DRAWING = threading.RLock()  # matplotlib has one set of settings and one parser of mathematics for all threads


@contextmanager
def _our_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc, and for one thread at a time."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    settings: Any = defaults | STYLE
    with _DRAWING, matplotlib.rc_context(settings):
        yield


class StyledFigure(Figure):
    """Keeps our style in a user's hands, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _our_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=SCREEN_DPI)
        return buffer.getvalue()


def styled(draw: Callable[[], Figure]) -> Figure:
    with _our_style():
        figure = draw()
        if layout := figure.get_layout_engine():  # lay it out once, not again for each file
            layout.execute(figure)
            figure.set_layout_engine(None)
        return figure


def render(draw: Callable[[], Figure], *names: str) -> dict[str, bytes]:
    """Draw a figure in our style, as one file for each name (.png or .pdf)."""
    figure = styled(draw)
    return {name: _save(figure, name.rpartition(".")[2]) for name in names}


def _save(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=NO_TIMESTAMPS[kind])
    return buffer.getvalue()


def panels(
    rows: int, columns: int, title: str = "", remark: str = "", row_height: float = ROW_HEIGHT
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its panels, lettered in reading order. The title may be any text; a remark follows it."""
    figure = StyledFigure(figsize=(WIDTH, rows * row_height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    grid: list[Axes] = list(figure.subplots(rows, columns, squeeze=False).flat)
    if title:
        text, fonts = drawable(title)
        if remark:
            separator = ": " if len(text + remark) < TITLE_WIDTH else "\n"
            text += separator + remark
        figure.suptitle(text, fontfamily=fonts, fontsize=11, parse_math=False)
    if len(grid) > 1:
        for axes, letter in zip(grid, ascii_lowercase, strict=False):
            axes.annotate(
                f"({letter})", (0, 1), (-34, 7), xycoords="axes fraction", textcoords="offset points", weight="bold"
            )
    return figure, grid


def series(index: int, **changes: Any) -> dict[str, Any]:
    """The line style of the index-th series in a panel. Any two of the first 60 differ in greyscale too."""
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": colour,
        "linestyle": DASHES[index % len(DASHES)],
        "marker": MARKERS[index % len(MARKERS)],
        "markerfacecolor": "white" if index % 2 else colour,
        **changes,
    }


def crossed_series(group: int, variant: int) -> dict[str, Any]:
    """The line style of one variant in a group. Colour and marker tell the group, and the dashes the variant."""
    look = series(group, linestyle=DASHES[variant])
    return look | {"markerfacecolor": "white" if variant % 2 else look["color"]}


def legend(axes: Axes, columns: int = 3, **options: Any) -> None:
    """A legend above the panel, where it cannot cover data. It reads row by row."""
    handles, labels = (_by_rows(entries, columns) for entries in axes.get_legend_handles_labels())
    axes.legend(
        handles, labels, loc="lower left", bbox_to_anchor=(0, 1.025), ncols=columns, alignment="left", **options
    )


def _by_rows(entries: Sequence[Any], columns: int) -> list[Any]:
    """In the order in which matplotlib, which fills column by column, lays them out row by row."""
    return [entry for column in range(columns) for entry in entries[column::columns]]


def caption(axes: Axes, text: str, *, above_legend: bool = False) -> None:
    """A few words above a panel."""
    axes.set_title(text or " ", loc="left", fontsize=9, y=1, pad=20 if above_legend else 6)


def figure_legend(figure: Figure, handles: Sequence[Any], names: Sequence[str], remarks: Sequence[str] = ()) -> None:
    """One legend below all panels, for which the figure grows. It reads row by row. The names may be any text."""
    lettered = [drawable(name) for name in names]
    fonts = list(dict.fromkeys(font for _, fonts in lettered for font in fonts))
    labels = [f"{name}: {x}" if x else name for (name, _), x in zip_longest(lettered, remarks)]
    columns = max(min(LEGEND_WIDTH // (max(map(len, labels)) + 10), len(labels)), 1)
    figure.set_figheight(figure.get_figheight() + LEGEND_LINE * math.ceil(len(labels) / columns))
    look = {"family": fonts, "size": 9}
    box = figure.legend(
        _by_rows(handles, columns),
        ["."] * len(labels),
        loc="outside lower center",
        ncols=columns,
        prop=look,
        borderpad=0.4,
    )
    # The labels are set only now, or one with a leading _ could be dropped.
    for text, label in zip(box.get_texts(), _by_rows(labels, columns), strict=True):
        text.set(text=label, parse_math=False)


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", style="italic")
    axes.set_yticks([])
    axes.grid(False)


def plot_log2(
    axes: Axes, levels: Sequence[int], values: Sequence[float], label: str | None, style: dict[str, Any]
) -> None:
    """Plot log₂ |value| against the level, with a gap where it has none."""
    heights = [math.log2(abs(value)) if value else math.nan for value in values]
    axes.plot(levels, heights, label=label, **style)
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 4, 5, 10]))


def plot_fit(axes: Axes, rate: Rate, label: str | None = None) -> None:
    """A fitted slope, as a pale band behind the levels that it was fitted on."""
    ends = [rate.first, rate.last]
    heights = [rate.intercept - rate.value * level for level in ends]
    axes.plot(ends, heights, color="0.78", linewidth=5, solid_capstyle="butt", zorder=1.5, label=label)


def level_axis(axes: Axes, levels: Sequence[int]) -> None:
    first, last = min(levels), max(levels)
    margin = max(0.3, 0.04 * (last - first))
    axes.set_xlim(first - margin, last + margin)
    axes.set_xticks(range(first, last + 1, 1 + (last - first) // 13))
    axes.set_xlabel("level $l$")


def decade_axis(axis: Axis, exponents: Sequence[float]) -> None:
    """Label an axis on which log₁₀ of the data is plotted. Unlike a log scale, that cannot overflow."""
    low, high = min(exponents), max(exponents)
    margin = max(0.07 * (high - low), (0.9 - (high - low)) / 2)
    low, high = low - margin, high + margin
    decades = range(math.floor(low), math.ceil(high) + 1)

    def ticks(digits: Sequence[int], step: int = 1) -> dict[float, tuple[int, int]]:
        places = {power + math.log10(d): (d, power) for power in decades if power % step == 0 for d in digits}
        return {place: number for place, number in places.items() if low <= place <= high}

    major = ticks([1, 2, 5]) if high - low < 2 else ticks([1], step=math.ceil((high - low) / 8))
    decimal = high - low < 2 and low > -4 and high < 4
    axis.set_ticks(list(major), [number_label(digit, power, decimal=decimal) for digit, power in major.values()])
    if high - low < 8:
        axis.set_ticks(list(ticks(range(2, 10))), minor=True)
    if axis is axis.axes.xaxis:
        axis.axes.set_xlim(low, high)
    else:
        axis.axes.set_ylim(low, high)


def number_label(digit: float, power: int, *, decimal: bool) -> str:
    """digit × 10^power, as a decimal or with its exponent."""
    if decimal:
        return f"{digit * 10.0**power:g}"
    return f"$10^{{{power}}}$" if digit == 1 else rf"${digit:g}{{\times}}10^{{{power}}}$"

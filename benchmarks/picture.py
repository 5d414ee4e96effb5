"""The picture of time against error, for this program and its peers: results/bench.png, and its points."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import qmcpy
from matplotlib.figure import Figure

from benchmarks import fast, peers
from benchmarks.common import MARKET, MARKET_CALL, RESULTS, example, ours, write_csv
from benchmarks.timing import Row, Trial, seconds, trial
from mlmc_cli.report import style
from tests.truths import heston_value

_SECONDS = 0.3  # for each point, unless its fewest runs take longer
_FEWEST_RUNS = 8
_MOST_RUNS = 60
_SERIES = (0, 1, 2, 3, 4, 7, 8, 9)  # of the style, for each tool in turn: no peer gets one of our two colours


class Tool(NamedTuple):
    price: Callable[[float, int], float]  # for a setting and a seed
    settings: Sequence[float]  # errors to ask for, or numbers of paths


class Panel(NamedTuple):
    exact: float
    tools: Mapping[str, Tool]


def _our_tools(config: dict[str, object], fast: Sequence[float], default: Sequence[float]) -> dict[str, Tool]:
    return {
        "mlmc with --fast": Tool(lambda eps, seed: ours(config, eps, fast=True)(seed), fast),
        "mlmc": Tool(lambda eps, seed: ours(config, eps)(seed), default),
    }


def _panels() -> dict[str, Panel]:
    basket = example("european")
    return {
        "Call on a basket of five": Panel(
            ours(basket, 5e-6, fast=True)(0),
            _our_tools(basket, (2e-3, 5e-4, 1.5e-4, 5e-5), (0.1, 0.03, 0.01))
            | {
                "SciPy Sobol": Tool(fast.scipy_basket, (2**11, 2**14, 2**17, 2**19)),
                "QuantLib": Tool(peers.quantlib_basket, (0.2, 0.1, 0.05)),
            },
        ),
        "Heston call": Panel(
            heston_value(MARKET_CALL["option"], 100, **MARKET),
            _our_tools(MARKET_CALL, (0.1, 0.03, 0.01, 0.003), (0.1, 0.03, 0.01))
            | {"PyFENG": Tool(partial(fast.pyfeng_call, MARKET, 1), (4000, 20_000, 100_000, 400_000))},
        ),
        "Barrier on one asset": Panel(
            peers.barrier_value(),
            _our_tools(peers.one_asset("barrier"), (0.03, 3e-3, 3e-4, 1e-4), (0.1, 0.03, 0.007))
            | {"QuantLib": Tool(lambda eps, seed: peers.quantlib_barrier(eps, 0, seed), (0.15, 0.05, 0.02))},
        ),
        "Asian on one asset": Panel(
            peers.ASIAN_VALUE,
            _our_tools(peers.one_asset("asian"), (0.02, 3e-3, 1e-3, 3e-4), (0.05, 0.015, 0.004))
            | {
                "QMCPy MLQMC": Tool(partial(peers.qmcpy_asian, qmcpy.CubMLQMC), (0.03, 0.01, 0.004)),
                "QMCPy MLMC": Tool(partial(peers.qmcpy_asian, qmcpy.CubMLMC), (0.1, 0.05, 0.025)),
            },
        ),
    }


def _point(price: Callable[[int], float], exact: float) -> Trial:
    price(0)
    runs = math.ceil(_SECONDS / seconds(partial(price, 0)))
    return trial(price, exact, min(max(runs, _FEWEST_RUNS), _MOST_RUNS))


def _draw(curves: Mapping[str, Mapping[str, list[Trial]]]) -> Figure:
    figure, all_axes = style.panels(2, 2)
    names = list(dict.fromkeys(tool for tools in curves.values() for tool in tools))
    lines = {}
    for axes, (title, tools) in zip(all_axes, curves.items(), strict=True):
        errors = {tool: [math.log10(point.error) for point in points] for tool, points in tools.items()}
        times = {tool: [math.log10(1e3 * point.seconds) for point in points] for tool, points in tools.items()}
        for tool in tools:
            (lines[tool],) = axes.plot(errors[tool], times[tool], **style.series(_SERIES[names.index(tool)]))
        axes.set(xlabel="RMS error", ylabel="Milliseconds")
        style.decade_axis(axes.xaxis, list(chain(*errors.values())))
        style.decade_axis(axes.yaxis, list(chain(*times.values())))
        style.caption(axes, title)
    style.figure_legend(figure, [lines[name] for name in names], names)
    return figure


def time_against_error() -> Iterator[Row]:
    """It has no row."""
    curves: dict[str, dict[str, list[Trial]]] = {}
    lines = []
    for title, panel in _panels().items():
        curves[title] = {}
        for name, tool in panel.tools.items():
            points = [_point(partial(tool.price, setting), panel.exact) for setting in tool.settings]
            curves[title][name] = points
            lines += [[title, name, f"{point.error:.3g}", f"{point.seconds:.3g}"] for point in points]
    write_csv("bench-picture.csv", ["problem", "tool", "rms_error", "seconds"], lines)
    (RESULTS / "bench.png").write_bytes(style.render(partial(_draw, curves), "bench.png")["bench.png"])
    yield from ()

"""The paper's Table 1, measured: β for five payoffs under both schemes. And Heston's β with and without the twin."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import PAPER_PRICES, RESULTS, path_of, show, write_csv
from mlmc_cli.config import load
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import Request, stream_key
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.report import style

WINDOWS = ((4, 8), (8, 12))  # the levels of each fit
PAPER = {  # the limit of β, by the paper's analysis
    "euler": {"european": 1.0, "asian": 1.0, "lookback": 1.0, "barrier": 0.5, "digital": 0.5},
    "milstein": {"european": 2.0, "asian": 2.0, "lookback": 2.0, "barrier": 1.5, "digital": 1.5},
}

Levels = dict[int, Moments]


def corrections(sampler: PathSampler, samples: int, finest: int) -> Levels:
    levels = range(1, finest + 1)
    with Threads() as workers:
        tallies = Runner(workers).draw(sampler, stream_key(0, "table1"), [Request(x, 0, samples) for x in levels])
    return {level: tally[0] for level, tally in zip(levels, tallies, strict=True)}


def beta(levels: Levels, first: int, last: int) -> tuple[float, float]:
    """The least-squares slope, and the standard error that the variances' own sampling errors give it."""
    terms = [levels[level] for level in range(first, last + 1)]
    centred = np.arange(len(terms)) - (len(terms) - 1) / 2
    weights = centred / (centred @ centred)
    errors = np.array([math.sqrt((term.kurtosis - 1) / term.n) / math.log(2) for term in terms])
    return -float(weights @ np.log2([term.variance for term in terms])), float(np.linalg.norm(weights * errors))


def _figure(measured: dict[tuple[str, str], Levels]) -> Figure:
    figure, panels = style.panels(1, 2, row_height=3.9)
    for axes, scheme in zip(panels, PAPER, strict=True):
        for index, name in enumerate(PAPER_PRICES):
            levels = measured[scheme, name]
            label = rf"{name}: $\beta = {beta(levels, *WINDOWS[-1])[0]:.2f}$ ({PAPER[scheme][name]:g})"
            style.plot_log2(axes, list(levels), [x.variance for x in levels.values()], label, style.series(index))
            style.level_axis(axes, list(levels))
        axes.set_ylabel(rf"$\log_2 V_l$, {scheme.capitalize()}")
        title = "levels {} to {} (the paper's limit)".format(*WINDOWS[-1])
        axes.legend(loc="lower left", title=title, alignment="left", borderaxespad=0.8, frameon=True, framealpha=1)
        axes.get_legend().get_frame().set_linewidth(0)
    low, high = min(axes.get_ylim()[0] for axes in panels), max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        axes.set_ylim(low - 8, high)
    return figure


def _cell(levels: Levels, window: tuple[int, int]) -> str:
    return "{:.3f} ± {:.3f}".format(*beta(levels, *window))


def table1() -> None:
    measured = {}
    for scheme in PAPER:
        for name in PAPER_PRICES:
            # One barrier or digital path in thousands carries the variance, so they need more.
            samples = {"barrier": 2**20, "digital": 2**18}.get(name, 2**14)
            sampler = sampler_for(load(path_of(name), [f"mlmc.scheme={scheme}"]))
            measured[scheme, name] = corrections(sampler, samples, WINDOWS[-1][1])
    header = ["option", "scheme", "first_level", "last_level", "samples", "beta", "beta_error", "paper_beta"]
    rows = [
        [name, scheme, *window, levels[1].n, *beta(levels, *window), PAPER[scheme][name]]
        for (scheme, name), levels in measured.items()
        for window in WINDOWS
    ]
    write_csv("table1.csv", header, rows)
    (RESULTS / "table1.png").write_bytes(style.render(lambda: _figure(measured), "table1.png")["table1.png"])
    shown = [
        [name, scheme.capitalize(), *(_cell(levels, window) for window in WINDOWS), f"{PAPER[scheme][name]:g}"]
        for (scheme, name), levels in measured.items()
    ]
    show(
        "paper.md", "table1", ["Option", "Scheme", "β, levels 4 to 8", "β, levels 8 to 12", "The paper's limit"], shown
    )


def heston() -> None:
    rows = []
    for twin in (True, False):
        sampler = sampler_for(load(path_of("heston")))
        sampler.problem.dynamics = replace(sampler.problem.dynamics, antithetic=twin)
        levels = corrections(sampler, 2**18, 8)
        rows.append(["with the twin" if twin else "without", _cell(levels, WINDOWS[0]), f"{levels[8].variance:.2g}"])
    show("paper.md", "heston", ["Estimator", "β, levels 4 to 8", "V₈"], rows)


if __name__ == "__main__":
    heston()
    table1()

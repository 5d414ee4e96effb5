"""The paper's Table 1, measured: β for five payoffs under both schemes. And the same for systems, by coupling."""

import math
from itertools import product
from typing import Any

import numpy as np

from benchmarks.common import path_of, show, write_csv
from benchmarks.table1_figure import Levels, Panel, draw
from mlmc_cli.config import load
from mlmc_cli.driver.sampler import Request, stream_key
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.problem.sampler import PathSampler

WINDOWS = ((4, 8), (8, 12))  # the levels of each fit
PAPER = {  # the limit of β, by the paper's analysis
    "euler": {"european": 1.0, "asian": 1.0, "lookback": 1.0, "barrier": 0.5, "digital": 0.5},
    "milstein": {"european": 2.0, "asian": 2.0, "lookback": 2.0, "barrier": 1.5, "digital": 1.5},
}

SYSTEM_WINDOW = (4, 8)
SYSTEM_SAMPLES = 2**16  # at least, since a random volatility gives the corrections heavy tails
COUPLINGS = ("plain", "antithetic", "rotated")
SLOPES = {"plain": (0.5, 1.0), "antithetic": (1.0, 2.0), "rotated": (1.5, 2.0)}  # to guide the eye
_TWO_NOISES = {"model": "system", "rate": 0, "noises": ["dW", "dZ"]}
SYSTEMS: dict[str, dict[str, Any]] = {  # each underlying starts at 100, so that they all take the same options
    "Heston": {
        "sde": {"model": "heston", "rate": 0.05, "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.25, "rho": -0.7},
        "basket": {"spot": 100},
    },
    "SABR": {
        "sde": {
            **_TWO_NOISES,
            "equations": {"dF": "vol * F^0.7 * dW", "dvol": "0.5 * vol * dZ"},
            "start": {"F": 100, "vol": 1},
            "correlation": -0.4,
            "absorbed": ["F"],
        }
    },
    "three noises": {
        "sde": {
            "model": "system",
            "rate": 0.05,
            "noises": ["dW", "dU", "dZ"],
            "equations": {
                "dS": "rate * S * dt + 0.2 * exp(y + z) * S * dW",
                "dy": "-2 * y * dt + 0.5 * dU",
                "dz": "-0.5 * z * dt + 0.3 * dZ",
            },
            "start": {"S": 100, "y": 0, "z": 0},
            "correlation": [[1, -0.5, -0.3], [-0.5, 1, 0.2], [-0.3, 0.2, 1]],
        }
    },
    "Clark-Cameron": {
        "sde": {
            **_TWO_NOISES,
            "equations": {"dx": "20 * y * dW", "dy": "dZ"},
            "start": {"x": 100, "y": 0},
            "correlation": 0,
        }
    },
}
OPTIONS: dict[str, dict[str, Any]] = {
    "european": {"strike": 100},
    "asian": {"strike": 100},
    "lookback": {},
    "barrier": {"strike": 100, "barrier": 85, "knock": "down-and-out"},
    "digital": {"strike": 100, "cash": 100},
}
SAMPLES = {  # on each level. One barrier or digital path in thousands carries the variance, so they need more
    "european": 2**14,
    "asian": 2**14,
    "lookback": 2**14,
    "barrier": 2**20,
    "digital": 2**18,
}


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


def _cell(levels: Levels, window: tuple[int, int]) -> str:
    return "{:.3f} ± {:.3f}".format(*beta(levels, *window))


def paper() -> None:
    def measure(scheme: str, name: str) -> Levels:
        return corrections(sampler_for(load(path_of(name), [f"mlmc.scheme={scheme}"])), SAMPLES[name], WINDOWS[-1][1])

    measured = {scheme: {name: measure(scheme, name) for name in OPTIONS} for scheme in PAPER}
    cases = [(name, scheme, levels) for scheme, options in measured.items() for name, levels in options.items()]
    header = ["option", "scheme", "first_level", "last_level", "samples", "beta", "beta_error", "paper_beta"]
    rows = [
        [name, scheme, *window, levels[1].n, *beta(levels, *window), PAPER[scheme][name]]
        for name, scheme, levels in cases
        for window in WINDOWS
    ]
    write_csv("table1.csv", header, rows)
    panels = []
    for scheme, options in measured.items():
        limits = PAPER[scheme].values()
        panels.append(Panel(f"{scheme.capitalize()} scheme", options, (min(limits), max(limits))))
    draw("table1", [panels], WINDOWS[-1])
    shown = [
        [name, scheme.capitalize(), *(_cell(levels, window) for window in WINDOWS), f"{PAPER[scheme][name]:g}"]
        for name, scheme, levels in cases
    ]
    show(
        "paper.md", "table1", ["Option", "Scheme", "β, levels 4 to 8", "β, levels 8 to 12", "The paper's limit"], shown
    )


def systems() -> None:
    def measure(model: str, coupling: str, name: str) -> Levels:
        option, method = {"type": name, "maturity": 1, **OPTIONS[name]}, {"scheme": "milstein", "coupling": coupling}
        config = load({**SYSTEMS[model], "option": option, "mlmc": method})
        return corrections(sampler_for(config), max(SAMPLES[name], SYSTEM_SAMPLES), SYSTEM_WINDOW[1])

    measured = {case: {name: measure(*case, name) for name in OPTIONS} for case in product(SYSTEMS, COUPLINGS)}
    header = ["model", "coupling", "option", "first_level", "last_level", "samples", "beta", "beta_error"]
    rows = [
        [*case, name, *SYSTEM_WINDOW, levels[1].n, *beta(levels, *SYSTEM_WINDOW)]
        for case, options in measured.items()
        for name, levels in options.items()
    ]
    write_csv("table1-systems.csv", header, rows)
    grid = [
        [Panel(f"{model}, {coupling}", measured[model, coupling], SLOPES[coupling]) for coupling in COUPLINGS]
        for model in SYSTEMS
    ]
    draw("table1-systems", grid, SYSTEM_WINDOW)
    shown = [[*case, *(_cell(x, SYSTEM_WINDOW) for x in options.values())] for case, options in measured.items()]
    show("paper.md", "systems", ["Model", "Coupling", *OPTIONS], shown)


if __name__ == "__main__":
    paper()
    systems()

"""A seeded search for wrong prices. It tries many cases with a few seeds, and the worst of them with many fresh ones.

With the names of families as arguments, it searches those alone and writes nothing.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import mlmc_cli
from benchmarks.common import show
from tests.edge_families import EDGE_FAMILIES
from tests.families import FAMILIES, Case, Draws, exact_greeks
from tests.jump_families import JUMP_FAMILIES
from tests.kinks import KINKS, Kinked

METHODS = {"default": {}, "sobol": {"sampler": "sobol"}, "fast": {"scheme": "auto", "sampler": "auto"}}
CASES, SEEDS = 24, 4
WORST, REPEATS = 2, 100
GREEK_CASES, GREEK_SEEDS, GREEK_REPEATS = 6, 3, 60
MAX_COST, GREEK_COST = 1e9, 5e7  # steps: for a price, and for each Greek that is bumped
KINK_COST = 2e7  # the same beside a kink, where a Greek often takes all that it may


class Trial(NamedTuple):
    rms: float  # of the runs that converged: over eps for a price, and over the stated error for the worst Greek
    declined: int
    index: int


def problem(family: Callable[[Draws], Case], index: int, method: str) -> tuple[Case, dict[str, Any], float]:
    draws = Draws(family.__name__, index)
    case = family(draws)
    config = case.config | {"mlmc": METHODS[method] | {"max_cost": MAX_COST}}
    return case, config, case.scale * draws.size(1e-3, 6e-3) / (4 if method == "fast" else 1)


def _rms(errors: Any) -> float:
    return math.sqrt(np.mean(np.square(errors))) if len(errors) else 0.0


def prices(family: Callable[[Draws], Case], index: int, method: str, seeds: range) -> Trial:
    case, config, eps = problem(family, index, method)
    results = [mlmc_cli.price(config, eps=eps, seed=seed, threads=1) for seed in seeds]
    errors = [(result.value - case.value) / eps for result in results if result.converged]
    return Trial(_rms(errors), len(results) - len(errors), index)


def greeks(family: Callable[[Draws], Case], index: int, method: str, seeds: range) -> Trial:
    case, config, eps = problem(family, index, method)
    if not case.moved:
        return Trial(0.0, 0, index)
    config["mlmc"]["max_cost"] = GREEK_COST
    results = [mlmc_cli.price(config, eps=eps, seed=seed, threads=1, greeks=True) for seed in seeds]
    ratios = []
    for name, exact in exact_greeks(case).items():
        values, errors = np.array([[np.sum(x.greeks[name]), np.sum(x.greek_errors[name])] for x in results]).T
        doubt = 1e-4 * (abs(exact) + case.scale / (case.config["basket"]["spot"] if name == "delta" else 1))
        ratios.append(_rms((values - exact) / np.hypot(errors, doubt)))  # the differences are no better than that
    return Trial(max(ratios), 0, index)


def kinked_greeks(family: Callable[[Draws], Kinked], index: int, method: str, seeds: range) -> Trial:
    """Greeks take exact steps where they can, so only `fast` keeps the model that has them."""
    case = family(Draws(family.__name__, index))
    if method != "fast":
        case = case.stepped()
    case.config["mlmc"] = METHODS[method] | {"max_cost": KINK_COST}
    results = [case.greeks(seed=seed) for seed in seeds]
    ratios = []
    for name in case.widths:
        values, errors = np.array([result[name] for result in results]).T
        exact = case.exact(name)
        ratios.append(_rms((values - exact) / np.hypot(errors, 1e-4 * exact)))
    return Trial(max(ratios), 0, index)


def search_kinks(family: Callable[[Draws], Kinked], method: str) -> list[str]:
    suspect = max(kinked_greeks(family, i, method, range(GREEK_SEEDS)) for i in range(GREEK_CASES))
    greek = kinked_greeks(family, suspect.index, method, range(GREEK_SEEDS, GREEK_SEEDS + GREEK_REPEATS))
    print(family.__name__, method, greek, flush=True)
    return ["", f"{greek.rms:.2f}", ""]


def search(family: Callable[[Draws], Any], method: str) -> list[str]:
    if family in KINKS:
        return search_kinks(family, method)
    tried = sorted(prices(family, i, method, range(SEEDS)) for i in range(CASES))
    price = max(prices(family, x.index, method, range(SEEDS, SEEDS + REPEATS)) for x in tried[-WORST:])
    suspect = max(greeks(family, i, method, range(GREEK_SEEDS)) for i in range(GREEK_CASES))
    greek = greeks(family, suspect.index, method, range(GREEK_SEEDS, GREEK_SEEDS + GREEK_REPEATS))
    print(family.__name__, method, price, greek, "declined:", [x.index for x in tried if x.declined], flush=True)
    declined = sum(x.declined for x in tried) / (CASES * SEEDS)
    return [f"{price.rms:.2f}", f"{greek.rms:.2f}" if greek.rms else "", f"{declined:.0%}"]


def main(chosen: list[str]) -> None:
    families = (*FAMILIES, *EDGE_FAMILIES, *JUMP_FAMILIES, *KINKS)
    jobs = [(x, method) for x in families for method in METHODS if not chosen or x.__name__ in chosen]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(search, *zip(*jobs, strict=True)))
    if not chosen:
        rows = [[x.__name__.replace("_", " "), method, *row] for (x, method), row in zip(jobs, found, strict=True)]
        header = ["Family", "Method", "Worst price: RMS error / ε", "Worst Greek: real / stated error", "Declined"]
        lead = (
            f"Each row tried {CASES} prices with {SEEDS} seeds, and the worst {WORST} with {REPEATS} more. "
            f"It tried the Greeks of {GREEK_CASES}, and the worst with {GREEK_REPEATS} more seeds."
        )
        show("error.md", "search", header, rows, lead)


if __name__ == "__main__":
    main(sys.argv[1:])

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
from tests.exercise_families import EXERCISE_FAMILIES
from tests.families import FAMILIES, Case, Draws, exact_greeks
from tests.jump_families import JUMP_FAMILIES
from tests.kinks import KINKS, Kinked

METHODS = {"default": {}, "sobol": {"sampler": "sobol"}, "fast": {"scheme": "auto", "sampler": "auto"}}
GREEK_COST = 5e7  # steps, for each Greek that is bumped
KINK_COST = 2e7  # the same beside a kink, where a Greek often takes all that it may


class Effort(NamedTuple):
    """How a family is searched: so many cases with so many seeds, and the worst of them with fresh ones."""

    methods: tuple[str, ...] = tuple(METHODS)
    cases: int = 24
    seeds: int = 4
    worst: int = 2
    repeats: int = 100
    greek_cases: int = 6
    greek_seeds: int = 3
    greek_repeats: int = 60
    max_cost: float = 1e9  # steps, for a price

    def __str__(self) -> str:
        return (
            f"tried {self.cases} prices with {self.seeds} seeds, and the worst {self.worst} with {self.repeats} more. "
            f"It tried the Greeks of {self.greek_cases}, and the worst with {self.greek_repeats} more seeds."
        )


USUAL = Effort()
# A price takes a second or so. Its scheme is `auto` by default, so `sobol` would repeat `fast`.
WITH_EXERCISE = Effort(
    ("default", "fast"), cases=8, seeds=2, worst=1, repeats=16, greek_seeds=1, greek_repeats=8, max_cost=4e7
)


def effort_for(family: Callable[[Draws], Any]) -> Effort:
    return WITH_EXERCISE if family in EXERCISE_FAMILIES else USUAL


class Trial(NamedTuple):
    rms: float  # of the runs that converged: over eps for a price, and over the stated error for the worst Greek
    declined: int
    index: int


def problem(family: Callable[[Draws], Case], index: int, method: str) -> tuple[Case, dict[str, Any], float]:
    draws = Draws(family.__name__, index)
    case = family(draws)
    config = case.config | {"mlmc": METHODS[method] | {"max_cost": effort_for(family).max_cost}}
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


def worst_greek(trial: Callable[..., Trial], family: Callable[[Draws], Any], method: str) -> Trial:
    effort = effort_for(family)
    seeds = effort.greek_seeds
    suspect = max(trial(family, i, method, range(seeds)) for i in range(effort.greek_cases))
    return trial(family, suspect.index, method, range(seeds, seeds + effort.greek_repeats))


def search_kinks(family: Callable[[Draws], Kinked], method: str) -> list[str]:
    greek = worst_greek(kinked_greeks, family, method)
    print(family.__name__, method, greek, flush=True)
    return ["", f"{greek.rms:.2f}", ""]


def search(family: Callable[[Draws], Any], method: str) -> list[str]:
    if family in KINKS:
        return search_kinks(family, method)
    effort = effort_for(family)
    fresh = range(effort.seeds, effort.seeds + effort.repeats)
    tried = sorted(prices(family, i, method, range(effort.seeds)) for i in range(effort.cases))
    price = max(prices(family, x.index, method, fresh) for x in tried[-effort.worst :])
    greek = worst_greek(greeks, family, method)
    print(family.__name__, method, price, greek, "declined:", [x.index for x in tried if x.declined], flush=True)
    declined = sum(x.declined for x in tried) / (effort.cases * effort.seeds)
    return [f"{price.rms:.2f}", f"{greek.rms:.2f}" if greek.rms else "", f"{declined:.0%}"]


def main(chosen: list[str]) -> None:
    families = (*FAMILIES, *EDGE_FAMILIES, *JUMP_FAMILIES, *EXERCISE_FAMILIES, *KINKS)
    jobs = [(x, method) for x in families for method in effort_for(x).methods if not chosen or x.__name__ in chosen]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(search, *zip(*jobs, strict=True)))
    if not chosen:
        rows = [[x.__name__.replace("_", " "), method, *row] for (x, method), row in zip(jobs, found, strict=True)]
        header = ["Family", "Method", "Worst price: RMS error / ε", "Worst Greek: real / stated error", "Declined"]
        lead = f"Each row {USUAL} A row with early exercise {WITH_EXERCISE}"
        show("error.md", "search", header, rows, lead)


if __name__ == "__main__":
    main(sys.argv[1:])

"""A seeded search for errors that `mlmc simulate` understates. It writes its table into docs/simulate.md."""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import show
from tests.observed_families import OBSERVED_FAMILIES, Known, scores

CASES = 6
SEEDS = 3
EPS = 0.02
TABLES = ("means", "quantiles", "distribution", "passage", "passage_time")


def search(family: Callable[[np.random.Generator], Known]) -> list[str]:
    """Every other case is run with `fast`."""
    found: dict[str, list[float]] = {}
    for case in range(CASES):
        seeds = range(case * SEEDS, (case + 1) * SEEDS)
        for table, ratios in scores(family(np.random.default_rng(case)), seeds, EPS, fast=case % 2 == 1).items():
            found.setdefault(table, []).extend(ratios)
    cells = [f"{math.sqrt(np.mean(np.square(found[table]))):.2f}" if table in found else "" for table in TABLES]
    worst = max(np.abs(found[table]).max() for table in TABLES if table in found)
    return [family.__name__.replace("_", " "), *cells, f"{worst:.1f}", str(len(found.get("declined", ())))]


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(search, OBSERVED_FAMILIES))
    header = ["Family", "Means", "Quantiles", "Distribution", "Passage", "Passage time", "Worst", "Not converged"]
    lead = (
        f"`make accuracy` compares the tables with closed forms, on {CASES} random SDEs of each family with {SEEDS} "
        f"seeds, at eps {EPS}. Each figure is the RMS of the real error over the stated one, which should be about 1."
    )
    show("simulate.md", "simulate", header, rows, lead)


if __name__ == "__main__":
    main()

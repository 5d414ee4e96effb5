"""Many prices in one call: a ladder of strikes on shared paths, and sweeps whose points share only their trace."""

import time
from collections.abc import Iterator
from functools import partial

import mlmc_cli
from benchmarks.common import MARKET_CALL, example, ours
from benchmarks.timing import Row, against, race
from mlmc_cli.config import load
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.sampler import Levels, PathSampler

_SEEDS = range(4)


def smile() -> Iterator[Row]:
    strikes = {"option.strike": "70:130:41"}
    price = ours(MARKET_CALL, 0.01, fast=True)
    many, one = race(
        lambda: [mlmc_cli.sweep(MARKET_CALL, strikes, 0.01, seed, fast=True, threads=1) for seed in _SEEDS],
        lambda: [price(seed) for seed in _SEEDS],
        rounds=3,
    )
    measure = "A Heston smile of 41 strikes with `--fast`, ε = 0.01: time over that of one of its prices"
    yield Row(measure, many / one, "≤ 10", against(many / len(_SEEDS), one / len(_SEEDS)), "≤ 4")


def other_sweeps() -> Iterator[Row]:
    """Sampling is the `seconds` of the points: the driver and the kernels."""
    for name, config, over, fast in (
        ("20 volatilities of the basket barrier, ε = 0.01", example("barrier"), {"sde.sigma.1": "0.1:0.3:20"}, False),
        ("The same with `--fast`", example("barrier"), {"sde.sigma.1": "0.1:0.3:20"}, True),
        ("100 of its strikes with `--fast`", example("barrier"), {"option.strike": "90:110:100"}, True),
        ("20 values of Heston's ρ with `--fast`", MARKET_CALL, {"sde.rho": "-0.8:-0.4:20"}, True),
    ):
        work = partial(mlmc_cli.sweep, config, over, eps=0.01, threads=1, fast=fast)
        work()
        started = time.perf_counter()
        points = work()._sweep.points
        whole = time.perf_counter() - started
        sampling = sum(point.result.seconds for point in points)
        yield Row(f"{name}: time over that of the sampling", whole / sampling, "≤ 1.3", against(whole, sampling))


def tracing() -> Iterator[Row]:
    problems = iter([load(example("barrier", f"sde.rate={0.01 * i}")).problem for i in range(1, 8)])
    (taken,) = race(lambda: list(map(PathSampler(next(problems), Method(), Levels()).kernel, range(10))), rounds=7)
    yield Row("Setting up ten levels of a problem with new numbers: ms", taken * 1e3, "", "")

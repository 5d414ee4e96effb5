"""What jumps cost: against a NumPy script, against the same price without them, and as they get more frequent."""

import math
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import ours
from benchmarks.timing import Row, against, race, speed_up, trial
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for

RATE = 0.05
SIGMA = 0.2
JUMPS = {"intensity": 1, "mean": -0.1, "sd": 0.2}
BARRIER = {"type": "barrier", "knock": "down-and-out", "barrier": 85, "strike": 100, "maturity": 1}
OPTIONS: dict[str, dict[str, Any]] = {
    "European": {"type": "european", "strike": 100, "maturity": 1},
    "Asian": {"type": "asian", "strike": 100, "maturity": 1},
    "barrier": BARRIER,
}
SCRIPT_PATHS = 2**22
CHUNK = 2**15  # paths, whose arrays stay in the cache


def merton(option: dict[str, Any], intensity: float = 1) -> dict[str, Any]:
    jumps = {"jumps": JUMPS | {"intensity": intensity}} if intensity else {}
    return {"sde": {"model": "gbm", "rate": RATE, "sigma": SIGMA, **jumps}, "basket": {"spot": 100}, "option": option}


def script_payoffs(rng: np.random.Generator, paths: int) -> np.ndarray:
    """Exact steps from jump to jump, each with its bridge's chance to clear the barrier. A path that has ended, or has
    been knocked out, leaves the arrays."""
    intensity, mean, sd = JUMPS.values()
    drift = RATE - SIGMA**2 / 2 - intensity * math.expm1(mean + sd**2 / 2)
    height = np.full(paths, math.log(100 / 85))  # of log S above the barrier
    left = np.ones(paths)
    clear = np.ones(paths)
    payoffs = []
    while len(height):
        h = np.minimum(rng.exponential(1 / intensity, len(height)), left)
        end = height + drift * h + SIGMA * np.sqrt(h) * rng.standard_normal(len(height))
        clear = clear * -np.expm1(-2 * height * np.maximum(end, 0) / (SIGMA**2 * h))
        ended = h == left
        payoffs.append(clear[ended] * np.maximum(85 * np.exp(end[ended]) - 100, 0))
        jumps = np.flatnonzero(~ended & (end > 0))
        height = end[jumps] + rng.normal(mean, sd, len(jumps))
        alive = height > 0
        height = height[alive]
        left = (left - h)[jumps[alive]]
        clear = clear[jumps[alive]]
    paid = math.exp(-RATE) * np.concatenate(payoffs)
    return np.append(paid, np.zeros(paths - len(paid)))


def script(seed: int) -> float:
    rng = np.random.default_rng(seed)
    return float(np.mean([script_payoffs(rng, CHUNK).mean() for _ in range(SCRIPT_PATHS // CHUNK)]))


def against_numpy() -> Iterator[Row]:
    """The script has no bias, so its error is its standard error."""
    config = merton(BARRIER)
    error = float(script_payoffs(np.random.default_rng(0), 2**20).std()) / math.sqrt(SCRIPT_PATHS)
    exact = ours(config, error / 8, fast=True)(0)
    theirs = trial(script, exact, 4)
    if theirs.error > 3 * error:
        raise SystemExit(f"The script and mlmc disagree on Merton's barrier, by {theirs.error:.2g}.")
    mine = trial(ours(config, error, fast=True), exact, 20)
    measure = "Merton's continuous barrier with `--fast`: speed-up over a NumPy script with exact steps, at its error"
    yield speed_up(measure, mine, theirs._replace(error=error), "≥ 20")


def against_none() -> Iterator[Row]:
    for fast, method in ((False, "by default"), (True, "with `--fast`")):
        ratios = {}
        for name, option in OPTIONS.items():
            pricers = [partial(ours(merton(option, intensity), 0.01, fast=fast), 1) for intensity in (1, 0)]
            with_jumps, without = race(*pricers)
            ratios[name] = with_jumps / without
        detail = ", ".join(f"{name} {ratio:.2g}" for name, ratio in ratios.items())
        measure = f"One jump a year, {method}: the worst price's time over that without jumps, at eps 0.01"
        yield Row(measure, max(ratios.values()), "≤ 10", detail)


def by_intensity() -> Iterator[Row]:
    samplers = [sampler_for(load(merton(BARRIER, intensity))) for intensity in (100, 10)]
    draws = [partial(sampler.sample, 0, 2, 0, 2**14) for sampler in samplers]
    often, seldom = race(*draws)
    yield Row("100 jumps a year over 10: the time for a path", often / seldom, "≤ 12", against(often, seldom))
    peaks = []
    for draw in draws:
        tracemalloc.start()
        draw()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    yield Row("The same: the memory for drawing them", peaks[0] / peaks[1], "≤ 1.05", f"{peaks[0] / 1e3:.0f} kB")

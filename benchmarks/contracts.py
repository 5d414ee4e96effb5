"""Contracts on dates: against QuantLib and a NumPy script, and as the dates grow in number."""

import json
import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import ours
from benchmarks.peers import one_asset, quantlib_barrier
from benchmarks.processes import usage
from benchmarks.timing import Row, against, race, speed_up, trial
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for

SIGMA, BLOCK = np.array([0.2, 0.25, 0.3]), 2**13  # NumPy is quickest on about so many paths at a time
EVENTS = [
    {"set": {"owed": "owed + 4"}},
    {"if": "worst >= 70%", "pay": "owed", "set": {"owed": 0}},
    {"if": "worst >= 100%", "pay": 100, "stop": True},
    {"dates": "maturity", "pay": "if(worst < 60%, 100 * worst, 100)"},
]
AUTOCALLABLE = {
    "sde": {"model": "gbm", "rate": 0.03, "sigma": SIGMA.tolist()},
    "basket": {"spot": 100, "correlation": 0.5},
    "option": {"type": "events", "maturity": 3, "dates": {"count": 6}, "variables": {"owed": 0}, "events": EVENTS},
}


def daily_barrier() -> Iterator[Row]:
    """QuantLib stops at the standard error that it is given, and there is no bias."""
    config = one_asset("barrier")
    config["option"]["dates"] = "daily"
    theirs = trial(partial(quantlib_barrier, 0.04, 252), None, 2)._replace(error=0.04)
    default, fast = (trial(ours(config, 0.04, fast=fast), None, 40) for fast in (False, True))
    measure = "One-asset daily barrier: speed-up over QuantLib's `MCBarrierEngine`, at its error"
    yield speed_up(measure, default, theirs, "≥ 20")
    yield speed_up("The same with `--fast`", fast, theirs, "≥ 200")


def _script(blocks: int, seed: int) -> float:
    rng, total = np.random.default_rng(seed), 0.0
    root = np.linalg.cholesky(0.5 + 0.5 * np.eye(3)) * SIGMA[:, None] * math.sqrt(0.5)
    for _ in range(blocks):
        logs, owed, alive = np.zeros((3, BLOCK)), np.zeros(BLOCK), np.ones(BLOCK, bool)
        for date in range(1, 7):
            logs += root @ rng.standard_normal((3, BLOCK)) + 0.5 * (0.03 - SIGMA[:, None] ** 2 / 2)
            worst = np.exp(logs.min(axis=0))
            coupon, called = (owed + 4) * (worst >= 0.7), worst >= 1
            final = np.where(worst < 0.6, 100 * worst, 100) if date == 6 else 100 * called
            total += math.exp(-0.015 * date) * float((coupon + final) @ alive)
            owed, alive = owed + 4 - coupon, alive & ~called
    return total / (blocks * BLOCK)


def autocallable() -> Iterator[Row]:
    """The script's error comes from the spread of many single blocks, since that of a few whole runs is too noisy."""
    error = trial(partial(_script, 1), None, 400).error / math.sqrt(256)
    theirs = trial(partial(_script, 256), None, 3)._replace(error=error)
    pricer = ours(AUTOCALLABLE, theirs.error, fast=True)
    if abs(pricer(0) - _script(256, 0)) > 6 * theirs.error:
        raise SystemExit("The NumPy script and the product price different autocallables.")
    measure = "Three-asset autocallable with `--fast`: speed-up over a NumPy script, at its error"
    yield speed_up(measure, trial(pricer, None, 40), theirs, "≥ 20")


def many_dates() -> Iterator[Row]:
    configs = [AUTOCALLABLE | {"option": AUTOCALLABLE["option"] | {"dates": {"count": n}}} for n in (2000, 200)]
    many, few = race(*(partial(sampler_for(load(config)).sample, 0, 0, 0, 4096) for config in configs))
    yield Row("2,000 dates over 200: time for a path", many / few, "≤ 12", f"{against(many, few)} for 4,096")
    runs = []
    for config in configs:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "dates.yaml").write_text(json.dumps(config))
            runs.append(usage("price", Path(folder, "dates.yaml"), "--eps", 300, "--json", MLMC_CACHE_DIR=folder))
    many, few = (run.seconds - json.loads(run.output)["seconds"] for run in runs)
    yield Row("The same: time to start and compile", many / few, "≤ 1.3", against(many, few))
    many, few = (run.megabytes for run in runs)
    yield Row("The same: memory", many / few, "≤ 1.1", f"{many:.0f} MB against {few:.0f} MB")

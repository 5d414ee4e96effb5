"""`--fast` and Sobol points: against our default, a SciPy script and PyFENG, on one thread."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.common import MARKET, MARKET_CALL, PAPER_PRICES, example, heston_call, ours
from benchmarks.released import Call, side_by_side, stated
from benchmarks.timing import Row, Trial, against, duration, seconds, speed_up, trial

TARGETS = {"european": 200, "digital": 300, "asian": 100, "lookback": 60, "barrier": 60}
ANDERSEN = {"rate": 0, "v0": 0.04, "theta": 0.04, "kappa": 0.5, "xi": 1, "rho": -0.9}  # his case I, over ten years
PATHS = 100_000  # in one call of PyFENG, where its time for a path is least
_BASKET_SIGMA = np.array(example("european")["sde"]["sigma"])


@cache
def _default_seconds(name: str) -> float:
    """One run at ε = 0.001. It is long enough for that, and its cost varies little with the seed."""
    ours(example(name), 0.02)(0)
    return seconds(partial(ours(example(name), 0.001), 1))


def against_default() -> Iterator[Row]:
    """The true prices are known to 0.0003, which adds to the error."""
    for name, target in TARGETS.items():
        fast = trial(ours(example(name), 0.001, fast=True), PAPER_PRICES[name], 20)
        default = _default_seconds(name)
        measure = f"`--fast`: speed-up over the default, {name}, ε = 0.001"
        yield Row(measure, default / fast.seconds, f"≥ {target}", f"{fast}, against {duration(default)}")


def sobol() -> Iterator[Row]:
    for name, target, runs in (("asian", "≥ 20", 6), ("lookback", "≥ 6", 3), ("barrier", "≥ 5", 2), ("digital", "", 1)):
        config = example(name, "mlmc.sampler=sobol")
        ours(config, 0.01)(0)
        quasi = sum(seconds(partial(ours(config, 0.001), seed)) for seed in range(runs)) / runs
        random = _default_seconds(name)
        yield Row(f"`sobol`: speed-up over `random`, {name}, ε = 0.001", random / quasi, target, against(quasi, random))


def _target_from_release(config: dict[str, Any], theirs: Trial) -> str:
    """One and a half times the speed-up that release 0.2.0 has."""
    ((_, released),) = side_by_side([Call(config, theirs.error, fast=True, runs=20)])
    return f"≥ {1.5 * theirs.seconds / released:.3g}"


def scipy_basket(points: float, seed: int) -> float:
    from scipy.special import ndtri
    from scipy.stats import qmc

    root = np.linalg.cholesky(0.25 + 0.75 * np.eye(5))
    normals = ndtri(qmc.Sobol(5, seed=seed).random(int(points)).clip(1e-10))
    basket = np.exp(normals @ (root.T * _BASKET_SIGMA) + 0.05 - _BASKET_SIGMA**2 / 2) @ np.full(5, 20.0)
    return math.exp(-0.05) * float(np.maximum(basket - 100, 0).mean())


def against_scipy() -> Iterator[Row]:
    config = stated("european")
    theirs = trial(partial(scipy_basket, 2**18), None, 40)
    mine = trial(ours(config, theirs.error, fast=True), None, 60)
    measure = "Basket European with `--fast`: speed-up over 2¹⁸ SciPy Sobol points, at their error"
    yield speed_up(measure, mine, theirs, _target_from_release(config, theirs), "≥ 10")


def pyfeng_call(keys: dict[str, float], maturity: float, paths: float, seed: int) -> float:
    import pyfeng

    names = {"vov": "xi", "rho": "rho", "mr": "kappa", "theta": "theta", "intr": "rate"}
    model = pyfeng.HestonMcAndersen2008(keys["v0"], **{theirs: keys[name] for theirs, name in names.items()})
    model.configure(n_path=min(int(paths), PATHS), dt=1 / 8, rn_seed=seed)
    return float(np.mean([model.price(100, 100, maturity) for _ in range(math.ceil(paths / PATHS))]))


def against_pyfeng() -> Iterator[Row]:
    """Its paths are as many as give a standard error of 0.005. Over ten years, its time for them is scaled."""
    from tests.truths import heston_value

    exact = heston_value(MARKET_CALL["option"], 100, **MARKET)
    spread = trial(partial(pyfeng_call, MARKET, 1, PATHS / 4), None, 40).error / 2
    theirs = trial(partial(pyfeng_call, MARKET, 1, PATHS * (spread / 0.005) ** 2), exact, 12)
    mine = trial(ours(MARKET_CALL, theirs.error, fast=True), exact, 40)
    measure = "Heston call with `--fast`: speed-up over PyFENG's `HestonMcAndersen2008`, at its error"
    yield speed_up(measure, mine, theirs, _target_from_release(MARKET_CALL, theirs), "≥ 50")

    config = heston_call(ANDERSEN, 10)
    exact = heston_value(config["option"], 100, **ANDERSEN)
    brief = trial(partial(pyfeng_call, ANDERSEN, 10, PATHS / 8), None, 60)
    theirs = Trial(brief.seconds * (brief.error / 0.005) ** 2, 0.005)
    measure = "Andersen's case I, ε = 0.005: speed-up over PyFENG with that standard error"
    yield speed_up(measure, trial(ours(config, 0.005), exact, 2), theirs, "≥ 3")
    yield speed_up("The same with `--fast`", trial(ours(config, 0.005, fast=True), exact, 2), theirs)

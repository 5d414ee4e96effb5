"""`--fast` and the exact schemes: against our default, a SciPy script and PyFENG, on one thread."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.common import PAPER_PRICES, example, ours
from benchmarks.timing import Row, speed_up, trial

TARGETS = {"european": 200, "digital": 300, "asian": 100, "lookback": 60, "barrier": 60}
MARKET = {"rate": 0.05, "v0": 0.04, "theta": 0.04, "kappa": 1.5, "xi": 0.8, "rho": -0.7}
ANDERSEN = {"rate": 0, "v0": 0.04, "theta": 0.04, "kappa": 0.5, "xi": 1, "rho": -0.9}  # his case I, over ten years
PATHS = 100_000  # in one call of PyFENG, where its time for a path is least


def against_default() -> Iterator[Row]:
    """The true prices are known to 0.0003, which adds to both errors."""
    for name, target in TARGETS.items():
        config, exact = example(name), PAPER_PRICES[name]
        default, fast = trial(ours(config, 0.001), exact, 2), trial(ours(config, 0.001, fast=True), exact, 40)
        yield speed_up(f"`--fast`: speed-up over the default, {name}, ε = 0.001", fast, default, f"≥ {target}")


def against_scipy() -> Iterator[Row]:
    from scipy.special import ndtri
    from scipy.stats import qmc

    config = example("european")
    sigma, root = np.array(config["sde"]["sigma"]), np.linalg.cholesky(0.25 + 0.75 * np.eye(5))

    def script(seed: int) -> float:
        normals = ndtri(qmc.Sobol(5, seed=seed).random_base2(18).clip(1e-10))
        basket = np.exp(normals @ (root.T * sigma) + 0.05 - sigma**2 / 2) @ np.full(5, 20.0)
        return math.exp(-0.05) * float(np.maximum(basket - 100, 0).mean())

    theirs = trial(script, None, 60)
    mine = trial(ours(config, theirs.error, fast=True), None, 60)
    measure = "Basket European with `--fast`: speed-up over 2¹⁸ SciPy Sobol points, at their error"
    yield speed_up(measure, mine, theirs, "≥ 2")


def _pyfeng(keys: dict[str, float], maturity: float, calls: int, seed: int) -> float:
    import pyfeng

    names = {"vov": "xi", "rho": "rho", "mr": "kappa", "theta": "theta", "intr": "rate"}
    model = pyfeng.HestonMcAndersen2008(keys["v0"], **{theirs: keys[name] for theirs, name in names.items()})
    model.configure(n_path=PATHS, dt=1 / 8, rn_seed=seed)
    return float(np.mean([model.price(100, 100, maturity) for _ in range(calls)]))


def against_pyfeng() -> Iterator[Row]:
    from tests.truths import heston_value

    for keys, maturity in ((MARKET, 1), (ANDERSEN, 10)):
        terms = {"type": "european", "strike": 100, "maturity": maturity}
        config = {"sde": {"model": "heston", **keys}, "basket": {"spot": 100}, "option": terms}
        exact = heston_value(terms, 100, **keys)
        spread = trial(partial(_pyfeng, keys, maturity, 1), None, 30).error
        theirs = trial(partial(_pyfeng, keys, maturity, math.ceil((spread / 0.005) ** 2)), exact, 24 // maturity + 4)
        if keys is MARKET:
            measure = "Heston call with `--fast`: speed-up over PyFENG's `HestonMcAndersen2008`, at its error"
            yield speed_up(measure, trial(ours(config, theirs.error, fast=True), exact, 40), theirs, "≥ 15")
        else:
            measure = "Andersen's case I, ε = 0.005: speed-up over PyFENG with that standard error"
            yield speed_up(measure, trial(ours(config, 0.005), exact, 6), theirs, "≥ 3")
            yield speed_up("The same with `--fast`", trial(ours(config, 0.005, fast=True), exact, 12), theirs)

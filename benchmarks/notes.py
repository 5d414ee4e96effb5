"""The autocallable against DAL, the package `dal-python`: its price, and its Greeks by adjoints."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations
from statistics import fmean
from typing import Any

import numpy as np

import mlmc_cli
from benchmarks.common import ours
from benchmarks.contracts import AUTOCALLABLE, SIGMA
from benchmarks.timing import Row, against, duration, race, trial

POINTS = 2**20
PRICE_POINTS = 2**18
DAYS = (182, 365, 548, 730, 912, 1095)  # DAL's dates are whole days, in years of 365
NOTE = AUTOCALLABLE | {"option": AUTOCALLABLE["option"] | {"dates": [day / 365 for day in DAYS]}}
ASSETS = ("EQ[A]", "EQ[B]", "EQ[C]")
ON_EACH_DATE = """
worst = MIN(FIX(EQ[A]), FIX(EQ[B]), FIX(EQ[C])) / 100
owed = owed + 4
IF worst >= 0.7 THEN note PAYS alive * owed owed = 0 END
IF worst >= 1 THEN note PAYS alive * 100 alive = 0 END
"""
AT_MATURITY = "IF worst < 0.6 THEN note PAYS alive * 100 * worst ELSE note PAYS alive * 100 END"
ERRORS = {"delta": 0.002, "vega": 0.2}  # that our Greeks must state
EPS = 0.02  # which asks for about those


def _dal(sigma: Sequence[float]) -> Callable[..., dict[str, float]]:
    """Its valuation on one thread, with the Brownian bridge and its compiled evaluator."""
    os.environ["DAL_NUM_THREADS"] = "1"
    import dal

    today = dal.Date_(2025, 1, 1)
    dal.EvaluationDate_Set(today)
    scripts = [ON_EACH_DATE] * len(DAYS)
    scripts[0] = "alive = 1 owed = 0" + ON_EACH_DATE
    scripts[-1] = ON_EACH_DATE + AT_MATURITY
    product = dal.Product_New([dal.Cell_(today.AddDays(day)) for day in DAYS], scripts)
    correlation = dal.DoubleMatrix_((0.5 + 0.5 * np.eye(3)).tolist())
    model = dal.CorrelatedBSModelData_New(ASSETS, [100.0] * 3, list(sigma), [0.0] * 3, 0.03, correlation)
    return partial(dal.MonteCarlo_Value, product, model, method="sobol", use_bb=True, compiled=True)


def price_against_dal() -> Iterator[Row]:
    """DAL's Sobol points have no seed and it states no error. But the note is the same in any order of the assets, so
    its error is the RMS over the six orders."""
    exact = ours(NOTE, 1e-3, fast=True)(0)
    valuations = [partial(_dal(sigma), PRICE_POINTS) for sigma in permutations(SIGMA.tolist())]
    error = math.sqrt(fmean((value()["PV"] - exact) ** 2 for value in valuations))
    (theirs,) = race(valuations[0], rounds=3)
    mine = trial(ours(NOTE, error, fast=True), exact, 10)
    measure = "Three-asset autocallable with `--fast`: speed-up over DAL, at its error"
    yield Row(measure, theirs / mine.seconds, "", f"{mine}, against {duration(theirs)} with error {error:.2g}")


def greeks_against_dal() -> Iterator[Row]:
    """DAL smooths the conditions and states no error. Its gaps from our far more precise Greeks are shown."""
    adjoints = partial(_dal(SIGMA.tolist()), POINTS, enable_aad=True)
    greeks: Callable[..., Any] = partial(mlmc_cli.price, NOTE, fast=True, greeks=True, threads=1)
    stated = {name: max(greeks(eps=EPS).greek_errors[name]) for name in ERRORS}
    if any(stated[name] > error for name, error in ERRORS.items()):
        raise SystemExit(f"The autocallable's Greeks have the errors {stated}, above {ERRORS}.")
    precise = greeks(eps=EPS / 8, seed=1).greeks
    found = adjoints()
    gaps = {
        name: max(abs(found[f"d_{key}:{asset}"] - x) for asset, x in zip(ASSETS, precise[name], strict=True))
        for name, key in (("delta", "spot"), ("vega", "vol"))
    }
    mine, theirs = race(partial(greeks, eps=EPS), adjoints, rounds=2)
    detail = (
        f"{against(mine, theirs)}. We state errors up to {stated['delta']:.1g} in delta and {stated['vega']:.2g} in "
        f"vega, and DAL is off by up to {gaps['delta']:.1g} and {gaps['vega']:.2g}"
    )
    measure = "The autocallable's seven Greeks: speed-up over DAL's adjoints on 2²⁰ Sobol points"
    yield Row(measure, theirs / mine, "≥ 2", detail, goal="≥ 10")

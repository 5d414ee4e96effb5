"""Early exercise: against DAL and QuantLib on one thread, its memory, and the gap that wide baskets leave."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import QuantLib as ql

from benchmarks.common import example, ours
from benchmarks.peers import DAYS, TODAY
from benchmarks.processes import usage
from benchmarks.timing import Row, speed_up, trial
from tests import lattice

WEEKS = 52
MATURITY = 7 * WEEKS / 365  # DAL's dates are whole days, in years of 365
BEST_OF_FIVE = 26.159  # within the bounds of Becker, Cheridito and Jentzen (2019)
WIDE_EPS = 0.03  # which is to press the rule on a wide basket to its limit


def put(dates: int) -> dict[str, Any]:
    terms = {"type": "bermudan", "right": "put", "strike": 40, "maturity": MATURITY, "dates": {"count": dates}}
    return {"sde": {"model": "gbm", "rate": 0.06, "sigma": 0.2}, "basket": {"spot": 36}, "option": terms}


def best_of(assets: int) -> dict[str, Any]:
    return example("best-of-five", f"basket.assets={assets}")


def _dal_put() -> Callable[[int], float]:
    """With its compiled evaluator and the Brownian bridge. Its Sobol points have no seed."""
    os.environ["DAL_NUM_THREADS"] = "1"
    import dal

    today = dal.Date_(2025, 1, 1)
    dal.EvaluationDate_Set(today)
    dates = [dal.Cell_(today.AddDays(7 * week)) for week in range(1, WEEKS + 1)]
    product = dal.Product_New(dates, ["EXERCISE MAX(40 - SPOT(), 0)"] * WEEKS)
    model = dal.BSModelData_New(36.0, 0.2, 0.06, 0.0)
    return lambda _: dal.MonteCarlo_Value(product, model, 2**16, method="sobol", use_bb=True, compiled=True)["PV"]


def put_against_dal() -> Iterator[Row]:
    exact = lattice.bermudan(lambda s: 40 - s, MATURITY, WEEKS, spot=36, rate=0.06, sigma=0.2)
    theirs = trial(_dal_put(), exact, 3)
    mine = trial(ours(put(WEEKS), 0.003, fast=True), exact, 20)
    measure = "Bermudan put on 52 dates, ε = 0.003, with both bounds: speed-up over DAL on 2¹⁶ Sobol points"
    yield speed_up(measure, mine, theirs, "≥ 1", "≥ 5")


def _quantlib_best_of_five(seed: int) -> float:
    ql.Settings.instance().evaluationDate = TODAY
    dividend, rate = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, level, DAYS)) for level in (0.1, 0.05))
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, DAYS))
    asset = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), dividend, rate, volatility)
    processes = ql.StochasticProcessArray([asset] * 5, [[float(i == j) for j in range(5)] for i in range(5)])
    paths = {"requiredSamples": 100_000, "nCalibrationSamples": 20_000, "antitheticVariate": True}
    payoff = ql.MaxBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, 100))
    option = ql.BasketOption(payoff, ql.AmericanExercise(TODAY, TODAY + 3 * 365))  # it exercises on its 9 steps
    option.setPricingEngine(ql.MCAmericanBasketEngine(processes, "pseudorandom", timeSteps=9, seed=seed, **paths))
    return float(option.NPV())


def best_of_five_against_quantlib() -> Iterator[Row]:
    theirs = trial(_quantlib_best_of_five, BEST_OF_FIVE, 2)
    mine = trial(ours(best_of(5), 0.04, fast=True), BEST_OF_FIVE, 20)
    measure = "Call on the best of five, ε = 0.04, with both bounds: speed-up over QuantLib's `MCAmericanBasketEngine`"
    yield speed_up(measure, mine, theirs, "≥ 2", "≥ 10")


def _command(config: dict[str, Any], eps: float) -> tuple[dict[str, Any], float]:
    """The result of `mlmc price`, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "contract.yaml")
        path.write_text(json.dumps(config))
        run = usage("price", path, "--eps", eps, "--fast", "--threads", 1, "--json")
    return json.loads(run.output), run.megabytes


def _gap(result: dict[str, Any]) -> float:
    return result["bounds"]["upper"] - result["bounds"]["lower"]


def many_exercise_dates() -> Iterator[Row]:
    result, megabytes = _command(put(250), 0.003)
    yield Row("Bermudan put on 250 dates, ε = 0.003: MB", megabytes, "≤ 1000", f"{result['seconds']:.2g} s")


def wide_baskets() -> Iterator[Row]:
    for assets in (20, 50):
        result, megabytes = _command(best_of(assets), WIDE_EPS)
        measure = f"Bermudan call on the best of {assets}, ε = {WIDE_EPS}: gap between the bounds"
        detail = f"Price {result['value']:.3f} ± {result['rmse']:.2g}, in {result['seconds']:.2g} s"
        yield Row(measure, _gap(result), "", detail)
        yield Row("The same: MB", megabytes, "≤ 1000", "")

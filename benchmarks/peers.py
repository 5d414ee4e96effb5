"""Against QuantLib and QMCPy, on one thread. Each time stands beside the RMS error that was measured with it."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import qmcpy
import QuantLib as ql

import mlmc_cli
from benchmarks.common import example, ours
from benchmarks.timing import Row, against, race, speed_up, trial

ASIAN_VALUE = 5.7631  # the continuous average, by Geman and Yor's transform
_BASKET = example("european")
TODAY, DAYS = ql.Date(1, 1, 2025), ql.Actual365Fixed()


def one_asset(name: str) -> dict[str, Any]:
    return example(name) | {"sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2}, "basket": {"spot": 100}}


def _process(sigma: float) -> Any:
    rates = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.05, DAYS))
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, DAYS))
    return ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(100)), rates, volatility)


def _npv(option: Any, engine: Any) -> float:
    option.setPricingEngine(engine)
    return float(option.NPV())


def _call() -> tuple[Any, Any]:
    ql.Settings.instance().evaluationDate = TODAY
    return ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 365)


def quantlib_barrier(eps: float, dates: int, seed: int) -> float:
    """With antithetic paths, which are faster. With no dates it is watched continuously, over one exact step."""
    # Seed 5 would give the paths the very stream that QuantLib uses for its bridges, and a wrong price.
    settings = {"antitheticVariate": True, "requiredTolerance": eps, "seed": 100 + seed}
    engine = ql.MCBarrierEngine(_process(0.2), "pseudorandom", timeSteps=dates or 1, isBiased=dates > 0, **settings)
    return _npv(ql.BarrierOption(ql.Barrier.DownOut, 85, 0, *_call()), engine)


def barrier_value() -> float:
    return _npv(ql.BarrierOption(ql.Barrier.DownOut, 85, 0, *_call()), ql.AnalyticBarrierEngine(_process(0.2)))


def quantlib_basket(eps: float, seed: int, *, antithetic: bool = True) -> float:
    payoff, exercise = _call()
    correlation = [[1.0 if i == j else 0.25 for j in range(5)] for i in range(5)]
    processes = ql.StochasticProcessArray([_process(sigma) for sigma in _BASKET["sde"]["sigma"]], correlation)
    settings = {"timeSteps": 1, "antitheticVariate": antithetic, "requiredTolerance": eps, "seed": 1 + seed}
    engine = ql.MCEuropeanBasketEngine(processes, "pseudorandom", **settings)
    return _npv(ql.BasketOption(ql.AverageBasketPayoff(payoff, 5), exercise), engine)


def quantlib() -> Iterator[Row]:
    exact = barrier_value()
    theirs = trial(partial(quantlib_barrier, 0.01, 0), exact, 8)
    default, fast = (trial(ours(one_asset("barrier"), 0.01, fast=fast), exact, 40) for fast in (False, True))
    yield speed_up("One-asset barrier, ε = 0.01: speed-up over QuantLib's `MCBarrierEngine`", default, theirs)
    yield speed_up("The same with `--fast`", fast, theirs, "≥ 200")

    rivals = [partial(quantlib_basket, 0.02, 0, antithetic=antithetic) for antithetic in (False, True)]
    mine, *times = race(partial(mlmc_cli.price, _BASKET, eps=0.02, threads=1), *rivals, rounds=2)
    measure = "Basket European, ε = 0.02: speed-up over QuantLib's `MCEuropeanBasketEngine`"
    yield Row(measure, min(times) / mine, "", against(mine, min(times)))


def qmcpy_asian(method: Any, eps: float, seed: int) -> float:
    points = (
        qmcpy.IIDStdUniform(seed=seed) if method is qmcpy.CubMLMC else qmcpy.DigitalNetB2(seed=seed, replications=32)
    )
    option = qmcpy.FinancialOption(
        points, "ASIAN", volatility=0.2, start_price=100, strike_price=100, interest_rate=0.05
    )
    with warnings.catch_warnings(action="ignore"):
        return float(method(option, rmse_tol=eps).integrate()[0])


def against_qmcpy() -> Iterator[Row]:
    theirs = trial(partial(qmcpy_asian, qmcpy.CubMLMC, 0.005), ASIAN_VALUE, 3)
    mine = trial(ours(one_asset("asian"), 0.005), ASIAN_VALUE, 40)
    yield speed_up("One-asset Asian, ε = 0.005: speed-up over QMCPy's `CubMLMC`", mine, theirs, "≥ 50")
    for method in (qmcpy.CubMLQMC, qmcpy.CubMLQMCCont):
        theirs = trial(partial(qmcpy_asian, method, 0.005), ASIAN_VALUE, 30)
        mine = trial(ours(one_asset("asian"), theirs.error, fast=True), ASIAN_VALUE, 100)
        yield speed_up(f"The same with `--fast`, over `{method.__name__}` at its error", mine, theirs, "≥ 30")

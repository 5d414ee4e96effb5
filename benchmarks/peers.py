"""Against QuantLib and QMCPy, on one thread. Each time stands beside the RMS error that was measured with it."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import qmcpy
import QuantLib as ql

import mlmc_cli
from benchmarks.common import example
from benchmarks.timing import Row, against, duration, race

ASIAN_VALUE = 5.7631  # the continuous average, by Geman and Yor's transform
TODAY, DAYS = ql.Date(1, 1, 2025), ql.Actual365Fixed()


class Trial(NamedTuple):
    seconds: float  # the mean
    error: float  # the RMS

    def __str__(self) -> str:
        return f"{duration(self.seconds)} with error {self.error:.2g}"


def trial(pricer: Callable[[int], float], exact: float, runs: int) -> Trial:
    pricer(runs + 1)
    started = time.perf_counter()
    squares = [(pricer(seed) - exact) ** 2 for seed in range(1, runs + 1)]
    return Trial((time.perf_counter() - started) / runs, math.sqrt(sum(squares) / runs))


def _ours(name: str, eps: float, sampler: str = "random") -> Callable[[int], float]:
    config = example(name, f"mlmc.sampler={sampler}")
    config |= {"sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2}, "basket": {"spot": 100}}
    return lambda seed: mlmc_cli.price(config, eps=eps, seed=seed, threads=1).value


def _process(sigma: float) -> Any:
    rates = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.05, DAYS))
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, DAYS))
    return ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(100)), rates, volatility)


def _npv(option: Any, engine: Any) -> float:
    option.setPricingEngine(engine)
    return float(option.NPV())


def quantlib() -> Iterator[Row]:
    """One time step, which is exact there, and antithetic paths, which are faster."""
    ql.Settings.instance().evaluationDate = TODAY
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 365)
    barrier, process = ql.BarrierOption(ql.Barrier.DownOut, 85, 0, payoff, exercise), _process(0.2)
    exact = _npv(barrier, ql.AnalyticBarrierEngine(process))

    def pseudo(antithetic: bool, seed: int) -> float:
        # Seed 5 would give the paths the very stream that QuantLib uses for its bridges, and a wrong price.
        settings = {"timeSteps": 1, "antitheticVariate": antithetic, "requiredTolerance": 0.01, "seed": 100 + seed}
        return _npv(barrier, ql.MCBarrierEngine(process, "pseudorandom", **settings))

    plain, best = (trial(partial(pseudo, antithetic), exact, 12) for antithetic in (False, True))
    ours, quasi = (trial(_ours("barrier", 0.01, sampler), exact, 100) for sampler in ("random", "sobol"))
    measure = "One-asset barrier, ε = 0.01: speed-up over QuantLib's `MCBarrierEngine` with antithetic paths"
    yield Row(measure, best.seconds / ours.seconds, "≥ 50", f"{ours}, against {best}")
    yield Row("The same, over QuantLib without them", plain.seconds / ours.seconds, "", f"against {plain}")
    yield Row("The same with `sobol`, over QuantLib with them", best.seconds / quasi.seconds, "", f"{quasi}")

    config = example("european")
    correlation = [[1.0 if i == j else 0.25 for j in range(5)] for i in range(5)]
    processes = ql.StochasticProcessArray([_process(sigma) for sigma in config["sde"]["sigma"]], correlation)
    basket = ql.BasketOption(ql.AverageBasketPayoff(payoff, 5), exercise)

    def basket_price(antithetic: bool) -> float:
        settings = {"timeSteps": 1, "antitheticVariate": antithetic, "requiredTolerance": 0.02, "seed": 1}
        return _npv(basket, ql.MCEuropeanBasketEngine(processes, "pseudorandom", **settings))

    rivals = partial(basket_price, False), partial(basket_price, True)
    mine, *times = race(partial(mlmc_cli.price, config, eps=0.02, threads=1), *rivals, rounds=2)
    measure = "Basket European, ε = 0.02: speed-up over QuantLib's `MCEuropeanBasketEngine`"
    yield Row(measure, min(times) / mine, "", against(mine, min(times)))


def _qmcpy_price(method: Any, seed: int) -> float:
    points = (
        qmcpy.IIDStdUniform(seed=seed) if method is qmcpy.CubMLMC else qmcpy.DigitalNetB2(seed=seed, replications=32)
    )
    option = qmcpy.FinancialOption(
        points, "ASIAN", volatility=0.2, start_price=100, strike_price=100, interest_rate=0.05
    )
    with warnings.catch_warnings(action="ignore"):
        return float(method(option, rmse_tol=0.005).integrate()[0])


def against_qmcpy() -> Iterator[Row]:
    theirs = trial(partial(_qmcpy_price, qmcpy.CubMLMC), ASIAN_VALUE, 8)
    ours = trial(_ours("asian", 0.005), ASIAN_VALUE, 100)
    measure = "One-asset Asian, ε = 0.005: speed-up over QMCPy's `CubMLMC`"
    yield Row(measure, theirs.seconds / ours.seconds, "≥ 50", f"{ours}, against {theirs}")
    for method in (qmcpy.CubMLQMC, qmcpy.CubMLQMCCont):
        theirs = trial(partial(_qmcpy_price, method), ASIAN_VALUE, 40)
        ours = trial(_ours("asian", theirs.error, "sobol"), ASIAN_VALUE, 200)  # asked for the error that they made
        measure = f"The same with `sobol`: speed-up over `{method.__name__}`, at its measured error"
        yield Row(measure, theirs.seconds / ours.seconds, "≥ 10", f"{ours}, against {theirs}")

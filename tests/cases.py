"""Configs, ways to run them, and exact values that the tests of the mathematics share."""

import math

import numpy as np
import QuantLib

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.problem.problem import Simulation

KEY = 2024
# From a separate MLMC program, run to level 11 and extrapolated, with a standard error of 0.0003.
PAPER_PRICES = {"european": 10.1561, "asian": 5.5868, "lookback": 16.6290, "barrier": 9.7566, "digital": 53.3990}
KNOCKS = ("down-and-out", "down-and-in", "up-and-out", "up-and-in")
MATRIX = [[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]
SINGULAR = [[1, 0.6, 0.8], [0.6, 1, 0], [0.8, 0, 1]]


def market(model, spot=100, weights=None, correlation=None, rate=0.05, **sde):
    basket = {"spot": spot, "weights": weights, "correlation": correlation}
    return {"sde": {"model": model, "rate": rate, **sde}, "basket": {k: v for k, v in basket.items() if v is not None}}


def option(kind, maturity=1, **keys):
    return {"type": kind, "maturity": maturity, **keys}


def config(market, option, **mlmc):
    return {**market, "option": option, "mlmc": mlmc}


# Every basket starts at 100.
THREE = {"spot": [100, 80, 60], "weights": [0.8, 0.55, -0.4]}
MARKETS = {
    "paper": market("gbm", sigma=[0.2, 0.25, 0.3, 0.35, 0.4], correlation=0.25),
    "gbm": market("gbm", sigma=0.3, dividend=0.02),
    "two": market("gbm", [120, 80], sigma=[0.2, 0.4], correlation=0.5),
    "matrix": market("gbm", **THREE, correlation=MATRIX, rate=0.2, sigma=[0.3, 0.5, 0.4], dividend=[0, 0.1, 0.02]),
    "singular": market("gbm", **THREE, correlation=SINGULAR, sigma=[0.3, 0.5, 0.4]),
    "cev": market("cev", correlation=-0.3, sigma=[20, 7, 1.5], beta=[0.3, 0.5, 0.75]),
    "absorbed": market("cev", sigma=70, beta=0),
    "ou": market("ou", correlation=0.5, rate=0.3, kappa=[1.5, 0.3], theta=[120, 80], sigma=[30, 20]),
    "cir": market("cir", rate=0.2, kappa=0.8, theta=90, sigma=14),
    "custom": market(
        "custom",
        **THREE,
        correlation=0.4,
        rate=0.2,
        drift=["rate*S", "k*(90 - S) + 20*sin(5*t)", "-k*t*S"],
        diffusion=["sigma*(1 + t)*S", "sigma*sqrt(900 + S**2)", "sigma*(50 + 20*tanh(S/60))"],
        parameters={"sigma": [0.2, 0.4, 0.3], "k": 0.7},
    ),
    "heston": market("heston", v0=0.09, kappa=1.5, theta=0.06, xi=0.6, rho=-0.6, dividend=0.01),
}


def system(equations, start, noises=("dW", "dZ"), rate=0.05, **keys):
    return {"sde": {"model": "system", "rate": rate, "equations": equations, "start": start, "noises": noises, **keys}}


# Their noises are strong, so that a fault in a coupling shows on the first levels.
SYSTEMS = {
    "sabr": system(
        {"dF": "vol * F^0.7 * dW", "dvol": "0.8 * vol * dZ"}, {"F": 100, "vol": 1.2}, correlation=-0.4, absorbed=["F"]
    ),
    "three noises": system(
        {"dS": "0.25 * exp(x + y) * S * dW", "dx": "-x * dt + 0.4 * dY", "dy": "-y * dt / 2 + 0.3 * dZ"},
        {"S": 100, "x": 0, "y": 0},
        ["dW", "dY", "dZ"],
        correlation=-0.3,
        discount="0.05 + x / 10",
    ),
    "clark-cameron": system({"dx": "dW", "dy": "x * dZ"}, {"x": 0.5, "y": 0}, correlation=0, underlying="100 + 25 * y"),
}

DATES = [0, 0.1, 0.13, 0.2, 0.25, 0.4, 0.4, 0.7, 1]
OPTIONS = {
    "call": option("european", strike=100),
    "put": option("european", strike=105, right="put"),
    "asian": option("asian", strike=100),
    "floating asian": option("asian", strike="floating", right="put"),
    "dated asian": option("asian", strike=100, right="put", dates=DATES),
    "floating dated asian": option("asian", strike="floating", dates=[0.3, 0.6, 0.9]),
    "asian on the grid": option("asian", strike=100, dates=[0.25, 0.5, 0.75]),
    "lookback": option("lookback"),
    "lookback put": option("lookback", right="put"),
    "fixed lookback": option("lookback", strike=100),
    "fixed lookback put": option("lookback", strike=95, right="put"),
    "down-and-out": option("barrier", knock="down-and-out", barrier=85, strike=90),
    "down-and-in": option("barrier", knock="down-and-in", barrier=85, strike=100, right="put", rebate=3),
    "up-and-out": option("barrier", knock="up-and-out", barrier=125, strike=95, rebate=3),
    "up-and-in": option("barrier", knock="up-and-in", barrier=120, payoff="abs(S1 - S) + S/10"),
    "rebate alone": option("barrier", knock="down-and-out", barrier=92, payoff="0", rebate=10),
    "digital": option("digital", strike=110, cash=10),
    "digital put": option("digital", strike=80, right="put"),
    "final values": option("custom", payoff="max(S1, S, 110) - 110"),
    "dates": option("custom", payoff="abs(at(0.1) - at(0.2)) + max(at(0.6) - at(0.3), at(0) - at(1)) + at(0.25)/9"),
    "average": option("custom", payoff="abs(S - average)"),
    "minimum": option("custom", payoff="max(minimum - S/2, 0)"),
    "maximum": option("custom", payoff="min(maximum, 130)"),
}
EVENTS = [
    {"set": {"owed": "owed + 4"}},
    {"if": "worst >= 0.8", "pay": "owed", "set": {"owed": 0}},
    {"dates": [0.4, 0.7], "if": "S >= 105", "pay": 100, "stop": True},
    {"dates": "maturity", "pay": "if(worst < 0.7, 100 * worst, 100)"},
]
BUNCHED = [0, 0.1, 0.101, 0.102, 0.4, 0.95]
CONTRACTS = {
    "dated barrier": option("barrier", knock="down-and-out", barrier=88, strike=90, rebate=5, dates=BUNCHED),
    "dated lookback": option("lookback", right="put", dates=BUNCHED, extreme=104),
    "double barrier": option("barrier", knock="double-out", barrier=[70, 140], strike=90),
    "worst barrier": option("barrier", knock="down-and-in", barrier=0.75, watch="worst", payoff="10"),
    "seasoned asian": option("asian", strike=100, dates=[0.3, 0.6, 1], fixings=[90, 120]),
    "events": option("events", dates=BUNCHED, variables={"owed": 0}, events=EVENTS),
}
HESTON_OPTIONS = [name for name, keys in OPTIONS.items() if keys["type"] in ("european", "asian")] + ["final values"]


def named(market, option, **mlmc):
    return config((MARKETS | SYSTEMS)[market], (OPTIONS | CONTRACTS)[option], **{"scheme": "milstein"} | mlmc)


def simulation(mapping, greeks=False):
    loaded = load(mapping)
    return Simulation(loaded.problem, sampler_for(loaded).method, greeks)


def paths(mapping, level=3, count=256, greeks=False):
    """Each path's corrections and then its payoffs, from the NumPy form. Level 0 has only the payoffs."""
    problem = simulation(mapping, greeks)
    return ArrayBlock(problem.assets, KEY, level, 0, count).run(problem.program(level, coupled=level > 0))


def assert_price(mapping, exact, eps, **keys):
    result = mlmc_cli.price(mapping, eps=eps, seed=1, threads=1, **keys)
    assert result.converged
    assert abs(result.value - exact) <= 4.5 * eps, f"{result.value} is not {exact}"
    return result


def normal_cdf(x):
    return 0.5 * math.erfc(-x / math.sqrt(2))


def black(forward, strike, variance, right="call"):
    """Undiscounted, for a lognormal value whose logarithm has this variance."""
    return QuantLib.blackFormula(1 if right == "call" else -1, strike, forward, math.sqrt(variance))


def bachelier(mean, strike, variance, right="call"):
    return QuantLib.bachelierBlackFormula(1 if right == "call" else -1, strike, mean, math.sqrt(variance))


TODAY = QuantLib.Date(1, 1, 2020)
DAYS = QuantLib.Actual360()


def date(time):
    QuantLib.Settings.instance().evaluationDate = TODAY
    assert np.isclose(time * 360, round(time * 360))
    return TODAY + round(time * 360)


def curve(rate):
    return QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(TODAY, rate, DAYS))


def quote(value):
    return QuantLib.QuoteHandle(QuantLib.SimpleQuote(value))


def gbm_process(spot, rate, sigma, dividend=0.0):
    surface = QuantLib.BlackConstantVol(TODAY, QuantLib.NullCalendar(), sigma, DAYS)
    handle = QuantLib.BlackVolTermStructureHandle(surface)
    return QuantLib.BlackScholesMertonProcess(quote(spot), curve(dividend), curve(rate), handle)


def npv(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV()


def vanilla(option):
    """QuantLib's payoff and exercise."""
    sign = -1 if option.get("right") == "put" else 1
    return QuantLib.PlainVanillaPayoff(sign, option["strike"]), QuantLib.EuropeanExercise(date(option["maturity"]))


def gbm_value(option, spot, rate, sigma, dividend=0.0):
    """QuantLib's closed form for one asset."""
    process, kind = gbm_process(spot, rate, sigma, dividend), option["type"]
    strike = option.get("strike", "floating")
    payoff, exercise = vanilla({**option, "strike": spot if strike == "floating" else strike})
    if kind == "lookback" and strike == "floating":
        floating = QuantLib.FloatingTypePayoff(payoff.optionType())
        instrument = QuantLib.ContinuousFloatingLookbackOption(spot, floating, exercise)
        return npv(instrument, QuantLib.AnalyticContinuousFloatingLookbackEngine(process))
    if kind == "lookback":
        instrument = QuantLib.ContinuousFixedLookbackOption(spot, payoff, exercise)
        return npv(instrument, QuantLib.AnalyticContinuousFixedLookbackEngine(process))
    if kind == "barrier":
        knock = getattr(QuantLib.Barrier, option["knock"].title().replace("-And-", ""))
        instrument = QuantLib.BarrierOption(knock, option["barrier"], option.get("rebate", 0), payoff, exercise)
        return npv(instrument, QuantLib.AnalyticBarrierEngine(process))
    if kind == "digital":
        payoff = QuantLib.CashOrNothingPayoff(payoff.optionType(), strike, option.get("cash", 1))
    return npv(QuantLib.VanillaOption(payoff, exercise), QuantLib.AnalyticEuropeanEngine(process))

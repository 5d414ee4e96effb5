"""Contracts whose theta is known: each has its price `years` from now, with the spot still at 100."""

import math

import QuantLib as ql
from scipy.stats import norm, poisson

RATE = 0.05
SIGMA = 0.2
GBM = {"model": "gbm", "rate": RATE, "sigma": SIGMA}
CALL = {"type": "european", "strike": 100, "maturity": 1}
DAY = 1 / 365
_STEP = 1e-6  # years
_TODAY = ql.Date(15, 1, 2027)


def call(interest, variance, strike=100, spot=100):
    """Black and Scholes's, from ∫r dt and ∫σ² dt."""
    d = (math.log(spot / strike) + interest) / math.sqrt(variance) + math.sqrt(variance) / 2
    return spot * norm.cdf(d) - strike * math.exp(-interest) * norm.cdf(d - math.sqrt(variance))


def plain_call(time, strike=100, spot=100):
    return call(RATE * time, SIGMA**2 * time, strike, spot)


def chance_above(strike, time):
    return norm.cdf((math.log(100 / strike) + (RATE - SIGMA**2 / 2) * time) / (SIGMA * math.sqrt(time)))


def merton(time, intensity):
    """With log jumps of mean −0.3 and deviation 0.1."""
    growth = math.exp(-0.3 + 0.1**2 / 2)
    spots = [100 * growth**n * math.exp(-intensity * (growth - 1) * time) for n in range(30)]
    return sum(
        poisson.pmf(n, intensity * time) * call(RATE * time, SIGMA**2 * time + n * 0.1**2, spot=spot)
        for n, spot in enumerate(spots)
    )


def by_quantlib(make):
    """`make(process, exercise)` gives an option with its engine. A year's price is scaled to any time."""

    def price(time):
        ql.Settings.instance().evaluationDate = _TODAY
        days = ql.Actual365Fixed()
        rate, none = (ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, x, days)) for x in (RATE * time, 0.0))
        sigma = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), SIGMA * math.sqrt(time), days)
        spot = ql.QuoteHandle(ql.SimpleQuote(100))
        process = ql.BlackScholesMertonProcess(spot, none, rate, ql.BlackVolTermStructureHandle(sigma))
        return make(process, ql.EuropeanExercise(_TODAY + 365)).NPV()

    return price


@by_quantlib
def knock_out(process, exercise):
    option = ql.BarrierOption(ql.Barrier.DownOut, 90, 3, ql.PlainVanillaPayoff(ql.Option.Call, 100), exercise)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option


def lookback(lowest):
    @by_quantlib
    def price(process, exercise):
        option = ql.ContinuousFloatingLookbackOption(lowest, ql.FloatingTypePayoff(ql.Option.Call), exercise)
        option.setPricingEngine(ql.AnalyticContinuousFloatingLookbackEngine(process))
        return option

    return price


def normal_asian(years, dates=None, fixings=()):
    """A call at 100 on the average of 100 + 20 W, which is normal. With no dates, it runs from time 0 to 1."""
    mean = 100
    variance = 20**2 * (1 - years) ** 3 / 3
    if dates:
        count = len(dates) + len(fixings)
        mean = (100 * len(dates) + sum(fixings)) / count
        variance = 20**2 * sum(max(min(s, t) - years, 0) for s in dates for t in dates) / count**2
    d = (mean - 100) / math.sqrt(variance)
    return math.exp(-RATE * (1 - years)) * math.sqrt(variance) * (d * norm.cdf(d) + norm.pdf(d))


def discount(time):
    return math.exp(-RATE * time)


def custom(diffusion, **keys):
    return {"model": "custom", "rate": RATE, "drift": "rate * S", "diffusion": diffusion, **keys}


def events(*listed, **keys):
    return {"type": "events", "maturity": 1, "events": list(listed), **keys}


NORMAL = {"model": "custom", "rate": RATE, "drift": 0, "diffusion": 20}
ASIAN = CALL | {"type": "asian"}
MONTHS = [month / 12 for month in range(1, 13)]
CURVES = {"model": "gbm", "rate": {"1D": 0.01, "1Y": 0.05}, "sigma": {"1W": 0.3, "1Y": 0.2}}
LAST = {"dates": [1], "pay": "max(S - 100, 0)"}

# For each: the sections `sde` and `option`, and the price so many years on.
CONTRACTS = {
    "call": (GBM, CALL, lambda y: plain_call(1 - y)),
    "last day": (GBM, CALL | {"maturity": DAY}, lambda y: plain_call(DAY - y)),
    "digital": (
        GBM,
        CALL | {"type": "digital", "strike": 110, "cash": 100},
        lambda y: 100 * discount(1 - y) * chance_above(110, 1 - y),
    ),
    "curves": (CURVES, CALL, lambda y: call(0.05 - 0.01 * y, 0.2**2 - 0.3**2 * y)),
    "formula of t": (
        custom("0.3 * sqrt(1 - t / 2) * S"),
        CALL,
        lambda y: call(RATE * (1 - y), 0.09 * (0.75 - y + y * y / 4)),
    ),
    "switch": (
        custom("if(t < 0.01, 0.4, 0.2) * S"),
        CALL,
        lambda y: call(RATE * (1 - y), 0.16 * (0.01 - y) + 0.04 * 0.99),
    ),
    "table": (
        custom("sqrt(v(t)) * S", tables={"v": {"rows": [0, 1], "values": [0.09, 0.01]}}),
        CALL,
        lambda y: call(RATE * (1 - y), 0.05 - 0.09 * y + 0.04 * y * y),
    ),
    "system": (
        {
            "model": "system",
            "rate": RATE,
            "equations": {"dX": "rate * X * dt + (0.3 - t / 5) * X * dW"},
            "noises": ["dW"],
            "start": {"X": 100},
        },
        CALL,
        lambda y: call(RATE * (1 - y), ((0.3 - y / 5) ** 3 - 0.1**3) * 5 / 3),
    ),
    "barrier": (
        GBM,
        CALL | {"type": "barrier", "knock": "down-and-out", "barrier": 90, "rebate": 3},
        lambda y: knock_out(1 - y),
    ),
    "new lookback": (GBM, {"type": "lookback", "maturity": 1}, lambda y: lookback(100)(1 - y)),
    "seasoned lookback": (GBM, {"type": "lookback", "maturity": 1, "extreme": 90}, lambda y: lookback(90)(1 - y)),
    "continuous asian": (NORMAL, ASIAN, normal_asian),
    "written average": (NORMAL, {"type": "custom", "maturity": 1, "payoff": "max(average - 100, 0)"}, normal_asian),
    "seasoned asian": (
        NORMAL,
        ASIAN | {"dates": MONTHS, "fixings": [95, 110, 105]},
        lambda y: normal_asian(y, MONTHS, [95, 110, 105]),
    ),
    "fixing today": (NORMAL, ASIAN | {"dates": [0, 0.5, 1]}, lambda y: normal_asian(y, [0, 0.5, 1])),
    "fixing tomorrow": (NORMAL, ASIAN | {"dates": [DAY, 0.5, 1]}, lambda y: normal_asian(y, [DAY, 0.5, 1])),
    "forward start": (
        GBM,
        {"type": "custom", "maturity": 1, "payoff": "max(S - at(0.5), 0) + at(0)"},
        lambda y: plain_call(0.5) + 100 * discount(1 - y),
    ),
    "paid today": (GBM, events({"dates": [0, 0.5], "if": "t == 0", "pay": 50}, LAST), lambda y: 50 + plain_call(1 - y)),
    "paid late": (
        GBM,
        events({"dates": [0, "3M"], "pay": "100 * (1 + t)", "lag": "2D"}, today="2027-01-15", calendar="weekends"),
        lambda y: 100 * discount(4 * DAY - y) + 100 * (1 + 90 * DAY) * discount(94 * DAY - y),
    ),
    "coupon tomorrow": (
        GBM,
        events({"dates": [DAY], "if": "S > 101", "pay": 1}, LAST),
        lambda y: discount(DAY - y) * chance_above(101, DAY - y) + plain_call(1 - y),
    ),
    "dividend": (GBM | {"cash_dividends": {1: 5}}, CALL, lambda y: plain_call(1 - y, strike=105)),
    "jumps": (GBM | {"jumps": {"intensity": 1, "mean": -0.3, "sd": 0.1}}, CALL, lambda y: merton(1 - y, 1)),
    "rare jumps": (GBM | {"jumps": {"intensity": 0.02, "mean": -0.3, "sd": 0.1}}, CALL, lambda y: merton(1 - y, 0.02)),
}


def config_and_theta(name):
    sde, option, price = CONTRACTS[name]
    basket = {} if sde["model"] == "system" else {"basket": {"spot": 100}}
    theta = (4 * price(_STEP) - price(2 * _STEP) - 3 * price(0)) / (2 * _STEP)
    return {"sde": sde, "option": option, **basket}, theta

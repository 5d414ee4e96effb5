"""Families of random problems with exact values. They lean to the edges, where wrong prices hide.

The tests price a few of each, and `make accuracy` searches them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import QuantLib
from scipy.stats import norm

from tests import truths
from tests.cases import KNOCKS, black, curve, gbm_value, market, npv, option, system, vanilla

RIGHTS = ("call", "put")


class Case(NamedTuple):
    config: dict
    value: float
    scale: float  # of the payoff's spread, roughly
    moved: Callable[..., float] | None = None  # the value with some of the model's keys changed, for the Greeks


class Draws:
    def __init__(self, *seed):
        self._rng = np.random.default_rng(list(repr(seed).encode()))

    def within(self, low, high):
        """More often near an end than in the middle."""
        return float(low + (high - low) * self._rng.beta(0.6, 0.6))

    def size(self, low, high):
        return math.exp(self.within(math.log(low), math.log(high)))

    def among(self, *choices):
        return choices[self._rng.integers(len(choices))]

    def years(self, low, high):
        """A whole number of QuantLib's days."""
        return max(round(360 * self.size(low, high)), 1) / 360

    def gbm(self):
        """The keys, a maturity, and the deviation of log S."""
        keys = {"spot": self.size(0.5, 2000), "rate": self.within(-0.02, 0.1), "sigma": self.size(0.05, 0.6)}
        maturity = self.years(0.05, 3)
        return keys, maturity, keys["sigma"] * math.sqrt(maturity)

    def heston(self):
        keys = {"spot": 100, "rate": self.within(0, 0.06), "v0": self.size(0.01, 0.2), "theta": self.size(0.01, 0.2)}
        xi, rho = self.among(0, 2, *[self.within(0, 2)] * 4), self.among(-1, 1, *[self.within(-1, 0.7)] * 6)
        keys |= {"kappa": self.size(0.3, 5), "xi": xi, "rho": rho}
        maturity = self.years(7 / 360, 15)
        return keys, maturity, math.sqrt((keys["v0"] + keys["theta"]) / 2 * maturity)


def _case(model, keys, terms, value, scale):
    return Case(market(model, **keys) | {"option": terms}, value(**keys), scale, lambda **new: value(**keys | new))


def _final(draw, maturity, strike):
    return option(draw.among("european", "digital"), maturity, right=draw.among(*RIGHTS), strike=strike)


def _scale(terms, spread):
    return 1.0 if terms["type"] == "digital" else spread


def one_asset(draw):
    keys, maturity, spread = draw.gbm()
    terms = _final(draw, maturity, keys["spot"] * math.exp(spread * draw.within(-2, 2)))
    terms["type"] = draw.among("european", "european", "digital", "lookback")
    return _case("gbm", keys, terms, lambda **x: gbm_value(terms, **x), 0.5 * _scale(terms, keys["spot"] * spread))


def near_barrier(draw):
    (keys, maturity, spread), knock = draw.gbm(), draw.among(*KNOCKS)
    side, distance = 1 if knock.startswith("up") else -1, draw.size(0.05, 0.6)
    barrier, strike = (keys["spot"] * math.exp(spread * x) for x in (side * distance, draw.within(-0.4, 0.4)))
    right = draw.among(*["put" if side > 0 else "call"] * 3, *RIGHTS)
    terms = option("barrier", maturity, knock=knock, barrier=barrier, strike=strike, right=right)
    scale = 0.6 * keys["spot"] * spread * math.sqrt(distance)
    return _case("gbm", keys, terms, lambda **x: gbm_value(terms, **x), scale)


def scalar_models(draw):
    model, maturity = draw.among("cev", "ou", "cir"), draw.years(0.1, 4)
    if model == "cev":
        beta, spread = draw.within(0.3, 1.3), draw.size(0.1, 0.4)
        keys = {"spot": 100, "rate": 0, "sigma": spread / math.sqrt(maturity) * 100 ** (1 - beta), "beta": beta}
        terms = option("european", maturity, right="put", strike=100 * math.exp(spread * draw.within(-1.5, 1.5)))
        value = npv(
            QuantLib.VanillaOption(*vanilla(terms)), QuantLib.AnalyticCEVEngine(100, keys["sigma"], beta, curve(0))
        )
        return Case(market(model, **keys) | {"option": terms}, value, 50 * spread)
    kappa, spot, theta = draw.size(0.1, 8), draw.size(0.01, 0.1), draw.size(0.01, 0.1)
    sigma, decay = draw.size(0.05, 0.8), math.exp(-kappa * maturity)
    mean, variance = theta + (spot - theta) * decay, sigma**2 * (1 - decay**2) / (2 * kappa)
    spread = math.sqrt(variance * (mean if model == "cir" else 1))
    terms = _final(draw, maturity, mean + spread * draw.within(0, 1.5))
    value = truths.normal_value(terms, mean, variance)
    if model == "cir":
        terms = option("european", maturity, strike=terms["strike"])
        value = truths.cir_call(spot, terms["strike"], maturity, kappa, theta, sigma)
    keys = {"spot": spot, "rate": 0, "kappa": kappa, "theta": theta, "sigma": sigma}
    return Case(market(model, **keys) | {"option": terms}, value, 0.7 * _scale(terms, spread))


def timed(draw):
    """A season, a pulse or a power of t, in the drift or in the variance of a normal process."""
    maturity, noise = draw.years(0.5, 10), draw.size(0.05, 1)
    at, width, cycles = maturity * draw.within(0.1, 0.9), draw.size(2e-4, 0.03), draw.among(1, 4, 12, 32)
    shape = draw.among(  # each has the integral 1
        f"(1 - cos(2 * pi * {cycles / maturity} * t)) / {maturity}",
        f"max(1 - abs(t - {at}) / {width}, 0) / {width}",
        f"(abs(t - {at}) < {width}) / {2 * width}",
        f"exp(-((t - {at}) / {width / 3})^2) / {width / 3 * math.sqrt(math.pi)}",
        f"3 * t^2 / {maturity**3}",
    )
    mean, variance = draw.among((1, noise**2), (0, 2 * noise**2))
    drift, variances = (shape, "0") if mean else ("0", shape)
    keys = {"spot": 0, "rate": 0, "drift": drift, "diffusion": f"{noise} * sqrt({1 / maturity} + {variances})"}
    terms = _final(draw, maturity, mean + noise * draw.within(-1, 1))
    value = truths.normal_value(terms, mean, variance)
    where = market("custom", **keys)
    if draw.among(True, False, False):
        where = system({"dx": f"({drift}) * dt + {keys['diffusion']} * dW"}, {"x": 0}, ["dW"], rate=0)
    return Case(where | {"option": terms}, value, 2 * _scale(terms, noise))


def heston(draw):
    keys, maturity, spread = draw.heston()
    terms = _final(draw, maturity, 100 * math.exp(spread * draw.within(-1, 1)))
    if abs(keys["rho"]) == 1:  # the density then has a peak, where differences of QuantLib's prices fail
        terms["type"] = "european"
    elif draw.among(True, False, False):
        keys |= {"rate": 0, "rho": 0}
        terms = option("barrier", maturity, knock="down-and-out", strike=100)
        terms["barrier"] = 100 * math.exp(-spread * draw.size(0.1, 1))
    scale = _scale(terms, 100 * min(spread, 1))
    return _case("heston", keys, terms, lambda **x: truths.heston_value(terms, **x), scale)


def systems(draw):
    kind, maturity, rho = draw.among("oscillator", "ratio", "heston"), draw.years(0.2, 3), draw.within(-0.9, 0.9)
    sde = {"model": "system", "rate": 0, "noises": ["dW", "dZ"], "correlation": rho}
    if kind == "oscillator":  # its underlying has no noise of its own
        stiffness, damping = draw.size(0.5, 9), draw.size(0.1, 3)
        equations = {"dx": "u * dt", "du": f"-({stiffness} * x + {damping} * u) * dt + dW"}
        sde |= {"noises": ["dW"], "correlation": 0, "equations": equations, "start": {"x": 1, "u": 0}}
        means, covariance = truths.linear_law([[0, 1], [-stiffness, -damping]], [[0], [1]], [1, 0], maturity)
        spread = math.sqrt(covariance[0, 0])
        terms = _final(draw, maturity, means[0] + spread * draw.within(-1.5, 1.5))
        value, scale = truths.normal_value(terms, means[0], spread**2), 3 * _scale(terms, spread)
    elif kind == "ratio":
        a, b, knock = draw.size(0.1, 0.4), draw.size(0.1, 0.4), draw.among(*KNOCKS)
        sde |= {"equations": {"dA": f"{a} * A * dW", "dB": f"{b} * B * dZ"}, "start": {"A": 50, "B": 50}}
        sde["underlying"], sigma = "100 * A / B", math.sqrt(a * a + b * b - 2 * rho * a * b)
        scale, side = 100 * sigma * math.sqrt(maturity), 1 if knock.startswith("up") else -1
        barrier = 100 * math.exp(side * scale / 100 * draw.size(0.1, 1))
        terms = option("barrier", maturity, knock=knock, barrier=barrier, strike=100, right=draw.among(*RIGHTS))
        value = gbm_value(terms, 100, 0, sigma, rho * a * b - b * b)
    else:
        keys = {"kappa": draw.size(1, 5), "theta": draw.size(0.02, 0.1)}
        keys["xi"] = math.sqrt(2 * keys["kappa"] * keys["theta"]) * draw.within(0.2, 1)
        equations = {"dS": "sqrt(v) * S * dW", "dv": "kappa * (theta - v) * dt + xi * sqrt(v) * dZ"}
        sde |= {"equations": equations, "start": {"S": 100, "v": 0.04}, "nonnegative": ["v"], "parameters": keys}
        terms = _final(draw, maturity, 100 * math.exp(0.2 * math.sqrt(maturity) * draw.within(-1, 1)))
        value, scale = truths.heston_value(terms, 100, 0, 0.04, rho=rho, **keys), _scale(terms, 20 * maturity**0.5)
    return Case({"sde": sde, "option": terms}, value, scale)


def dates(draw):
    (keys, maturity, spread), kind = draw.gbm(), draw.among("barrier", "barrier", "double", "lookback", "worst")
    spot, count = keys["spot"], draw.among(2, 5, 12, 50)
    low, high = (spot * math.exp(side * spread * draw.size(0.15, 1.5)) for side in (-1, 1))
    if kind == "double":
        knock, right = draw.among("double-out", "double-in"), draw.among(*RIGHTS)
        terms = option("barrier", maturity, knock=knock, barrier=[low, high], strike=spot, right=right)
        return _case("gbm", keys, terms, lambda **x: truths.double_barrier_value(terms, **x), 0.5 * spot * spread)
    if kind == "worst":  # of independent assets
        sigmas, rate = [keys["sigma"] * x for x in (1, 0.8, 0.6)], keys["rate"]
        terms = option("barrier", maturity, knock="down-and-out", watch="worst", barrier=low / spot, payoff="1")
        value = math.exp(-rate * maturity) * math.prod(truths.no_touch(low / spot, rate, x, maturity) for x in sigmas)
        return Case(market("gbm", **keys | {"sigma": sigmas}, correlation=0) | {"option": terms}, value, 0.5)
    if kind == "lookback":
        terms = option("lookback", maturity, right="put", dates={"count": count})

        def value(spot, rate, sigma):
            return math.exp(-rate * maturity) * truths.dated_maximum(count, maturity, spot, rate, sigma) - spot

        return _case("gbm", keys, terms, value, spot * spread)
    times = [*sorted({round(maturity * draw.within(0.02, 0.98), 3) for _ in range(count - 1)}), maturity]
    terms = option("barrier", maturity, knock="down-and-out", barrier=low, strike=spot, dates=times)

    def on_date(t, s, later):
        return (s > low) * (np.maximum(s - spot, 0) if t == maturity else later)

    return _case("gbm", keys, terms, lambda **x: truths.dated_value(times, on_date, low, **x), spot * spread)


def events(draw):
    (keys, maturity, spread), count = draw.gbm(), draw.among(1, 3, 12)
    times = [maturity * (i + 1) / count for i in range(count - 1)] + [maturity]
    level = keys["spot"] * math.exp(spread * draw.within(-1, 1))
    terms = option("events", maturity, dates={"count": count}, parameters={"K": level})
    if draw.among(True, False):
        terms["variables"] = {"logs": 0}
        pay = {"dates": "maturity", "pay": f"max(exp(logs / {count}) - K, 0)"}
        terms["events"] = [{"set": {"logs": "logs + log(S)"}}, pay]
        return _case("gbm", keys, terms, lambda **x: truths.geometric_asian(times, level, **x), keys["spot"] * spread)
    terms["events"] = [{"if": "S >= K", "pay": "1.1 + t / 10", "stop": True}, {"dates": "maturity", "pay": "S / K"}]

    def on_date(t, s, later):
        return np.where(s >= level, 1.1 + t / 10, s / level if t == maturity else later)

    return _case("gbm", keys, terms, lambda **x: truths.dated_value(times, on_date, level, **x), 0.1 + spread / 2)


def curves(draw):
    maturity, kind = draw.years(0.3, 4), draw.among("curve", "barrier", "table")
    pillars = np.cumsum([maturity * draw.size(0.01, 0.6) for _ in range(4)])
    pillars[-1] = max(pillars[-1], maturity)
    lengths = np.diff(pillars, prepend=0)
    variances, growths = (np.cumsum([draw.size(*x) * h for h in lengths]) for x in ((0.004, 0.3), (0.001, 0.1)))
    variance, growth = (np.interp(maturity, [0, *pillars], [0, *x]) for x in (variances, growths))
    spread, sigma = math.sqrt(variance), dict(zip(pillars.tolist(), np.sqrt(variances / pillars).tolist(), strict=True))
    if kind == "barrier":  # with no drift, the curve only changes the clock
        barrier = 100 * math.exp(-spread * draw.size(0.1, 1))
        terms = option("barrier", maturity, knock="down-and-out", strike=100, barrier=barrier)
        value = gbm_value(terms, 100, 0, spread / math.sqrt(maturity))
        return Case(market("gbm", rate=0, sigma=sigma) | {"option": terms}, value, 100 * spread)
    rate = dict(zip(pillars.tolist(), (growths / pillars).tolist(), strict=True))
    config = market("gbm", rate=rate, sigma=sigma)
    if kind == "table":
        times, local = np.linspace(0, maturity, 5), [draw.size(0.004, 0.3) for _ in range(5)]
        tables, variance = {"var": {"rows": times.tolist(), "values": local}}, np.trapezoid(local, times)
        config = market("custom", rate=rate, drift="rate * S", diffusion="sqrt(var(t)) * S", tables=tables)
    terms, forward = _final(draw, maturity, 100 * math.exp(spread * draw.within(-1, 1))), 100 * math.exp(growth)
    value = black(forward, terms["strike"], variance, terms["right"])
    if terms["type"] == "digital":
        above = norm.cdf((math.log(forward / terms["strike"]) - variance / 2) / math.sqrt(variance))
        value = above if terms["right"] == "call" else 1 - above
    return Case(config | {"option": terms}, math.exp(-growth) * value, _scale(terms, 100 * math.sqrt(variance)))


FAMILIES = one_asset, near_barrier, scalar_models, timed, heston, systems, dates, events, curves


def exact_greeks(case):
    """By differences of the exact value, under the names that a result gives them."""
    sde, spot = case.config["sde"], case.config["basket"]["spot"]
    starts = {"delta": ("spot", spot), "rho": ("rate", sde["rate"]), "vega": ("sigma", sde.get("sigma"))}
    greeks = {}
    for name, (key, x) in starts.items():
        if x is not None and not (sde["model"] == "heston" and case.config["option"]["type"] == "barrier" and not x):
            step = 2e-4 * (x if key != "rate" else 1)
            greeks[name] = (case.moved(**{key: x + step}) - case.moved(**{key: x - step})) / (2 * step)
    return greeks

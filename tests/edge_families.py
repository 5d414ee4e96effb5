"""Families of random problems, with exact values, at the edges where wrong prices have been found."""

import math

import numpy as np
from scipy.stats import binom, norm

from tests import truths
from tests.cases import market, option, system
from tests.families import RIGHTS, Case


def beyond_feller(draw):
    """Heston's variance spends long spells near zero, and a digital's corrections rise before they fall."""
    keys = {"spot": 100, "rate": 0, "v0": draw.size(0.01, 0.08), "theta": draw.size(0.02, 0.08)}
    keys |= {"kappa": draw.size(0.2, 2), "xi": draw.size(0.8, 2), "rho": draw.within(-0.95, 0.2)}
    maturity = draw.years(0.5, 10)
    spread = math.sqrt((keys["v0"] + keys["theta"]) / 2 * maturity)
    strike = 100 * math.exp(spread * draw.within(-0.6, 0.6))
    terms = option("digital", maturity, right=draw.among(*RIGHTS), strike=strike)
    value = truths.heston_value(terms, **keys)
    if draw.among(True, False, False):
        terms = option("custom", maturity, payoff=f"S {'>' if terms['right'] == 'call' else '<'} {strike}")
    return Case(market("heston", **keys) | {"option": terms}, value, draw.size(1, 4))


def near_par(draw):
    """A large constant, a coupon, and a loss or a rebate that is seldom due but worth several eps."""
    sigma = draw.size(0.1, 0.4)
    maturity = draw.years(0.25, 3)
    spread = sigma * math.sqrt(maturity)
    deviations = draw.within(2.8, 4.2)
    chance = norm.cdf(-deviations)
    level = 100 * math.exp(-spread * deviations - spread**2 / 2)
    coupon = draw.size(0.01, 10)
    usual = 100 + coupon * norm.cdf(-spread / 2)
    kind = draw.among("events", "custom", "rebate")
    if kind == "rebate":
        rebate = draw.size(200, 2000)
        terms = option("barrier", maturity, knock="down-and-out", barrier=level, dates=[maturity], rebate=rebate)
        terms["payoff"] = f"100 + {coupon} * (S >= 100)"
        rare = chance * (rebate - 100)
    else:
        rare = 100 * (norm.cdf(-deviations - spread) - chance)
        terms = option("custom", maturity, payoff=f"if(S < {level}, S, 100) + {coupon} * (S >= 100)")
    if kind == "events":
        redemption = {"dates": "maturity", "pay": f"if(S < {level}, S, 100) + {coupon} * (S >= 100)"}
        terms = option("events", maturity, dates={"count": draw.among(1, 4, 12)}, events=[{"pay": 0}, redemption])
    return Case(market("gbm", rate=0, sigma=sigma) | {"option": terms}, usual + rare, 100 * abs(rare))


def joint_loss(draw):
    """A seldom but large loss, for which two of several independent assets must each move, either way."""
    assets = draw.among(2, 3, 6)
    sigma = draw.size(0.1, 0.4)
    conditions = []
    chance = 1.0
    for name in ("S1", f"S{assets}"):
        deviations = draw.within(1.8, 2.6)
        side = draw.among(-1, 1)
        conditions.append(
            f"({name} {'>' if side > 0 else '<'} {100 * math.exp(side * sigma * deviations - sigma**2 / 2)})"
        )
        chance *= norm.cdf(-deviations)
    terms = option("custom", 1, payoff=f"1000 - 1000 * {' * '.join(conditions)} + S1 / 1000")
    where = market("gbm", [100] * assets, correlation=0, rate=0, sigma=sigma)
    return Case(where | {"option": terms}, 1000.1 - 1000 * chance, 1e5 * chance)


def uneven_basket(draw):
    """A calm asset and a small, volatile one. Given the second, the first is lognormal."""
    share = draw.size(0.01, 0.2)
    calm = draw.size(0.05, 0.2)
    wild = draw.size(0.5, 1.2)
    rho = draw.among(0, draw.within(-0.5, 0.9))
    strike = 100 * math.exp(calm * draw.within(0, 3.5))
    terms = option(draw.among("digital", "european"), 1, strike=strike)

    z = np.linspace(-10, 12, 44001)
    left = np.maximum(strike - 100 * share * np.exp(wild * z - wild**2 / 2), 1e-300)
    excess = np.maximum(100 * share * np.exp(wild * z - wild**2 / 2) - strike, 0)
    forward = 100 * (1 - share) * np.exp(rho * calm * z - (rho * calm) ** 2 / 2)
    spread = calm * math.sqrt(1 - rho**2)
    d2 = (np.log(forward) - np.log(left)) / spread - spread / 2
    given_z = norm.cdf(d2)
    if terms["type"] == "european":
        given_z = forward * norm.cdf(d2 + spread) - left * norm.cdf(d2) + excess
    value = float(np.trapezoid(given_z * norm.pdf(z), z))
    where = market("gbm", weights=[1 - share, share], correlation=rho, rate=0, sigma=[calm, wild])
    return Case(where | {"option": terms}, value, 12 * value)


def rounding(draw):
    """A coupon for each rise of the asset until a target is met exactly, and another from a given date on."""
    count = draw.among(6, 12, 24)
    step = draw.among(0.01, 0.07, 0.1, 0.3)
    needed = draw.among(3, count // 2, count - 1)
    target = round(needed * step, 10)
    update, reached, start = draw.among(
        (f"kept + {step}", f"kept >= {target}", 0),
        (f"kept + {step}", f"kept - {target} == 0", 0),
        (f"kept - {step}", "kept <= 0", target),
        (f"kept - {step}", "not kept", target),
    )
    timely = draw.among(
        f"{count} * t >= {needed}", f"t * {count} - {needed} >= 0", f"t + 1 / {count} > {needed / count}"
    )
    events = [
        {"if": timely, "pay": 1},
        {"if": "S > last", "pay": 1, "set": {"kept": update}},
        {"set": {"last": "S"}},
        {"if": reached, "stop": True},
    ]
    terms = option("events", 1, dates={"count": count}, variables={"kept": start, "last": "S"}, events=events)
    rise = norm.cdf(-0.1 / math.sqrt(count))
    dates = np.arange(1, count + 1)
    alive = binom.cdf(needed - 1, dates - 1, rise)
    value = float(np.sum(alive * (rise + (dates >= needed))))
    return Case(market("gbm", rate=0, sigma=0.2) | {"option": terms}, value, 2.0)


def stiff(draw):
    """A fast oscillator, or a particle that has settled into Boltzmann's law in a steep well."""
    if draw.among(True, False):
        stiffness = draw.size(10, 100)
        damping = draw.size(0.2, 3)
        maturity = draw.years(0.5, 2)
        equations = {"dx": "u * dt", "du": f"-({stiffness} * x + {damping} * u) * dt + dW"}
        means, covariance = truths.linear_law([[0, 1], [-stiffness, -damping]], [[0], [1]], [1, 0], maturity)
        where = system(equations, {"x": 1, "u": 0}, ["dW"], rate=0)
        return Case(where | {"option": option("custom", maturity, payoff="x^2")}, means[0] ** 2 + covariance[0, 0], 5.0)
    power = draw.among(4, 6)
    depth = draw.size(20, 1000)
    equations = {"dx": "u * dt", "du": f"-({power * depth} * x^{power - 1} + 4 * u) * dt + sqrt(8) * dW"}
    value = depth ** (-2 / power) * math.gamma(3 / power) / math.gamma(1 / power)  # under exp(−depth·x^power)
    where = system(equations, {"x": 0, "u": 0}, ["dW"], rate=0)
    return Case(where | {"option": option("custom", 3, payoff="x^2")}, value, 12 * value)


def gap_risk(draw):
    """A seldom but large loss, for which the price must fall far between two dates. Where it ends does not matter."""
    sigma = draw.size(0.1, 0.4)
    dates = draw.among(4, 12, 52)
    spread = sigma / math.sqrt(dates)
    chance = draw.size(5e-5, 1e-3)  # of a fall on some date
    fall = math.exp(spread * norm.ppf(chance / dates) - spread**2 / 2)
    events = [
        {"if": f"S < {fall} * last", "pay": -1000},
        {"set": {"last": "S"}},
        {"dates": "maturity", "pay": "S / 100"},
    ]
    terms = option("events", 1, dates={"count": dates}, variables={"last": "S"}, events=events)
    return Case(market("gbm", rate=0, sigma=sigma) | {"option": terms}, 1 - 1000 * chance, 1e5 * chance)


EDGE_FAMILIES = beyond_feller, near_par, joint_loss, gap_risk, uneven_basket, rounding, stiff

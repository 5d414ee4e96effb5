"""Families of random contracts with early exercise, with values from a lattice or from QuantLib."""

import math

import numpy as np

from tests import lattice
from tests.cases import gbm_value, market, option
from tests.families import RIGHTS, Case

_MOST_DATES_FOR_GREEKS = 5  # since they take a dozen pricings


def _gbm(draw):
    """The keys, a maturity, and the deviation of log S."""
    keys = {"spot": 100, "rate": draw.within(-0.03, 0.12), "sigma": draw.size(0.05, 0.7)}
    keys["dividend"] = draw.among(0, draw.within(-0.03, 0.12))
    maturity = draw.years(0.1, 4)
    return keys, maturity, keys["sigma"] * math.sqrt(maturity)


def _scale(spread, deviations):
    """Of a vanilla payoff whose strike lies so many deviations out of the money."""
    return 50 * spread * math.exp(-(max(deviations, 0) ** 2) / 3)


def bermudan(draw):
    """From deep in the money to far out of it, on one date or on hundreds, and also where exercise never pays."""
    keys, maturity, spread = _gbm(draw)
    dates = draw.among(1, 2, 5, 12, 40, 200)
    deviations = draw.within(-2.5, 3.5)
    sign = draw.among(1, -1)
    strike = 100 * math.exp(sign * spread * deviations)
    terms = option("bermudan", maturity, dates={"count": dates})
    cap = draw.among(math.inf, math.inf, 50 * spread)
    if cap < math.inf:
        terms["payoff"] = f"min({sign} * (S - {strike}), {cap})"
    else:
        terms |= {"right": "call" if sign > 0 else "put", "strike": strike}

    def value(**changes):
        return lattice.bermudan(lambda s: np.minimum(sign * (s - strike), cap), maturity, dates, **keys | changes)

    moved = value if dates <= _MOST_DATES_FOR_GREEKS else None
    return Case(market("gbm", **keys) | {"option": terms}, value(), _scale(spread, deviations), moved)


def american(draw):
    """Also near the boundary and beyond it, where the holder exercises today."""
    keys, maturity, spread = _gbm(draw)
    right = draw.among(*RIGHTS, "put")
    deviations = draw.within(-2, 2.5)
    strike = 100 * math.exp((1 if right == "call" else -1) * spread * deviations)
    terms = option("american", maturity, right=right, strike=strike)
    value = lattice.american(right, strike, maturity, **keys)
    return Case(market("gbm", **keys) | {"option": terms}, value, _scale(spread, deviations))


def american_at_a_level(draw):
    """It pays most from some level on, where the holder exercises. More dates then gain only like 1/√dates."""
    keys, maturity, spread = _gbm(draw)
    keys |= {"rate": abs(keys["rate"]), "dividend": 0}
    level = 100 * math.exp(spread * draw.within(0.05, 2))
    step, ramp = f"if(S >= {level}, 1, 0)", f"min((S - 100) / {level - 100}, 1)"
    payoff = draw.among(step, ramp)
    value = lattice.touch(level, maturity, keys["spot"], keys["rate"], keys["sigma"])
    if payoff == ramp:  # which also pays at maturity, on the paths that never get there
        below = option("barrier", maturity, knock="up-and-out", barrier=level, strike=100)
        value += gbm_value(below, **keys) / (level - 100)
    return Case(market("gbm", **keys) | {"option": option("american", maturity, payoff=payoff)}, value, 20.0)


def american_at_a_time(draw):
    """The best time to exercise is one moment, which even dates can miss. It is then a European option until then."""
    keys, maturity, spread = _gbm(draw)
    keys |= {"rate": draw.within(0.03, 0.12), "dividend": 0}
    moment = round(360 * maturity * (draw.among(1, 2, 3) / 4 + draw.within(-1, 1) / 64)) / 360
    strike = 100 * math.exp(spread * draw.within(-0.7, 0.7))
    if draw.among(True, False):  # the right to a call lapses
        terms = option("american", maturity, payoff=f"if(t {draw.among('<', '<=')} {moment}, S - {strike}, 0)")
        value = gbm_value(option("european", moment, strike=strike), **keys)
    else:  # the price stops moving, and interest sets in
        terms = option("american", maturity, right="put", strike=strike)
        value = gbm_value(option("european", moment, right="put", strike=strike), **keys | {"rate": 0})
        keys["rate"] = {moment: 0, maturity: keys["rate"]}
        keys["sigma"] = {moment: keys["sigma"], maturity: keys["sigma"] * math.sqrt(moment / maturity)}
    return Case(market("gbm", **keys) | {"option": terms}, value, _scale(spread, 0))


def note_with_choice(draw):
    """It remembers a knock-in, and its issuer may call it or its holder put it, perhaps only above a level."""
    keys, maturity, spread = _gbm(draw)
    dates = draw.among(2, 4, 12, 36)
    side = draw.among("issuer", "issuer", "holder")
    coupon = draw.within(0, 15) * maturity / dates
    knock_in = 100 * math.exp(-spread * draw.within(0.3, 3))
    call_from = draw.among(1e-6, 100 * math.exp(spread * draw.within(-1, 2)))
    redemption = 100 + draw.within(-10, 10) * spread
    early = [maturity * k / dates for k in range(1, dates)]
    events = [
        {"if": f"S <= {knock_in}", "set": {"hit": 1}},
        {"pay": coupon},
        {"dates": early, "if": f"S >= {call_from}", "exercise": side, "pay": redemption},
        {"dates": "maturity", "pay": "if(hit, min(S, 100), 100)"},
    ]
    terms = option("events", maturity, dates={"count": dates}, variables={"hit": 0}, events=events)
    value = lattice.note(side, coupon, knock_in, call_from, redemption, maturity, dates, **keys)
    return Case(market("gbm", **keys) | {"option": terms}, value, 30 * spread)


EXERCISE_FAMILIES = bermudan, american, american_at_a_level, american_at_a_time, note_with_choice

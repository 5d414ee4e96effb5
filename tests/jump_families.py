"""Families of random problems with jumps or cash dividends, and their exact values."""

import math

from tests import jump_truths
from tests.cases import gbm_value, market, option, system
from tests.families import RIGHTS, Case


def _final(draw, maturity, strike):
    return option(draw.among("european", "european", "digital"), maturity, right=draw.among(*RIGHTS), strike=strike)


def _scale(terms, spread):
    return 1.0 if terms["type"] == "digital" else spread


def _law(draw, size):
    """Its jumps are about so large."""
    normal = {"mean": size * draw.within(-1, 0.5), "sd": size * draw.among(0, draw.within(0, 1))}
    rates = {name: 1 / min(size * draw.within(0.3, 1), 0.8) for name in ("eta_up", "eta_down")}
    kou = {"law": "double-exponential", "p_up": draw.among(0, 1, *[draw.within(0, 1)] * 3), **rates}
    return draw.among(normal, kou, {"law": "exponential", "mean": min(size * draw.within(-1, 0.5), 0.8)})


def jumping_prices(draw):
    """From a few large jumps to hundreds of small ones, as a built-in model or typed as a system."""
    keys, maturity, spread = draw.gbm()
    count = draw.size(0.01, 300)
    jumps = {"intensity": count / maturity, **_law(draw, draw.size(0.05, 0.8) / math.sqrt(1 + count))}
    spread = math.hypot(spread, 0.2)
    terms = _final(draw, maturity, keys["spot"] * math.exp(spread * draw.within(-1.5, 1.5)))
    value = jump_truths.by_transform(terms, **keys, jumps=jumps)
    where = market(draw.among("gbm", "gbm", "cev"), **keys, jumps=jumps)
    if where["sde"]["model"] == "cev":
        where["sde"]["beta"] = 1
    elif draw.among(True, False, False):
        drift = keys["rate"] - float(jump_truths.jump_exponent(1, **jumps))
        equations = {"dS": f"{drift} * S * dt + {keys['sigma']} * S * dW + (exp(J) - 1) * S * dN"}
        where = system(equations, {"S": keys["spot"]}, ["dW"], rate=keys["rate"], jumps={"dN": {"size": "J", **jumps}})
    return Case(where | {"option": terms}, value, _scale(terms, keys["spot"] * spread))


def rare_jumps(draw):
    """A crash or a leap that carries the value, though a pilot is unlikely to meet it."""
    keys = {"spot": 100, "rate": draw.within(0, 0.05), "sigma": draw.size(0.05, 0.15)}
    sd = draw.among(0, draw.size(0.05, 1))
    sign = draw.among(-1, 1)
    jumps = {"intensity": draw.size(2e-5, 1e-2), "mean": sign * draw.within(0 if sd > 0.5 else 0.8, 2), "sd": sd}
    strike = 100 * math.exp(sign * draw.within(0.5, 0.7))
    terms = option(draw.among("european", "digital"), 1, right="call" if sign > 0 else "put", strike=strike)
    value = jump_truths.merton(terms, **keys, **jumps)
    if terms["type"] == "european" and draw.among(True, False):  # the same, on a grid of dates and beside a constant
        payment = {"dates": "maturity", "pay": f"100 + max({sign} * (S - {strike}), 0)"}
        contract = option("events", 1, dates={"count": draw.among(1, 12)}, events=[{"pay": 0}, payment])
        note = value + 100 * math.exp(-keys["rate"])
        return Case(market("gbm", **keys, jumps=jumps) | {"option": contract}, note, 40 * value)
    return Case(market("gbm", **keys, jumps=jumps) | {"option": terms}, value, 40 * value)


def jumps_over_barriers(draw):
    """Cash if Kou's price ever reaches a level, as a barrier option or from the maximum."""
    keys, maturity, spread = draw.gbm()
    count = draw.size(0.05, 30)
    size = draw.size(0.1, 0.4) / math.sqrt(1 + count)
    jumps = {"intensity": count / maturity, "law": "double-exponential", "p_up": draw.within(0.1, 0.9)}
    jumps |= {"eta_up": 1 / size, "eta_down": draw.size(0.5, 2) / size}
    barrier = keys["spot"] * math.exp(math.hypot(spread, 0.1) * draw.size(0.2, 2))
    value = math.exp(-keys["rate"] * maturity) * jump_truths.one_touch(
        **keys, barrier=barrier, maturity=maturity, jumps=jumps
    )
    knock_in = option("barrier", maturity, knock="up-and-in", barrier=barrier, payoff="1")
    terms = draw.among(knock_in, knock_in, option("custom", maturity, payoff=f"maximum >= {barrier}"))
    return Case(market("gbm", **keys, jumps=jumps) | {"option": terms}, value, 1.0)


def shocks(draw):
    """Mean reversion with spikes of either sign, with or without noise. Campbell's theorem gives its moments."""
    kappa = draw.size(0.1, 30)
    sigma = draw.among(0, draw.size(0.05, 1))
    intensity = draw.size(0.02, 50)
    size = draw.among(-1, 1) * draw.size(0.2, 2) / math.sqrt(1 + intensity)
    maturity = draw.years(0.2, 2)
    decay = math.exp(-kappa * maturity)
    mean = decay + intensity * size * (1 - decay) / kappa
    variance = (sigma**2 + 2 * intensity * size**2) * (1 - decay**2) / (2 * kappa)
    jumps = {"dN": {"intensity": intensity, "size": "J", "law": "exponential", "mean": size}}
    where = system({"dx": f"-{kappa} * x * dt + {sigma} * dW + J * dN"}, {"x": 1}, ["dW"], rate=0, jumps=jumps)
    value = mean**2 + variance
    return Case(where | {"option": option("custom", maturity, payoff="x^2")}, value, 8 * value)


def cash_dividends(draw):
    """One dividend, at any time up to maturity itself, and up to more than the price."""
    keys, maturity, spread = draw.gbm()
    time = maturity * draw.among(1, *[draw.within(0.001, 0.999)] * 3)
    amount = keys["spot"] * draw.among(draw.size(0.005, 0.2), draw.within(0.5, 1.2))
    strike = max(keys["spot"] * math.exp(spread * draw.within(-1, 1.5)) - amount, 0.02 * keys["spot"])
    terms = _final(draw, maturity, strike)
    value = jump_truths.one_dividend(terms, **keys, time=time, amount=amount)
    where = market(draw.among("gbm", "gbm", "cev", "heston"), **keys, cash_dividends={time: amount})
    sde = where["sde"]
    if sde["model"] == "cev":
        sde["beta"] = 1
    if sde["model"] == "heston":
        variance = sde.pop("sigma") ** 2
        sde |= {"v0": variance, "theta": variance, "kappa": 1, "xi": 0, "rho": -0.5}
    return Case(where | {"option": terms}, value, _scale(terms, keys["spot"] * spread))


def dividends_over_barriers(draw):
    """A dividend at maturity raises the strike of a call that is knocked out below it."""
    keys, maturity, spread = draw.gbm()
    barrier = keys["spot"] * math.exp(-spread * draw.size(0.2, 1.5))
    amount = keys["spot"] * spread * draw.size(0.05, 1)
    strike = barrier * draw.within(1, 1.2)
    terms = option("barrier", maturity, knock="down-and-out", barrier=barrier, right="call", strike=strike)
    value = gbm_value(terms | {"strike": strike + amount}, **keys)
    where = market("gbm", **keys, cash_dividends={maturity: amount})
    return Case(where | {"option": terms}, value, keys["spot"] * spread)


JUMP_FAMILIES = jumping_prices, rare_jumps, jumps_over_barriers, shocks, cash_dividends, dividends_over_barriers

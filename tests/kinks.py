"""Random problems whose price has a kink, a step or a narrow peak close to the numbers given, with exact Greeks.

A bump that is wider than such a feature gives a wrong Greek. `make accuracy` searches them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import norm

import mlmc_cli
from tests.cases import KNOCKS, black, gbm_value, market, option

# By the name of each Greek, the argument of `Kinked.value` that it is taken by.
ARGUMENTS = {"delta": "spot", "gamma": "spot", "vega": "sigma", "rho": "rate"}


class Kinked(NamedTuple):
    config: dict
    eps: float
    value: Callable[..., float]  # exact, as a function of the numbers `at`
    at: dict[str, float]
    widths: dict[str, float]  # for each Greek, how far its number can move with the price still smooth

    def exact(self, greek):
        name = ARGUMENTS.get(greek, greek.split(".")[-1])
        step = self.widths[greek] / 100
        below, centre, above = (self.value(**self.at | {name: self.at[name] + k * step}) for k in (-1, 0, 1))
        return (below - 2 * centre + above) / step**2 if greek == "gamma" else (above - below) / (2 * step)

    def stepped(self):
        """The same under a model with no exact step, so that its Greeks need levels. A curve stays as it is."""
        sde = self.config["sde"]
        if isinstance(sde["sigma"], dict):
            return self
        parameters = {"sigma": sde["sigma"], "dividend": sde.get("dividend", 0)}
        formulas = {"drift": "(rate - dividend) * S", "diffusion": "sigma * S * (1 + 1e-12 * t)"}
        sde = {"model": "custom", "rate": sde["rate"], "parameters": parameters, **formulas}
        widths = {name.replace("sde.", "sde.parameters."): width for name, width in self.widths.items()}
        return self._replace(config=self.config | {"sde": sde}, widths=widths)

    def greeks(self, **options):
        """The value and the stated error of each."""
        wrt = [greek for greek in self.widths if "." in greek]
        gamma = "gamma" in self.widths
        result = mlmc_cli.price(self.config, eps=self.eps, threads=1, greeks=True, gamma=gamma, wrt=wrt, **options)
        return {x: (np.sum(result.greeks[x]), np.sum(result.greek_errors[x])) for x in self.widths}


def above(level, maturity, spot, rate, sigma, dividend=0.0):
    """The value of 1, paid if the asset ends above the level."""
    drift = (rate - dividend - sigma**2 / 2) * maturity
    return math.exp(-rate * maturity) * norm.cdf((math.log(spot / level) + drift) / (sigma * math.sqrt(maturity)))


def seasoned_call(extreme, maturity, spot, rate, sigma):
    """Goldman, Sosin and Gatto's floating-strike lookback call, whose minimum so far is `extreme`."""
    low = min(extreme, spot)
    spread = sigma * math.sqrt(maturity)
    power = 2 * rate / sigma**2
    d = (math.log(spot / low) + rate * maturity) / spread + spread / 2
    discount = math.exp(-rate * maturity)
    reflected = discount * (spot / low) ** -power * norm.cdf(power * spread - d) - norm.cdf(-d)
    return spot * norm.cdf(d) - low * discount * norm.cdf(d - spread) + spot * reflected / power


def beside_a_barrier(draw):
    keys, maturity, spread = draw.gbm()
    knock = draw.among(*KNOCKS)
    spot = keys["spot"]
    distance = spot * spread * draw.size(0.003, 0.4)
    barrier = spot + distance if knock.startswith("up") else spot - distance
    right = "put" if knock.startswith("up") else "call"
    terms = option("barrier", maturity, knock=knock, barrier=barrier, strike=spot, right=right)

    def value(barrier, **keys):
        return gbm_value(terms | {"barrier": barrier}, **keys)

    widths = dict.fromkeys(("basket.spot", "option.barrier", "gamma"), distance)
    config = market("gbm", **keys) | {"option": terms}
    return Kinked(config, spot * spread / 500, value, keys | {"barrier": barrier}, widths)


def seasoned_lookback(draw):
    keys, maturity, spread = draw.gbm()
    keys["rate"] = draw.within(0.01, 0.1)
    distance = keys["spot"] * spread * draw.size(0.001, 0.4)
    extreme = keys["spot"] - distance
    config = market("gbm", **keys) | {"option": option("lookback", maturity, extreme=extreme)}
    at = keys | {"extreme": extreme, "maturity": maturity}
    widths = dict.fromkeys(("basket.spot", "option.extreme", "gamma"), distance)
    return Kinked(config, keys["spot"] * spread / 300, seasoned_call, at, widths)


def pegged_rate(draw):
    """A corridor around the forward, with hardly any volatility."""
    rate = draw.within(0, 0.08)
    keys = {"spot": draw.size(0.5, 20), "rate": rate, "dividend": rate, "sigma": draw.size(3e-4, 0.02)}
    maturity = draw.years(0.25, 5)
    spread = keys["sigma"] * math.sqrt(maturity)
    low, high = (keys["spot"] * math.exp(side * spread * draw.within(0.2, 3)) for side in (-1, 1))

    def value(**keys):
        return above(low, maturity, **keys) - above(high, maturity, **keys)

    config = market("gbm", **keys) | {"option": option("custom", maturity, payoff=f"{low} < S < {high}")}
    widths = dict.fromkeys(("delta", "gamma"), keys["spot"] * spread)
    widths |= dict.fromkeys(("rho", "sde.dividend"), spread / maturity)
    return Kinked(config, 0.003, value, keys, widths | {"vega": keys["sigma"] / 10})


def early_coupon(draw):
    """A coupon that is decided very soon, on a contract that lives far longer."""
    keys, maturity, _ = draw.gbm()
    soon = maturity * draw.size(1e-5, 0.1)
    width = keys["spot"] * keys["sigma"] * math.sqrt(soon)
    level = keys["spot"] + width * draw.within(-2.5, 2.5)
    events = [{"dates": [soon], "if": "S > level", "pay": 1}, {"dates": "maturity", "pay": f"S / {keys['spot']}"}]
    terms = option("events", maturity, parameters={"level": level}, events=events)

    def value(level, **moved):
        return above(level, soon, **moved) + moved["spot"] / keys["spot"]

    widths = dict.fromkeys(("delta", "gamma", "option.parameters.level"), width) | {"vega": keys["sigma"] / 10}
    return Kinked(market("gbm", **keys) | {"option": terms}, 0.003, value, keys | {"level": level}, widths)


def decided_today(draw):
    """A coupon that today's spot has only just won or lost, beside a digital."""
    keys, maturity, spread = draw.gbm()
    spot = keys["spot"]
    distance = spot * spread * draw.size(0.01, 0.4)
    level = spot + draw.among(-1, 1) * distance
    coupon = draw.size(0.003, 1)
    events = [{"dates": "maturity", "pay": f"won + (S > {spot})"}]
    terms = option("events", maturity, variables={"won": f"{coupon} * (S > {level})"}, events=events)

    def value(**moved):
        won = coupon * (moved["spot"] > level)
        return won * math.exp(-moved["rate"] * maturity) + above(spot, maturity, **moved)

    widths = dict.fromkeys(("delta", "basket.spot"), distance) | {"rho": 0.01}
    return Kinked(market("gbm", **keys) | {"option": terms}, 0.002, value, keys, widths)


def beside_a_pillar(draw):
    """The forward variance changes just before or after maturity."""
    maturity = draw.years(0.25, 3)
    distance = maturity * draw.size(1e-3, 0.3)
    pillar = maturity + draw.among(-1, 1) * distance
    early, late = draw.size(0.01, 0.2), draw.size(0.01, 0.2)
    sigma = {pillar: math.sqrt(early), 2 * pillar: math.sqrt((early + late) / 2)}
    terms = option(draw.among("european", "digital"), maturity, strike=100)

    def value(maturity):
        variance = early * min(maturity, pillar) + late * max(maturity - pillar, 0)
        return norm.cdf(-math.sqrt(variance) / 2) if terms["type"] == "digital" else black(100, 100, variance, "call")

    eps = 2e-4 if terms["type"] == "digital" else 0.03
    config = market("gbm", rate=0, sigma=sigma) | {"option": terms}
    return Kinked(config, eps, value, {"maturity": maturity}, {"option.maturity": distance})


KINKS = beside_a_barrier, seasoned_lookback, pegged_rate, early_coupon, decided_today, beside_a_pillar

"""Values under early exercise on one lognormal asset, by backward induction on a grid of log S."""

import math

import numpy as np
import QuantLib
from scipy.signal import fftconvolve
from scipy.stats import norm, poisson

POINTS = 8001
MOST_JUMPS = 20  # between two dates
REACH = 8  # standard deviations


class Lattice:
    """`spots` has the asset's value on each node, and the middle one is today's. `dates` are even.

    `jumps` are Merton's, with their intensity, mean and sd.
    """

    def __init__(self, spot, rate, sigma, maturity, dates, dividend=0.0, jumps=None):
        intensity, mean, sd = (jumps[name] for name in ("intensity", "mean", "sd")) if jumps else (0, 0, 0)
        drift = rate - dividend - sigma**2 / 2 - intensity * math.expm1(mean + sd**2 / 2)
        variance = sigma**2 + intensity * (mean**2 + sd**2)
        half_width = REACH * (math.sqrt(variance * maturity) + sd) + abs(drift) * maturity
        logs = np.linspace(-half_width, half_width, POINTS)
        step = maturity / dates
        counts = np.arange(MOST_JUMPS + 1 if jumps else 1)[:, None]
        densities = norm.pdf(logs, drift * step + counts * mean, np.sqrt(sigma**2 * step + counts * sd**2))
        weights = (poisson.pmf(counts, intensity * step) * densities).sum(axis=0)
        self._weights = (weights / weights.sum())[::-1] * math.exp(-rate * step)
        self._cell = logs[1] - logs[0]
        self.spots = spot * np.exp(logs)

    def back(self, values):
        """The discounted mean, one date earlier."""
        return fftconvolve(np.pad(values, POINTS // 2, mode="edge"), self._weights, mode="valid")

    def below(self, level):
        """The share of each node's cell that lies below the level, so that a step needs no finer grid."""
        return np.clip(np.log(level / self.spots) / self._cell + 0.5, 0, 1)

    def today(self, values):
        """From the values on the first date."""
        return float(self.back(values)[POINTS // 2])


def bermudan(payoff, maturity, dates, **gbm):
    lattice = Lattice(maturity=maturity, dates=dates, **gbm)
    exercise = np.maximum(payoff(lattice.spots), 0)
    values = exercise
    for _ in range(dates - 1):
        values = np.maximum(exercise, lattice.back(values))
    return lattice.today(values)


def note(side, coupon, knock_in, call_from, redemption, maturity, dates, **gbm):
    """It pays the coupon on each date. Then, while S is at least `call_from`, one side may end it for `redemption`.

    At maturity it pays 100, or no more than S if S has been at or below `knock_in` on any date.
    """
    lattice = Lattice(maturity=maturity, dates=dates, **gbm)
    best = np.maximum if side == "holder" else np.minimum
    knocks = lattice.below(knock_in)
    closed = lattice.below(call_from)
    hit = coupon + np.minimum(lattice.spots, 100)
    unhit = knocks * hit + (1 - knocks) * (coupon + 100)
    for _ in range(dates - 1):
        going_on = lattice.back(hit), lattice.back(unhit)
        hit, unhit = (coupon + closed * x + (1 - closed) * best(x, redemption) for x in going_on)
        unhit = knocks * hit + (1 - knocks) * unhit
    return lattice.today(unhit)


def american(right, strike, maturity, spot, rate, sigma, dividend=0.0):
    """By QuantLib: from the integral equation of the boundary, or under a negative rate by finite differences."""
    today = QuantLib.Settings.instance().evaluationDate
    days = QuantLib.Actual360()

    def flat(level):
        return QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, level, days))

    volatility = QuantLib.BlackConstantVol(today, QuantLib.NullCalendar(), sigma, days)
    process = QuantLib.BlackScholesMertonProcess(
        QuantLib.QuoteHandle(QuantLib.SimpleQuote(spot)),
        flat(dividend),
        flat(rate),
        QuantLib.BlackVolTermStructureHandle(volatility),
    )
    payoff = QuantLib.PlainVanillaPayoff(getattr(QuantLib.Option, right.title()), strike)
    contract = QuantLib.VanillaOption(payoff, QuantLib.AmericanExercise(today, today + round(360 * maturity)))
    if min(rate, dividend) >= 0:
        contract.setPricingEngine(QuantLib.QdFpAmericanEngine(process))
    else:
        contract.setPricingEngine(QuantLib.FdBlackScholesVanillaEngine(process, 2000, 2000, 2))
    return contract.NPV()


def touch(level, maturity, spot, rate, sigma):
    """Of 1 that is paid when the asset first rises to the level, by the law of that time."""
    drift = rate - sigma**2 / 2
    root = math.sqrt(drift**2 + 2 * rate * sigma**2)
    distance = math.log(level / spot)
    spread = sigma * math.sqrt(maturity)
    return sum(
        math.exp(distance * (drift - x) / sigma**2) * norm.cdf((x * maturity - distance) / spread)
        for x in (root, -root)
    )

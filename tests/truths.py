"""Exact values beyond QuantLib's one-asset formulas. None of them uses the product."""

import math

import numpy as np
import QuantLib
from scipy.linalg import expm
from scipy.signal import fftconvolve
from scipy.stats import ncx2, norm

from tests.cases import bachelier, black, curve, date, gbm_process, npv, quote, vanilla


def normal_value(option, mean, variance):
    """Undiscounted, of a call, a put or a digital on a normal value."""
    right = option.get("right", "call")
    if option["type"] == "digital":
        return norm.cdf((mean - option["strike"]) / math.sqrt(variance) * (1 if right == "call" else -1))
    return bachelier(mean, option["strike"], variance, right)


def linear_law(matrix, loadings, start, maturity):
    """The mean and the covariance under dX = A X dt + B dW, by Van Loan's exponential."""
    a, b, n = np.array(matrix), np.array(loadings), len(start)
    whole = expm(np.block([[-a, b @ b.T], [0 * a, a.T]]) * maturity)
    return whole[n:, n:].T @ start, whole[n:, n:].T @ whole[:n, n:]


def cir_call(spot, strike, maturity, kappa, theta, sigma):
    scale = sigma**2 * (1 - math.exp(-kappa * maturity)) / (4 * kappa)
    freedom, centre, k = 4 * kappa * theta / sigma**2, spot * math.exp(-kappa * maturity) / scale, strike / scale
    above = [ncx2.sf(k, freedom + more, centre) for more in (0, 2, 4)]
    return scale * (freedom * above[1] + centre * above[2] - k * above[0])


def heston_value(option, spot, rate, v0, kappa, theta, xi, rho, dividend=0.0):
    """A call, a put or a digital. With no drift and no correlation, also a down-and-out call, by put-call symmetry."""

    def european(strike, right):
        start = quote(spot)
        near = max(xi, 1e-4), min(max(rho, -0.99999), 0.99999)  # QuantLib takes neither end
        process = QuantLib.HestonProcess(curve(rate), curve(dividend), start, v0, kappa, theta, *near)
        engine = QuantLib.AnalyticHestonEngine(QuantLib.HestonModel(process), 1e-11, 1_000_000)
        return npv(QuantLib.VanillaOption(*vanilla({**option, "strike": strike, "right": right})), engine)

    strike, right = option["strike"], option.get("right", "call")
    if option["type"] == "barrier":
        return european(strike, "call") - strike / option["barrier"] * european(option["barrier"] ** 2 / strike, "put")
    if option["type"] == "digital":
        return abs(european(strike * 1.0001, right) - european(strike * 0.9999, right)) / (0.0002 * strike)
    return european(strike, right)


def double_barrier_value(option, spot, rate, sigma, dividend=0.0):
    knock = QuantLib.DoubleBarrier.KnockOut if option["knock"] == "double-out" else QuantLib.DoubleBarrier.KnockIn
    instrument = QuantLib.DoubleBarrierOption(knock, *option["barrier"], 0, *vanilla(option))
    return npv(instrument, QuantLib.AnalyticDoubleBarrierEngine(gbm_process(spot, rate, sigma, dividend), 20))


def no_touch(share, drift, sigma, maturity):
    """The chance that a GBM with this growth rate never falls to this share of its start."""
    low, m, s = math.log(share), (drift - sigma**2 / 2) * maturity, sigma * math.sqrt(maturity)
    return norm.cdf((m - low) / s) - math.exp(2 * m * low / s**2) * norm.cdf((m + low) / s)


def dated_value(dates, on_date, level, spot, rate, sigma):
    """By backward induction under GBM. `on_date(t, S, later)` is the value on a date, given that of going on.

    It may jump at `level`, which lies between two cells. Two grids are extrapolated.
    """

    def on_grid(cells):
        width = 8 * sigma * math.sqrt(dates[-1]) + abs(math.log(level / spot)) + abs(rate) * dates[-1]
        x = math.log(level) + (np.arange(-cells, cells) + 0.5) * (width / cells)
        values, offsets = 0 * x, np.arange(-cells, cells + 1) * (width / cells)
        for t, h in zip(dates[::-1], np.diff([0, *dates])[::-1], strict=True):
            weights = norm.pdf(-offsets, (rate - sigma**2 / 2) * h, sigma * math.sqrt(h))
            values = math.exp(-rate * h) * fftconvolve(on_date(t, np.exp(x), values), weights / weights.sum(), "same")
        return np.interp(math.log(spot), x, values)

    return (4 * on_grid(2**15) - on_grid(2**14)) / 3


def geometric_asian(dates, strike, spot, rate, sigma):
    """A call, paid on the last date."""
    variance = sigma**2 * np.minimum.outer(dates, dates).mean()
    forward = spot * math.exp((rate - sigma**2 / 2) * np.mean(dates) + variance / 2)
    return math.exp(-rate * dates[-1]) * black(forward, strike, variance)


def dated_maximum(count, maturity, spot, rate, sigma):
    """The mean of the maximum over the start and evenly spaced dates, by Spitzer's identity."""
    gains = [1 + black(math.exp(rate * t), 1, sigma**2 * t) for t in np.arange(1, count + 1) * maturity / count]
    means = [1.0]
    for n in range(1, count + 1):
        means.append(np.dot(gains[:n], means[::-1]) / n)
    return spot * means[-1]


date(0)  # QuantLib's clock

"""Exact prices under jumps and cash dividends, by methods that share nothing with the product."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import quad
from scipy.stats import binom, norm, poisson


def jump_exponent(u, intensity, law="normal", **keys):
    """λ(E[exp(uJ)] − 1), for a complex u."""
    if law == "normal":
        moment = np.exp(u * keys["mean"] + (u * keys["sd"]) ** 2 / 2)
    elif law == "exponential":
        moment = 1 / (1 - u * keys["mean"])
    else:
        moment = keys["p_up"] / (1 - u / keys["eta_up"]) + (1 - keys["p_up"]) / (1 + u / keys["eta_down"])
    return intensity * (moment - 1)


def _black(terms, forward, spread):
    """Undiscounted. The spread may be 0."""
    sign = -1 if terms.get("right") == "put" else 1
    strike = terms["strike"]
    d2 = np.log(np.maximum(forward, 1e-300) / strike) / np.maximum(spread, 1e-100) - spread / 2
    if terms["type"] == "digital":
        return terms.get("cash", 1) * norm.cdf(sign * d2)
    return sign * (forward * norm.cdf(sign * (d2 + spread)) - strike * norm.cdf(sign * d2))


def merton(terms, spot, rate, sigma, intensity, mean, sd):
    """A European or a digital, as a Poisson mixture of Black's prices (Merton, 1976)."""
    maturity = terms["maturity"]
    growth = math.exp(mean + sd**2 / 2)
    n = np.arange(int(2 * intensity * maturity * max(growth, 1)) + 60)
    forwards = spot * np.exp((rate - intensity * (growth - 1)) * maturity + n * math.log(growth))
    values = _black(terms, forwards, np.sqrt(sigma**2 * maturity + n * sd**2))
    return math.exp(-rate * maturity) * float(poisson.pmf(n, intensity * maturity) @ values)


def by_transform(terms, spot, rate, sigma, jumps):
    """A European or a digital under any law, from E[(S/F)^u] on the line Re u = ½ (Lewis, 2001)."""
    maturity = terms["maturity"]
    strike = terms["strike"]
    forward = spot * math.exp(rate * maturity)
    is_digital = terms["type"] == "digital"

    def integrand(y):
        u = 0.5 + 1j * y
        exponent = sigma**2 / 2 * u * (u - 1) + jump_exponent(u, **jumps) - u * jump_exponent(1, **jumps)
        moment = np.exp(maturity * exponent + u * math.log(forward / strike))
        return (moment / u if is_digital else moment / (u * (1 - u))).real / math.pi

    integral = quad(integrand, 0, 9 / (sigma * math.sqrt(maturity)), limit=2000, epsabs=1e-11)[0]
    is_put = terms.get("right") == "put"
    if is_digital:  # the integral is the chance of ending above the strike
        value = terms.get("cash", 1) * (1 - integral if is_put else integral)
    else:  # times the strike, it is E[min(S, K)]
        value = (strike if is_put else forward) - strike * integral
    return math.exp(-rate * maturity) * value


def one_touch(spot, rate, sigma, barrier, maturity, jumps):
    """The chance of reaching a barrier above, under Kou's law.

    Kou and Wang (2003) give its Laplace transform in the maturity, from the two roots of the exponent that lie on the
    right. The Euler summation of Abate and Whitt (1995) inverts it.
    """
    eta = jumps["eta_up"]
    distance = math.log(barrier / spot)
    drift = rate - sigma**2 / 2 - jump_exponent(1, **jumps)
    u = Polynomial([0, 1])
    up = 1 - u / eta
    down = 1 + u / jumps["eta_down"]
    of_jumps = jumps["intensity"] * (jumps["p_up"] * down + (1 - jumps["p_up"]) * up - up * down)

    def transform(s):
        roots = ((drift * u + (sigma * u) ** 2 / 2 - s) * up * down + of_jumps).roots()
        a, b = roots[roots.real > 0]
        return ((eta - a) * b * np.exp(-distance * a) + (b - eta) * a * np.exp(-distance * b)) / (eta * (b - a) * s)

    damping = 18.4  # leaves an error of about 1e-8
    averaged = 20
    terms = np.array([(-1) ** k * transform((damping / 2 + 1j * math.pi * k) / maturity).real for k in range(120)])
    sums = math.exp(damping / 2) / maturity * (np.cumsum(terms) - terms[0] / 2)
    return float(sums[-averaged - 1 :] @ binom.pmf(np.arange(averaged + 1), averaged, 0.5))


def one_dividend(terms, spot, rate, sigma, time, amount):
    """A European or a digital: Black's price after the drop, integrated over the price before it."""
    maturity = terms["maturity"]
    left = maturity - time

    def after(z):
        before = spot * math.exp((rate - sigma**2 / 2) * time + sigma * math.sqrt(time) * z)
        return _black(terms, max(before - amount, 0) * math.exp(rate * left), sigma * math.sqrt(left)) * norm.pdf(z)

    kinks = [amount, amount + terms["strike"]]
    points = [(math.log(x / spot) - (rate - sigma**2 / 2) * time) / (sigma * math.sqrt(time)) for x in kinks]
    integral = quad(after, -10, 12, points=np.clip(points, -9, 11), limit=500)[0]
    return math.exp(-rate * maturity) * integral

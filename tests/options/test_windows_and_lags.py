"""A barrier's window, an event's lag and the model's parameters in a payoff, against closed forms and quadrature."""

import math

import numpy as np
import pytest
from cases import assert_price, black, config, market, option

import mlmc_cli
from mlmc_cli.errors import ConfigError

RATE = 0.1
SIGMA = 0.25
DRIFT = RATE - SIGMA**2 / 2
GBM = market("gbm", rate=RATE, sigma=SIGMA)


def normal(x, time):
    return np.exp(-(x**2) / (2 * SIGMA**2 * time)) / (SIGMA * math.sqrt(2 * math.pi * time))


def nodes(low, high):
    x, weights = np.polynomial.legendre.leggauss(300)
    return low + (high - low) * (x + 1) / 2, weights * (high - low) / 2


def knock_out(payoff_at, low, high, opens, closes):
    """The mean of payoff_at(S) when the window closes, over the paths that stayed clear. By the method of images."""
    low, high = math.log(low / 100), math.log(high / 100)
    y, weights = nodes(low, high)
    starts, mass = (y, weights * normal(y - DRIFT * opens, opens)) if opens else (np.zeros(1), np.ones(1))
    x = starts[:, None]
    time = closes - opens
    shifts = 2 * (high - low) * np.arange(-3, 4)
    killed = sum(normal(y - x + shift, time) - normal(y + x - 2 * low + shift, time) for shift in shifts)
    girsanov = np.exp(DRIFT * (y - x) / SIGMA**2 - DRIFT**2 * time / (2 * SIGMA**2))
    return mass @ (killed * girsanov) @ (weights * np.vectorize(payoff_at)(100 * np.exp(y)))


def call_at(time):
    return lambda s: math.exp(-RATE) * black(s * math.exp(RATE * (1 - time)), 100, SIGMA**2 * (1 - time))


@pytest.mark.parametrize(
    ("knock", "levels", "window", "keys", "scheme"),
    [
        ("down-and-out", (90, 600), [0.25, 0.6], {}, "euler"),
        ("down-and-out", (105, 600), [0.5, 0.6], {}, "milstein"),  # it starts beyond the barrier
        ("down-and-in", (100, 600), [0.25, 0.6], {}, "milstein"),  # and here on it
        ("up-and-out", (15, 120), [0, 0.4], {}, "exact"),
        ("up-and-in", (15, 120), [0.3, 0.9], {"watch": "best", "barrier": 1.2}, "milstein"),
        ("double-out", (85, 125), [0.3, 0.7], {}, "exact"),
    ],
)
def test_a_barrier_is_watched_in_its_window_alone(knock, levels, window, keys, scheme):
    barrier = {"down": levels[0], "up": levels[1], "double": list(levels)}[knock.split("-")[0]]
    contract = option("barrier", knock=knock, barrier=barrier, strike=100, window=window) | keys
    value = knock_out(call_at(window[1]), *levels, *window)
    if knock.endswith("in"):
        value = call_at(0)(100) - value
    assert_price(config(GBM, contract, scheme=scheme), value, 0.03)


def test_a_rebate_is_paid_when_the_window_opens_on_a_path_beyond_the_barrier():
    contract = option("barrier", knock="down-and-out", barrier=1000, payoff=0, rebate=10, window=[0.5, 1])
    assert_price(config(GBM, contract), 10 * math.exp(-RATE / 2), 0.005, fast=True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"window": [0.5, 1], "dates": "monthly"}, "but it has `dates`"),
        ({"window": [0.5, 0.5]}, "Give an end after its start"),
        ({"window": [0.5, 2]}, "outside the option's life"),
        ({"window": "6M"}, r"must be \[from, to\]"),
    ],
)
def test_a_faulty_window_is_refused(keys, cause):
    with pytest.raises(ConfigError, match=f"option.window .*{cause}"):
        mlmc_cli.price(config(GBM, option("barrier", knock="down-and-out", barrier=90, strike=100, **keys)))


def test_a_lag_is_discounted_on_the_curve_beyond_maturity():
    """The short rate is 2% in the first year and 8% after it."""
    curve = market("gbm", rate={1: 0.02, 2: 0.05}, sigma=0.2)
    contract = option("events", dates=[0.25, 1], events=[{"pay": 100, "lag": "6M"}])
    payments = np.array([100 * math.exp(-0.015), 100 * math.exp(-0.06)])
    result = mlmc_cli.price(config(curve, contract), eps=0.01, greeks=True, threads=1)
    assert result.value == pytest.approx(payments.sum())
    assert result.greeks["rho"] == pytest.approx(-payments @ [0.75, 1.5], rel=1e-3)


def test_a_lag_is_discounted_along_each_path_of_a_short_rate():
    """Vasicek's bond prices. Up to five payments are open at one time, and two events pay on the same day."""
    kappa, theta, sigma, start = 1.0, 0.15, 0.05, 0.01

    def bond(time):
        b = -math.expm1(-kappa * time) / kappa
        return math.exp((theta - sigma**2 / 2 / kappa**2) * (b - time) - sigma**2 * b**2 / 4 / kappa - b * start)

    equations = {"dr": f"{kappa} * ({theta} - r) * dt + {sigma} * dW"}
    sde = {"model": "system", "equations": equations, "noises": ["dW"], "start": {"r": start}, "discount": "r"}
    events = [{"pay": 10, "lag": "1Y"}, {"pay": 5, "lag": "3M"}, {"pay": 1}]
    value = sum(10 * bond(t + 1) + 5 * bond(t + 0.25) + bond(t) for t in (0.25, 0.5, 0.75, 1))
    result = assert_price({"sde": sde, "option": option("events", dates="quarterly", events=events)}, value, 0.01)
    assert [(row.time, round(row.ending, 9)) for row in result.dates if row.ending] == [(1, 1)]


def typed_gbm(**parameters):
    return market("custom", rate=0, drift="0", diffusion="sigma * S", parameters={"sigma": 0.2, **parameters})


def test_a_payoff_uses_the_models_parameter_and_vega_counts_that():
    result = mlmc_cli.price(config(typed_gbm(), option("custom", payoff="sigma * S")), 0.02, greeks=True, threads=1)
    assert abs(result.value - 20) <= 4 * result.eps
    assert abs(result.greeks["vega"][0] - 100) <= 4 * result.greek_errors["vega"][0] + 1e-6


@pytest.mark.parametrize(
    "own", [{"parameters": {"sigma": 7}}, {"variables": {"sigma": 7}}, {"parameters": {"Sigma": 7}}]
)
def test_the_options_own_name_comes_first(own):
    contract = option("events", events=[{"dates": "maturity", "pay": "sigma"}], **own)
    assert mlmc_cli.price(config(typed_gbm(), contract), eps=0.01, threads=1).value == pytest.approx(7)


def test_a_parameter_that_a_built_in_hides_draws_a_warning():
    result = mlmc_cli.price(config(typed_gbm(pi=0.02), option("custom", payoff="pi")), eps=0.01, threads=1)
    assert result.value == pytest.approx(math.pi)
    assert any("has pi, but in option.payoff that is a built-in" in warning for warning in result.warnings)

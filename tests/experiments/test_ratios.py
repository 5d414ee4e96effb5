"""Greeks by likelihood ratios: against closed forms, and which Greeks are left to bumping."""

import math

import numpy as np
import pytest
from cases import config, market, option
from scipy.stats import multivariate_normal, norm

import mlmc_cli
from mlmc_cli.experiments.bumping import Bumper
from tests.kinks import above

ARGUMENTS = {"delta": "spot", "gamma": "spot", "vega": "sigma", "rho": "rate"}
MARKET = {"spot": 100, "rate": 0.05, "sigma": 0.2}


@pytest.fixture
def bumped(monkeypatch):
    """The keys by which a Greek was bumped."""
    keys = set()
    derivative = Bumper.derivative

    def noting(self, parameter, order):
        keys.add(parameter[0][1])
        return derivative(self, parameter, order)

    monkeypatch.setattr(Bumper, "derivative", noting)
    return keys


def assert_greeks(mapping, value, at, greeks=tuple(ARGUMENTS), eps=1e-3):
    """`value` is exact, as a function of the numbers `at`."""
    result = mlmc_cli.price(mapping, eps=eps, greeks=True, gamma="gamma" in greeks, fast=True, threads=1)
    for greek in greeks:
        name = ARGUMENTS[greek]
        start = np.array(at[name], dtype=float)
        found = zip(np.ravel(result.greeks[greek]), np.ravel(result.greek_errors[greek]), strict=True)
        for j, (estimate, error) in enumerate(found):
            step = 1e-3 * start.flat[j]
            move = step * np.eye(start.size)[j].reshape(start.shape)
            low, centre, high = (value(**at | {name: start + k * move}) for k in (-1, 0, 1))
            exact = (low - 2 * centre + high) / step**2 if greek == "gamma" else (high - low) / (2 * step)
            assert abs(estimate - exact) <= 4.5 * error + 1e-4 * abs(exact), (greek, j)
            assert error <= 0.05 * abs(exact), (greek, j)


def test_coupons_on_two_correlated_assets(bumped):
    at = {"spot": [100, 50], "sigma": [0.2, 0.35], "rate": 0.05}
    dates = [0.4, 1]

    def value(spot, sigma, rate):
        spot, sigma = np.array(spot), np.array(sigma)
        law = multivariate_normal(cov=[[1, 0.6], [0.6, 1]], abseps=1e-12, releps=1e-12)
        reaches = [(np.log(spot / [85, 40]) + (rate - sigma**2 / 2) * t) / (sigma * math.sqrt(t)) for t in dates]
        return sum(math.exp(-rate * t) * law.cdf(reach) for t, reach in zip(dates, reaches, strict=True))

    terms = option("events", dates=dates, events=[{"if": "(S1 > 85) * (S2 > 40)", "pay": 1}])
    assert_greeks(config(market("gbm", **at, correlation=0.6), terms), value, at)
    assert not bumped


def test_curves_move_in_parallel(bumped):
    def value(spot, sigma, rate):
        return above(90, 0.5, spot, rate - 0.02, sigma + 0.025) + above(90, 1, spot, rate, sigma)

    where = market("gbm", rate={0.5: 0.03, 1: 0.05}, sigma={0.5: 0.25, 1: 0.225})
    at = {"spot": 100, "rate": 0.05, "sigma": 0.225}
    terms = option("events", dates=[0.5, 1], events=[{"if": "S > 90", "pay": 1}])
    assert_greeks(config(where, terms), value, at)
    assert not bumped


def test_a_normal_process_whose_drift_has_the_rate(bumped):
    def value(spot, sigma, rate):
        def coupon(t):
            deviation = sigma * math.sqrt(math.expm1(2 * rate * t) / (2 * rate))
            return math.exp(-rate * t) * norm.cdf((spot * math.exp(rate * t) - 100) / deviation)

        return coupon(0.5) + coupon(1)

    where = market("custom", rate=0.2, drift="rate * S", diffusion="sigma", parameters={"sigma": 15})
    terms = option("events", dates=[0.5, 1], events=[{"if": "S > 100", "pay": 1}])
    assert_greeks(config(where, terms), value, {"spot": 100, "rate": 0.2, "sigma": 15})
    assert not bumped


def test_a_strike_that_is_set_today_leaves_delta_to_bumping(bumped):
    terms = option("events", variables={"K": "0.9 * S"}, events=[{"dates": "maturity", "if": "S > K", "pay": "K"}])

    def value(spot, **keys):
        return 0.9 * spot * above(0.9 * spot, 1, spot, **keys)

    assert_greeks(config(market("gbm", **MARKET), terms), value, MARKET, ("delta", "vega", "rho"), eps=0.1)
    assert bumped == {"spot"}


def test_an_early_date_leaves_delta_to_bumping(bumped):
    events = [{"dates": [1e-5], "if": "S < 50", "stop": True}, {"dates": "maturity", "if": "S > 90", "pay": 1}]
    mapping = config(market("gbm", **MARKET), option("events", events=events))
    assert_greeks(mapping, lambda **keys: above(90, 1, **keys), MARKET, ("delta", "vega", "rho"))
    assert bumped == {"spot"}


@pytest.mark.parametrize(("sigma", "correlation"), [([0.2, 0.2], 1), ([0.2, 0], 0.3)])
def test_steps_without_a_density_leave_all_to_bumping(bumped, sigma, correlation):
    where = market("gbm", [100, 100], sigma=sigma, correlation=correlation)
    result = mlmc_cli.price(config(where, option("custom", payoff="S1 > 90")), eps=0.005, greeks=True, threads=1)
    exact = (above(90, 1, 100.01, 0.05, 0.2) - above(90, 1, 99.99, 0.05, 0.2)) / 0.02
    assert abs(result.greeks["delta"][0] - exact) <= 4.5 * result.greek_errors["delta"][0] < 0.25 * exact
    assert bumped == {"spot", "sigma", "rate"}


def test_a_worthless_contract_under_a_relative_error_alone():
    mapping = config(market("gbm", **MARKET), option("custom", payoff="S > 1e5"), max_cost=1e6)
    result = mlmc_cli.price(mapping, rel_eps=0.01, gamma=True, wrt=["sde.dividend"], threads=1)
    assert result.greeks == {"delta": [0], "vega": [0], "rho": 0, "gamma": [0], "sde.dividend": 0}

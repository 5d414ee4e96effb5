"""Greeks by dual numbers, against closed forms and against finite differences on common random numbers."""

import copy
import math
from functools import partial

import numpy as np
import pytest
import QuantLib
import truths
from cases import (
    KEY,
    OPTIONS,
    assert_price,
    bachelier,
    config,
    curve,
    gbm_value,
    market,
    named,
    npv,
    option,
    paths,
    system,
    vanilla,
)

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.driver.moments import split
from mlmc_cli.experiments.sampling import sampler_for

# Each has a delta, vega and rho well away from zero, so that a relative error means something.
CLOSED_FORMS = {name: OPTIONS[name] for name in ("put", "fixed lookback", "lookback", "down-and-in")}
CLOSED_FORMS["digital"] = option("digital", strike=95, cash=30)
CLOSED_FORMS["up-and-out"] = option("barrier", knock="up-and-out", barrier=125, strike=105, right="put", rebate=3)


def assert_greeks(mapping, value, at, eps):
    """`value` is exact, as a function of the spot, sigma and rate, which have the values `at`.

    `eps` does not govern the Greeks' errors. So a sum over fixed levels and counts, whose error is known to be small,
    checks the estimators, and the pricing then checks the stated errors.
    """
    sampler = sampler_for(load(mapping), greeks=True)
    tallies = [sampler.sample(KEY, level, 0, 2 ** (20 - 2 * level // 3)) for level in range(7)]
    shares = np.array([1, 1, 1, 1, 1, 1, 2])  # the corrections halve, so the last one also stands for all finer ones
    result = assert_price(mapping, value(**at), eps, greeks=True)
    for series, (greek, name) in enumerate((("delta", "spot"), ("vega", "sigma"), ("rho", "rate")), 1):
        step = 1e-5 * at[name]
        exact = (value(**at | {name: at[name] + step}) - value(**at | {name: at[name] - step})) / (2 * step)
        terms = [split(tally, series)[0] for tally in tallies]
        error = np.linalg.norm(shares * [term.std_error for term in terms])
        assert abs(shares @ [term.mean for term in terms] - exact) <= 4.5 * error, greek
        assert error < 0.05 * abs(exact), f"{greek} is too rough to show anything"
        assert abs(np.ravel(result.greeks[greek])[0] - exact) <= 4.5 * np.ravel(result.greek_errors[greek])[0], greek


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_gbm(name):
    """The fixed lookback's strike is the spot, where its running maximum starts on the kink."""
    at, terms = {"spot": 100, "sigma": 0.25, "rate": 0.05}, CLOSED_FORMS[name]
    mapping = config(market("gbm", **at), terms, sampler="sobol" if name == "lookback" else "random")
    assert_greeks(mapping, lambda **keys: gbm_value(terms, **keys), at, 0.02)


def test_ou_asian():
    """With kappa 1 and theta 0, the average over a year is normal."""

    def value(spot, sigma, rate):
        variance = sigma**2 * (1 - 2 * (1 - math.exp(-1)) + (1 - math.exp(-2)) / 2)
        return math.exp(-rate) * bachelier(spot * (1 - math.exp(-1)), -0.5, variance)

    at = {"spot": -1, "sigma": 0.8, "rate": 0.05}
    assert_greeks(config(market("ou", kappa=1, theta=0, **at), option("asian", strike=-0.5)), value, at, 5e-4)


def test_cev():
    """The forward is a driftless CEV process on a changed clock."""
    terms, beta = option("european", strike=100), 0.7

    def value(spot, sigma, rate):
        clock = math.expm1(2 * rate * (1 - beta)) / (2 * rate * (1 - beta))
        engine = QuantLib.AnalyticCEVEngine(spot * math.exp(rate), sigma * math.sqrt(clock), beta, curve(rate))
        return npv(QuantLib.VanillaOption(*vanilla(terms)), engine)

    at = {"spot": 100, "sigma": 1.2, "rate": 0.05}
    assert_greeks(config(market("cev", beta=beta, **at), terms), value, at, 0.02)


def bumped(mapping, name, asset, assets, step):
    mapping = copy.deepcopy(mapping)
    section = mapping["basket" if name == "spot" else "sde"]
    section = section["parameters"] if name not in section else section
    if asset is None:
        section[name] += step
    else:
        section[name] = (section[name] + step * np.eye(assets)[asset]).tolist()
    return mapping


def assert_finite_differences(mapping, level, size=1e-7):
    payoffs = 2 if level else 1
    found = paths(mapping, level, 64, greeks=True).reshape(payoffs, -1, 64)
    assets = found.shape[1] // 2 - 1
    np.testing.assert_allclose(found[:, 0], paths(mapping, level, 64), atol=1e-10)
    directions = [(name, j) for name in ("spot", "sigma") for j in range(assets)] + [("rate", None)]
    for series, (name, asset) in enumerate(directions, 1):
        up, down = (paths(bumped(mapping, name, asset, assets, step), level, 64) for step in (size, -size))
        np.testing.assert_allclose(found[:, series], (up - down) / (2 * size), rtol=1e-4, atol=1e-5, err_msg=name)


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize(("where", "level"), [("matrix", 2), ("singular", 0)])
def test_baskets_path_by_path(where, level, name):
    assert_finite_differences(named(where, name), level)


@pytest.mark.parametrize("name", ["call", "dated asian", "lookback", "up-and-out", "digital"])
@pytest.mark.parametrize(
    ("where", "scheme"), [*((model, "milstein") for model in ("cev", "cir", "ou", "custom")), ("gbm", "euler")]
)
def test_models_path_by_path(where, scheme, name):
    assert_finite_differences(named(where, name, scheme=scheme), 2)


def test_a_custom_model_without_sigma_has_no_vega():
    mapping = config(market("custom", drift="rate*S", diffusion="0.2*S"), OPTIONS["call"])
    result = mlmc_cli.price(mapping, eps=0.2, greeks=True, threads=1)
    assert result.greeks["vega"] is None
    assert any("no vega" in warning for warning in result.warnings)


def assert_near(result, name, exact, share=0.05):
    value, error = (np.ravel(x[name])[0] for x in (result.greeks, result.greek_errors))
    assert abs(value - exact) <= 4.5 * error + 1e-5 * abs(exact), name
    assert error <= share * abs(exact), name


def slope(value, at, name, step):
    return (value(**at | {name: at[name] + step}) - value(**at | {name: at[name] - step})) / (2 * step)


def test_heston_by_its_spot_and_by_any_key():
    at = {"spot": 100, "rate": 0.05, "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.8, "rho": -0.7}
    value = partial(truths.heston_value, OPTIONS["call"])
    result = mlmc_cli.price(config(market("heston", **at), OPTIONS["call"]), eps=0.02, wrt=["sde.xi"], fast=True)
    for greek, name, step in (("delta", "spot", 0.1), ("rho", "rate", 1e-3), ("sde.xi", "xi", 1e-3)):
        assert_near(result, greek, slope(value, at, name, step))


@pytest.mark.parametrize("fast", [False, True])
def test_gamma_of_a_barrier(fast):
    at, terms = (
        {"spot": 100, "sigma": 0.25, "rate": 0.05},
        option("barrier", knock="down-and-out", barrier=70, strike=100),
    )
    result = mlmc_cli.price(config(market("gbm", **at), terms), eps=0.05, gamma=True, fast=fast)
    below, middle, above = (gbm_value(terms, **at | {"spot": spot}) for spot in (99.9, 100, 100.1))
    assert_near(result, "gamma", (below - 2 * middle + above) / 0.01)


def test_delta_under_a_drift_that_jumps():
    """The derivative along the paths misses the jump, and is −0.69 where the true delta is −0.124."""
    where = market("custom", rate=0, drift="-20*abs(S-95)/(S-95)", diffusion="20")
    result = mlmc_cli.price(config(where, option("european", strike=100, right="put")), eps=0.05, greeks=True)
    assert abs(result.greeks["delta"][0] + 0.124) <= 4.5 * result.greek_errors["delta"][0] + 0.001 < 0.05


@pytest.mark.parametrize(
    ("terms", "at", "eps"),
    [
        (option("european", 0.25, strike=1.176), {"spot": 1.1, "rate": 0.053, "sigma": 0.0933}, 1.6e-5),
        (option("digital", 545 / 360, strike=32.14), {"spot": 26.62, "rate": 0.0046, "sigma": 0.09026}, 1e-3),
    ],
    ids=["all randomisations put as many points beyond the strike", "the corrections change sign twice"],
)
@pytest.mark.slow
def test_delta_under_sobol_has_its_stated_error(terms, at, eps):
    where = market("gbm", at["spot"], rate=at["rate"], sigma=at["sigma"])
    exact = slope(partial(gbm_value, terms), at, "spot", 1e-5)
    runs = [mlmc_cli.price(config(where, terms, sampler="sobol"), eps=eps, seed=x, greeks=True) for x in range(30)]
    errors = [(run.greeks["delta"][0] - exact) / run.greek_errors["delta"][0] for run in runs]
    assert math.sqrt(np.mean(np.square(errors))) <= 1.3


@pytest.mark.parametrize("fast", [False, True])
def test_a_contract_of_events(fast):
    dates, at = [0.5, 1], {"spot": 100, "sigma": 0.25, "rate": 0.05}
    events = [{"set": {"x": "x * sqrt(S)"}}, {"dates": "maturity", "pay": "max(x - 100, 0)"}]
    terms = option("events", dates=dates, variables={"x": 1}, events=events)
    result = mlmc_cli.price(config(market("gbm", **at), terms), eps=0.05, greeks=True, fast=fast)
    for greek, name in (("delta", "spot"), ("vega", "sigma")):
        assert_near(result, greek, slope(partial(truths.geometric_asian, dates, 100), at, name, 1e-4))


def test_by_the_time_at_which_a_drift_ends():
    where = system({"dx": "if(t < a, 2, 0) * dt + 0.1 * dW"}, {"x": 0}, ["dW"], rate=0, parameters={"a": 0.3})
    result = mlmc_cli.price(config(where, option("custom", payoff="x")), eps=0.003, wrt=["sde.parameters.a"])
    assert result.value == pytest.approx(0.6, abs=0.012)
    assert_near(result, "sde.parameters.a", 2)


@pytest.mark.parametrize("name", ["asian", "dated asian", "lookback", "up-and-out", "double barrier", "final values"])
@pytest.mark.parametrize("where", ["two", "matrix", "ou"])
def test_exact_steps_path_by_path(where, name):
    mapping = named(where, name, scheme="exact")
    assert_finite_differences(
        mapping, 0 if sampler_for(load(mapping)).hints.unbiased else 1, size=2e-6
    )  # the average's quotient rounds more


@pytest.mark.parametrize("name", ["call", "put", "digital"])
def test_a_basket_with_one_direction_integrated_out(name):
    """Against Milstein's paths, which the closed forms above vouch for."""
    fast, plain = (mlmc_cli.price(named("two", name), eps=0.01, greeks=True, fast=x) for x in (True, False))
    for greek in ("delta", "vega"):
        errors = np.hypot(fast.greek_errors[greek], plain.greek_errors[greek])
        assert np.all(np.abs(np.subtract(fast.greeks[greek], plain.greeks[greek])) <= 4.5 * errors)
        assert np.all(errors < 0.2 * np.abs(plain.greeks[greek]))

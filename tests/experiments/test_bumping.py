"""Bumped Greeks where the price has a kink, a step or a narrow peak within a wide bump, against exact values."""

from functools import partial

import numpy as np
import pytest
import truths
from cases import config, gbm_value, market, option

import mlmc_cli
from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.experiments.stencils import stencils
from tests.families import Draws
from tests.kinks import KINKS, Kinked, above, beside_a_barrier, seasoned_call

MARKET = {"spot": 100, "rate": 0.05, "sigma": 0.2}


def assert_greeks(case, share=0.05, **options):
    for greek, (value, error) in case.greeks(**options).items():
        exact = case.exact(greek)
        assert abs(value - exact) <= 4.5 * error, greek
        assert error <= share * abs(exact), greek


@pytest.mark.slow
def test_delta_beside_a_barrier_under_heston():
    at = {"spot": 100, "rate": 0, "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.3, "rho": 0}
    terms = option("barrier", knock="down-and-out", strike=100, barrier=99.9)
    mapping = config(market("heston", **at), terms, max_cost=2e7)
    case = Kinked(mapping, 0.05, partial(truths.heston_value, terms), at, {"delta": 0.1})
    assert case.exact("delta") == pytest.approx(0.9962, abs=1e-4)
    assert_greeks(case)


@pytest.mark.slow
def test_gamma_of_a_seasoned_lookback():
    mapping = config(market("gbm", **MARKET), option("lookback", extreme=99.98))
    case = Kinked(mapping, 0.05, partial(seasoned_call, 99.98, 1), MARKET, {"gamma": 0.02})
    assert case.exact("gamma") == pytest.approx(0.04549, abs=2e-5)
    assert_greeks(case, fast=True)


@pytest.mark.parametrize("stepped", [False, True])
@pytest.mark.slow
def test_rho_of_a_pegged_rate(stepped):
    at = {"spot": 7.8, "rate": 0.03, "dividend": 0.03, "sigma": 0.002}
    mapping = config(market("gbm", **at), option("custom", payoff="7.77 < S < 7.85"))
    case = Kinked(mapping, 0.002, lambda **x: above(7.77, 1, **x) - above(7.85, 1, **x), at, {"rho": 0.002})
    assert case.exact("rho") == pytest.approx(28.19, abs=0.01)
    assert_greeks(case.stepped() if stepped else case)


@pytest.mark.parametrize("knock", ["down-and-out", "down-and-in"])
def test_gamma_beside_a_barrier(knock):
    terms = option("barrier", knock=knock, strike=100, barrier=99.99)
    mapping = config(market("gbm", **MARKET), terms, max_cost=3e7)
    assert_greeks(Kinked(mapping, 0.05, partial(gbm_value, terms), MARKET, {"gamma": 0.01}), fast=True)


def test_a_step_that_every_path_takes_between_the_points_does_not_use_up_the_budget():
    """The first differences do not vary at all, so the driver would draw on and on to believe that."""
    events = [{"dates": [1e-4], "if": "S > level", "pay": 1}]
    terms = option("events", parameters={"level": 100.1}, events=events)
    mapping = config(market("gbm", **MARKET), terms, max_cost=5e6)
    value = partial(above, maturity=1e-4, **MARKET)
    assert_greeks(Kinked(mapping, 0.01, value, {"level": 100.1}, {"option.parameters.level": 0.2}).stepped(), share=0.2)


@pytest.mark.slow
def test_a_slope_beside_a_barrier_goes_past_the_hump_of_its_corrections():
    """They are −0.024, −0.013, −0.006, −0.001, 0.002, 0.004 and 0.004, so level 4 looks converged and is 1% off."""
    case = beside_a_barrier(Draws("beside_a_barrier", 16)).stepped()
    case = case._replace(widths={"basket.spot": case.widths["basket.spot"]})
    case.config["mlmc"] = {"sampler": "sobol", "max_cost": 1e7}
    found = np.array([case.greeks(seed=seed)["basket.spot"] for seed in range(12)])
    errors = (found[:, 0] - case.exact("basket.spot")) / found[:, 1]
    assert np.sqrt(np.mean(errors**2)) <= 1.3


@pytest.mark.parametrize("family", KINKS, ids=lambda family: family.__name__)
def test_the_first_case_of_each_family_of_the_search(family):
    case = family(Draws(family.__name__, 0))
    case.config["mlmc"] = {"max_cost": 5e6}
    assert_greeks(case, share=1, fast=True)


def test_a_kink_at_the_very_number_is_told_and_both_slopes_are_within_the_error():
    terms = option("custom", payoff="S / 100 * max(a, 1)", parameters={"a": 1})
    result = mlmc_cli.price(config(market("gbm", **MARKET), terms), eps=0.01, wrt=["option.parameters.a"], threads=1)
    assert result.greeks["option.parameters.a"] == pytest.approx(0.5, abs=0.02)
    assert result.greek_errors["option.parameters.a"] == pytest.approx(0.5, abs=0.02)
    assert any("kink" in warning and "option.parameters" in warning for warning in result.warnings)


@pytest.mark.parametrize(("reach", "order", "power"), [(1, 1, 1), (2, 1, 1), (2, 1, 2), (3, 2, 1), (3, 2, 2)])
def test_the_signs_of_bias_cover_a_kink_wherever_it_lies(reach, order, power):
    """Each function is flat at 0, so all of the stencil's value is bias."""
    stencil = next(stencils(reach, 1.0, order))
    for kink in np.linspace(0.001, reach, 200):
        values = np.maximum(np.array(stencil.points) - kink, 0) ** power
        sums = {name: weights @ values for name, weights in stencil.weights().items()}
        bias = sums.pop(VALUE)
        assert abs(bias) <= 1.3 * np.linalg.norm(list(sums.values())) + 1e-12

"""Problems whose first levels deceive. Each must come out within eps, or say that it has not."""

import math

import numpy as np
import pytest
from cases import bachelier, black, config, gbm_value, market, normal_cdf, option, system

import mlmc_cli

NEAR = option("barrier", knock="down-and-out", strike=102, barrier=97.5)
CALL = option("european", strike=100)
HOUR = 1 / 8760
BOND = market("cir", 0.05, rate=0, kappa=0.1, theta=0.1, sigma=0.5), option("custom", 5, payoff="exp(-5*average)")


def custom(drift, diffusion, spot=100, rate=0):
    return market("custom", spot, rate=rate, drift=drift, diffusion=diffusion)


# Each has a market, an option, the value, eps and the least number of runs.
TRAPS = {
    "a near barrier": (market("gbm", sigma=0.13), NEAR, gbm_value(NEAR, 100, 0.05, 0.13), 0.01, 40),
    "32 whole cycles": (custom("10*(1 - cos(64*pi*t))", "5"), CALL, bachelier(110, 100, 25), 0.02, 12),
    "64 cycles of a state that is a clock": (
        system(
            {"dx": "sin(c)^2 * dt + 0.1 * dW", "dc": "128 * pi * dt + 0.001 * dW"}, {"x": 0, "c": 0}, ["dW"], rate=0
        ),
        option("custom", payoff="x"),
        0.5,
        0.002,
        16,
    ),
    "a dividend in one day": (
        custom("(rate - 0.03*730*max(1 - abs(t - 0.3)*730, 0))*S", "0.2*S", rate=0.03),
        option("european", 10, strike=100),
        math.exp(-0.3) * black(100 * math.exp(0.27), 100, 0.4),
        0.3,
        12,
    ),
    "a spike of two hours": (
        custom("0", f"if(abs(t - 0.3) < {HOUR}, 10, 0.2)*S"),
        CALL,
        black(100, 100, 0.04 + 2 * HOUR * (100 - 0.04)),
        0.05,
        16,
    ),
    "a date soon after the start": (
        market("gbm", rate=0, sigma=0.5),
        option("custom", payoff="max(at(0.002) - 102, 0)"),
        black(100, 102, 0.0005),
        0.002,
        4,
    ),
    "a drift with little noise": (
        custom("2*t", "0.03", 0),
        option("digital", strike=0.98),
        normal_cdf(2 / 3),
        0.01,
        12,
    ),
}


def error_of_mean(results):
    """The stated standard error of the mean of these prices, in units of eps."""
    return math.hypot(*(result.std_error / result.eps for result in results)) / len(results)


def prices(mapping, eps, least=4, fast=False):
    """One for each seed from 0 on, until their mean is known to a quarter of eps. Their values play no part in that."""
    results = []
    while len(results) < least or error_of_mean(results) > 0.25:
        results.append(mlmc_cli.price(mapping, eps=eps, seed=len(results), fast=fast, threads=1))
        assert results[-1].converged
    return results


def assert_within_eps(results, value):
    """The promise is bias² + variance ≤ eps². Each check of it allows three of its own standard errors.

    A trap shows as a bias, which the mean of the errors finds with far fewer runs than their RMS does.
    """
    assert all(result.converged and result.rmse <= result.eps for result in results)
    runs = len(results)
    errors = np.array([(result.value - value) / result.eps for result in results])
    assert math.sqrt(np.mean(errors**2)) <= 1 + 3 / math.sqrt(2 * runs)

    stated_variance = np.mean([(result.std_error / result.eps) ** 2 for result in results])
    assert abs(errors.mean()) <= math.sqrt(1 - stated_variance) + 3 * error_of_mean(results)


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("name", TRAPS)
def test_the_rms_error_is_within_eps(name, sampler):
    where, terms, value, eps, least = TRAPS[name]
    assert_within_eps(prices(config(where, terms, sampler=sampler), eps, least), value)


def test_a_users_own_sampler_is_also_looked_ahead_of():
    """It has the near barrier's moments: the corrections pause on levels 1 to 3, and then grow."""
    means = np.array([3100, 5.9, -1.8, 2.7, 9, 12.6, 11.6, 7.5, *3.6 / 2 ** np.arange(20)]) / 1000
    variances = np.array([31000, 58, 28, 16, 9.4, 6.2, 4.5, 2.5, *0.9 / 2.8 ** np.arange(20)]) / 1000

    def sample(level, n, rng):
        shared = means[:level].sum() + math.sqrt(variances[0]) * rng.standard_normal(n) * (level > 0)
        return shared + means[level] + math.sqrt(variances[level]) * rng.standard_normal(n), shared

    assert_within_eps([mlmc_cli.estimate(sample, eps=0.01, seed=seed) for seed in range(30)], means.sum())


def test_days_typed_as_years_are_declined_and_questioned():
    result = mlmc_cli.price(
        config(market("gbm", sigma=0.2), option("european", 365, strike=100), max_cost=1e8), eps=0.5
    )
    assert not result.converged
    assert "too rare" in result.reason
    assert any("365D" in warning for warning in result.warnings)


@pytest.mark.parametrize(("scheme", "eps"), [("auto", 0.02), ("auto", 0.002), ("milstein", 0.02)])
def test_a_bond_under_cir_whose_rate_touches_zero(scheme, eps):
    """The value is Cox, Ingersoll and Ross's closed form. Milstein's bias falls very slowly here."""
    assert_within_eps(prices(config(*BOND, scheme=scheme), eps, least=16), 0.821656)


def test_a_bond_whose_bias_cannot_be_brought_down_in_time_is_declined():
    result = mlmc_cli.price(config(*BOND, scheme="milstein", max_cost=1e6), eps=0.002, threads=1)
    assert not result.converged
    assert result.cost <= 1e6
    assert result.reachable_eps > 0.002


def test_next_to_no_noise_gets_a_default_eps_that_can_be_met():
    result = mlmc_cli.price(config(market("gbm", sigma=1e-10), CALL), threads=1)
    assert result.converged
    assert abs(result.value - 100 * -math.expm1(-0.05)) <= 4 * result.eps


def test_a_volatility_that_grows_fast_is_declined_and_named():
    """It starts at 200%, and paths too rare to be drawn carry much of the call's value."""
    mapping = config(market("cev", rate=0.02, sigma=0.2, beta=1.5), CALL, max_cost=1e7)
    result = mlmc_cli.price(mapping, eps=0.1, threads=1)
    assert not result.converged
    assert "S^1.5" in result.reason


def test_a_cubic_drift_is_tamed():
    """The value solves Kolmogorov's backward equation in log S, by Crank–Nicolson on three grids that agree to 1e-7."""
    mapping = config(custom("S - S^3", "S", 3), option("custom", payoff="S"))
    assert_within_eps(prices(mapping, eps=0.01, least=2), 0.852432)


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("limit", [100, 5000])
def test_the_pilot_keeps_to_max_cost(limit, sampler):
    result = mlmc_cli.price(config(market("gbm", sigma=0.2), CALL, max_cost=limit, sampler=sampler), eps=0.01)
    assert not result.converged
    assert result.cost <= limit


def test_a_system_with_no_noise_passes_a_strike_that_its_first_levels_fall_short_of():
    where = {"sde": {"model": "system", "rate": 0, "equations": {"dx": "x * dt"}, "start": {"x": 1}}}
    assert mlmc_cli.price(config(where, option("digital", strike=2.7)), eps=0.01, threads=1).value == pytest.approx(1)


@pytest.mark.parametrize("fast", [False, True])
def test_a_rare_and_large_part_of_a_formula_is_found(fast):
    mapping = config(market("gbm", sigma=0.2), option("custom", payoff="S - 1e5 * (S < 50)"))
    value = 100 - 1e5 * math.exp(-0.05) * normal_cdf((math.log(0.5) - 0.03) / 0.2)
    assert_within_eps(prices(mapping, eps=2, fast=fast), value)


@pytest.mark.parametrize(
    ("where", "terms", "eps"),
    [
        (market("heston", v0=0.04, kappa=0.3, theta=0.04, xi=1, rho=0.6), option("custom", 10, payoff="S"), 0.5),
        (market("gbm", rate=0, sigma=0.8), option("custom", 5, payoff="(100/S)^2"), 500),
        (
            system({"dx": "-2 * dt + 2 * dW"}, {"x": 0}, ["dW"], rate=0, underlying="100 * exp(x)"),
            option("european", 10, strike=100),
            1,
        ),
    ],
)
def test_other_heavy_tails_are_declined(where, terms, eps):
    result = mlmc_cli.price(config(where, terms, max_cost=1e7), eps=eps, fast=True, threads=1)
    assert not result.converged
    assert "too rare" in result.reason


@pytest.mark.parametrize(
    ("where", "terms", "value"),
    [
        (
            system(
                {"dA": "0.2*A*dW", "dB": "0.4*B*dZ"}, {"A": 100, "B": 95}, rate=0, correlation=0.3, underlying="A - B"
            ),
            option("european", strike=0),
            black(100, 95, 0.04 + 0.16 - 2 * 0.3 * 0.08),
        ),
        (system({"dx": "10 * dW"}, {"x": 0.1}, ["dW"], rate=0), option("european", strike=0), bachelier(0.1, 0, 100)),
        (custom("1", "10", 0.1), option("european", strike=0), bachelier(1.1, 0, 100)),
        (market("cir", 1e-3, rate=0, kappa=1, theta=5, sigma=3), option("european", 9, strike=0), 5 - 5 * math.exp(-9)),
    ],
)
def test_a_start_near_zero_is_no_heavy_tail(where, terms, value):
    results = prices(config(where, terms), eps=0.1)
    assert_within_eps(results, value)
    assert not any("Rare" in warning for result in results for warning in result.warnings)


def heston(**keys):
    return market("heston", rate=0, **keys)


NOTE = [{"if": "S >= 100", "pay": 0.25}, {"pay": "if(S < 50, S, 100)"}]
REBATE = option("barrier", knock="down-and-out", barrier=48, dates=[1], payoff="S/100", rebate=1000)
SABR = system({"dF": "vol*F^beta*dW", "dvol": "0.8*vol*dZ"}, {"F": 100, "vol": 0.2}, rate=0, correlation=0)
SABR["sde"]["parameters"] = {"beta": 1}
DRIFTLESS = market("gbm", rate=0, sigma=0.2)

# Each has a market, an option, the value, eps, and whether it is priced with `fast`.
EDGES = {
    # By Black's digitals.
    "a rare loss from par": (DRIFTLESS, option("events", dates="maturity", events=NOTE), 100.095015, 0.005, False),
    "a rare rebate": (DRIFTLESS, REBATE, 1.178514, 0.02, False),
    # By quadrature on one asset, and Black's formula on the other.
    "a small, volatile member": (
        market("gbm", weights=[0.98, 0.02], correlation=0, rate=0, sigma=[0.1, 0.8]),
        option("digital", strike=140),
        0.000351548,
        7e-6,
        True,
    ),
    "a basket call at a high volatility": (
        market("gbm", correlation=0.9, rate=0, sigma=[0.8, 1]),
        option("european", 5, strike=100),
        66.87628,
        0.01,
        True,
    ),
    # By Heston's characteristic function.
    "corrections that rise first": (
        heston(v0=0.04, kappa=0.5, theta=0.04, xi=1, rho=-0.9),
        option("digital", 2, strike=110),
        0.162036,
        0.01,
        False,
    ),
    # By Hull and White's mixing, to ±0.02.
    "a lognormal SABR put": (SABR, option("european", 2, strike=100, right="put"), 12.191, 0.2, False),
}


@pytest.mark.parametrize("name", EDGES)
def test_the_rms_error_is_within_eps_at_the_edges(name):
    where, terms, value, eps, fast = EDGES[name]
    assert_within_eps(prices(config(where, terms), eps, least=12, fast=fast), value)


@pytest.mark.parametrize("sigma", [0.35, [0.35, 0.35]])
@pytest.mark.parametrize(("rate", "right", "value"), [(0.01, "put", 0), (0, "put", 100), (0.01, "call", 100)])
def test_a_closed_form_holds_at_a_huge_variance(sigma, rate, right, value):
    """The variance of log S is 2,000, so that exp(−variance / 2) underflows."""
    where = market("gbm", rate=rate, sigma=sigma, correlation=1 if isinstance(sigma, list) else None)
    terms = option("european", 16492, strike=100, right=right)
    assert mlmc_cli.price(config(where, terms), eps=0.01, fast=True, threads=1).value == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("drift", "diffusion", "start", "payoff"), [("S - S^3", "0.5*S", 1, "S^2"), ("-S", "1 + S^2", 0, "tanh(S)^2")]
)
def test_one_equation_costs_the_same_as_a_custom_model_and_as_a_system(drift, diffusion, start, payoff):
    as_system = system({"dS": f"({drift})*dt + ({diffusion})*dW"}, {"S": start}, ["dW"], rate=0)
    terms = option("custom", payoff=payoff)
    costs = [
        sum(result.cost for result in prices(config(where, terms), eps=0.01)[:4])
        for where in (custom(drift, diffusion, start), as_system)
    ]
    assert 0.5 < costs[0] / costs[1] < 2

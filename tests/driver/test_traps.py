"""Problems whose first levels deceive. Each must come out within eps, or say that it has not."""

import math

import numpy as np
import pytest
from cases import bachelier, black, config, gbm_value, market, normal_cdf, option, system

import mlmc_cli

NEAR = option("barrier", knock="down-and-out", strike=102, barrier=97.5)
CALL = option("european", strike=100)
HOUR = 1 / 8760


def custom(drift, diffusion, spot=100, rate=0):
    return market("custom", spot, rate=rate, drift=drift, diffusion=diffusion)


# Each has a market, an option, the value, eps and a number of seeds.
TRAPS = {
    "a near barrier": (market("gbm", sigma=0.13), NEAR, gbm_value(NEAR, 100, 0.05, 0.13), 0.01, 40),
    "32 whole cycles": (custom("10*(1 - cos(64*pi*t))", "5"), CALL, bachelier(110, 100, 25), 0.02, 10),
    "64 cycles of a state that is a clock": (
        system(
            {"dx": "sin(c)^2 * dt + 0.1 * dW", "dc": "128 * pi * dt + 0.001 * dW"}, {"x": 0, "c": 0}, ["dW"], rate=0
        ),
        option("custom", payoff="x"),
        0.5,
        0.002,
        6,
    ),
    "a dividend in one day": (
        custom("(rate - 0.03*730*max(1 - abs(t - 0.3)*730, 0))*S", "0.2*S", rate=0.03),
        option("european", 10, strike=100),
        math.exp(-0.3) * black(100 * math.exp(0.27), 100, 0.4),
        0.3,
        4,
    ),
    "a spike of two hours": (
        custom("0", f"if(abs(t - 0.3) < {HOUR}, 10, 0.2)*S"),
        CALL,
        black(100, 100, 0.04 + 2 * HOUR * (100 - 0.04)),
        0.05,
        10,
    ),
    "a date soon after the start": (
        market("gbm", rate=0, sigma=0.5),
        option("custom", payoff="max(at(0.002) - 102, 0)"),
        black(100, 102, 0.0005),
        0.002,
        20,
    ),
    "a drift with little noise": (custom("2*t", "0.03", 0), option("digital", strike=0.98), normal_cdf(2 / 3), 0.01, 6),
}


def assert_rms(results, value):
    assert all(result.converged for result in results)
    rms = math.sqrt(np.mean([((result.value - value) / result.eps) ** 2 for result in results]))
    assert rms <= 1 + 3 / math.sqrt(2 * len(results))


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("name", TRAPS)
def test_the_rms_error_is_within_eps(name, sampler):
    where, terms, value, eps, seeds = TRAPS[name]
    mapping = config(where, terms, sampler=sampler)
    assert_rms([mlmc_cli.price(mapping, eps=eps, seed=seed, threads=1) for seed in range(seeds)], value)


def test_a_users_own_sampler_is_also_looked_ahead_of():
    """It has the near barrier's moments: the corrections pause on levels 1 to 3, and then grow."""
    means = np.array([3100, 5.9, -1.8, 2.7, 9, 12.6, 11.6, 7.5, *3.6 / 2 ** np.arange(20)]) / 1000
    variances = np.array([31000, 58, 28, 16, 9.4, 6.2, 4.5, 2.5, *0.9 / 2.8 ** np.arange(20)]) / 1000

    def sample(level, n, rng):
        shared = means[:level].sum() + math.sqrt(variances[0]) * rng.standard_normal(n) * (level > 0)
        return shared + means[level] + math.sqrt(variances[level]) * rng.standard_normal(n), shared

    assert_rms([mlmc_cli.estimate(sample, eps=0.01, seed=seed) for seed in range(30)], means.sum())


def test_days_typed_as_years_are_declined_and_questioned():
    result = mlmc_cli.price(
        config(market("gbm", sigma=0.2), option("european", 365, strike=100), max_cost=1e8), eps=0.5
    )
    assert not result.converged
    assert "too rare" in result.reason
    assert any("365D" in warning for warning in result.warnings)


@pytest.mark.parametrize("eps", [0.02, 0.002])
@pytest.mark.parametrize("scheme", ["auto", "milstein"])
def test_a_bond_under_cir_at_any_eps(eps, scheme):
    """The value is Cox, Ingersoll and Ross's closed form."""
    where = market("cir", 0.05, rate=0, kappa=0.1, theta=0.1, sigma=0.5)
    mapping = config(where, option("custom", 5, payoff="exp(-5*average)"), scheme=scheme, max_cost=2e8)
    result = mlmc_cli.price(mapping, eps=eps, threads=1)
    assert abs(result.value - 0.821656) <= 4 * result.rmse <= 4 * 0.02


def test_next_to_no_noise_gets_a_default_eps_that_can_be_met():
    result = mlmc_cli.price(config(market("gbm", sigma=1e-10), CALL), threads=1)
    assert result.converged
    assert abs(result.value - 100 * -math.expm1(-0.05)) <= 4 * result.eps


def test_a_volatility_that_grows_fast_is_priced_or_named():
    result = mlmc_cli.price(config(market("cev", rate=0.02, sigma=0.2, beta=1.5), CALL, max_cost=1e8), eps=0.1)
    assert abs(result.value - 6.7367) <= 0.4 if result.converged else "S^1.5" in result.reason


def test_a_cubic_drift_is_tamed():
    """1/S² solves a linear equation, which gives S = 3 exp(t/2 + W) / √(1 + 18 ∫exp(s + 2W) ds)."""
    times, rng = np.linspace(0, 1, 513), np.random.default_rng(0)
    w = np.pad(rng.standard_normal((20_000, 512)).cumsum(axis=1) / math.sqrt(512), ((0, 0), (1, 0)))
    ends = 3 * np.exp(0.5 + w[:, -1]) / np.sqrt(1 + 18 * np.trapezoid(np.exp(times + 2 * w), times))
    result = mlmc_cli.price(config(custom("S - S^3", "S", 3), option("custom", payoff="S")), eps=0.003, threads=1)
    assert result.converged
    assert abs(result.value - ends.mean()) <= 4 * math.hypot(0.003, ends.std() / math.sqrt(len(ends)))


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
    assert_rms([mlmc_cli.price(mapping, eps=2, seed=seed, fast=fast, threads=1) for seed in range(5)], value)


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
    result = mlmc_cli.price(config(where, terms), eps=0.03, threads=1)
    assert_rms([result], value)
    assert not any("Rare" in warning for warning in result.warnings)

"""The driver on synthetic samplers whose limits are known. None of this is finance."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mlmc_cli
from mlmc_cli.driver.evidence import CERTAIN
from mlmc_cli.driver.moments import Moments


def normal(rng, n):
    return rng.standard_normal(n)


def synthetic(bias, spread=lambda level: 2.0**-level, noise=normal):
    """P_l = 1 + bias(l) + X + spread(l)·Y_l, so the limit is 1."""

    def sample(level, n, rng):
        x = 1 + noise(rng, n)
        return [x + bias(k) + spread(k) * noise(rng, n) for k in (level, max(level - 1, 0))]

    return sample


def rms_over_eps(sample, eps, runs=40, exact=1.0, **options):
    """Less three standard errors of that measurement, so it should be at most 1."""
    results = [mlmc_cli.estimate(sample, eps, seed, **options) for seed in range(runs)]
    assert all(result.converged and result.rmse <= eps for result in results)
    rms = math.sqrt(np.mean([(result.value - exact) ** 2 for result in results])) / eps
    return rms - 3 / math.sqrt(2 * runs)


def lognormal(rng, n):
    return (rng.lognormal(0, 1.5, n) - math.exp(1.125)) / 9


@pytest.mark.parametrize(
    "sample",
    [
        pytest.param(synthetic(lambda level: 2.0**-level), id="regular"),
        pytest.param(synthetic(lambda level: 2 ** (-level / 2)), id="slow weak order"),
        pytest.param(synthetic(lambda level: 0.3 * 2 ** (-level / 3)), id="slower still"),
        pytest.param(synthetic(lambda level: 0.2 * 2.0**-level, lambda level: 0.3 * 2 ** (-level / 4)), id="beta 1/2"),
        pytest.param(synthetic(lambda level: 8 * 4.0**-level - 3 * 2.0**-level), id="sign change at level 3"),
        pytest.param(synthetic(lambda level: 64 * 4.0**-level - 6 * 2.0**-level), id="sign change at level 5"),
        pytest.param(synthetic(lambda level: 30 * 8.0**-level + 2.0**-level), id="fast, then slow"),
        pytest.param(synthetic(lambda level: 2.0**-level, noise=lognormal), id="heavy tails"),
    ],
)
def test_the_rms_error_is_at_most_eps(sample):
    assert rms_over_eps(sample, 0.03) < 1


@pytest.mark.parametrize("noise", [30, 100])
@pytest.mark.slow
def test_a_nested_probability_whose_corrections_rise_for_many_levels(noise):
    """A standard normal is seen through the mean of 2^level inner samples with this noise. P(it > 1) is Φ(−1)."""

    def sample(level, n, rng):
        halves = normal(rng, n) + noise / 2 ** ((level - 1) / 2) * rng.standard_normal((2, n))
        return halves.mean(axis=0) > 1, halves[0] > 1

    assert rms_over_eps(sample, 0.05, runs=20, exact=stats.norm.cdf(-1)) < 1


def test_a_known_weak_order_saves_levels():
    sample = synthetic(lambda level: 4.0**-level, lambda level: 4.0**-level)
    told, untold = (mlmc_cli.estimate(sample, 0.002, weak_order=order) for order in (2, None))
    assert told.levels[-1].level < untold.levels[-1].level
    assert rms_over_eps(sample, 0.02, weak_order=2) < 1


def test_an_unstable_start_is_skipped_with_no_warning():
    sample = synthetic(lambda level: 2.0**-level, lambda level: 1000.0 if level < 4 else 2.0**-level)
    result = mlmc_cli.estimate(sample, 0.01)
    assert result.levels[0].level == 4
    assert result.cost < 1e6  # from level 0 it would be over 1e11
    assert result.warnings == []
    assert rms_over_eps(sample, 0.03) < 1


@pytest.mark.parametrize("first_paying", [0, 2])
def test_a_rare_event_is_found_also_where_the_first_levels_never_pay(first_paying):
    def sample(level, n, rng):
        hit = (rng.random(n) < 1e-4) * 1e4
        return hit * (level >= first_paying), hit * (level > first_paying)

    assert rms_over_eps(sample, 0.2, runs=10) < 1


def constant(level, n, rng):
    return np.full(n, 3.0), np.full(n, 3.0)


def test_a_constant_converges_with_a_warning_after_ruling_out_rare_events():
    result = mlmc_cli.estimate(constant, 1e-6)
    assert (result.value, result.rmse, result.converged) == (3.0, 0.0, True)
    assert (1 - 1e-5) ** min(level.samples for level in result.levels) < 1e-3
    assert "No sample varied" in result.warnings[0]
    assert "floor of 700,000 samples" in result.notes[0]


def test_a_level_that_is_declared_constant_stays_cheap():
    result = mlmc_cli.estimate(constant, 1e-6, constant_levels=[0, 2])
    assert [level.samples < CERTAIN for level in result.levels] == [True, False, True, False]


def test_kurtosis_alone_draws_no_warning():
    def sample(level, n, rng):
        x = normal(rng, n)
        return x + (rng.random(n) < 1e-3) * 2.0**-level * rng.choice([-1, 1], n), x

    assert mlmc_cli.estimate(sample, 0.003).warnings == []


def test_a_variance_that_rests_on_a_sample_or_two_does():
    def sample(level, n, rng):
        hit = (rng.random(n) < 2e-6) * 1e5
        return hit, hit

    results = [mlmc_cli.estimate(sample, 0.33, seed, constant_levels=[1, 2, 3]) for seed in range(20)]
    assert any("kurtosis" in warning for result in results for warning in result.warnings)


def test_levels_that_do_not_telescope_draw_a_warning():
    def sample(level, n, rng):
        x = normal(rng, n)
        return x + 2.0**-level * normal(rng, n), x + (level == 2)

    assert "level 2 does not have the mean" in " ".join(mlmc_cli.estimate(sample, 0.01).warnings)


@pytest.mark.parametrize(("limit", "value"), [("max_level", 4), ("max_cost", 1e5)])
def test_a_limit_gives_an_honest_stop_and_an_eps_that_is_within_reach(limit, value):
    sample = synthetic(lambda level: 2.0**-level)
    result = mlmc_cli.estimate(sample, 0.002, weak_order=1, **{limit: value})
    assert not result.converged
    assert limit in result.reason
    assert {"max_level": result.levels[-1].level, "max_cost": result.cost}[limit] <= value
    assert abs(result.value - 1) < 4 * result.rmse
    assert result.reachable_eps < 4 * result.rmse
    assert mlmc_cli.estimate(sample, result.reachable_eps, weak_order=1, **{limit: value}).converged


def test_an_impossible_request_is_seen_early():
    result = mlmc_cli.estimate(synthetic(lambda level: 2.0**-level), 1e-9)
    assert not result.converged
    assert result.cost < 1e6


def test_corrections_that_do_not_fall_never_converge():
    assert not mlmc_cli.estimate(synthetic(lambda level: 0.05 * level), 0.03, max_level=12).converged


def test_a_fast_order_that_was_not_declared_is_not_given_up_on():
    sample = synthetic(lambda level: 40 * 4.0**-level, lambda level: 0.0)
    assert mlmc_cli.estimate(
        sample, 0.04, cost=lambda level: 4**level, max_level=8, constant_levels=range(1, 9)
    ).converged


def test_an_uncoupled_sampler_is_told_so_and_does_not_climb_for_ever():
    result = mlmc_cli.estimate(lambda level, n, rng: (normal(rng, n), normal(rng, n)), 0.05)
    assert "do not share their random input" in " ".join(result.warnings)
    assert result.levels[-1].level < 15


def test_the_search_for_a_default_eps_keeps_to_max_cost():
    assert mlmc_cli.estimate(synthetic(lambda level: 0), cost=lambda level: 8**level, max_cost=1e5).cost <= 1e5


def test_a_relative_error():
    result = mlmc_cli.estimate(synthetic(lambda level: 99 + 2.0**-level), rel_eps=1e-4)
    assert result.converged
    assert result.eps == pytest.approx(1e-4 * result.value)
    assert abs(result.value - 100) < 4.5 * result.eps


def test_the_cost_counts_every_sample_drawn():
    drawn, inner = [], synthetic(lambda level: 2.0**-level, lambda level: 50.0 if level < 2 else 2.0**-level)

    def sample(level, n, rng):
        drawn.append(n * 3**level)
        return inner(level, n, rng)

    assert mlmc_cli.estimate(sample, 0.02, cost=lambda level: 3**level).cost == sum(drawn)


@settings(derandomize=True, database=None, max_examples=40, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 99), st.sampled_from([0, 1e9]))
def test_merged_moments_are_those_of_the_whole_even_with_a_large_mean(seed, cut, offset):
    x = np.random.default_rng(seed).exponential(size=100) + offset
    merged = Moments.of(x[:cut]).merged(Moments.of(x[cut:]))
    assert merged.mean == pytest.approx(x.mean())
    assert merged.variance == pytest.approx((x - offset).var(ddof=1), rel=1e-5)
    assert merged.kurtosis == pytest.approx(stats.kurtosis(x - offset, fisher=False), rel=1e-5)

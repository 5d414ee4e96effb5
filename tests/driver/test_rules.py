"""Each rule of the driver, and each verdict, on level statistics that are written out."""

import logging
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from level_statistics import Row, Written, assess, regular

import mlmc_cli
from mlmc_cli.driver import adaptive, rules
from mlmc_cli.driver.actions import Draw, StartFrom, combined
from mlmc_cli.driver.evidence import CERTAIN
from mlmc_cli.driver.goal import AIM, Goal
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import FarPayoffs, Sampler
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.verdict import Verdict, reason_for, verdict_of
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads

DONE = regular(100_000, 0.001)  # at eps 0.01: a sampling error of 0.003, and a bias of 0.00025
SILENT = Row(4096, 0.0, 0.0, payoff_variance=0.0)


def test_a_run_that_has_reached_its_goal_only_looks_ahead():
    now = assess(DONE, 0.01)
    assert [rule for rule in rules.RULES if rule(now)] == [rules.look_ahead]


def test_the_coarsest_level_rises_past_corrections_that_vary_more_than_the_payoff():
    rows = [Row(4096, 10, 50), Row(4096, 1, 50), Row(4096, 1, 50), *regular(4096, 0.1)[1:]]
    assert rules.choose_coarsest_level(assess(rows, 0.001)).level == 2


def test_the_coarsest_level_stays_where_its_samples_are_worth_more_than_the_move():
    rows = [Row(10**8, 10, 2), Row(10**8, 0, 2), *regular(4096, 0.1)[1:]]
    assert rules.choose_coarsest_level(assess(rows, 1e-5)).level == 1
    assert rules.choose_coarsest_level(assess(rows, 0.01)) is None


def test_a_level_on_which_nothing_varied_is_sampled_until_a_rare_event_is_ruled_out():
    assert rules.confirm_variances(assess([SILENT] * 4, 0.01)).counts == dict.fromkeys(range(4), 4 * 4096)
    assert rules.confirm_variances(assess([SILENT._replace(n=CERTAIN)] * 4, 0.01)) is None


def test_a_variance_that_rests_on_two_samples_is_not_believed():
    rows = [Row(4096, 10, 1, kurtosis=2000), *DONE[1:]]
    assert rules.confirm_variances(assess(rows, 0.1)).counts == {0: 8192}


def test_paths_that_the_problem_calls_for_are_drawn_on_the_coarsest_level():
    assert rules.confirm_variances(assess(DONE, 0.01, rare_paths=250_000)).counts == {0: 250_000}


@pytest.mark.parametrize(
    ("widths", "is_sought"),
    [
        pytest.param((8, 9, 10), False, id="an ordinary tail"),
        pytest.param((8, 9, 15), True, id="a small loss that comes suddenly"),
        pytest.param((8, 8, 8.1), False, id="one that is worth nothing"),
        pytest.param((10, 25, 40), True, id="a tail with too little variance to show"),
    ],
)
def test_a_rare_part_that_the_problem_tells_of_is_sought_unless_the_samples_account_for_it(widths, is_sought):
    far = [FarPayoffs(chance, 0.0, width) for chance, width in zip((2e-4, 8e-5, 3e-5), widths, strict=True)]
    action = rules.confirm_variances(assess(DONE, 1e-4, far=far))
    assert (action is not None) == is_sought


def test_a_level_is_added_for_a_bias_above_eps_but_not_beyond_max_level():
    rows = regular(100_000, 0.1)  # a bias of 0.025
    assert list(rules.add_level(assess(rows, 0.01)).counts) == [4]
    assert rules.add_level(assess(rows, 0.01, max_level=3)) is None
    assert rules.add_level(assess(rows, 0.1)) is None


def test_a_bias_within_the_noise_adds_no_level_while_the_sampling_error_is_far_off():
    rows = [Row(2048, 10, 1), *[Row(64, 0.01, 0.01 * 4.0**-level) for level in range(3)]]
    now = assess(rows, 0.001)
    assert now.bias.size > now.eps
    assert rules.add_level(now) is None


def test_a_level_is_added_where_that_makes_the_rest_cheaper():
    now = assess(regular(13_000, 0.02), 0.01)  # the bias, 0.005, would take a third of the aim's square
    assert now.bias.size < 0.6 * now.aim
    assert list(rules.add_level(now).counts) == [4]


def test_a_bias_that_may_be_all_noise_is_measured_first_where_finer_levels_are_no_quieter():
    def rows(beta):
        return [Row(10**6, 10, 1), *[Row(4096, 0, 0.2 * 2 ** (beta * (3 - level))) for level in (1, 2, 3)]]

    assert rules.measure_noisy_bias(assess(rows(0.2), 0.015)).counts == {2: 8192, 3: 8192}
    assert rules.measure_noisy_bias(assess(rows(2), 0.015)) is None


def test_corrections_that_vary_as_much_as_the_payoff_are_looked_past_and_then_passed():
    rows = [Row(4096, 10, 1), *[Row(4096, 0, 2)] * 3]
    assert rules.pass_the_plateau(assess(rows, 0.01))[::2] == ({4: 64}, True)
    now = assess(rows, 0.5, ahead=[Row(64, 0, 0.2), Row(64, 0, 0.05)])
    assert rules.pass_the_plateau(now)[::2] == ({4: 64}, False)
    assert verdict_of(now) is Verdict.TOO_FEW_LEVELS


def test_a_short_pilot_on_a_plateau_gets_its_fourth_level_at_once():
    rows = [Row(4096, 10, 1), *[Row(4096, 0, 2)] * 2]
    assert rules.pass_the_plateau(assess(rows, 0.01))[::2] == ({3: 128}, False)


def test_variances_that_stay_level_are_looked_past_unless_they_are_tiny():
    def rows(variance):
        return [Row(4096, 10, 1), *[Row(4096, 0, variance)] * 3]

    assert rules.pass_the_plateau(assess(rows(0.1), 0.01)).look_ahead
    assert rules.pass_the_plateau(assess(rows(1e-6), 0.01)) is None


def test_a_declared_order_gives_way_to_corrections_that_rise():
    rows = [Row(10**6, 10, 1), Row(10**6, -0.002, 0.016), Row(10**6, -0.015, 0.004)]
    now = assess(rows, 0.01, weak_order=2.0)
    assert now.estimate.alpha == 0.25
    assert list(rules.add_level(now).counts) == [3]


def test_the_counts_are_in_proportion_to_the_root_of_variance_over_cost_and_reach_the_aim():
    rows = [Row(10**5, 10, 1), Row(10**4, 0, 1 / 2), Row(10**4, 0, 1 / 4), Row(10**4, 0, 1 / 8)]
    counts = rules.reach_optimal_counts(assess(rows, 0.003)).counts
    assert [counts[level] / counts[0] for level in range(4)] == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8], rel=0.01)
    error = math.sqrt(sum(row.variance / counts[level] for level, row in enumerate(rows)))
    assert error == pytest.approx(AIM * 0.003, rel=0.02)


def test_one_round_cuts_the_sampling_error_by_four_at_most():
    counts = rules.reach_optimal_counts(assess(regular(4096, 0.001), 1e-6)).counts
    assert counts[0] < 20 * 4096


def test_the_look_ahead_waits_for_the_goal_and_ends_when_it_is_sharp():
    assert rules.look_ahead(assess(DONE, 0.001)) is None
    assert list(rules.look_ahead(assess(DONE, 0.01)).counts) == [4, 5, 6, 7]
    assert rules.look_ahead(assess(DONE, 0.01, ahead=regular(64, 0.001, levels=8)[4:])) is None


def test_corrections_that_grow_again_on_the_look_ahead_levels_add_a_level():
    now = assess(DONE, 0.01, ahead=[Row(1024, 0.01, 1e-4), Row(1024, 0.02, 1e-4)])
    assert now.bias.size == pytest.approx(0.03, rel=0.05)
    assert list(rules.add_level(now).counts) == [4]


@pytest.mark.parametrize(
    ("verdict", "now"),
    [
        (Verdict.CONVERGED, assess(DONE, 0.01)),
        (Verdict.RARE_PATHS, assess(DONE, 0.01, rare_paths=math.inf)),
        (Verdict.TOO_FEW_LEVELS, assess(DONE[:1], 0.01, max_level=0)),
        (Verdict.BIAS_TOO_LARGE, assess(regular(100_000, 0.1), 0.01, max_level=3)),
        (Verdict.VARIANCE_UNCONFIRMED, assess([SILENT] * 4, 0.01)),
        (Verdict.ZERO_ESTIMATE, assess([Row(4096, 0, 1), *regular(4096, 0)[1:]], 0.0, rel_eps=0.01)),
        (Verdict.TOO_COSTLY, assess(DONE, 1e-4, max_cost=1e7)),
        (Verdict.BUDGET_SPENT, assess(DONE, 0.003, max_cost=2e6)),
    ],
)
def test_each_verdict(verdict, now):
    assert verdict_of(now) is verdict
    assert (reason_for(verdict, now) is None) == (verdict is Verdict.CONVERGED)


SIZES = st.one_of(st.just(0.0), st.floats(-300, 70).map(lambda power: 10.0**power))
ROWS = st.builds(
    Row,
    n=st.sampled_from([2, 64, 4096, 10**15]),
    mean=st.builds(math.copysign, SIZES, st.sampled_from([-1, 1])),
    variance=SIZES,
    kurtosis=st.sampled_from([1.0, 3.0, 1e6]),
    payoff_variance=SIZES,
)


@settings(derandomize=True, database=None, max_examples=150, deadline=None)
@given(
    st.lists(ROWS, min_size=1, max_size=7),
    st.floats(-300, 300).map(lambda power: 10.0**power),
    st.sampled_from([None, 0.01, 1.0, 30.0]),
    st.sampled_from([None, 1.5]),
)
def test_no_level_statistics_crash_a_run(rows, eps, weak_order, variance_order):
    written = Written(rows, 0.0, (), {"weak_order": weak_order, "variance_order": variance_order})
    result = adaptive.run(Samples(written, written, key=0), Goal(eps, 0.0, 12, 1e17), seed=0)["value"]
    assert result.rmse >= 0
    assert result.rmse <= eps if result.converged else result.reason


def test_the_actions_for_several_outputs_combine_to_the_largest():
    assert combined([Draw({0: 5, 1: 9}, ""), None, Draw({0: 7}, "")], coarsest=0).counts == {0: 7, 1: 9}
    assert combined([StartFrom(1, ""), StartFrom(3, "")], coarsest=2).level == 3
    assert combined([StartFrom(1, ""), None], coarsest=2) is None


class TwoOutputs(Sampler):
    """Both have the limit 1. One is noisy, and the other biased."""

    outputs = ("noisy", "biased")

    def sample(self, key, level, first, count):
        x, y = np.random.default_rng([key, level, first]).standard_normal((2, count))

        def values(level):
            return np.array([1 + 3 * x + 2.0**-level * y, 1 + 2.0**-level * (1 + y / 10)])

        corrections = values(level) - values(level - 1) if level else values(0)
        return tuple(Moments.of(row) for row in (*corrections, *values(level)))

    def seconds(self, level):
        return 1e-7


def test_each_output_of_a_goal_reaches_its_own_error():
    goal = Goal(0.02, 0.0, 20, 1e9, outputs={"noisy": 1.0, "biased": 0.1})
    with Threads(1) as workers:
        results = adaptive.run(Samples(TwoOutputs(), Runner(workers), key=0), goal, seed=0)
    assert [result.eps for result in results.values()] == pytest.approx([0.02, 0.002])
    for result in results.values():
        assert result.converged
        assert abs(result.value - 1) < 4 * result.eps


def test_the_log_names_the_rule_behind_each_action(caplog):
    def sample(level, n, rng):
        x = rng.standard_normal(n)
        return x * (1 + 2.0**-level / 9) + 2.0**-level, x * (1 + 2.0 ** (1 - level) / 9) + 2.0 ** (1 - level)

    with caplog.at_level(logging.DEBUG, "mlmc_cli.driver"):
        result = mlmc_cli.estimate(sample, 0.02)
    assert sum(message.startswith("add_level") for message in caplog.messages) == result.levels[-1].level - 3

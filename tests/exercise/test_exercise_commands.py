"""What each command does with early exercise, and with a config that gets it wrong."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import mlmc, without_figures, write_config
from interruptions import BERMUDAN, interrupt
from threadpoolctl import threadpool_limits

import mlmc_cli
from mlmc_cli.exercise.samplers import largest_regret
from tests import lattice

pytestmark = pytest.mark.usefixtures("in_a_folder")


def put_value(strike=40, dates=4, maturity=1, spot=36):
    return lattice.bermudan(lambda s: strike - s, maturity, dates, spot=spot, rate=0.06, sigma=0.2)


@pytest.fixture
def put():
    return write_config(".", "put", BERMUDAN)


def test_threads_do_not_change_the_bits(put):
    outcomes = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            outcomes.append(mlmc("price", put, "--eps", 0.001, "--json", "--threads", threads).json)
    assert outcomes[0] == outcomes[1]


def test_a_checkpoint_holds_the_rule(put, monkeypatch):
    command = "price", put, "--eps", 0.005, "--json", "--checkpoint", "saved.json"
    unbroken = mlmc(*command)
    interrupt(*command, when=lambda _: True)
    monkeypatch.setattr("mlmc_cli.exercise.bermudan.fit_rule", lambda *_: pytest.fail("The rule was fitted again."))
    assert mlmc(*command).json == unbroken.json


def test_a_gap_that_stays_too_wide_ends_as_not_converged_with_both_bounds(put):
    result = mlmc_cli.price(put, eps=1e-5, overrides={"mlmc.max_cost": 3e5})
    bounds = result.bounds
    assert not result.converged
    assert "max_cost" in result.reason
    assert bounds.lower - 4 * bounds.lower_error <= put_value() <= bounds.upper + 4 * bounds.upper_error


def test_a_sweep_and_a_book_give_each_strike_its_own_rule(put):
    exact = [put_value(strike) for strike in (36, 44)]
    sweep = mlmc_cli.sweep(put, {"option.strike": [36, 44]}, eps=0.005)
    assert [row["value"] for row in sweep] == pytest.approx(exact, abs=0.02)
    Path("trades.csv").write_text("name,option.strike\nlow,36\nhigh,44\n")
    book = mlmc("price", put, "--trades", "trades.csv", "--eps", 0.005, "--json").json
    assert [trade["value"] for trade in book] == pytest.approx(exact, abs=0.02)


def test_check_finds_the_stated_error_true(put):
    outcome = mlmc("check", put, "--eps", 0.005, "--runs", 12, "--exact", put_value(), "--json")
    assert outcome.code == 0
    assert 0.1 < outcome.json["rms_over_eps"] < 1.3


def test_run_finds_the_exercise_boundary(put, monkeypatch):
    without_figures(monkeypatch)
    assert mlmc("run", put, "--quick").code == 0
    boundary = mlmc_cli.run(put, quick=True).exercise_region.boundary
    (spot,) = (state for time, state in boundary if time == 0.75)
    assert put_value(dates=1, maturity=0.25, spot=spot) == pytest.approx(40 - spot, abs=0.05)


def test_explain_lists_the_exercise_dates(put):
    assert mlmc("explain", put).out.count("the holder may exercise") == 4


def test_compare_says_why_it_cannot(put):
    outcome = mlmc("compare", put, write_config(".", "other", BERMUDAN))
    assert outcome.code == 2
    assert "has early exercise" in outcome.err


HOLDER = {"dates": [0.5], "exercise": "holder", "pay": 1}
BAD_OPTIONS = {
    "needs a `pay`": {"type": "events", "events": [{"dates": [0.5], "exercise": "holder"}, {"dates": [1], "pay": 1}]},
    "both sides choose": {"type": "events", "events": [HOLDER, HOLDER | {"exercise": "issuer"}]},
    "may be exercised at any time": {"type": "american", "strike": 40, "dates": [0.5]},
    "2,001 dates, and the limit is 2,000": {"type": "bermudan", "strike": 40, "dates": {"count": 2001}},
    "2,001 exercise dates": {"type": "events", "events": [HOLDER | {"dates": {"count": 2001}}]},
    "Keep the past in a variable": {"type": "american", "payoff": "maximum - S"},
}


@pytest.mark.parametrize("cause", BAD_OPTIONS)
def test_bad_input_is_refused_with_its_cause(cause):
    config = yaml.safe_load(BERMUDAN) | {"option": BAD_OPTIONS[cause] | {"maturity": 1}}
    outcome = mlmc("price", write_config(".", text=json.dumps(config)))
    assert outcome.code == 2
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("gains", "exercises", "regret"),
    [
        ([-1, 2, 0], [0, 1, 0], 0),  # every choice is right
        ([3, 2, 0], [0, 1, 0], 3),  # it goes on where exercise gains 3
        ([-1, -2, 0], [0, 1, 0], 2),  # it exercises at a loss of 2
        ([1, 3, 0], [1, 0, 0], 2),  # the mistake counts less what was gained before it
    ],
)
def test_the_duals_sample_on_one_path(gains, exercises, regret):
    column = np.array(gains, float)[:, None]
    assert largest_regret(column, np.ones(column.shape, bool), np.array(exercises, bool)[:, None]) == [regret]

"""`mlmc simulate`: its numbers against closed forms, its files, and its refusals."""

import csv
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import mlmc
from observed_families import atoms, competing, jumping_share, no_noise_of_its_own, paying_share, scores, shocks, system
from scipy.stats import ncx2, norm

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.problem.census import ObservedPaths

WALK = system({"dx": "dW"}, {"x": 0}, {"until": 1})


def observing(config, **keys):
    return config | {"observe": config["observe"] | keys}


def saved(config, name="walk.yaml"):
    Path(name).write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return name


@pytest.mark.parametrize("family", [atoms, competing, no_noise_of_its_own, shocks, jumping_share, paying_share])
def test_the_tables_are_within_their_errors_of_closed_forms(family):
    found = scores(family(np.random.default_rng(0)), range(1), eps=0.02)
    assert "declined" not in found
    assert max(abs(score) for table in found.values() for score in table) < 4.5


@pytest.mark.parametrize("time", ["t", "clock"])
def test_a_boundary_that_comes_near_only_between_the_first_grids_times(time):
    """By reflection, from each value that the path may have when the window opens."""
    passage = {"window": f"x - if(0.3 < {time} < 0.31, 0.5, 9) >= 0"}
    observe = {"until": 1, "times": {"count": 4}, "quantities": ["x"], "passage": passage}
    found = mlmc_cli.simulate(system({"dx": "dW", "dclock": "dt"}, {"x": 0, "clock": 0}, observe), eps=0.02, threads=1)
    exact = norm(scale=math.sqrt(0.3)).expect(lambda x: min(2 * norm.cdf((x - 0.5) / 0.1), 1))
    last = found.rows("passage")[-1]
    assert found.converged
    assert abs(last["probability"] - exact) < 4 * last["rmse"]


def test_a_boundary_whose_motion_does_not_show_at_the_start():
    """At x = 0 the product is 0 at all times."""
    observe = {"until": 1, "quantities": ["x"], "passage": {"window": "x * (0.33 < clock < 0.335) >= 0.5"}}
    found = mlmc_cli.simulate(system({"dx": "dW", "dclock": "dt"}, {"x": 0, "clock": 0}, observe), eps=0.02, threads=1)
    exact = norm(scale=math.sqrt(0.33)).expect(lambda x: min(2 * norm.cdf((x - 0.5) / math.sqrt(0.005)), 1))
    last = found.rows("passage")[-1]
    assert found.converged
    assert abs(last["probability"] - exact) < 4 * last["rmse"]


def test_a_rare_event_that_carries_an_early_mean_is_met():
    config = observing(WALK, times={"count": 4}, quantities={"q": "x + 1e4 * (x > 2.6) * (t < 0.6)"})
    half_way = mlmc_cli.simulate(config, eps=0.003, threads=1).rows("means")[1]
    assert abs(half_way["mean"] - 1e4 * norm.sf(2.6 / math.sqrt(0.5))) < 4 * half_way["rmse"]


def test_a_conserved_quantity_is_judged_by_its_size():
    config = system({"dx": "-y * dW", "dy": "x * dW"}, {"x": 1, "y": 0}, {"until": 1, "quantities": ["x^2 + y^2"]})
    config["sde"]["calculus"] = "stratonovich"
    found = mlmc_cli.simulate(config, eps=0.02, threads=1)
    assert found.converged
    assert all(abs(row["mean"] - 1) <= 4 * row["rmse"] <= 0.081 for row in found.rows("means"))


def test_every_mean_and_probability_reaches_eps():
    eps = 0.02
    found = mlmc_cli.simulate("example:double-well", eps=eps, threads=1)
    assert found.converged
    assert max(row["rmse"] for row in found.rows("passage") + found.rows("distribution")) <= eps
    assert max(row["rmse"] for row in found.rows("means")) <= eps * max(row["std"] for row in found.rows("means"))
    (time,) = found.rows("passage_time")
    assert abs(time["mean"] - 5.7494) < 4 * time["rmse"]  # from the backward equation, by finite differences
    final = found.rows("distribution")
    values, probabilities, densities = ([row[x] for row in final] for x in ("value", "probability", "density"))
    assert probabilities == sorted(probabilities)
    assert np.trapezoid(densities, values) == pytest.approx(1, abs=0.05)


def test_competing_passages_have_equal_means_on_the_coarse_path_and_on_the_level_below():
    """Both levels lie within one step's reach, and their noises are correlated."""
    passage = {"right": "x >= 0.6", "up": "y + x^2 >= 0.5"}
    config = system({"dx": "dW", "dy": "dZ"}, {"x": 0, "y": 0}, {"until": 1, "times": [1], "passage": passage})
    config["sde"]["correlation"] = 0.9
    paths = ObservedPaths(sampler_for(load(config, observing=True)))
    count = 2**17
    fine, coarse = (paths.kernel(level).samples(1, level, 0, count) for level in (0, 1))
    for name in paths.stops:
        below = fine[name][-1]
        above = coarse[f"{name}.coarse"][-1]
        assert abs(above.mean() - below.mean()) < 4 * math.sqrt((above.var() + below.var()) / count), name


def test_stratonovich_noises_that_are_correlated_add_to_the_drift():
    """With dy = x ∘ dZ and x = W, E[y] = ρt/2."""
    config = system({"dx": "dW", "dy": "x * dZ"}, {"x": 0, "y": 0}, {"until": 1}, correlation=0.6)
    config["sde"]["calculus"] = "stratonovich"
    last = mlmc_cli.simulate(config, eps=0.02, threads=1, paths=0).rows("means")[-1]
    assert abs(last["mean"] - 0.3) < 4 * last["rmse"]


@pytest.mark.parametrize("fast", [False, True])
def test_a_basket_and_its_assets_are_the_default_and_a_ratio_can_pass(fast):
    """log(S1/S2) is a Brownian motion with no drift, and the variance 2σ²(1 − ρ) a year."""
    config = {
        "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.3},
        "basket": {"spot": [100, 100], "correlation": 0.5, "names": ["A", "B"]},
        "option": {"type": "european", "strike": 100, "maturity": 1},
        "observe": {"times": {"count": 2}, "passage": {"ahead": "S1 / S2 >= 1.2"}},
    }
    found = mlmc_cli.simulate(config, eps=0.01, threads=1, fast=fast, paths=0)
    assert [row["quantity"] for row in found.rows("means")[::2]] == ["S", "A", "B"]
    last = found.rows("passage")[-1]
    assert abs(last["probability"] - math.erfc(math.log(1.2) / (0.3 * math.sqrt(2)))) < 4 * last["rmse"]


def test_a_condition_that_holds_at_the_start_has_passed_and_one_behind_another_never_comes_first():
    passage = {"there": "x >= 0", "low": "x <= -1", "lower": "x <= -1.001"}
    found = mlmc_cli.simulate(observing(WALK, passage=passage), eps=0.05, threads=1)
    assert {(row["name"], row["probability"]) for row in found.rows("passage")} == {
        ("there", 1),
        ("low", 0),
        ("lower", 0),
    }
    assert found.rows("passage_time")[0]["mean"] == 0
    assert [bool(re.search("lower can never come first|there holds at the start", x)) for x in found.warnings] == [
        True,
        True,
    ]


@pytest.mark.usefixtures("in_a_folder")
def test_the_command_writes_its_files_with_names_as_text_and_no_word_of_finance():
    names = {"=SUM(A1)": "x", r"$\frac$": "2"}
    outcome = mlmc("simulate", saved(observing(WALK, quantities=names, passage={"_a": "x >= 1"})), "--eps", 0.05)
    assert outcome.code == 0
    assert "have not passed" in outcome.err
    folder = Path("results/walk-simulate")
    headers = {path.stem: next(csv.reader(path.read_text().splitlines())) for path in folder.glob("*.csv")}
    assert headers == {
        "means": ["quantity", "time", "mean", "rmse", "std"],
        "quantiles": ["quantity", "time", "probability", "value", "rmse"],
        "distribution": ["quantity", "value", "probability", "rmse", "density"],
        "passage": ["name", "time", "probability", "rmse"],
        "passage_time": ["mean", "rmse"],
        "paths": ["path", "time", "'=SUM(A1)", r"$\frac$"],
    }
    assert (folder / "figure.png").stat().st_size * (folder / "figure.pdf").stat().st_size
    summary = (folder / "summary.json").read_text()
    assert not re.search("price|option|payoff|basket|asset|maturity|rate|year", outcome.out + outcome.err + summary)
    assert load(json.loads(summary)["config"], observing=True).problem.option.maturity == 1


@pytest.mark.usefixtures("in_a_folder")
def test_threads_and_an_interruption_change_no_bit(monkeypatch):
    monkeypatch.setattr("mlmc_cli.report.figures.style.render", lambda *arguments: {})
    command = "simulate", saved(observing(WALK, passage={"a": "x >= 1"})), "--eps", 0.02, "--json"
    whole = mlmc(*command, "--threads", 1).out
    draw = Runner.draw
    calls = []

    def interrupted(*arguments):
        calls.append(draw(*arguments))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return calls[-1]

    monkeypatch.setattr(Runner, "draw", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mlmc(*command)
    resumed = mlmc(*command, "--threads", 3)
    assert "Going on from" in resumed.err
    assert resumed.out == whole


def test_limits_that_are_too_low_are_reported():
    found = mlmc_cli.simulate(WALK | {"mlmc": {"max_cost": 1e5}}, eps=0.001, threads=1)
    assert not found.converged
    assert "max_cost" in found.reason


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        ({"quantities": {"e": "y^2"}}, "observe.quantities.e", "unknown name 'y'"),
        ({"quantities": {"e": "S"}}, "observe.quantities.e", "unknown name 'S'"),
        ({"quantities": {"time": "x"}}, "observe.quantities.time", "paths.csv"),
        ({"passage": {"a": "x == 1"}}, "observe.passage.a", ">= or <= a number"),
        ({"passage": {"a": "x >= t"}}, "observe.passage.a", "to the left"),
        ({"times": [0.5, 2]}, "observe.times", "beyond observe.until"),
        ({"quantiles": [0.5, 95]}, "observe.quantiles", "has 95"),
        ({"until": None}, "observe.until", "is missing"),
        ({"times": {"count": 2000}, "quantities": [f"x + {i}" for i in range(6)]}, "observe.times", "limit is 10,000"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(keys, place, cause):
    with pytest.raises(mlmc_cli.ConfigError) as error:
        mlmc_cli.simulate(observing(WALK, **keys))
    assert place in str(error.value)
    assert cause in str(error.value)


HESTON = {
    "sde": {"model": "heston", "rate": 0.05, "v0": 0.04, "kappa": 1.5, "theta": 0.06, "xi": 0.4, "rho": -0.7},
    "basket": {"spot": 100},
    "observe": {"until": 1, "times": [1], "quantities": ["v"]},
}


@pytest.mark.parametrize("fast", [False, True])
def test_hestons_variance_has_its_noncentral_chi_square_law(fast):
    scale = 0.4**2 * (1 - math.exp(-1.5)) / (4 * 1.5)
    law = ncx2(4 * 1.5 * 0.06 / 0.4**2, 0.04 * math.exp(-1.5) / scale, scale=scale)
    found = mlmc_cli.simulate(HESTON, eps=0.02, fast=fast, threads=1, paths=0)
    (mean,) = found.rows("means")
    assert abs(mean["mean"] - law.mean()) < 4 * mean["rmse"]
    for row in found.rows("quantiles"):
        assert abs(row["value"] - law.ppf(row["probability"])) < 4 * row["rmse"]


def test_a_passage_of_hestons_variance_points_to_a_system():
    with pytest.raises(mlmc_cli.ConfigError, match=r"observe\.passage\.calm uses v.*`system`"):
        mlmc_cli.simulate(observing(HESTON, passage={"calm": "v <= 0.01"}))


@pytest.mark.parametrize("term", ["x ∘ dW", "x o dW", "(1 + x)∘dW"])
def test_a_circle_points_to_the_key_calculus(term):
    with pytest.raises(mlmc_cli.ConfigError, match="calculus: stratonovich"):
        mlmc_cli.simulate(system({"dx": term}, {"x": 1}, {"until": 1}))


def test_a_config_without_an_option_has_no_price_and_no_rate():
    with pytest.raises(mlmc_cli.ConfigError, match="mlmc simulate"):
        mlmc_cli.price(WALK)
    with pytest.raises(mlmc_cli.ConfigError, match="unknown name 'rate'"):
        mlmc_cli.simulate(system({"dx": "rate * dt + dW"}, {"x": 1}, {"until": 1}))
    with pytest.raises(mlmc_cli.ConfigError, match=r"sde\.rate is missing"):
        mlmc_cli.simulate({"sde": {"model": "gbm", "sigma": 0.2}, "basket": {"spot": 1}, "observe": {"until": 1}})


@pytest.mark.slow
def test_a_rare_shock_that_carries_the_mean_is_met():
    observe = {"until": 1, "times": [1], "quantiles": []}
    config = system({"dx": "dW + 20000 * dN"}, {"x": 0}, observe, jumps={"dN": {"intensity": 5e-5}})
    found = mlmc_cli.simulate(config, eps=0.05, threads=1, paths=0)
    (row,) = found.rows("means")
    assert found.converged
    assert abs(row["mean"] - 1) < 4 * row["rmse"]

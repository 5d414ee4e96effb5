"""The Python interface: its functions, and what they return."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import simulation

import mlmc_cli
from mlmc_cli import ConfigError
from mlmc_cli.config import load
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.check import check_config
from mlmc_cli.lanes.trace import Graph

BARRIER = Path(__file__).parents[2] / "configs" / "barrier.yaml"
CALL = {
    "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2},
    "basket": {"spot": 100},
    "option": {"type": "european", "strike": 100, "maturity": 1},
}
BLACK_SCHOLES = 10.450583572


def midpoint_rule(level, n, rng):
    """E ∫₀¹ exp(Ux) dx = Σ 1/(k·k!), for a uniform U."""
    u = rng.random((n, 1))
    return [np.exp(u * (np.arange(m) + 0.5) / m).mean(axis=1) for m in (2**level, max(2**level // 2, 1))]


SERIES = sum(1 / (k * math.factorial(k)) for k in range(1, 20))


def test_a_result_has_the_fields_of_the_json():
    result = mlmc_cli.price(CALL, eps=0.02, seed=3)
    assert abs(result.value - BLACK_SCHOLES) < 4.5 * result.eps
    assert (result.eps, result.seed, result.converged, result.warnings) == (0.02, 3, True, [])
    assert result.rmse == pytest.approx(math.hypot(result.std_error, result.bias))
    assert result.value == pytest.approx(sum(level.mean for level in result.levels))
    assert result.std_error**2 == pytest.approx(sum(level["variance"] / level["samples"] for level in result.levels))
    used = sum(2**level.level * level.samples for level in result.levels)
    assert used <= result.cost < 1.2 * used  # the look-ahead's samples are in no level
    assert json.loads(json.dumps(result.as_dict()))["levels"][0]["level"] == 0


def test_the_seed_alone_sets_the_result():
    one, many, other = (mlmc_cli.price(BARRIER, 0.02, seed, threads=n) for seed, n in ((1, 1), (1, 5), (2, 1)))
    assert replace(one, seconds=0) == replace(many, seconds=0)
    assert one.value != other.value


def test_a_problem_that_was_priced_before_is_not_mistaken_for_another():
    put = {**CALL, "option": {**CALL["option"], "right": "put"}}
    values = [mlmc_cli.price(config, eps=0.02).value for config in (CALL, put, CALL)]
    assert values[0] == values[2]
    assert abs(values[0] - values[1] - (100 - 100 * math.exp(-0.05))) < 0.1


def test_all_levels_of_a_problem_share_two_kernels():
    problem = simulation(BARRIER)
    assert len({Graph(problem.program(level, level > 0), 5, False).signature() for level in range(6)}) == 2


def test_a_check_of_an_impossible_request_stops_early():
    check = check_config(load({**CALL, "mlmc": {"max_cost": 1e5}}), Runner(Threads(1)), runs=100, eps=1e-9)
    assert (check.runs, check.converged) == (3, False)


def test_the_default_eps():
    assert mlmc_cli.price({**CALL, "mlmc": {"eps": [0.2, 0.1]}}).eps == 0.1
    assert mlmc_cli.price({**CALL, "basket": {"spot": 200}}).eps == 0.04  # S(T), discounted, has deviation 40.4


@pytest.mark.parametrize(
    "arguments",
    [{"eps": 0}, {"eps": math.nan}, {"eps": "0.1"}, {"seed": -1}, {"seed": 1.5}, {"threads": 0}, {"rel_eps": -1}],
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(ConfigError, match=f"^{next(iter(arguments))} must be"):
        mlmc_cli.price(CALL, **arguments)


def test_estimate_is_reproducible_and_works_in_bounded_batches():
    batches = []

    def sample(level, n, rng):
        batches.append(n * 2**level)
        return midpoint_rule(level, n, rng)

    first, again = (mlmc_cli.estimate(sample, eps=1e-4, seed=1, threads=threads) for threads in (1, 3))
    assert first.levels == again.levels
    assert abs(first.value - SERIES) < 4.5e-4
    assert max(batches) <= 2**20 < first.levels[0].samples


def test_coarse_is_ignored_on_level_0():
    def sample(level, n, rng):
        fine, coarse = midpoint_rule(level, n, rng)
        return fine, coarse if level else None

    assert mlmc_cli.estimate(sample, 0.01).value == mlmc_cli.estimate(midpoint_rule, 0.01).value


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (lambda level, n, rng: np.zeros(n), r"array of shape \(\d+,\). It must return the pair"),
        (lambda level, n, rng: None, "It must return the pair"),
        (lambda level, n, rng: (np.zeros((n, 1)), np.zeros(n)), r"fine value of shape \(\d+, 1\)"),
        (lambda level, n, rng: (np.zeros(n), 0.0), r"level=1.*coarse value of shape \(\)"),
        (lambda level, n, rng: (np.zeros(n, complex), np.zeros(n)), "not an array of real numbers"),
        (lambda level, n, rng: (np.full(n, np.nan if level == 2 else 1), np.ones(n)), "level=2.*NaN"),
        ("sample", "must be a function"),
    ],
)
def test_a_faulty_sampler_gets_a_clear_error(sample, message):
    with pytest.raises(ConfigError, match=message):
        mlmc_cli.estimate(sample, eps=0.1)


def test_a_faulty_cost_gets_a_clear_error():
    with pytest.raises(ConfigError, match=r"cost\(0\) returned 0"):
        mlmc_cli.estimate(midpoint_rule, eps=0.1, cost=lambda level: level)


def test_study_gives_the_tables_and_the_figure(tmp_path, capsys):
    study = mlmc_cli.study(midpoint_rule, eps=[0.01, 0.001], out=tmp_path, name="midpoint")
    assert (study.alpha.value, study.beta.value) == pytest.approx((2, 4), abs=0.05)
    assert "midpoint: complexity" in capsys.readouterr().out
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "complexity.csv").read_text().splitlines()))
    assert [row["eps"] for row in rows] == ["0.001", "0.01"]
    assert all(abs(float(row["value"]) - SERIES) < 4.5 * float(row["eps"]) for row in rows)


def test_run_gives_rows_a_notebook_table_and_a_figure(capsys):
    study = mlmc_cli.run("example:barrier", quick=True)
    assert capsys.readouterr().out == ""
    assert [row["value"] for row in study.rows()] == [row.result.value for row in study.complexity]
    assert [row["level"] for row in json.loads(json.dumps(study.rows("convergence")))] == list(range(6))
    assert "<caption>barrier: complexity</caption>" in study._repr_html_()
    assert study.figure()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(ConfigError, match="Choose from: convergence, complexity"):
        study.rows("prices")


def test_the_lower_panels_are_means_over_repeats_and_the_tables_one_run():
    once, often = (mlmc_cli.run(BARRIER, quick=True, repeats=n) for n in (1, 5))
    assert once.rows() == often.rows()
    assert once.complexity[0].typical.mlmc_cost == once.complexity[0].result.cost
    assert often.complexity[0].typical.repeats == 5
    assert often.complexity[0].typical.samples != once.complexity[0].typical.samples


def test_sweep_gives_rows_that_show_themselves():
    rows = mlmc_cli.sweep(CALL, {"option.strike": np.array([100.0, 110.0])}, fast=True)
    assert json.loads(json.dumps(rows))[0] == pytest.approx(
        {"option.strike": 100, "value": BLACK_SCHOLES, "rmse": 0, "converged": True, "implied_vol": 0.2}
    )
    assert ">implied vol</th>" in rows._repr_html_()
    assert [axes.get_ylabel() for axes in rows.figure().axes] == ["price", "implied volatility (%)"]


@pytest.mark.parametrize("over", [{}, [1], {"option.strike": 100}, {"option.strike": np.array(1)}, {"sde.rate": []}])
def test_sweep_wants_keys_with_lists(over):
    with pytest.raises(ConfigError, match=r"must map keys|must be a list|has no values"):
        mlmc_cli.sweep(CALL, over)


def test_a_constant_first_level_is_ruled_on_once_and_not_in_silence():
    drawn = []

    def sample(level, n, rng):
        drawn.append(n * (level == 0))
        z = rng.standard_normal(n)
        return [z * (1 - 2.0**-x) for x in (level, level - 1)]

    (warning, *_) = mlmc_cli.study(sample, [0.05, 0.1], quiet=True).warnings
    assert "constant_levels=[0]" in warning
    assert 700_000 < sum(drawn) < 2 * 700_000
    drawn.clear()
    mlmc_cli.study(sample, [0.05, 0.1], quiet=True, constant_levels=[0])
    assert sum(drawn) < 20_000

"""Theta against closed forms and QuantLib."""

import pytest
from thetas import CONTRACTS, GBM, config_and_theta

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.problem.ageing import aged, horizon
from mlmc_cli.sources import examples


@pytest.mark.parametrize("name", CONTRACTS)
@pytest.mark.slow
def test_theta_lies_within_its_error(name):
    config, exact = config_and_theta(name)
    result = mlmc_cli.price(config, 0.1, theta=True, threads=1, overrides={"mlmc.max_cost": 3e6})
    error = result.greek_errors["theta"]
    assert abs(result.greeks["theta"] - exact) < 4 * error + 1e-5  # the reference is a difference too
    assert error < 0.5 * abs(exact)


@pytest.mark.parametrize("name", [name for name, path in examples().items() if b"\noption:" in path.read_bytes()])
def test_every_date_of_a_bundled_contract_comes_nearer(name):
    problem = load(examples()[name]).problem
    years = horizon(problem) / 1000
    later = aged(problem, years)
    now, then = (x.option.demand(x.basket) for x in (problem, later))
    assert then.maturity == pytest.approx(now.maturity - years, abs=1e-12)
    assert then.observes.dates == pytest.approx([max(time - years, 0) for time in now.observes.dates], abs=1e-12)


def test_a_problem_is_not_aged_past_a_date_nor_a_formula_of_time_before_today():
    config, _ = config_and_theta("fixing tomorrow")
    assert aged(load(config).problem, 2 / 365) is None
    config, _ = config_and_theta("formula of t")
    assert aged(load(config).problem, -0.001) is None


def test_a_sweep_has_a_column_for_theta():
    config, exact = config_and_theta("call")
    rows = mlmc_cli.sweep(config, {"option.strike": [90, 95, 100, 105, 110]}, 0.1, theta=True, threads=1)
    assert abs(rows[2]["theta"] - exact) < 4 * rows[2]["theta_error"] < 0.5


def test_a_correlation_has_one_row_for_each_pair():
    config = {
        "sde": GBM,
        "basket": {"spot": 100, "names": ["A", "B", "C"], "correlation": [[1, 0.2, 0.1], [0.2, 1, 0.3], [0.1, 0.3, 1]]},
        "option": {"type": "european", "strike": 100, "maturity": 1},
    }
    result = mlmc_cli.price(config, 0.3, wrt="basket.correlation", threads=1)
    rows = {row["asset"]: row["value"] for row in result.rows("greeks") if row["greek"] == "basket.correlation"}
    matrix = result.greeks["basket.correlation"]
    assert rows == {"A, B": matrix[0][1], "A, C": matrix[0][2], "B, C": matrix[1][2]}


def test_the_pairs_of_a_system_are_named_by_their_noises():
    sde = {
        "model": "system",
        "rate": 0,
        "equations": {"dx": "dW", "dy": "dZ"},
        "noises": ["dW", "dZ"],
        "correlation": [[1, 0.5], [0.5, 1]],
        "start": {"x": 0, "y": 0},
    }
    config = {"sde": sde, "option": {"type": "custom", "payoff": "x * y", "maturity": 1}}
    result = mlmc_cli.price(config, 0.1, wrt="sde.correlation", threads=1)
    (row,) = (row for row in result.rows("greeks") if row["greek"] == "sde.correlation")
    assert row["asset"] == "dW, dZ"
    assert abs(row["value"] - 1) < 4 * row["rmse"]  # E[xy] = ρT

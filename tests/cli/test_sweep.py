"""`mlmc sweep`: its values, its columns, its common random numbers, and its going on after an interruption."""

import itertools
import json
import logging
import math
import os
from pathlib import Path
from statistics import NormalDist

import pytest
from commands import contents, mlmc, write_config

import mlmc_cli
from mlmc_cli.config.variants import variants
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.implied import total_vol
from mlmc_cli.problem.sampler import PathSampler

ONE_ASSET = {"basket": {"spot": 100}, "option": {"type": "european", "strike": 110, "maturity": 2}}
SYSTEM = {"model": "system", "noises": ["dW"]}
WRITTEN = "results/call-sweep/sweep.csv"

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_config")


@pytest.mark.parametrize(
    ("key", "values", "shown"),
    [
        ("option.strike", "90, 100,1e2", [90, 100, 100]),
        ("option.strike", "120:80:3", [120, 100, 80]),
        ("sde.rate", "10%:30%:3", [0.1, 0.2, 0.3]),
        ("option.maturity", "6M,1/4", ["6M", 0.25]),
        ("sde.sigma", "[0.1,0.2],[0.3,0.4]", ["[0.1, 0.2]", "[0.3, 0.4]"]),
        ("option.strike", range(90, 92), [90, 91]),
    ],
)
def test_values_are_a_list_or_a_range(key, values, shown):
    assert [setting[key] for setting, _ in variants("call.yaml", [], [(key, values)])] == shown


def test_each_point_of_a_grid_is_what_price_gives(rows):
    over = "--over", "option.strike=90,110", "--over", "option.right=call,put"
    outcome = mlmc("sweep", "call.yaml", *over, "--seed", 5, "--json")
    assert (outcome.code, set(os.listdir("results/call-sweep"))) == (0, {"sweep.csv", "sweep.png", "sweep.pdf"})
    expected = []
    for strike, right in itertools.product((90, 110), ("call", "put")):
        changes = "--set", f"option.strike={strike}", "--set", f"option.right={right}"
        alone = mlmc("price", "call.yaml", *changes, "--seed", 5, "--json").json
        expected.append(
            {"option.strike": strike, "option.right": right} | {x: alone[x] for x in ("value", "rmse", "converged")}
        )
    assert outcome.json == expected
    assert rows(WRITTEN) == [{name: str(x).lower() for name, x in row.items()} for row in expected]
    assert mlmc_cli.sweep("call.yaml", {"option.strike": [90, 110], "option.right": "call,put"}, seed=5) == expected


def test_neighbours_share_their_random_numbers():
    found = mlmc_cli.sweep("call.yaml", {"option.strike": [100, 100.001]}, eps=0.1)
    assert 0 < found[0]["value"] - found[1]["value"] < 0.001 < found[0]["rmse"] / 10


def test_strikes_share_their_compiled_code(monkeypatch):
    mlmc_cli.price("call.yaml")
    mlmc_cli.sweep("call.yaml", {"option.strike": "95:105:4"})
    cache = Path("kernels")  # of its own, because other tests write to the common one meanwhile
    monkeypatch.setenv("MLMC_CACHE_DIR", str(cache.absolute()))
    assert len(mlmc_cli.sweep("call.yaml", {"option.strike": "80:120:5"})) == 5
    assert not list(cache.glob("*"))


def test_a_point_that_falls_short_is_marked(rows):
    outcome = mlmc("sweep", "call.yaml", "--over", "mlmc.max_level=0,10")
    assert outcome.code == 3
    assert "NOT CONVERGED at mlmc.max_level=0" in outcome.out
    assert [row["converged"] for row in rows(WRITTEN)] == ["false", "true"]


def test_greeks_have_a_column_for_each_named_asset(rows):
    Path("names.csv").write_text(",=A1,日経\n=A1,1,0.3\n日経,0.3,1\n", encoding="utf-8")
    flags = "--set", "basket.correlation=names.csv", "--fast", "--gamma", "--wrt", "option.strike"
    assert mlmc("sweep", "call.yaml", "--over", "option.strike=100", *flags).code == 0
    (row,) = rows(WRITTEN)
    alone = mlmc("price", "call.yaml", *flags, "--json").json
    greeks = [f"{greek}_{asset}" for greek in ("delta", "vega") for asset in ("=A1", "日経")]
    greeks += ["rho", "gamma_=A1", "gamma_日経", "d_option.strike"]
    assert list(row)[4:] == [name + suffix for name in greeks for suffix in ("", "_error")]
    assert float(row["gamma_日経"]) == alone["greeks"]["gamma"][1]
    assert float(row["d_option.strike_error"]) == alone["greek_errors"]["option.strike"]
    table = [line.split()[:2] for line in mlmc("price", "call.yaml", *flags).out.splitlines()]
    assert ["gamma", "日経"] in table


@pytest.mark.parametrize(
    "config",
    [
        {"sde": {"model": "gbm", "rate": {"6M": 0.02, "3Y": 0.04}, "dividend": 0.03, "sigma": 0.2}, **ONE_ASSET},
        {"sde": {"model": "custom", "rate": 0.05, "drift": "0.01*S", "diffusion": "0.2*S"}, **ONE_ASSET},
        {  # its forward has to be priced
            "sde": SYSTEM | {"rate": 0, "equations": {"dx": "0.2*dW"}, "start": {"x": 0}, "underlying": "100*exp(x)"},
            "option": ONE_ASSET["option"],
        },
        {  # and so has its bond
            "sde": SYSTEM
            | {"discount": "r", "equations": {"dS": "0.2*S*dW", "dr": "0.01*dt"}, "start": {"S": 100, "r": 0.05}},
            "option": ONE_ASSET["option"],
        },
    ],
)
def test_a_lognormal_asset_implies_its_own_volatility(config):
    found = mlmc_cli.sweep(config, {"option.right": ["call", "put"]}, eps=0.01, fast=True)
    assert [row["implied_vol"] for row in found] == pytest.approx([0.2, 0.2], abs=1e-3)  # five errors, at a vega of 50


def test_a_call_and_its_put_imply_one_volatility_under_jumps():
    """They do only with the right forward, which the jumps' compensator leaves as it was."""
    jumps = {"intensity": 1, "law": "normal", "mean": -0.1, "sd": 0.2}
    config = ONE_ASSET | {"sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2, "jumps": jumps}}
    call, put = mlmc_cli.sweep(config, {"option.right": ["call", "put"]}, eps=0.01, fast=True)
    assert call["implied_vol"] == pytest.approx(put["implied_vol"], abs=1.2e-3)  # four errors, at a vega of 50


def test_blacks_formula_is_inverted_where_it_can_be():
    normal, moneyness = NormalDist().cdf, math.log(100 / 120) / 0.3
    call = 100 * normal(moneyness + 0.15) - 120 * normal(moneyness - 0.15)
    assert (total_vol(call, 100, 120, True), total_vol(call + 20, 100, 120, False)) == pytest.approx((0.3, 0.3))
    assert all(math.isnan(total_vol(value, 100, 80, True)) for value in (19.9, 100.1))


@pytest.mark.usefixtures("no_simulation")
@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("", "--over"),
        ("--over option.strike", "KEY=VALUES"),
        ("--over strike=1,2", "section.key"),
        ("--over option.strke=1", "Did you mean option.strike?"),
        ("--over option.strike=1,,2", "empty"),
        ("--over option.strike=80:120", "first:last:count"),
        ("--over option.strike=80:120:1", "no step"),
        ("--over option.maturity=1,2,-1", "option.maturity=-1"),
        ("--over option.strike=1 --over option.strike=2", "twice"),
        ("--over option.strike=1:2:999 --over sde.rate=0:1:999", "998,001 points"),
        ("--over option.strike=1 --wrt sde.xi", "sde.xi"),
    ],
)
def test_every_value_is_checked_before_the_first_is_priced(flags, named):
    outcome = mlmc("sweep", "call.yaml", *flags.split())
    assert (outcome.code, outcome.out, os.listdir()) == (2, "", ["call.yaml"])
    assert named in outcome.err


def test_a_point_that_is_not_finite_is_named_and_those_before_it_are_shown():
    config = {"sde": {"model": "gbm", "rate": 0, "sigma": 0.2}, "basket": {"spot": 100}, "mlmc": {"eps": 0.1}}
    write_config(".", "log", json.dumps(config | {"option": {"type": "custom", "maturity": 1, "payoff": "S"}}))
    outcome = mlmc("sweep", "log.yaml", "--over", "option.payoff=2*S,log(S-100)")
    shown, _, error = outcome.err.partition("error: ")
    assert (outcome.code, "2*S" in shown) == (1, True)
    assert error.startswith("At option.payoff=log(S-100): ")


@pytest.mark.parametrize("command", ["sweep", "compare"])
def test_an_interrupted_grid_does_only_what_is_left(monkeypatch, command):
    counts, sample, next_problem = [], PathSampler.sample, Runner.next_problem
    monkeypatch.setattr(PathSampler, "sample", lambda *arguments: counts.append(arguments[-1]) or sample(*arguments))
    arguments = command, "call.yaml", "--over", "option.strike=90,100,110", "--threads", 1
    if command == "compare":
        arguments += ("--repeats", 1)
    unbroken, all_paths = mlmc(*arguments, "--out", "unbroken"), sum(counts)

    def until_the_third(runner, started=itertools.count(1)):  # noqa: B008
        if next(started) == 3:
            raise KeyboardInterrupt
        next_problem(runner)

    counts.clear()
    monkeypatch.setattr(Runner, "next_problem", until_the_third)
    with pytest.raises(KeyboardInterrupt):
        mlmc(*arguments)
    assert 0 < sum(counts) < all_paths
    assert mlmc(*arguments).out == unbroken.out
    assert sum(counts) == all_paths
    assert contents("results") == contents("unbroken")


def test_dask_workers_give_the_rows_of_threads():
    distributed = pytest.importorskip("distributed")
    command = "sweep", "call.yaml", "--over", "option.strike=90,110", "--eps", 0.004, "--json"
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **loopback
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        distributed.get_task_stream(client) as tasks,
    ):
        outcome = mlmc(*command, "--scheduler", cluster.scheduler_address)
    logging.disable(logging.NOTSET)
    assert tasks.data
    assert outcome.json == mlmc(*command).json

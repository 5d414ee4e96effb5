"""Programs keep working. These tests use what the manual of release 0.2.0 added, and that release passes them.

Never change one to suit the code. A later release may add to what they ask for.
"""

import csv
import inspect
import json
import math
import shutil
from pathlib import Path

import pytest
from commands import mlmc, without_figures

import mlmc_cli

STORED = Path(__file__).parent / "stored-0.2.0"
# The configs that the release added or changed, with the price and its error from the release's results/.
BUNDLED = {
    "autocallable": (88.5224, 0.01),
    "daily-barrier": (10.0311, 0.01),
    "heston": (10.4063, 0.01),
    "heston-barrier": (8.6136, 0.02),
    "local-volatility": (6.9992, 0.01),
    "sabr": (10.0394, 0.01),
    "swimmer": (0.28319, 0.0002),
}
# Of call.yaml, by Black and Scholes's formula.
CALL = {"value": 10.4506, "delta": 0.63683, "gamma": 0.018762, "option.strike": -0.53232}
PAYMENT_COLUMNS = ["time", "payment", "payment_error", "ending", "ending_error"]
QUESTION = {"greeks": False, "threads": None, "rel_eps": None, "fast": False, "gamma": False, "wrt": ()}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("call.yaml", "note.yaml"):
        shutil.copy(STORED / name, ".")


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "positional", "named"),
    [
        ("price", {"config": ..., "eps": None, "seed": None}, QUESTION),
        ("sweep", {"config": ..., "over": ..., "eps": None, "seed": None}, QUESTION),
        (
            "run",
            {"config": ..., "seed": None},
            {"out": None, "quick": False, "quiet": True, "fast": False, "repeats": None, "threads": None},
        ),
        ("study", {"sample": ..., "eps": ..., "seed": 0, "cost": None}, {"repeats": 1}),
    ],
)
def test_arguments_keep_their_names_places_and_defaults(name, positional, named):
    assert name in mlmc_cli.__all__
    parameters = inspect.signature(getattr(mlmc_cli, name)).parameters
    defaults = {key: ... if x.default is x.empty else x.default for key, x in parameters.items()}
    assert list(defaults.items())[: len(positional)] == list(positional.items())
    assert named.items() <= defaults.items()
    assert ... not in list(defaults.values())[len(positional) :]


def test_price():
    result = mlmc_cli.price("call.yaml", 0.05, fast=True, gamma=True, wrt=["option.strike"], threads=1)
    assert abs(result.value - CALL["value"]) <= 4 * result.eps
    assert result.method.keys() >= {"scheme", "sampler", "coupling"}
    assert "auto" not in result.method.values()
    for name in ("delta", "gamma"):
        assert abs(result.greeks[name][0] - CALL[name]) <= 4 * result.greek_errors[name][0] + 1e-5
    slope, error = result.greeks["option.strike"], result.greek_errors["option.strike"]
    assert abs(slope - CALL["option.strike"]) <= 4 * error + 1e-5
    assert result.rows() == result.rows("levels") == result.as_dict()["levels"]
    assert result.rows("greeks")[0].keys() >= {"greek", "value", "rmse"}
    assert "<table" in result._repr_html_()


def test_the_payments_of_a_contract():
    result = mlmc_cli.price("note.yaml", 0.2, threads=1)
    rows = result.rows("payments")
    assert rows == result.as_dict()["dates"] == mlmc("price", "note.yaml", "--eps", 0.2, "--json").json["dates"]
    assert list(rows[0])[:5] == PAYMENT_COLUMNS
    assert [row["time"] for row in rows] == [date.time for date in result.dates] == [0.5, 1]
    called = 0.5 * math.erfc(-0.075)  # the chance that S ≥ 100 after six months
    assert abs(rows[0]["ending"] - called) <= 4 * rows[0]["ending_error"]
    assert abs(rows[0]["payment"] - 104 * math.exp(-0.025) * called) <= 4 * rows[0]["payment_error"]


def test_sweep():
    over = {"option.strike": range(100, 120, 10), "sde.sigma": [0.2, 0.3]}
    rows = mlmc_cli.sweep("call.yaml", over, 0.05, 1, rel_eps=1e-6, fast=True, threads=1)
    assert [(row["option.strike"], row["sde.sigma"]) for row in rows] == [
        (100, 0.2),
        (100, 0.3),
        (110, 0.2),
        (110, 0.3),
    ]
    assert abs(rows[0]["value"] - CALL["value"]) <= 4 * 0.05
    for row in rows:
        assert row["converged"] is True
        assert row["rmse"] <= 0.05
        assert abs(row["implied_vol"] - row["sde.sigma"]) <= 4 * 0.05 / 37  # each vega is above 37
    assert isinstance(rows, list)
    assert isinstance(rows.warnings, list)
    assert rows.figure().axes
    assert "<table" in rows._repr_html_()


def test_run(monkeypatch, capsys):
    without_figures(monkeypatch)
    study = mlmc_cli.run("call.yaml", 1, out="out", quick=True, quiet=False, fast=False, repeats=2, threads=1)
    assert "call" in capsys.readouterr().out
    assert study.rows() == study.rows("complexity")
    for name in ("convergence", "complexity", "samples"):
        assert list(study.rows(name)[0]) == list(table(f"out/{name}.csv")[0])
    assert study.converged
    assert abs(study.beta.value - 2) < 0.5
    assert len(study.figure().axes) >= 4
    assert "<table" in study._repr_html_()
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["quick"], summary["beta_theory"], summary["method"]["scheme"]) == (True, 2, "milstein")
    assert summary["typical"][0].keys() >= {"eps", "repeats", "mlmc_cost", "standard_cost", "levels", "samples"}
    assert summary["typical"][0]["repeats"] == 2


SHARED = "--set", "option.maturity=1Y", "--seed", 5, "--threads", 1, "--fast"


@pytest.mark.parametrize(
    "command", [["sweep", "call.yaml", "--over", "option.strike=90,100"], ["compare", "call.yaml", "note.yaml"]]
)
def test_each_new_command_takes_a_scheduler_and_gives_help(command):
    outcome = mlmc(*command, "--scheduler", "tcp://127.0.0.1:port")
    assert (outcome.code, "is not an address" in outcome.err) == (2, True)
    assert "--over" in mlmc(command[0], "--help").out


def test_mlmc_price_names_the_assets_of_its_greeks():
    Path("pair.csv").write_text(",BP,SAP\nBP,1,0.25\nSAP,0.25,1\n")
    flags = "--set", "basket.correlation=pair.csv", "--eps", 0.5, "--greeks", "--json"
    outcome = mlmc("price", "call.yaml", *flags, *SHARED)
    assert outcome.code == 0
    assert outcome.json["labels"]["delta"] == ["BP", "SAP"]


def test_mlmc_sweep(monkeypatch):
    without_figures(monkeypatch)
    question = "--eps", 0.05, "--rel-eps", 1e-6, "--greeks", "--gamma", "--wrt", "option.strike"
    places = "--out", "out", "--checkpoint", "saved.json"
    outcome = mlmc("sweep", "call.yaml", "--over", "option.strike=100:110:2", *question, *places, "--json", *SHARED)
    assert outcome.code == 0
    rows = table("out/call-sweep/sweep.csv")
    assert [list(row) for row in outcome.json] == [list(row) for row in rows]
    assert rows[0].keys() >= table(STORED / "results/call-sweep/sweep.csv")[0].keys()
    first = outcome.json[0]
    assert abs(first["d_option.strike"] - CALL["option.strike"]) <= 4 * first["d_option.strike_error"] + 1e-5
    assert Path("out/call-sweep/sweep.png").exists()


def test_mlmc_compare(monkeypatch):
    without_figures(monkeypatch)
    flags = "--out", "out", "--quick", "--repeats", 1, "--latex", "--json"
    outcome = mlmc("compare", "call.yaml", "--over", "option.strike=100,110", *flags, *SHARED)
    assert outcome.code == 0
    assert len(outcome.json) == 2
    assert outcome.json[0].keys() >= {"case", "alpha", "beta", "eps", "value", "mlmc_cost"}
    first = table("out/call-compare/compare.csv")[0]
    assert abs(float(first["value"]) - CALL["value"]) <= 4 * float(first["eps"])
    files = {path.name for path in Path("out/call-compare").iterdir()}
    assert files >= {"compare.csv", "figure.png", "figure.pdf", "tables.tex"}


def test_mlmc_run(monkeypatch):
    without_figures(monkeypatch)
    assert mlmc("run", "note.yaml", "--quick", "--repeats", 1, "--latex", *SHARED).code == 0
    assert list(table("results/note/payments.csv")[0])[:5] == PAYMENT_COLUMNS
    assert r"\begin{tabular}" in Path("results/note/tables.tex").read_text()


def test_mlmc_check_takes_fast_and_an_example():
    outcome = mlmc("check", "example:european", "--runs", 2, "--eps", 0.5, "--exact", 10.156, "--json", *SHARED)
    assert (outcome.code, outcome.json["converged_runs"]) == (0, 2)


def test_mlmc_example():
    assert {line.split()[0] for line in mlmc("example").out.splitlines()} >= BUNDLED.keys()


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_config_of_the_release_keeps_its_price(name):
    value, error = BUNDLED[name]
    result = mlmc_cli.price(STORED / f"configs/{name}.yaml", eps=10 * error, threads=1)
    assert result.converged
    assert abs(result.value - value) <= 4 * math.hypot(result.eps, error)


# The keys that no stored config has. With no noise, each value is plain arithmetic.
STILL = {"model": "gbm", "rate": 0, "sigma": 0}
RISING = {"model": "system", "equations": {"dA": "10 * dt", "dB": "-10 * dt"}, "start": {"A": 100, "B": 50}}
KEYS = {
    "curves, calendar dates and a day count": (
        STILL | {"rate": {"6M": "2%", "1Y": "3%"}, "dividend": "yields.csv", "sigma": {"1Y": 0}},
        {"spot": 100},
        {"type": "european", "strike": 50, "today": "2027-01-01", "maturity": "2027-12-27", "day_count": "act/360"},
        100 * math.exp(-0.01) - 50 * math.exp(-0.03),
    ),
    "fixings, and dates by count": (
        STILL,
        {"spot": 100},
        {"type": "asian", "strike": 90, "fixings": [110, 130], "dates": {"count": 2, "from": "6M", "to": "9M"}},
        20,
    ),
    "an extreme so far, and dates in a file": (
        STILL,
        {"spot": 100},
        {"type": "lookback", "extreme": 93, "dates": "dates.csv"},
        7,
    ),
    "a double barrier on the worst": (
        STILL,
        {"spot": [100, 40], "initial": [100, 50], "correlation": 0},
        {
            "type": "barrier",
            "knock": "double-out",
            "barrier": ["70%", "90%"],
            "watch": "worst",
            "dates": "quarterly",
            "payoff": "notional * (best - worst)",
            "parameters": {"notional": 100},
        },
        20,
    ),
    "a system's underlying and discount": (
        RISING | {"underlying": ["A", "B"], "discount": "0.04"},
        {"weights": [1, -1]},
        {"type": "custom", "payoff": "if(S > 60 and not A < B, S, 0)"},
        70 * math.exp(-0.04),
    ),
}


@pytest.mark.parametrize("name", KEYS)
def test_a_key_keeps_its_meaning(name):
    sde, basket, option, value = KEYS[name]
    Path("yields.csv").write_text("time,yield\n1Y,1%\n2Y,1%\n")
    Path("dates.csv").write_text("0.25\n0.5\n1\n")
    mlmc_section = {"scheme": "auto", "sampler": "auto", "coupling": "auto"}
    config = {"sde": sde, "basket": basket, "option": {"maturity": 1} | option, "mlmc": mlmc_section}
    assert abs(mlmc_cli.price(config, eps=0.01, threads=1).value - value) <= 4 * 0.01

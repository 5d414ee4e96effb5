"""The commands, their flags, their exit codes and their output."""

import json
import math
import os
import sys
from pathlib import Path
from statistics import NormalDist

import pytest
from commands import CALL, RESULT_FILES, contents, mlmc, write_config

import mlmc_cli
from mlmc_cli.execution.runner import Runner

FELLER = """\
sde: {model: cir, rate: 5, kappa: 1, theta: 0.04, sigma: 0.4}
basket: {spot: 0.04}
option: {type: european, strike: 0.04, maturity: 0.1}
mlmc: {eps: 0.01, scheme: milstein}
convergence: {levels: 3, samples: 1000}
"""
SYSTEM = """\
sde:
  model: system
  rate: 0
  noises: [dW, dZ]
  correlation: -0.4
  equations: {dF: vol * F * dW, dvol: 0.5 * vol * dZ}
  start: {F: 100, vol: 0.2}
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: 0.2, coupling: rotated}
convergence: {levels: 5, samples: 20000}
"""
EVENTS = """\
sde: {model: gbm, rate: 0, sigma: 0.2}
basket: {spot: 100}
option:
  type: events
  maturity: 1
  dates: dates.csv
  events: [{if: S > 100, pay: 10, stop: true}]
mlmc: {eps: 0.05}
convergence: {samples: 1000}
"""
NOT_FINITE = CALL.replace("type: european, strike: 100", "type: custom, payoff: log(S - 100)")

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_config")


def test_price_gives_the_documented_fields():
    outcome = mlmc("price", "call.yaml", "--json", "--seed", 7)
    result = outcome.json
    assert (outcome.code, outcome.err) == (0, "")
    assert (result["eps"], result["seed"], result["converged"], result["warnings"]) == (0.05, 7, True, [])
    assert result["rmse"] == pytest.approx(math.hypot(result["std_error"], result["bias"]))
    assert result["rmse"] <= 0.05
    assert set(result["levels"][0]) == {"level", "samples", "mean", "variance"}
    assert result["value"] == pytest.approx(sum(level["mean"] for level in result["levels"]))
    assert result["cost"] >= sum(level["samples"] << level["level"] for level in result["levels"])
    assert "seconds" in result
    assert "greeks" not in result
    assert result["value"] == mlmc_cli.price("call.yaml", seed=7).value


def test_the_table_shows_the_price():
    word, value, *_ = mlmc("price", "call.yaml").out.split()
    assert (word, float(value)) == ("value", pytest.approx(mlmc_cli.price("call.yaml").value, abs=1e-3))


def test_the_flags_of_price_take_effect():
    def price(*flags):
        return mlmc("price", "call.yaml", "--json", *flags).json

    plain = price()
    assert price("--threads", 1) == plain == price("--threads", 3)
    assert price("--seed", 1) == price("--set", "mlmc.seed=1") != plain
    assert price("--eps", "1e-1")["eps"] == 0.1
    relative = price("--rel-eps", "1%")
    assert relative["eps"] == pytest.approx(relative["value"] / 100, rel=0.1)
    assert price("--set", "option.strike=120", "--set", "sde.rate=0")["value"] < plain["value"] / 2
    greeks = price("--greeks")
    for found in (greeks["greeks"], greeks["greek_errors"]):
        assert (len(found["delta"]), len(found["vega"]), type(found["rho"])) == (2, 2, float)


def test_an_eps_out_of_reach_gives_an_estimate_and_what_is_within_reach():
    outcome = mlmc("price", "call.yaml", "--eps", 1e-9, "--json", "--set", "mlmc.max_cost=1e6")
    assert (outcome.code, outcome.json["converged"]) == (3, False)
    assert outcome.json["reachable_eps"] > 1e-9
    assert outcome.json["reason"] in outcome.err


def test_a_bias_that_cannot_be_estimated_is_null():
    outcome = mlmc("price", "call.yaml", "--json", "--set", "mlmc.max_level=0")
    assert (outcome.code, outcome.json["bias"], outcome.json["rmse"]) == (3, None, None)


def test_run_prints_the_tables_and_writes_the_files():
    outcome = mlmc("run", "call.yaml")
    assert (outcome.code, outcome.err) == (0, f"Wrote {Path('results/call')}\n")
    assert all(word in outcome.out for word in ("kurtosis", "consistency", "alpha", "beta", "savings"))
    files = contents("results/call")
    assert set(files) == RESULT_FILES
    assert os.listdir("results") == ["call"]
    assert {name: content.split()[0].decode() for name, content in files.items() if name.endswith(".csv")} == {
        "convergence.csv": "level,samples,mean_correction,variance_correction,mean_payoff,variance_payoff,"
        "kurtosis,consistency",
        "complexity.csv": "eps,value,std_error,bias,converged,finest_level,mlmc_cost,standard_cost,savings",
        "samples.csv": "eps,level,samples",
    }
    summary = json.loads(files["summary.json"])
    assert (summary["format"], summary["version"], summary["warnings"]) == (1, mlmc_cli.__version__, [])
    assert summary["config"]["mlmc"]["scheme"] == "milstein"
    assert summary["beta"] > summary["alpha"] > 0


def test_run_gives_the_same_bytes_on_any_number_of_threads():
    for threads in (1, 3):
        assert mlmc("run", "call.yaml", "--threads", threads, "--out", threads).code == 0
    assert contents("1") == contents("3")


def test_run_as_json_agrees_with_its_files(rows):
    (record,) = mlmc("run", "call.yaml", "--json").json
    written = rows("results/call/complexity.csv")
    assert [row["value"] for row in record["complexity"]] == [float(row["value"]) for row in written]
    assert len(record["convergence"]) == 5


def test_a_quick_run_is_small(rows):
    assert mlmc("run", "call.yaml", "--quick", "--set", "convergence.samples=1e9", "--set", "mlmc.eps=1e-5").code == 0
    assert int(rows("results/call/convergence.csv")[0]["samples"]) <= 10_000


def test_a_run_that_falls_short_is_written_and_marked(rows):
    outcome = mlmc("run", "call.yaml", "--set", "mlmc.eps=[1e-6, 0.5]", "--set", "mlmc.max_cost=1e6")
    assert outcome.code == 3
    assert "NOT CONVERGED at eps 1e-06" in outcome.out
    assert [row["converged"] for row in rows("results/call/complexity.csv")] == ["false", "true"]


def test_a_run_says_what_it_replaced():
    def last_line(*flags):
        return mlmc("run", "call.yaml", "--repeats", 1, *flags).err.splitlines()[-1]

    assert last_line() == last_line() == f"Wrote {Path('results/call')}"
    assert last_line("--set", "option.strike=90").startswith("That replaced a run with option.strike=100")
    assert last_line("--quick") == "That replaced a full run. To keep both next time, name another folder with --out."


def test_latex_tables_are_renewed_with_the_files_beside_them():
    mlmc("run", "call.yaml", "--quick", "--latex")
    assert "quick run" in Path("results/call/tables.tex").read_text()
    mlmc("run", "call.yaml", "--repeats", 1)
    assert "quick run" not in Path("results/call/tables.tex").read_text()


def test_strong_has_latex_tables_of_its_own():
    mlmc("run", "call.yaml", "--quick", "--latex")
    mlmc("strong", "call.yaml", "--samples", 64, "--latex")
    assert "Milstein" in Path("results/call/strong.tex").read_text()
    assert "convergence" in Path("results/call/tables.tex").read_text()


def test_the_payments_of_a_run_have_their_days(rows):
    mlmc("run", "example:autocallable", "--quick")
    assert rows("results/autocallable/payments.csv")[0]["date"] == "2027-07-15"


def test_an_exact_method_has_one_level_and_is_named():
    result = mlmc("price", "call.yaml", "--fast", "--json").json
    assert (len(result["levels"]), result["bias"], result["method"]["scheme"]) == (1, 0, "exact")
    outcome = mlmc("run", "call.yaml", "--fast")
    assert (outcome.code, "one level and no bias" in outcome.out, "mean corr." in outcome.out) == (0, True, False)
    summary = json.loads(Path("results/call/summary.json").read_text())
    assert (summary["method"], summary["alpha"], summary["beta"]) == (result["method"], None, None)


def test_events_give_each_dates_payment_and_chance_of_ending(rows):
    Path("dates.csv").write_text("0.25\n1\n")
    path = write_config(".", "note", EVENTS)
    first, last = mlmc("price", path, "--json").json["dates"]
    chance = NormalDist().cdf(-0.2 * math.sqrt(0.25) / 2)
    assert abs(first["ending"] - chance) < 4.5 * first["ending_error"] < 0.1
    assert (first["payment"], first["ending"] + last["ending"]) == pytest.approx((10 * first["ending"], 1))
    assert "chance of ending" in mlmc("price", path).out
    assert "chance of ending" in mlmc("run", path).out
    assert [list(row) for row in rows("results/note/payments.csv")] == [list(first)] * 2
    assert json.loads(Path("results/note/summary.json").read_text())["config"]["option"]["dates"] == [0.25, 1]
    mlmc("run", write_config(".", "note"), "--quick")
    assert rows("results/note/payments.csv") == []


def test_every_command_takes_a_system():
    path = write_config(".", "system", SYSTEM)
    (record,) = mlmc("run", path, "--repeats", 1, "--json").json
    assert (record["method"]["coupling"], record["beta_theory"]) == ("rotated", None)
    assert record["beta"] > 1.5  # where the plain coupling has 1
    assert "rotated coupling" in mlmc("price", path).out
    assert mlmc("check", path, "--runs", 3, "--json").json["converged"]
    assert "1/2: the noises do not commute" in mlmc("strong", path, "--samples", 32).out


@pytest.mark.parametrize("name", ["Ζεύς", "日本語"])
def test_a_name_in_any_script_is_printed_as_it_is(name):
    outcome = mlmc("run", write_config(".", name), "--quick")
    assert outcome.out.startswith(f"{name}: convergence")
    assert f"Wrote {Path('results', name)}" in outcome.err


def test_configs_of_one_name_get_a_folder_each(rows):
    other, third = write_config("other", "Call", CALL.replace("100,", "90,")), write_config(".", "call-2")
    outcome = mlmc("run", "call.yaml", other, third)
    assert sorted(os.listdir("results")) == ["Call-3", "call", "call-2"]
    assert "written as Call-3" in outcome.err
    assert rows("results/call/complexity.csv") != rows("results/Call-3/complexity.csv")


def test_a_payoff_that_is_not_finite_fails_only_its_own_config():
    outcome = mlmc("run", write_config(".", "log", NOT_FINITE), "call.yaml")
    assert outcome.code == 1
    assert "error: log: A sample on level 0 is not finite" in outcome.err
    assert os.listdir("results") == ["call"]
    assert mlmc("price", "log.yaml", "--checkpoint", "saved.json").code == 1
    assert sorted(os.listdir()) == ["call.yaml", "log.yaml", "results"]


def test_strong_and_run_share_a_folder(rows):
    outcome = mlmc("strong", "call.yaml", "--samples", 64)
    assert (outcome.code, "Milstein" in outcome.out) == (0, True)
    strong = contents("results/call")
    assert set(strong) == {"strong.csv", "strong.png", "strong.pdf"}
    mlmc("run", "call.yaml")
    both = contents("results/call")
    assert strong.items() < both.items()
    mlmc("strong", "call.yaml", "--samples", 64, "--threads", 1)
    assert contents("results/call") == both
    table = rows("results/call/strong.csv")
    assert list(table[0]) == ["quantity", "level", "rms_error"]
    interpolants = {f"interpolant_{kind}" for kind in ("sup", "pointwise", "integral")}
    assert {row["quantity"] for row in table} == {"euler", "milstein"} | interpolants


def test_check_compares_with_the_exact_value_or_a_tighter_run():
    flags = "check", "call.yaml", "--runs", 5, "--eps", 0.5
    assert "from a tighter run" in mlmc(*flags).out
    check = mlmc(*flags, "--exact", -1000, "--json").json
    assert (check["runs"], check["eps"], check["exact"], check["coverage"]) == (5, 0.5, -1000, 0)
    assert mlmc(*flags, "--exact", 10, "--set", "mlmc.max_level=0").code == 3


def test_every_listed_example_is_printed_whole():
    names = [line.split()[0] for line in mlmc("example").out.splitlines()]
    assert {"european", "asian", "lookback", "barrier", "digital"} <= set(names)
    for name in names:
        assert mlmc("example", name).out == (Path(__file__).parents[2] / "configs" / f"{name}.yaml").read_text()


@pytest.mark.parametrize("command", ["price", "run", "check --runs 2", "strong --samples 32"])
def test_warnings_come_once_and_before_the_simulation(monkeypatch, command):
    draw = Runner.draw

    def announced(*arguments):
        print("drawing", file=sys.stderr)
        return draw(*arguments)

    monkeypatch.setattr(Runner, "draw", announced)
    before, _, after = mlmc(*command.split(), write_config(".", "cir", FELLER)).err.partition("drawing")
    for word in ("Feller", "sde.rate"):
        assert (before.count(word), after.count(word)) == (1, 0)


def test_each_of_several_configs_has_its_own_warnings():
    err = mlmc("run", write_config(".", "a", FELLER), write_config(".", "b", FELLER)).err
    assert [line.split()[1] for line in err.splitlines() if "Feller" in line] == ["a:", "b:"]
    assert err.count("sde.rate") == 2


@pytest.mark.usefixtures("no_simulation")
@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("run missing.yaml", "missing.yaml"),
        ("run call.yaml missing.yaml", "missing.yaml"),
        ("run results", "results"),
        ("run call.yaml --set sde.sigmma=1", "sde.sigmma"),
        ("run call.yaml --set option.maturity=-1", "option.maturity"),
        ("run call.yaml --set nonsense", "nonsense"),
        ("run call.yaml --threads 0", "--threads"),
        ("run call.yaml --seed -1", "--seed"),
        ("run call.yaml --out call.yaml", "not a folder"),
        ("run call.yaml --hasty", "--hasty"),
        ("run", "CONFIG"),
        ("price call.yaml --eps 0", "--eps"),
        ("price call.yaml --eps nan", "--eps"),
        ("price call.yaml --rel-eps much", "--rel-eps"),
        ("check call.yaml --runs 1.5", "--runs"),
        ("check call.yaml --exact inf", "--exact"),
        ("strong call.yaml --out call.yaml/below", "not a folder"),
        ("example barier", "barrier"),
        ("prize call.yaml", "prize"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(command, named):
    for name in ("complexity.csv", "checkpoint.json"):
        Path("results/call").mkdir(parents=True, exist_ok=True)
        Path("results/call", name).write_text("earlier")
    before = contents(".")
    outcome = mlmc(*command.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert named in outcome.err
    assert contents(".") == before

"""Stored data opens. Release 0.2.0 (commit 4d8d74e) wrote the checkpoints and the results in `stored-0.2.0/`.

Each checkpoint is from the command that goes on from it here, interrupted about half way. The result folders are from
these commands, less their pictures:

    mlmc run call.yaml note.yaml --latex --repeats 2
    mlmc sweep call.yaml --over option.strike=90,110 --gamma --wrt option.strike --eps 0.2
    mlmc compare call.yaml --over mlmc.scheme=euler,milstein --quick --latex
"""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import QuantLib
from cases import black, curve, normal_cdf, npv, option, quote, vanilla
from commands import contents, mlmc, without_figures
from scipy.integrate import quad
from stored_samples import NUDGE, assert_rests_on, go_on_twice, stored_counts

import mlmc_cli

STORED = Path(__file__).parent / "stored-0.2.0"
STRIKES = 90, 100, 110


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    without_figures(monkeypatch)


def call(strike=100, maturity=1):
    return math.exp(-0.05 * maturity) * black(100 * math.exp(0.05 * maturity), strike, 0.04 * maturity)


def heston_call(strike=100, xi=0.8):
    process = QuantLib.HestonProcess(curve(0.05), curve(0), quote(100), 0.04, 1.5, 0.04, xi, -0.7)
    engine = QuantLib.AnalyticHestonEngine(QuantLib.HestonModel(process))
    return npv(QuantLib.VanillaOption(*vanilla(option("european", strike=strike))), engine)


def note(spot=100.0, sigma=0.2, rate=0.05):
    """That of note.yaml, by an integral over the normal z that gives the price after six months."""
    drift = (rate - sigma**2 / 2) / 2
    deviation = sigma / math.sqrt(2)
    discount = math.exp(-rate / 2)

    def if_not_called(z):
        price = spot * math.exp(drift + deviation * z)
        d2 = (math.log(price / 100) + drift) / deviation
        value = 108 * discount * normal_cdf(d2) + price * normal_cdf(-d2 - deviation)
        return value * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

    called_above = (math.log(100 / spot) - drift) / deviation
    return discount * (104 * normal_cdf(-called_above) + quad(if_not_called, -10, called_above)[0])


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def resumed_price(name, *flags):
    """Also checks that it rests on all the samples that were stored for the price."""
    checkpoint = f"{name}.json"
    counts = stored_counts(checkpoint)[0]
    result, nudged = go_on_twice(checkpoint, "price", f"{name}.yaml", "--checkpoint", checkpoint, *flags)
    assert_rests_on(counts, result, nudged)
    return result


@pytest.mark.parametrize(
    ("name", "xi", "method"),
    [
        ("system", 0.2, {"scheme": "milstein", "sampler": "random", "coupling": "antithetic"}),
        ("heston", 0.8, {"scheme": "exact", "sampler": "random", "coupling": "plain"}),
    ],
)
def test_a_price_goes_on_with_all_its_samples_under_its_own_method(name, xi, method):
    result = resumed_price(name)
    assert result["method"].items() >= method.items()
    assert abs(result["value"] - heston_call(xi=xi)) <= 4 * result["eps"]


def test_a_contract_that_was_interrupted_in_its_greeks_goes_on():
    result = resumed_price("note", "--greeks")
    assert abs(result["value"] - note()) <= 4 * result["eps"]
    for name, key, start in [("delta", "spot", 100), ("vega", "sigma", 0.2), ("rho", "rate", 0.05)]:
        true = (note(**{key: start + 1e-4}) - note(**{key: start - 1e-4})) / 2e-4
        error = np.squeeze(result["greek_errors"][name])
        assert abs(np.squeeze(result["greeks"][name]) - true) <= 4 * error
        assert error <= 0.05 * abs(true)


@pytest.mark.parametrize(
    ("checkpoint", "config", "flags", "true_value"),
    [("sweep.json", "call.yaml", [], call), ("smile.json", "heston.yaml", ["--fast"], heston_call)],
)
def test_a_sweep_goes_on_with_the_samples_of_each_point(checkpoint, config, flags, true_value):
    """The first point was finished, the second under way, and the third not begun."""
    command = "sweep", config, "--over", "option.strike=90,100,110", "--checkpoint", checkpoint, *flags
    rows, nudged = go_on_twice(checkpoint, *command, only_level=0)
    for row, strike in zip(rows, STRIKES, strict=True):
        assert (row["option.strike"], row["converged"]) == (strike, True)
        assert abs(row["value"] - true_value(strike)) <= 4 * row["rmse"]
    # Of each point's samples on level 0. The release's own shares are 1 and about 0.9; another driver may draw more.
    shares = [(raised["value"] - row["value"]) / NUDGE for row, raised in zip(rows, nudged, strict=True)]
    assert 0.5 < shares[0] < 1.001
    assert 0.25 < shares[1] < 1.001
    assert shares[2] == 0


def test_a_contract_with_calendar_dates_goes_on():
    result = resumed_price("dates")
    assert abs(result["value"] - sum(call(maturity=days / 365) for days in (28, 59, 89))) <= 4 * result["eps"]


def test_the_checkpoint_of_a_contract_that_was_misread_is_set_aside():
    """The release drew these samples at 1/12, 2/12 and 3/12 of a year. Counted back from 30 April, the dates are 28, 58
    and 89 days away."""
    stored = Path("tenors.json").read_bytes()
    outcome = mlmc("price", "tenors.yaml", "--checkpoint", "tenors.json", "--json", "--threads", 1)
    assert outcome.code == 0
    assert "misread it" in outcome.err
    assert Path("tenors.json.unused").read_bytes() == stored
    result = outcome.json
    assert abs(result["value"] - sum(call(maturity=days / 365) for days in (28, 58, 89))) <= 4 * result["eps"]


@pytest.mark.parametrize(("name", "value"), [("system", 9.25 + 9.0625 + 5 + 25 + 30), ("events", 20 + 188)])
def test_a_word_that_became_a_key_is_still_the_users_own_name(name, value):
    """The states are normal, and the payments polynomials in them."""
    result = mlmc_cli.price(f"words/{name}.yaml", eps=0.05, threads=1)
    assert result.converged
    assert abs(result.value - value) <= 4 * result.eps


def test_result_folders_are_redrawn_from_their_own_numbers():
    folders = ["results/call", "results/note", STORED.parent / "stored/results/call"]
    before = contents("results")
    assert mlmc("compare", *folders, "--out", "out").code == 0
    for row, folder in zip(table("out/call-compare/compare.csv"), folders, strict=True):
        finest = table(Path(folder, "complexity.csv"))[0]
        assert [float(row[x]) for x in ("eps", "value", "mlmc_cost")] == [
            float(finest[x]) for x in ("eps", "value", "mlmc_cost")
        ]
        beta = json.loads(Path(folder, "summary.json").read_text())["beta"]
        assert row["beta"] == ("" if beta is None else str(beta))
    assert contents("results") == before


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        ("call", "run call.yaml --quick"),
        ("note", "run note.yaml --quick"),
        ("call-sweep", "sweep call.yaml --over option.strike=90,110 --gamma --wrt option.strike --eps 0.5"),
        ("call-compare", "compare call.yaml --over mlmc.scheme=euler,milstein --quick --latex"),
    ],
)
def test_a_result_folder_is_run_into_again_and_its_columns_keep_their_places(folder, command):
    old, new = STORED / "results" / folder, Path("results", folder)
    (new / "notes.txt").write_text("mine")
    assert mlmc(*command.split(), "--seed", 9, "--threads", 1).code == 0
    assert (new / "notes.txt").read_text() == "mine"
    for name, content in contents(old).items():
        assert (new / name).read_bytes() != content or name == "samples.csv"
        if name.endswith(".csv"):
            columns = list(table(old / name)[0])
            assert list(table(new / name)[0])[: len(columns)] == columns
        if name == "summary.json":
            fields = json.loads((new / name).read_text())
            assert fields.keys() >= json.loads(content).keys()


@pytest.mark.parametrize("name", ["call", "note"])
def test_the_config_in_a_stored_summary_is_still_a_config(name):
    config = json.loads(Path("results", name, "summary.json").read_text())["config"]
    again, original = (mlmc_cli.price(source, eps=0.2, threads=1) for source in (config, f"{name}.yaml"))
    assert again.value == original.value

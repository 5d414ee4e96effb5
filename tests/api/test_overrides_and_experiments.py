"""`overrides`, `compare` and `strong` in Python give what the commands give."""

import csv
import inspect
from pathlib import Path

import numpy as np
import pytest
from commands import mlmc, without_figures, write_config
from thetas import CALL, GBM, plain_call

import mlmc_cli

pytestmark = pytest.mark.usefixtures("in_a_folder")

CONFIG = {"sde": GBM, "basket": {"spot": 100}, "option": CALL}


def test_each_function_that_takes_a_config_takes_overrides():
    functions = filter(inspect.isfunction, (getattr(mlmc_cli, name) for name in mlmc_cli.__all__))
    parameters = [inspect.signature(function).parameters for function in functions]
    taking = [names for names in parameters if "config" in names or "sources" in names]
    assert len(taking) >= 6
    assert all("overrides" in names for names in taking)


@pytest.mark.parametrize("strike", [90, np.float64(90), "90", "9e1"])
def test_an_override_changes_the_price_and_not_the_mapping(strike):
    result = mlmc_cli.price(CONFIG, fast=True, overrides={"option.strike": strike})
    assert result.value == pytest.approx(plain_call(1, 90))
    assert CONFIG["option"]["strike"] == 100


def test_overrides_reach_entries_and_remove_keys():
    overrides = {"sde.sigma.2": "30%", "sde.rate": {"1Y": 0.03}, "mlmc.eps": None, "mlmc.scheme": "euler"}
    read = mlmc_cli.explain(write_config("."), fast=True, overrides=overrides)["config"]
    assert (read["sde"]["sigma"], read["sde"]["rate"]) == ([0.2, 0.3], {"1.0": 0.03})
    assert (read["mlmc"]["eps"], read["mlmc"]["scheme"]) == (None, "euler")


def test_a_sweep_and_a_run_take_overrides():
    (row,) = mlmc_cli.sweep(CONFIG, {"option.strike": [90]}, fast=True, overrides={"option.maturity": "6M"})
    assert row["value"] == pytest.approx(plain_call(0.5, 90))
    assert mlmc_cli.run(CONFIG, quick=True, overrides={"option.strike": 90}).config["option"]["strike"] == 90


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"option.strik": 90}, r"overrides\['option.strik'\].*Did you mean option.strike"),
        ({"option..strike": 90}, "not section.key"),
        (["option.strike=90"], "must map keys to values"),
    ],
)
def test_a_bad_override_is_named(overrides, cause):
    with pytest.raises(mlmc_cli.ConfigError, match=cause):
        mlmc_cli.price(CONFIG, overrides=overrides)


def test_compare_gives_the_rows_of_the_command_and_takes_studies_and_folders(monkeypatch):
    without_figures(monkeypatch)
    path = write_config(".")
    found = mlmc_cli.compare(path, {"mlmc.scheme": ["euler", "milstein"]}, quick=True, out="mine")
    assert found == mlmc("compare", path, "--over", "mlmc.scheme=euler,milstein", "--quick", "--json").json
    assert Path("mine/compare.csv").read_bytes() == Path("results/call-compare/compare.csv").read_bytes()
    study = mlmc_cli.run(CONFIG, quick=True, out="stored")
    mixed = mlmc_cli.compare([study, "stored", CONFIG], quick=True)
    assert [row["case"] for row in mixed] == ["config-1", "stored", "config-3"]
    assert {row["value"] for row in mixed} == {study.complexity[0].result.value}
    assert "config-3" in mixed._repr_html_()
    assert mixed.figure().axes


def test_strong_gives_the_rows_of_the_command(monkeypatch):
    without_figures(monkeypatch)
    path = write_config(".")
    found = mlmc_cli.strong(path, samples=64, out="mine")
    assert mlmc("strong", path, "--samples", 64).code == 0
    stored = Path("results/call/strong.csv").read_text()
    assert Path("mine/strong.csv").read_text() == stored
    assert [row["rms_error"] for row in found.rows()] == [float(x["rms_error"]) for x in csv.DictReader(stored.split())]
    assert found.figure().axes

"""`mlmc compare`, on configs and on stored results."""

import json
import os
import shutil
from pathlib import Path

import pytest
from commands import mlmc, write_config

RELEASED = Path(__file__).parents[1] / "release" / "stored" / "results" / "call"
WRITTEN = "results/call-compare/compare.csv"

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_config")


def test_a_config_and_its_stored_result_give_the_same_row(rows):
    assert mlmc("run", "call.yaml", "--repeats", 2).code == 0
    outcome = mlmc("compare", "call.yaml", "results/call", "--repeats", 2)
    assert (outcome.code, set(os.listdir("results/call-compare"))) == (0, {"compare.csv", "figure.png", "figure.pdf"})
    fresh, stored = rows(WRITTEN)
    assert list(fresh) == ["case", "alpha", "beta", "eps", "value", "mlmc_cost"]
    assert (fresh.pop("case"), stored.pop("case")) == ("call.yaml", "call")
    assert fresh == stored
    assert fresh["value"] == rows("results/call/complexity.csv")[0]["value"]


def test_the_two_schemes_have_the_orders_of_table_1():
    flags = "--over", "mlmc.scheme=euler,milstein", "--repeats", 1, "--latex", "--json"
    euler, milstein = mlmc("compare", "call.yaml", *flags).json
    assert (euler["case"], milstein["case"]) == ("call scheme=euler", "call scheme=milstein")
    assert (euler["beta"], milstein["beta"]) == pytest.approx((1, 2), abs=0.25)  # levels 2 to 4 are short of the limit
    assert f"& ${euler['alpha']:.2f}" in Path("results/call-compare/tables.tex").read_text()


@pytest.mark.usefixtures("no_simulation")
def test_the_first_releases_result_is_drawn_without_simulating(rows):
    (row,) = mlmc("compare", RELEASED, "--json").json
    assert row["beta"] == json.loads((RELEASED / "summary.json").read_text())["beta"]
    assert row["value"] == float(rows(RELEASED / "complexity.csv")[0]["value"])


def test_namesakes_go_by_their_folders_and_a_name_stays_text(rows):
    for folder in ("a/deep/call", "b/call", "=1+1"):
        shutil.copytree(RELEASED, folder)
    assert mlmc("compare", Path("a/deep/call").absolute(), "b/call", "=1+1").code == 0
    assert [row["case"] for row in rows(WRITTEN)] == ["deep/call", "b/call", "'=1+1"]


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("summary.json", '"format": 1', '"format": 2', "format 2"),
        ("summary.json", "{", "[", "damaged"),
        ("convergence.csv", "kurtosis", "other", "kurtosis"),
        ("samples.csv", "0.004", "0.005", "no row for eps 0.004"),
    ],
)
def test_a_damaged_result_is_refused(file, old, new, named):
    path = shutil.copytree(RELEASED, Path("stored")) / file
    path.write_text(path.read_text().replace(old, new))
    outcome = mlmc("compare", "stored")
    assert (outcome.code, named in outcome.err, os.path.exists("results")) == (2, True, False)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["."], "no summary.json"),
        (["missing"], "does not exist"),
        (["call.yaml", "./call.yaml"], "twice"),
        ([RELEASED, "--fast"], "cannot be changed"),
        (["call.yaml", "--over", "option.strike=1:100:100"], "100 cases"),
    ],
)
def test_bad_sources_are_named(arguments, named):
    outcome = mlmc("compare", *arguments)
    assert (outcome.code, named in outcome.err, os.path.exists("results")) == (2, True, False)


def test_wildcards_and_examples_need_no_shell():
    write_config(".", "cell")
    found = mlmc("compare", "c?ll.yaml", "example:european", "--quick", "--json").json
    assert [row["case"] for row in found] == ["call", "cell", "european"]
    assert "matches 2 files" in mlmc("strong", "*.yaml").err

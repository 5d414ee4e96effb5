"""Tables, CSV and JSON, from known results."""

import csv
import json
import math

import numpy as np
import pytest
from records import pricing, study

from mlmc_cli.records import Rate
from mlmc_cli.report import markup, tables
from mlmc_cli.report.files import study_data
from mlmc_cli.report.text import json_text, order_text, plain, with_error


def price_text(result):
    return plain(tables.price_page(result))


def study_text(data):
    return plain(tables.study_page(data))


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (9.74301, 0.00882, ("9.7430", "0.0088")),
        (9.74301, 0.0996, ("9.74", "0.10")),
        (-0.00001, 0.5, ("0.00", "0.50")),
        (123456.7, 250.0, ("123457", "250")),
        (1.23456e-12, 2e-15, ("1.2346e-12", "2.0e-15")),
        (0.22038234, 9.2e-8, ("0.220382340", "0.000000092")),
        (4.5, 0.0, ("4.5", "0")),
        (4.5, math.inf, ("4.5", "inf")),
    ],
)
def test_a_value_is_rounded_at_its_errors_second_digit(value, error, shown):
    assert with_error(value, error) == shown


def test_json_is_strict():
    text = json_text({"a": [math.inf, np.float64("nan"), np.int64(3)], "b": (np.bool_(True),)})
    assert json.loads(text) == {"a": [None, None, 3], "b": [True]}


def test_a_shortfall_is_marked_with_its_reason_and_what_is_within_reach():
    short = pricing(converged=False, reason="Too dear.", reachable_eps=0.0345)
    assert "NOT CONVERGED: Too dear. Within reach: eps 0.0345." in price_text(short)
    assert "NOT CONVERGED at eps 0.01: Too dear." in study_text(study(results=[short, pricing(0.1)]))
    assert "NOT CONVERGED" not in price_text(pricing()) + study_text(study())


def test_a_coarsest_level_above_zero_is_pointed_out():
    assert "The coarsest level is 2" in price_text(pricing(first=2))
    assert "from level 2" in study_text(study(results=[pricing(first=2)]))


def test_greeks_have_a_row_for_each_asset():
    greeks, errors = {"delta": [0.5, 0.25], "vega": None, "rho": 40.0}, {"delta": [0.01, 0.02], "vega": None, "rho": 1}
    rows = [line.split() for line in price_text(pricing(greeks=greeks, greek_errors=errors)).splitlines()]
    assert ["delta", "2", "0.250", "0.020"] in rows
    assert ["rho", "40.0", "1.0"] in rows


def test_a_name_cannot_steer_the_terminal():
    assert study_text(study(name="a\x1b[2Jé")).startswith(r"a\x1b[2Jé: convergence")


def test_csv_numbers_read_back_exactly():
    result = pricing(value=np.float64(0.1) + 0.2, std_error=1e-300 / 3, bias=math.inf, converged=np.bool_(False))
    (row,) = csv.DictReader(study_data(study(results=[result]))["complexity.csv"].decode().splitlines())
    assert [float(row[name]) for name in ("value", "std_error", "bias")] == [0.1 + 0.2, 1e-300 / 3, math.inf]
    assert (row["converged"], row["finest_level"], int(row["mlmc_cost"])) == ("false", "8", result.cost)


def test_a_name_reaches_no_csv():
    files = study_data(study(name="=1+1"))
    assert [name for name, content in files.items() if b"=1+1" in content] == ["summary.json"]


def test_a_name_stays_text_in_html():
    page = tables.compare_page([study(name=r"[\input{x}$_&<b>")])
    assert r"[\input{x}$_&amp;&lt;b&gt;</td>" in markup.html(page)


def test_an_order_from_two_levels_has_no_error():
    assert order_text(Rate(1.494, math.nan, 0.0, 1, 2), " ± ") == "1.49"

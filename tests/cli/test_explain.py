"""`mlmc explain`, and the days in a result."""

import pytest
from commands import mlmc
from deals import write

import mlmc_cli
from mlmc_cli.models import MODELS
from mlmc_cli.models.model import Model

pytestmark = pytest.mark.usefixtures("in_a_folder")

NOTE = (
    "type: events | today: 2027-01-15 | calendar: NYSE | maturity: 1Y | dates: {every: 6M} | events: |"
    "   - {pay: 4, lag: 2D} |   - {dates: maturity, pay: 100}"
)


def test_the_json_is_what_python_gives():
    path = write(option=NOTE)
    explained = mlmc("explain", path, "--json").json
    assert explained == mlmc_cli.explain(path)
    assert list(explained) == ["config", "method", "dates", "warnings"]
    assert explained["dates"] == [
        {"time": 181 / 365, "date": "2027-07-15", "events": [1]},
        {"time": 368 / 365, "date": "2028-01-18", "events": [1, 2]},
    ]
    assert mlmc_cli.explain(explained["config"]) == explained


def test_a_price_has_the_method_and_the_days_that_were_explained():
    path = write(option=NOTE)
    explained = mlmc_cli.explain(path, fast=True)
    result = mlmc_cli.price(path, eps=0.1, fast=True, threads=1)
    assert result.method == explained["method"]
    assert [row["date"] for row in result.rows("payments")] == ["2027-07-15", "2028-01-18"]
    assert result.as_dict()["dates"] == result.rows("payments")


def test_the_page_has_the_numbers_pillars_axes_and_days():
    sde = (
        "model: custom | rate: {6M: 2%, 2Y: 3%} | drift: (rate + mu) * S | diffusion: vol(S) * S |"
        " parameters: {mu: -0.01} | tables: {vol: {rows: [80, 120], values: [0.3, 0.2]}}"
    )
    page = " ".join(mlmc("explain", write(sde=sde, option=NOTE)).out.split())
    assert page.startswith("dS = ((rate + (-0.01)) * S) * dt + (vol(S) * S) * dW")
    assert "Tue 2029-01-16 2.00548 0.03" in page
    assert "sde.tables.vol.rows 80, 120" in page
    assert "Tue 2028-01-18 1.00822 event 1 (paid 2028-01-20), event 2" in page


def test_it_gives_the_warnings_and_takes_overrides():
    outcome = mlmc("explain", write(), "--set", "sde.sigma=20", "--json")
    assert outcome.code == 0
    assert outcome.json["dates"] == [{"time": 1, "date": None, "events": []}]
    assert outcome.json["warnings"][0] in outcome.err


def test_each_model_states_its_equations():
    for name, model in MODELS.items():
        assert model.law or model.written_equations is not Model.written_equations, name
    assert mlmc("explain", write()).out.startswith("dS = (0.05 - 0) * S * dt + 0.2 * S * dW\n")

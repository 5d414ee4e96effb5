"""What is said of a long run, by a clock that the test moves."""

import itertools

import pytest
from commands import mlmc

from mlmc_cli.cli.forecast import Forecast
from mlmc_cli.execution.progress import Advanced, SizedBy, Stage


def said(forecast, seconds, sized_by=SizedBy.EPS, label="eps 0.01"):
    """Of work that goes at an even pace: each remark, by the second at which it was made."""
    remarks = {now: forecast.advice(Advanced(Stage(label, sized_by), now, seconds), now) for now in range(seconds)}
    return {now: remark for now, remark in remarks.items() if remark}


def test_a_long_run_is_forecast_early_and_once():
    ((second, remark),) = said(Forecast(suggest_fast=True), 2003).items()
    assert second == 3
    for part in ("eps 0.01", "33 minutes", "--fast", "eps 10 times", "20 seconds"):
        assert part in remark


def test_a_cost_that_is_expected_only_for_a_moment_is_not_forecast():
    forecast = Forecast()
    assert not any(forecast.advice(Advanced(Stage("sweep"), now, 1e9 if now % 2 else 30), now) for now in range(30))


def test_the_quicker_way_fits_the_work():
    assert "an eps 22 times" in said(Forecast(random_points=False), 2003)[3]
    remark = said(Forecast(suggest_quick=True), 100, SizedBy.CONVERGENCE_SAMPLES)[3]
    assert "--quick" in remark
    assert "fewer convergence.samples" in remark
    assert "fewer --samples" in said(Forecast(), 100, SizedBy.STRONG_SAMPLES)[3]


@pytest.mark.parametrize("label", ["convergence", "strong errors"])
def test_the_wording_of_a_label_decides_nothing(label):
    assert "times as large" in said(Forecast(), 100, label=label)[3]


def test_a_slow_run_hints_at_fast_once_and_a_brief_one_not_at_all():
    (hint,) = said(Forecast(suggest_fast=True), 50).values()
    assert hint.startswith("--fast")
    assert said(Forecast(suggest_fast=True), 4) == said(Forecast(), 50) == {}


@pytest.mark.usefixtures("in_a_folder_with_a_config")
def test_the_forecast_needs_no_terminal_and_leaves_the_json_alone(monkeypatch):
    command = "price", "call.yaml", "--json", "--eps", 0.005
    brief, ticks, advice = mlmc(*command), itertools.count(0, 10), Forecast.advice
    monkeypatch.setattr(Forecast, "advice", lambda *arguments: advice(*arguments[:-1], next(ticks)))
    long = mlmc(*command)
    assert long.json == brief.json
    assert "note: eps 0.005: this may take" in long.err
    assert long.err.count("--fast") == 1

"""What is said of a long run, by a clock that the test moves."""

import itertools

import pytest
from commands import mlmc

from mlmc_cli.cli.forecast import Forecast


def said(forecast, seconds, label="eps 0.01"):
    """Of work that goes at an even pace: each remark, by the second at which it was made."""
    remarks = {now: forecast.advice(label, now, seconds, now) for now in range(seconds)}
    return {now: remark for now, remark in remarks.items() if remark}


def test_a_long_run_is_forecast_early_and_once():
    assert said(Forecast(fast=True), 2003) == {
        3: "eps 0.01: this may take 33 minutes more. "
        "Quicker: --fast, or an eps 10 times as large, which would take about 20 seconds."
    }


def test_a_cost_that_is_expected_only_for_a_moment_is_not_forecast():
    forecast = Forecast()
    assert not any(forecast.advice("sweep", now, 1e9 if now % 2 else 30, now) for now in range(30))


def test_the_quicker_way_fits_the_work():
    assert "an eps 22 times" in said(Forecast(random=False), 2003)[3]
    assert said(Forecast(quick=True), 100, "convergence")[3].endswith(
        "Quicker: --quick for a first look, or fewer convergence.samples or convergence.levels."
    )


def test_a_slow_run_hints_at_fast_once_and_a_brief_one_not_at_all():
    (hint,) = said(Forecast(fast=True), 50).values()
    assert hint.startswith("--fast")
    assert said(Forecast(fast=True), 4) == said(Forecast(), 50) == {}


@pytest.mark.usefixtures("in_a_folder_with_a_config")
def test_the_forecast_needs_no_terminal_and_leaves_the_json_alone(monkeypatch):
    command = "price", "call.yaml", "--json", "--eps", 0.005
    brief, ticks, advice = mlmc(*command), itertools.count(0, 10), Forecast.advice
    monkeypatch.setattr(Forecast, "advice", lambda *arguments: advice(*arguments[:-1], next(ticks)))
    long = mlmc(*command)
    assert long.json == brief.json
    assert "note: eps 0.005: this may take" in long.err
    assert long.err.count("--fast") == 1

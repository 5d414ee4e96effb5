"""How jumps and cash dividends are read, refused, exported and explained."""

import pytest
import yaml
from cases import config, market, option, system

import mlmc_cli
from mlmc_cli.config import load, to_mapping
from mlmc_cli.errors import ConfigError
from mlmc_cli.problem.strong import StrongSampler

CALL = option("european", strike=100)
KOU = "intensity: 1, law: double-exponential, p_up: 0.3, eta_down: 5"
SIZED = "{dN: {intensity: 1, size: J, mean: 0, sd: 1}}"


def share(keys, terms=CALL):
    return config(market("gbm", sigma=0.2, **yaml.safe_load(f"{{{keys}}}")), terms)


def shocked(equation, jumps):
    return config(system({"dx": equation}, {"x": 1}, ["dW"], jumps=yaml.safe_load(jumps)), CALL)


@pytest.mark.parametrize(
    ("mapping", "key", "cause"),
    [
        (share(f"jumps: {{{KOU}, eta_up: 1}}"), "sde.jumps.eta_up", "no finite mean"),
        (share("jumps: {intensity: 1, law: exponential, mean: 1}"), "sde.jumps.mean", "no finite mean"),
        (share("jumps: {intensity: -1, mean: 0, sd: 1}"), "sde.jumps.intensity", "at least 0"),
        (share("jumps: {intensity: 20000, mean: 0, sd: 0.001}"), "sde.jumps.intensity", "limit is 10,000"),
        (share("jumps: {intensity: 0.01 * S, mean: 0, sd: 1}"), "sde.jumps.intensity", "not supported"),
        (share("jumps: {intensity: 1, mean: -10, sd: 20}"), "sde.jumps", "logarithm"),
        (share("jumps: {intensity: 1, mean: 0}"), "sde.jumps.sd", "missing"),
        (share("jumps: {intensity: 1, mean: 0, sd: 1, p_up: 1}"), "sde.jumps.p_up", "double-exponential"),
        (share("jumps: {lambda: 1, mean: 0, sd: 1}"), "sde.jumps.lambda", "sde.jumps.intensity"),
        (share("jumps: {intensity: [1, 2], mean: [0, 0, 0], sd: 1}"), "sde.jumps.mean", "3 values"),
        (share("jumps: 1"), "sde.jumps", "must hold keys"),
        (share("cash_dividends: {6M: -1}"), "sde.cash_dividends at 6M", "at least 0"),
        (share("cash_dividends: {6M: 2%}"), "sde.cash_dividends at 6M", "per cent"),
        (share("cash_dividends: {'2027-03-01': 1}"), "sde.cash_dividends", "option.today"),
        (share("cash_dividends: 2"), "sde.cash_dividends", "by their dates"),
        (shocked("J * dW * dN", SIZED), "sde.equations.dx", "not linear"),
        (shocked("J * dW + dN", SIZED), "sde.equations.dx", "size of dN alone"),
        (shocked("dW + dN", "{dN: {intensity: 2 * x}}"), "sde.jumps.dN.intensity", "not supported"),
        (shocked("dW + dN", "{dN: {intensity: 1, mean: 1}}"), "sde.jumps.dN.size", "missing"),
        (shocked("dW + dN", "{dN: {intensity: 1, size: x, mean: 0, sd: 1}}"), "sde.jumps.dN.size", "taken"),
        (shocked("dW", "{dW: {intensity: 1}}"), "sde.jumps.dW", "hides"),
        (shocked("dW", "{intensity: 1, mean: 0, sd: 1}"), "sde.jumps", "name each counting process"),
        (config(market("ou", kappa=1, theta=1, sigma=1, jumps={"intensity": 1}), CALL), "sde.jumps", "gbm"),
    ],
)
def test_refusals(mapping, key, cause):
    with pytest.raises(ConfigError) as refusal:
        load(mapping)
    assert any(key in line and cause in line for line in str(refusal.value).splitlines()), refusal.value


@pytest.mark.parametrize(
    "mapping",
    [
        share(f"jumps: {{{KOU}, eta_up: 9}}, cash_dividends: {{6M: 1.5, 18M: 2}}"),
        shocked("dW + J * dN + dM", "{dN: {intensity: 1, size: J, law: exponential, mean: -2}, dM: {intensity: 3}}"),
    ],
)
def test_an_exported_config_reads_back(mapping):
    exported = to_mapping(load(mapping))
    assert "jumps" in exported["sde"]
    assert load(exported).terms == load(mapping).terms


@pytest.mark.parametrize(
    "text",
    [
        "2026-10-01,1\n2027-03-15,1.5\n2027-09-15,1.6",
        "Date,Dividends\n2026-10-01,1\n2027-03-15,1.5\n2027-09-15,1.6",
        "Ex-Date,Pay Date,Amount\n2026-10-01,2026-10-20,1\n2027-03-15,2027-04-01,1.5\n2027-09-15,2027-10-01,1.6",
        "Ex/EFF DATE,TYPE,CASH AMOUNT,PAYMENT DATE\n09/15/2027,CASH,$1.60,10/14/2027\n03/15/2027,CASH,$1.50,04/14/2027",
        "declared,ex_date,dividend\n2026-12-01,2027-03-15,1.5\n2026-12-01,2027-09-15,1.6",
    ],
)
def test_dividends_in_a_file(text, tmp_path):
    (tmp_path / "paid.csv").write_text(text)
    mapping = share(f"cash_dividends: '{tmp_path / 'paid.csv'}'", CALL | {"today": "2027-01-15"})
    assert load(mapping).problem.model.dividends(1.0) == [{59 / 365: 1.5, 243 / 365: 1.6}]


def test_a_file_of_past_dividends_gives_none(tmp_path):
    (tmp_path / "paid.csv").write_text("Date,Dividends\n2026-06-01,1\n2026-10-01,1.1")
    loaded = load(share(f"cash_dividends: '{tmp_path / 'paid.csv'}'", CALL | {"today": "2027-01-15"}))
    assert not loaded.problem.model.dividends(1.0)
    assert any("none is after today" in warning for warning in loaded.warnings)


def test_explain_lists_the_dividends_within_the_life():
    mapping = share("cash_dividends: {6M: 1.5, 18M: 2}")
    assert [date["time"] for date in mlmc_cli.explain(mapping)["dates"]] == [0.5, 1.0]
    assert load(mapping).problem.model.agenda(1.0) == [(0.5, "a dividend of 1.5")]


@pytest.mark.parametrize("keys", ["jumps: {intensity: 1, mean: 0, sd: 0.1}", "cash_dividends: {6M: 1}"])
def test_strong_has_no_meaning(keys):
    with pytest.raises(ConfigError, match=f"no meaning with sde.{keys.partition(':')[0]}"):
        StrongSampler(load(share(keys)).problem)

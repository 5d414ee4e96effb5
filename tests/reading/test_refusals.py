"""Bad systems, contracts and curves: each refusal names the line and the cause."""

import re

import pytest
from deals import ASIAN, GBM, deal, place_of_text, refusal

pytestmark = pytest.mark.usefixtures("in_a_folder")

THREE = "spot: [90, 100, 110] | correlation: 0.5"
EVENTS = "type: events | maturity: 1 | dates: quarterly | events: |   - "
BARRIER = "type: barrier | knock: down-and-out | barrier: 90 | strike: 100 | maturity: 1"
DATED = f"{ASIAN} | today: 2027-01-15"
SYSTEM = "model: system | rate: 0 | noises: [dW, dZ, dB] | equations: |   dv: dZ + dB |   dX: {} | {} | {}"
CUSTOM = "model: custom | rate: 0 | diffusion: 1"


def check(message, text, cause):
    """One fault, on the last line with the text. To drop a key would price another contract."""
    assert message.startswith(place_of_text(text)), message
    assert message.count("c.yaml") == 1, message
    assert cause in message
    assert not re.search(r"(?i)remove|delete|leave it out", message)


def system(equation="v * dW", correlation="correlation: 0", start="start: {X: 1, v: 1}"):
    return {"sde": SYSTEM.format(equation, correlation, start), "basket": ""}


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("X * dt + X * dW * dZ", "has the term 'X * dW * dZ', which is not linear"),
        ("sqrt(dt) * dW", "has the term 'sqrt(dt) * dW', which is not linear"),
        ("exp(dW)", "has the term 'exp(dW)', which is not linear"),
        ("X + v * dW", "has the term 'X', which multiplies none of dt"),
        ("k * dt + dW", "has the unknown name 'k'"),
        ("x * dW", "has the unknown name 'x'"),
        ("X * dQ", "sde.noises"),
        ("X * dv + dW", "terms of dv"),
    ],
)
def test_an_equation(equation, cause):
    message = refusal(**system(equation))
    check(message, "dX", cause)
    assert " sde.equations.dX " in message


def test_a_state_with_no_start():
    check(refusal(**system(start="start: {X: 1}")), "start", "has no value for v, the state of the equation dv")


@pytest.mark.parametrize(
    ("correlation", "cause"),
    [
        ("[[1], [0.9, 1], [0.9, -0.9, 1]]", "among the noises 'dW', 'dZ' and 'dB' contradict each other"),
        ("-0.9", "which 3 noises cannot all share"),
        ("[[1, 0], [0, 1]]", "is 2 by 2, but sde.noises has 3"),
    ],
)
def test_an_impossible_correlation_of_noises(correlation, cause):
    check(refusal(**system(correlation=f"correlation: {correlation}")), "correlation", cause)


@pytest.mark.parametrize(
    ("sde", "cause"),
    [
        (f"{CUSTOM} | drift: S2 - S", "choose the model system"),
        ("model: gbm | rate: 0 | sigma: |   6M: 30% |   1Y: 20%", "variance that falls from 0.045 at 6M to 0.04 at 1Y"),
        ("model: gbm | rate: 0 | sigma: [0.2, 0.2, {1: 0.3, 2: 0.2}]", "(value 3) has a total variance that falls"),
        ("model: gbm | rate: 0 | sigma: {6M: -20%}", "at 6M is -0.2"),
        ("model: gbm | sigma: 0.2 | rate: {6M: 2%, 0.5: 3%}", "has 6M and 0.5, the same time"),
        ("model: gbm | sigma: 0.2 | rate: {0: 2%, 1: 3%}", "has a pillar at 0"),
        ("model: gbm | sigma: 0.2 | rate: {2027-06-01: 2%}", "option.today is missing"),
        ("model: gbm | sigma: 0.2 | rate: [{6M: 2%}, {1Y: 3%}]", "is neither a number nor a curve"),
        ("model: cev | rate: 0 | beta: 0.5 | sigma: {1Y: 0.2}", "takes no curve"),
        (f"{GBM} | dividends: {{6M: 2}}", "go under sde.cash_dividends"),
        (f"{GBM} | dividend: {{date: 6M, amount: 2}}", "go under sde.cash_dividends"),
        (f"{GBM} | dividend: [[0.5, 2]]", "go under sde.cash_dividends"),
        (f"{GBM} | merton: 1", "add a line to sde like `jumps:"),
        (f"{GBM} | tables: {{vol: f.csv}}", ": custom, system"),
        (f"{CUSTOM} | drift: 0 | tables: {{f: {{rows: [0, 1], values: [1]}}}}", "has a length of 1, but"),
        (f"{CUSTOM} | drift: 0 | tables: {{f: none.csv}}", "names the file none.csv, which does not exist"),
    ],
)
def test_a_model(sde, cause):
    check(refusal(sde=sde, basket=THREE), sde.rpartition(" | ")[2], cause)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (EVENTS + "{set: {owed: 1}}", "option.events.1.set.owed is not a declared variable"),
        (EVENTS + "{pay: owed}", "option.events.1.pay has the unknown name 'owed'"),
        (EVENTS + "{pay: 1} |   - {if: S4 > 1, pay: 1}", "3 assets"),
        (EVENTS + "{when: S > 1, pay: 1}", "Did you mean option.events.1.if?"),
        (EVENTS + "{dates: [2Y], pay: 1}", "has 2, outside the option's life"),
        (EVENTS + "{pay: 1, exercise: true}", "Give one of: holder, issuer"),
        (f"{BARRIER} | dates: |   - 6M |   - 13M", "has 1.083333333, outside the option's life"),
        (f"{BARRIER} | dates: {{count: 20001}}", "has 20,001 dates, and the limit is 20,000"),
        (f"{BARRIER} | dates: {{every: 1e-12}}", "and the limit is 20,000"),
        (f"{BARRIER} | dates: 12", "{count: 12}"),
        (f"{BARRIER} | dates: dayly", "Did you mean daily?"),
        (f"{BARRIER} | dates: {{count: 2, every: 1M}}", "needs either `count` or `every`"),
        (f"{BARRIER} | dates: {{every: 1M, from: 9M, to: 6M}}", "runs from 0.75 to 0.5"),
        (f"{BARRIER} | monitoring: daily", "Did you mean option.dates?"),
        (f"{BARRIER} | holidays: TARGET", "Did you mean option.calendar?"),
        (f"{ASIAN} | dates: [2027-03-01]", "looks like a calendar date, but option.today is missing"),
        (f"{ASIAN} | dates: [-1M, 1M]", "option.fixings"),
        (f"{DATED} | dates: [2027-01-01, 2027-06-01]", "option.fixings"),
        (f"{DATED} | dates: {{every: 1M, from: 2026-12-15}}", "option.fixings"),
        (f"{DATED} | dates: [2028-02-01]", "has 2028-02-01, outside the option's life"),
        (f"{DATED} | dates: [03/04/2027]", "may be 4 March 2027 or 3 April 2027"),
        (f"{DATED} | day_count: 30/360", "act/365 or act/360"),
        (f"{ASIAN} | today: 03/04/2027", "may be 4 March 2027 or 3 April 2027"),
        (f"{ASIAN} | exercise: american", "choose the type american or bermudan"),
        (f"{ASIAN} | barrier: 90", ": barrier"),
        ("type: european | strike: 1 | maturity: 1 | dates: daily", ": asian, lookback, barrier, events"),
        ("type: european | strike: 1 | maturity: 2028-01-01", "option.today is missing"),
        ("type: european | strike: 1 | today: 2029-01-01 | maturity: 2028-01-01", "after option.today"),
        ("maturity: 1 | type: autocallable", "type events"),
    ],
)
def test_a_contract(option, cause):
    check(refusal(basket=THREE, option=option), option.rpartition(" | ")[2], cause)


def test_the_dates_of_all_events_count_together():
    message = refusal(option=EVENTS + "{dates: {count: 15000}, pay: 1} |   - {dates: {count: 14999}, pay: 1}")
    check(message, "events:", "has 29,998 dates in all, and the limit is 20,000")


@pytest.mark.parametrize(
    "events", ["{if: t > 2, pay: 1}", "{pay: 1, stop: true} |   - {dates: maturity, pay: max(S - 100, 0)}"]
)
def test_an_event_that_can_never_run_is_warned_about(events):
    (warning,) = deal(option=EVENTS + events).warnings
    check(warning, "pay", "can never run")

"""Curves and tables: how they are read, set and moved."""

import numpy as np
import pytest
from deals import ASIAN, deal, refusal, save

from mlmc_cli.config.numbers import moved, parameters, place_of
from mlmc_cli.errors import ConfigError

pytestmark = pytest.mark.usefixtures("in_a_folder")

CURVE = {"0.5": 0.02, "1.0": 0.03, "3.0": 0.035}
TABLE = {"rows": [0, 0.5], "columns": [900, 1250.5], "values": [[0.3, 0.2], [0.25, 0.22]]}
DATED = f"{ASIAN} | today: 2027-01-01"
LOCAL = "model: custom | rate: 0 | drift: 0 | diffusion: vol(t, S) * S | tables: |   vol: "
NOTE = {
    "sde": "model: gbm | rate: {0.5: 2%, 2028-01-01: 3%} | dividend: f.csv | sigma: [{1Y: 0.2}, {0.5: 0.2, 1Y: 0.25}]",
    "basket": "spot: [90, 110] | correlation: 0",
    "option": "type: events | today: 2027-01-01 | maturity: 1 | dates: {every: 6M} | parameters: {K: 1, k: 2}"
    " | events: [{if: S > K, pay: 4}, {dates: [0.25, 0.75], pay: max(S - k, 0)}]",
}


def with_rate(text):
    return {
        "sde": f"model: gbm | sigma: 0.2 | rate: {text}",
        "option": DATED if "2028" in text or "2027" in text else ASIAN,
    }


def at(value, path):
    for step in path:
        value = value[step]
    return value


@pytest.mark.parametrize("text", ["{6M: 2%, 1Y: 3%, 3Y: 3.5%}", "{3: 0.035, 1/2: 0.02, 2028-01-01: 0.03}"])
def test_a_curve_in_the_config(text):
    assert deal(**with_rate(text)).terms["sde"]["rate"] == CURVE


@pytest.mark.parametrize(
    "text",
    [
        "6M,0.02\n1Y,0.03\n3Y,0.035",
        "Zero rates\n\nTenor;Rate;Source\n6M;2,0 %;deposit\n1Y;3,0 %;swap\n3Y;3,5 %;swap",
        "rate,time\n0.02,0.5\n0.03,1\n0.035,3",
        "2%\t6M\n3%\t1Y\n3.5%\t3Y",
        "tenor,6M,1Y,3Y\nrate,2%,3%,3.5%",
    ],
)
def test_a_curve_from_a_file(text):
    config = deal(**with_rate(save(text)))
    assert (config.terms["sde"]["rate"], config.warnings) == (CURVE, ())


def test_pillars_are_zero_rates_and_implied_volatilities():
    sde = "model: gbm | rate: {1Y: 2%, 2Y: 3%} | sigma: [0.1, {1Y: 0.3, 2Y: 0.25}]"
    model, times = deal(sde=sde, basket=NOTE["basket"]).problem.model, np.array([0.5, 1.5, 9])
    np.testing.assert_allclose(np.ravel(model.rate.at(times)), [0.02, 0.04, 0.04])
    np.testing.assert_allclose(model.sigma.at(times) ** 2, [[0.01] * 3, [0.09, 0.035, 0.035]])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("sigma: 0.2 | dividend: {3M: 0.5, 9M: 0.5}", "at 3M is read as 50%. sde.dividend is a continuous yield"),
        ("sigma: {30: 0.2, 365: 0.2}", "has a pillar at 365 years"),
        ("sigma: [{6M: 0.2}, {1Y: 0.3}]", "is read as a curve of one pillar for each asset"),
    ],
)
def test_a_doubtful_curve_warns(keys, cause):
    (warning,) = deal(sde=f"model: gbm | rate: 0 | {keys}", basket=NOTE["basket"]).warnings
    assert cause in warning


def test_a_table_in_the_config_is_sorted():
    config = deal(sde=LOCAL + "{rows: [6M, 0], columns: [1250.5, 900], values: [[22%, 25%], [0.2, 0.3]]}")
    assert config.terms["sde"]["tables"] == {"vol": TABLE}


@pytest.mark.parametrize(
    "text",
    [
        ",900,1250.5\n0,0.3,0.2\n0.5,0.25,0.22",
        "Local volatility, desk\n900,1250.5\n0,0.3,0.2\n0.5,0.25,0.22",
        "Times, rates\n0,900,0.3\n0,1250.5,0.2\n0.5,900,0.25\n0.5,1250.5,0.22",
        "900 1250.5\n0 0.3 0.2\n0.5 0.25 0.22",
        "Local volatility\n\nt / S;900;1.250,5\n0;30%;20%\n6M;25%;22%\n\nSource: desk",
        't,900,"1,250.5"\n0,0.3,0.2\n0.5,0.25,0.22',
        "t;900;1 250,5\n0;0,3;0,2\n0,5;0,25;0,22",
        "t,S,vol\n0,900,0.3\n0,1250.5,0.2\n0.5,900,0.25\n0.5,1250.5,0.22",
        "```\n| t | 900 | 1250.5 |\n|---|---|---|\n| 0 | 0.3 | 0.2 |\n| 6M | 0.25 | 0.22 |\n```",
    ],
)
def test_a_table_from_a_file(text):
    config = deal(sde=LOCAL + save(text), basket="spot: 1000")
    assert (config.terms["sde"]["tables"], config.warnings) == ({"vol": TABLE}, ())


@pytest.mark.parametrize(("text", "column"), [('t,"4,500",5000\n0,0.3,0.2', 4500), ("t;4,500;5000\n0;0,3;0,2", 4.5)])
def test_the_other_numbers_tell_what_a_comma_is(text, column):
    assert deal(sde=LOCAL + save(text)).terms["sde"]["tables"]["vol"]["columns"] == [column, 5000]


def test_summaries_around_a_table_are_left_out_with_a_warning():
    name = save("t,900,1250.5,Mean\n0,0.3,0.2,0.25\n0.5,0.25,0.22,0.235\nAverage,0.275,0.21,0.24")
    config = deal(sde=LOCAL + name, basket="spot: 1000")
    assert (config.terms["sde"]["tables"], len(config.warnings)) == ({"vol": TABLE}, 2)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (",90,110\n0,0.3,\n1,0.2,0.2", 2, "(row 1, column 2) has no value"),
        (",90,110\n0,0.3,0.2\n1,#N/A,0.2", 3, "(row 2, column 1) = '#N/A' is not a number"),
        (",90,110\n0,0.3,0.2\n0,0.2,0.2", 3, "has 0 more than once"),
        ("0,0.3,0.2\n1,0.2,0.2", 1, "has no corner"),
        ("t;4,500;5,000\n0;30%;20%", 1, "may have a decimal mark or a thousands separator"),
        ("0,90,0.3\n0,110,0.2\n1,90,0.2", 3, "has no value for the point '1, 110'"),
    ],
)
def test_a_faulty_table_is_refused_at_its_line(text, line, cause):
    message = refusal(sde=LOCAL + save(text))
    assert message.startswith(f"f.csv:{line}: sde.tables.vol")
    assert cause in message


@pytest.mark.parametrize(
    ("override", "path", "expected"),
    [
        *((f"sde.rate.{x}=5%", ["rate"], {"0.5": 0.05, "1.0": 0.03}) for x in ("6M", "0.5", "1/2")),
        *((f"sde.rate.{x}=5%", ["rate"], {"0.5": 0.02, "1.0": 0.05}) for x in ("1Y", "365D", "1 Jan 2028")),
        ("sde.rate.2=5%", ["rate"], {"0.5": 0.02, "1.0": 0.03, "2.0": 0.05}),
        ("sde.rate.6M=null", ["rate"], {"1.0": 0.03}),
        ("sde.dividend.12M=5%", ["dividend", 1], {"0.5": 0.01, "1.0": 0.05}),
        ("sde.sigma.2.0.5=0.1", ["sigma"], [{"1.0": 0.2}, {"0.5": 0.1, "1.0": 0.25}]),
        ("sde.sigma.1Y=0.3", ["sigma"], [{"1.0": 0.3}, {"0.5": 0.2, "1.0": 0.3}]),
        ("basket.spot.2=50", ["spot"], [90, 50]),
        ("option.events.1.pay=5", ["events", 0], {"if": "S > K", "pay": "5"}),
        ("option.events.2.dates.1=1/2", ["events", 1], {"dates": [0.5, 0.75], "pay": "max(S - k, 0)"}),
        ("option.dates.every=1Y", ["dates"], [1]),
        ("option.parameters.k=7", ["parameters"], {"K": 1, "k": 7}),
    ],
)
def test_an_override_reaches_inside(override, path, expected):
    save("0.5,1%\n1Y,2%")
    assert at(deal([override], **NOTE).terms[override.partition(".")[0]], path) == expected


def test_an_override_reaches_into_files_of_tables_and_dates():
    sde, option = LOCAL + save(",90,110\n0,0.3,0.2"), f"{ASIAN} | dates: " + save("0.25\n0.5", "d.csv")
    terms = deal(["sde.tables.vol.values.1.2=0.5", "option.dates.2=1"], sde=sde, option=option).terms
    assert (terms["sde"]["tables"]["vol"]["values"], terms["option"]["dates"]) == ([[0.3, 0.5]], [0.25, 1])


@pytest.mark.parametrize(
    ("key", "path", "expected"),
    [
        ("sde.rate", ["rate"], {"0.5": 0.03, "1.0": 0.04}),
        *((f"sde.rate.{x}", ["rate"], {"0.5": 0.02, "1.0": 0.04}) for x in ("1", "1.0", "12M", "2028-01-01")),
        ("sde.dividend.1Y", ["dividend", 1], {"0.5": 0.01, "1.0": 0.03}),
        ("sde.sigma.2.0.5", ["sigma", 1], {"0.5": 0.21, "1.0": 0.25}),
        ("basket.spot.2", ["spot"], [90, 110.01]),
        ("option.events.1.pay", ["events", 0], {"if": "S > K", "pay": "4.01"}),
        ("option.parameters.k", ["parameters"], {"K": 1, "k": 2.01}),
    ],
)
def test_a_number_is_found_and_moved(key, path, expected):
    save("0.5,1%\n1Y,2%")
    config = deal(**NOTE)
    terms = moved(config, parameters(config, place_of(config, key)), 0.01).terms
    assert at(terms[key.partition(".")[0]], path) == pytest.approx(expected)


def test_a_table_moves_by_its_values():
    config = deal(sde=LOCAL + save(",90,110\n0,0.25,0.5"))
    table = moved(config, parameters(config, place_of(config, "sde.tables.vol")), 1).terms["sde"]["tables"]["vol"]
    assert table == {"rows": [0], "columns": [90, 110], "values": [[1.25, 1.5]]}


def test_a_moved_maturity_keeps_the_number_of_dates():
    config = deal(option=f"{ASIAN} | dates: {{every: 6M}}")
    parameter = parameters(config, place_of(config, "option.maturity"))
    assert moved(config, parameter, -0.125).terms["option"]["dates"] == [0.375, 0.875]
    with pytest.raises(ConfigError, match="adds or drops a date"):
        moved(config, parameter, 0.125)


def test_an_unknown_pillar_is_answered_with_those_there_are():
    with pytest.raises(ConfigError, match=r"pillar.*0\.5, 1\b"):
        place_of(deal(**with_rate("{6M: 2%, 1Y: 3%}")), "sde.rate.2Y")

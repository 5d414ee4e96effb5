"""Curves, tables and dates in files, read by their headers. The figures are made up."""

import math
import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml
from deals import ASIAN, deal, refusal, save

from mlmc_cli.config import load

pytestmark = pytest.mark.usefixtures("in_a_folder")

DATED = f"{ASIAN} | today: 2029-01-15"  # a Monday, 365 and 730 days before its anniversaries
CURVE = {"1.0": 0.03, "2.0": 0.04}
FACTORS = (math.exp(-0.03), math.exp(-0.08))
TABLE = {"rows": [1, 2], "columns": [90, 110], "values": [[0.3, 0.2], [0.25, 0.22]]}
HISTORY = "Date,1 Yr,2 Yr\n01/16/2029,5,5\n01/15/2029,3,4\n01/12/2029,1,1"


def rate(text, keys=""):
    written = f"{{file: {save(text)}, {keys}}}" if keys else save(text)
    return {"sde": f"model: gbm | sigma: 0.2 | rate: {written}", "option": DATED}


def table(text, keys="", call="vol(t, S)"):
    written = f"{{file: {save(text)}, {keys}}}" if keys else save(text)
    return {
        "sde": f"model: custom | rate: 0 | drift: 0 | diffusion: {call} * S | tables: |   vol: {written}",
        "option": DATED,
    }


@pytest.mark.parametrize(
    "text",
    [
        "years,discount_factor\n0,1\n1,{}\n2,{}".format(*FACTORS),
        "Discount factors\nt,value\n1,{}\n2,{}".format(*FACTORS),
        "Tenor,Market Rate,Discount\n1Y,3.1,{}\n2Y,4.1,{}".format(*FACTORS),
        "date,DF\n2029-01-15,1\n2030-01-15,{}\n2031-01-15,{}".format(*FACTORS),
        "years,rate (%)\n1,3\n2,4",
        "Tenor,Yield change (bp),Last (%)\n1Y,2,3\n2Y,1,4",
        "Tenor,Zero spread (bp),Rate p.c.\n1Y,12,3\n2Y,15,4",
        "Maturity (quarters),Previous rate (%),Current (%)\n4,2,3\n8,2,4",
        "Issue date,Years to maturity,Yield (%)\n2029-01-19,1,3\n2029-02-19,2,4",
        "As of 2029-01-15\nTenor,Rate (%)\n1Y,3\n2Y,4",
        "tenor(y),ZeroRatePct\n1,3\n2,4",
        "term,rate\nmonths,bp\n12,300\n24,400",
        "tenor,rate\n1Y,300bp\n2Y,400 bps",
        "Laufzeit (Monate);Zins in %\n12;3,0\n24;4,0",
        "days,rate\n365,0.03\n730,0.04",
        "# months rate\n1.2e+01 3e-02\n2.4e+01 4e-02",
        "years rate (%)\n1 3\n2 4",
        "Zero curve, in per cent\n\nmaturity,rate\n1,3\n2,4",
        "Term,Unit,Zero Rate\n12,MO,0.03\n2,YR,0.04",
        "zero_rate,tenor_years\n0.03,1\n0.04,2",
        ",maturity,rate\n0,1,0.03\n1,2,0.04",
        "#,key,rate,maturity\n1,SR_1Y,0.03,1.0\n2,SR_2Y,0.04,2.0",
        "Curve,USD\nAs of,2029-01-15\n\ntype,tenor,par,zero rate,fwd\nspot,1Y,0.1,0.03,0.1\nspot,2Y,0.1,0.04,0.1",
        "Tenor,Start Date,End Date,Rate\n1Y,2029-01-17,2030-01-15,0.03\n2Y,2029-01-17,2031-01-15,0.04",
        "tenor,bid,mid,ask\n1Y,0.02,0.03,0.04\n2Y,0.03,0.04,0.05",
        "tenor,vol,rate,dividend yield\n1Y,0.2,0.03,0\n2Y,0.2,0.04,0",
        "1Y,2Y\n3%,4%",
        "Zero rates, USD\n1,0.03\n2,0.04",
        "TENORMONTHS,ZERORATE\n12,0.03\n24,0.04",
        "source,months,rate\n,-,%\ndesk,12,3\ndesk,24,4",
        "rate,0.03,0.04\nt,1,2",
        "2Y,1Y,Date\n1%,1%,20290112\n4%,3%,20290115",
        "Interest Rate,,(Unit : %)\n" + HISTORY,
        ",Spot curve (%)\nMaturity\nmonths:,12,24\nyears:,1,2\n#VALUE!\n12 Jan 29,1,1\n15 Jan 29,3,4\n16 Jan 29,,",
        "tenor,2029-01-12,2029-01-15\n1Y,1%,3%\n2Y,1%,4%",
        "date,tenor,rate\n2029-01-12,1Y,1%\n2029-01-12,2Y,1%\n2029-01-15,1Y,3%\n2029-01-15,2Y,4%",
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,UNIT\nYC.B.SR_1Y,B,2029-01-12,1,PCPA\nYC.B.SR_1Y,B,2029-01-15,3,PCPA\n"
        "YC.B.SR_2Y,B,2029-01-15,4,PCPA",
    ],
)
def test_a_header_is_believed(text):
    config = deal(**rate(text))
    assert config.terms["sde"]["rate"] == pytest.approx(CURVE, rel=1e-12)
    assert config.warnings == ()


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Tenor,USD,EUR\n1Y,5,3\n2Y,5,4", "times: Tenor, values: EUR, unit: percent"),
        ("a,b,c\n300,7,1\n400,8,2", "times: c, values: A, unit: bp"),
        ("7,1,{}\n8,2,{}".format(*FACTORS), "times: 2, values: 3, unit: discount-factor"),
        ("years,discount (%)\n1,0.03\n2,0.04", "values: discount, unit: decimal"),
        ("ccy,1Y,2Y\nUSD,5%,5%\nEUR,3%,4%", "values: EUR"),
        ("ccy,tenor,rate\nUSD,1Y,5%\nEUR,1Y,3%\nEUR,2Y,4%", "where: {ccy: eur}"),
        (HISTORY, "unit: percent"),
        ("observation_date,SVENY01,SVENY02\n2029-01-12,.,.\n2029-01-15,3,4", "unit: percent"),
    ],
)
def test_the_config_settles_what_the_header_does_not(text, keys):
    config = deal(**rate(text, keys))
    assert config.terms["sde"]["rate"] == pytest.approx(CURVE, rel=1e-12)
    assert config.warnings == ()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            "Tenor,USD,EUR\n1Y,5%,3%\n2Y,5%,4%",
            1,
            "'Tenor', 'USD', 'EUR'. Name what is wanted, like {file: f.csv, times:",
        ),
        ("a,b,c\n3,4,5\n6,7,8", 1, "which column has the times. Its columns are 'a', 'b', 'c'"),
        (HISTORY, 3, "{file: f.csv, unit: percent}"),
        (HISTORY.replace("01/15", "01/17"), 1, "none for option.today, 2029-01-15. The nearest day is 2029-01-16"),
        ("years,discount\n1,97", 2, "means a rate beyond ±100%"),
        ("Date,1Y,2Y\n47130,1%,1%\n47133,3%,4%", 2, "a spreadsheet's day number"),
        ("t,rate\nDeposits\n0.5,0.02\nSwaps\n2,0.03", 4, "'Swaps' is not a number or a time"),
        ("years,rate\n1,\n2,", 2, "has one column of values"),
        ("years,rate\n1,0.03\n2,0,04\n3,0.05", 3, "in a column without a name"),
        ("source,tenor,rate\ndesk,1Y,n/a\ndesk,2Y,0.04", 2, "'n/a' is not a number"),
        ("source,tenor,rate\ndesk,1Y,0.03\ndesk,two,0.04", 3, "'two' is not a number or a time"),
        ("date,rate\n47498,0.03\n47863,0.04", 2, "a spreadsheet's day number"),
    ],
)
def test_a_curve_that_is_not_settled_is_refused(text, line, cause):
    message = refusal(**rate(text))
    assert message.startswith(f"f.csv:{line}: sde.rate ")
    assert cause in message
    assert "no header" not in message


def test_the_form_in_a_refusal_works():
    text = '"Tenor, in months","EUR: 3M",USD\n12,3,5\n24,4,5'
    form = refusal(**rate(text)).partition("like ")[2].partition("}")[0] + "}"
    assert deal(sde=f"model: gbm | sigma: 0.2 | rate: {form}", option=DATED).terms["sde"]["rate"] == CURVE


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("rate", "tenor,par yield (%)\n1Y,3", "holds par yields, but they are used as zero rates"),
        ("rate", "Par Yield Curve Rates (%)\n" + HISTORY, "holds par yields"),
        ("rate", "tenor,forward\n1Y,3%", "holds forwards"),
        ("rate", "tenor,zero rate (annually compounded)\n1Y,3%", "not compounded continuously"),
        ("rate", "tenor,rate\n1Y,3\n2Y,4", "write {file: f.csv, unit: percent}"),
        ("rate", "years,discount\n1,0.03", "holds discount factors, but they are used as zero rates"),
        ("rate", "term,rate\n6,0.02\n12,0.03", "If they are months"),
        ("rate", "date,rate\n2029-01-12,1%\n2029-01-15,3%\n2029-01-16,5%", "taken for a history"),
        ("rate", "source,years,rate\ndesk,1,3%\ndesk,2,4%\nTotal,3,7%", "taken for a summary"),
        ("rate", "1,0.97\n2,0.94", "'0.97' with no unit"),
        ("rate", "Date,1Y,2Y\n2029-01-12,3%,4%", "has the quotes of 2029-01-12"),
        ("rate", "Date,1Y,2Y,3Y\n2029-01-12,3%,4%,4%\n2029-01-15,3%,N/A,4%", "has no value for '2Y'"),
        ("dividend", "date,amount\n2029-06-15,0.15", "holds cash amounts"),
        ("dividend", "ex_date,dividend\n2029-06-15,0.15", "holds cash amounts"),
        ("sigma", "expiry,variance\n1Y,0.04", "holds variances"),
        ("sigma", "Expiry,Fwd vol\n1Y,0.1\n2Y,0.3", "forward, daily or normal volatilities"),
        ("rate", "Type,Tenor,Rate (%)\nDeposit,6M,3\nSwap,2Y,3", "par yields"),
        ("rate", "Tenor,Rate (%),Compounding\n1Y,3,Annual\n2Y,3,Annual", "not compounded continuously"),
        ("rate", "Expiry,Rate (%)\n06.2029,3\n12.2029,3", "a month and a year"),
        ("cash_dividends", "Ex-date,Amount (cents)\n2029-04-16,50", "cents or pence"),
    ],
)
def test_a_file_that_holds_something_else_is_warned_about(key, text, cause):
    keys = {"rate": 0, "sigma": 0.2} | {key: save(text)}
    sde = " | ".join(f"{name}: {value}" for name, value in keys.items())
    (warning,) = deal(sde=f"model: gbm | {sde}", option=DATED).warnings
    assert f" sde.{key} " in warning
    assert cause in warning


def test_each_key_takes_its_own_column():
    name = save("tenor,vol (%),rate,dividend yield\n1Y,20,0.03,0.01")
    sde = deal(sde=f"model: gbm | rate: {name} | sigma: {name} | dividend: {name}").terms["sde"]
    assert (sde["rate"], sde["sigma"], sde["dividend"]) == ({"1.0": 0.03}, [{"1.0": 0.2}], [{"1.0": 0.01}])


def test_the_history_of_one_rate_gives_a_flat_curve():
    config = deal(**rate("observation_date,SOFR\n2029-01-12,1\n2029-01-15,3\n2029-01-16,5", "unit: percent"))
    assert config.terms["sde"]["rate"] == {"1.0": 0.03}


def test_overnight_pillars_and_one_at_today():
    sde = "model: gbm | sigma: 0.2 | rate: {2027-01-15: 1%, ON: 2%, T/N: 3%, 1Y: 4%}"
    friday = f"{ASIAN} | today: 2027-01-15"
    assert deal(sde=sde, option=friday).terms["sde"]["rate"] == {repr(1 / 365): 0.02, repr(2 / 365): 0.03, "1.0": 0.04}
    rolled = deal(sde=sde, option=f"{friday} | calendar: weekends").terms["sde"]["rate"]
    assert list(rolled.values()) == [0.03, 0.04]


@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        (HISTORY, ["sde.rate.unit=percent"], CURVE),
        (HISTORY, ["sde.rate.unit=percent", "sde.rate.2=5%", "sde.rate.1Y=null"], {"2.0": 0.05}),
        ("t,df\n1,{}\n2,{}".format(*FACTORS), ["sde.rate.2Y=5%"], {"1.0": 0.03, "2.0": 0.05}),
    ],
)
def test_an_override_adds_to_a_file(text, overrides, expected):
    assert deal(overrides, **rate(text)).terms["sde"]["rate"] == pytest.approx(expected)


class Series:
    """What the reader sees of a pandas Series."""

    ndim = 1

    def __init__(self, values):
        self.items = values.items
        self.values = list(values.values())

    def __len__(self):
        return len(self.values)

    def __array__(self, *_, **__):
        return np.array(self.values)


def test_a_series_is_a_curve_where_its_index_has_times():
    config = yaml.safe_load("{basket: {correlation: 0}, option: {type: european, strike: 1, maturity: 1}}")
    config["sde"] = {"model": "gbm", "rate": Series({"1Y": 0.03, "2Y": 0.04}), "sigma": Series({0: 0.2, 1: 0.3})}
    config["basket"]["spot"] = Series({"3M": 90, "1D": 110})
    terms = load(config).terms
    assert (terms["sde"]["rate"], terms["sde"]["sigma"], terms["basket"]["spot"]) == (CURVE, [0.2, 0.3], [90, 110])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("months \\ strike,90,110\n12,0.3,0.2\n24,0.25,0.22", ""),
        ("Volatility (%)\ndays,K=90,K=110\n365,30,20\n730,25,22", ""),
        ("Strikes (%)\n,expiry,90,110\n0,1Y,0.3,0.2\n1,2Y,0.25,0.22", ""),
        ("t,90,110\n1,30,20\n2,25,22", "unit: percent"),
        ("iv (%),months,strike\n30,12,90\n20,12,110\n25,24,90\n22,24,110", ""),
        ("id,spot,expiry,strike,price,vol\n1,99,1Y,90,5,.3\n2,99,1Y,110,6,.2\n3,99,2Y,90,7,.25\n4,99,2Y,110,8,.22", ""),
        ("a,b,c\n90,1,0.3\n110,1,0.2\n90,2,0.25\n110,2,0.22", "times: b, columns: a, values: c"),
    ],
)
def test_a_table_by_its_header(text, keys):
    config = deal(**table(text, keys))
    assert (config.terms["sde"]["tables"], config.warnings) == ({"vol": TABLE}, ())


@pytest.mark.parametrize(
    ("text", "cause", "mended"),
    [
        ("strike,6M,1Y\n90,0.3,0.2\n110,0.2,0.2", "has its times in the columns, but t is its first", "vol(S, t)"),
        ("K,T,vol\n90,1,0.2\n90,2,0.2\n99,1,0.2\n99,2,0.2", "has its times in the columns", "vol(S, t)"),
        (",0.5,1\n90,0.3,0.2\n110,0.2,0.2", "has rows from 90 to 110, but its first argument", "vol(S, t)"),
        ("T,90%,110%\n6M,0.3,0.2\n1Y,0.2,0.2", "has columns from 0.9 to 1.1, but its second", "vol(t, S / 100)"),
    ],
)
def test_a_table_that_is_called_with_other_arguments_is_warned_about(text, cause, mended):
    (warning,) = deal(**table(text)).warnings
    assert f"sde.tables.vol {cause}" in warning
    assert deal(**table(text, call=mended)).warnings == ()


def test_moneyness_is_warned_about_where_the_price_lies_on_its_axis():
    (warning,) = deal(basket="spot: 1.1", **table("T,90%,120%\n6M,0.3,0.2\n1Y,0.2,0.2")).warnings
    assert "has moneyness in the columns" in warning


@pytest.mark.parametrize("rows", ["0,5;0,3;0,2;0,2", "0.5;0,3;0,2;0,2", "1Y;30%;20%;20%"])
def test_points_that_may_mark_thousands_are_refused(rows):
    assert "has '1.000', which may have a decimal mark" in refusal(**table(f"t;800;1.000;1.200\n{rows}"))


def test_so_is_one_far_beyond_the_rest_of_its_axis():
    assert "has '1.200', which may have a decimal mark" in refusal(**table("t;80;100;1.200\n0.5;0,3;0,2;0,2"))


@pytest.mark.parametrize(
    "text",
    [
        "months\n6\n12",
        "Date\n15 Jul 2029\n15 Jan 2030",
        "15 July 2029\n15 January 2030",
        "weight,days\n0.5,181\n0.5,365",
        "months,weight\n6,1\n12,1",
        "Laufzeit, Monate\n6,0\n12,0",
        "As of,2029-01-15\nn,date\n1,2029-07-15\n2,2030-01-15",
    ],
)
def test_dates_by_their_header(text):
    config = deal(option=f"{DATED} | dates: {save(text)}")
    assert (config.terms["option"]["dates"], config.warnings) == ([181 / 365, 1], ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,is_holiday\n2029-07-04,1\n2029-07-05,0", "has 0 and 1 in the column 'is_holiday'"),
        ("date,status\n2029-07-04,closed\n2029-07-03,Early close", "marked 'Early close'"),
        ("country,date\nUS,2029-07-04\nFR,2029-07-14", "has 'US', 'FR' in the column 'country'"),
        ("date,weight\n2029-07-04,0.2\n2029-07-14,0.8", "'weight', which is ignored"),
    ],
)
def test_a_column_that_may_select_the_dates_is_warned_about(text, cause):
    (warning,) = deal(option=f"{DATED} | dates: {save(text)}").warnings
    assert cause in warning


@pytest.mark.parametrize("text", ["Month,Day\n4,15\n7,15", "Year,Month,Day\n2029,4,15\n2029,7,15"])
def test_dates_in_parts_are_refused(text):
    assert "join them in one column" in refusal(option=f"{DATED} | dates: {save(text)}")


def test_the_config_names_the_column_and_the_rows_of_dates():
    name = save("fixed,paid,counts\n2029-07-15,2029-07-18,1\n2029-09-15,2029-09-18,0\n2030-01-15,2030-01-18,1")
    assert "like {file: f.csv, times: fixed}" in refusal(option=f"{DATED} | dates: {name}")
    config = deal(["option.dates.where.counts=1"], option=f"{DATED} | dates: {{file: {name}, times: fixed}}")
    assert (config.terms["option"]["dates"], config.warnings) == ([181 / 365, 1], ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trading_day\n2029-04-16\n2029-04-17", "says 'trading_day'"),
        ("Date,Status\n2029-04-16,Open\n2029-04-17,Closed", "says 'Open'"),
        ("Date,End date\n2029-04-16,2029-04-19\n2029-05-03,2029-05-03", "other dates in the column 'End date'"),
        ("date\n" + "\n".join(f"2029-05-{day:02}" for day in range(1, 30)), "closes most days"),
    ],
)
def test_a_file_of_holidays_that_lists_other_days_is_warned_about(text, cause):
    (warning,) = deal(option=f"{DATED} | calendar: {save(text)}").warnings
    assert " option.calendar " in f" {warning}"
    assert cause in warning


def test_months_without_a_day_are_refused_by_name():
    assert "has 'Jun-29' under 'Expiry'" in refusal(**rate("Expiry,Rate (%)\nJun-29,3\nDec-29,4"))


def test_a_file_of_holidays_may_run_far_beyond_the_option():
    days = [date(1990, 1, 1) + timedelta(days=29 * i) for i in range(1000)]
    text = "Holiday,Date,Weekday\n" + "".join(f"Feast,{day:%d/%m/%Y},{day:%A}\n" for day in days)
    listed = ", ".join(map(str, days))
    configs = [deal(option=f"{DATED} | dates: daily | calendar: {x}") for x in (save(text), f"[{listed}]")]
    assert configs[0].terms["option"]["dates"] == configs[1].terms["option"]["dates"]
    assert configs[0].warnings == ()


def test_the_assets_names_pick_the_rows_of_a_correlation_file():
    name = save(",A,B,C,D\nA,1,,,\nB,0.1,1,,\nC,0.2,0.3,1,\nD,0,0,0,1")
    basket = f"spot: 100 | correlation: {name} | names: "
    matrix = deal(basket=basket + "[C, A, B]").terms["basket"]["correlation"]
    assert matrix == [[1, 0.2, 0.3], [0.2, 1, 0.1], [0.3, 0.1, 1]]
    assert "has no row for 'E'" in refusal(basket=basket + "[A, E]")


def test_the_configs_in_the_manual_load():
    text = (Path(__file__).parents[2] / "docs/market-data.md").read_text(encoding="utf-8")
    save("6M,2%\n1Y,3%", "zero-rates.csv")
    save("Tenor,USD,EUR\n1Y,5,3", "curves.csv")
    rest = yaml.safe_load("{basket: {spot: 100, correlation: 0}, option: {type: asian, strike: 100, maturity: 1}}")
    configs = [load(rest | yaml.safe_load(block)) for block in re.findall(r"(?s)```yaml\n(.*?)```", text)]
    assert [config.warnings for config in configs] == [()] * 3

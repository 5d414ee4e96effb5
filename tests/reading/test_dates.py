"""Times, and each form of `dates`."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml
from deals import ASIAN, deal, refusal, save

from mlmc_cli.config import load

pytestmark = pytest.mark.usefixtures("in_a_folder")

DATED = f"{ASIAN} | today: 2027-01-01"
DAYS = [62 / 365, 165 / 365, 272 / 365]  # to 4 March, 15 June and 30 September


def dates(text, option=DATED):
    config = deal(option=f"{option} | dates: {text}")
    assert config.warnings == ()
    return config.terms["option"]["dates"]


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("1/8760", 1 / 8760),
        ("0.5/365", 0.5 / 365),
        ("10D", 10 / 365),
        ("O/N", 1 / 365),
        ("3W", 21 / 365),
        ("6m", 181 / 365),
        ("2Y", 731 / 365),
        ("1Y6M", 547 / 365),
        ("18 months", 547 / 365),
        ("2029-01-01", 731 / 365),
        ("2027-04-01 | day_count: act/360", 0.25),
        ("2027-04-01 | day_count: Actual/360", 0.25),
        ("2027-04-01 | day_count: ACT/365F", 90 / 365),
        ("6M | day_count: act/360", 181 / 360),
        *(
            (day, 104 / 365)
            for day in ("15/04/2027", "4/15/27", "15.4.2027", "15-Apr-27", "April 15, 2027", "20270415")
        ),
    ],
)
def test_a_maturity_in_each_spelling(text, years):
    config = deal(option=f"type: european | strike: 100 | today: 2027-01-01 | maturity: {text}")
    assert (config.problem.option.maturity, config.warnings) == (years, ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1Y, 1/4, 0, 0.5]", [0, 0.25, 0.5, 1]),
        ("[6M, maturity]", [0.5, 1]),
        ("maturity", [1]),
        ("0.5", [0.5]),
        ("{count: 4}", [0.25, 0.5, 0.75, 1]),
        ("{count: 3, from: 6M}", [0.5, 0.75, 1]),
        ("{count: 2, to: 6M}", [0.25, 0.5]),
        ("{every: 5M}", [2 / 12, 7 / 12, 1]),
        ("{every: 3M, from: 6M, to: 9M}", [0.5, 0.75]),
        ("{every: 3M, from: 0}", [0.25, 0.5, 0.75, 1]),
        *((word, [k / n for k in range(1, n + 1)]) for word, n in [("daily", 252), ("weekly", 52), ("Monthly", 12)]),
        ("quarterly", [0.25, 0.5, 0.75, 1]),
    ],
)
def test_each_form_of_dates_without_today(text, expected):
    assert dates(text, ASIAN) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[2027-03-04, 15 Jun 2027, 30/09/2027]", DAYS),
        ("[04/03/2027, 15/06/2027, 30/09/2027]", DAYS),
        ("[03/04/2027, 06/15/2027, 09/30/2027]", DAYS),
        ("{every: 1W, from: 2027-01-08, to: 2027-01-22}", [7 / 365, 14 / 365, 21 / 365]),
    ],
)
def test_calendar_dates(text, expected):
    assert dates(text) == expected


def test_a_leap_day_adds_no_date():
    option = "type: asian | strike: 100 | today: 2027-01-15 | maturity: 2030-01-15"
    assert dates("{every: 6M}", option) == [days / 365 for days in (181, 365, 547, 731, 912, 1096)]


@pytest.mark.parametrize(
    "given",
    [
        [date(2027, 3, 4), datetime(2027, 6, 15), timedelta(272)],
        np.array(["2027-03-04", "2027-06-15", "2027-09-30"], "datetime64[ns]"),
    ],
)
def test_dates_from_python(given):
    option = {"type": "asian", "strike": 100, "today": date(2027, 1, 1), "maturity": "1Y", "dates": given}
    config = load({"sde": {"model": "gbm", "rate": 0, "sigma": 0.2}, "basket": {"spot": 100}, "option": option})
    assert config.terms["option"]["dates"] == DAYS


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-04\n2027-06-15\n2027-09-30",
        "2027-03-04,2027-06-15,2027-09-30",
        "Fixings, 2027\n\nNo;Date;Quote\n1;04.03.2027;0,5\n2;15.06.2027;0,25\n3;30.09.2027;0,25\n\nSource: term sheet",
        ",0\n0,2027-03-04 00:00:00\n1,2027-06-15 00:00:00\n2,2027-09-30 00:00:00",
        'date,note\n3/4/2027,"first\nfixing"\n6/15/2027,\n9/30/2027,last',
        "maturity\n62D\n165D\n272D",
        "date,paid\n2027-03-04,2027-03-08\n2027-06-15,2027-06-17\n2027-09-30,2027-10-04",
        "```\n| Date |\n|---|\n| 4 Mar 2027 |\n| 15 Jun 2027 |\n| 30 Sep 2027 |\n```",
    ],
)
def test_dates_from_a_file(text):
    assert dates(save(text)) == DAYS


@pytest.mark.parametrize("text", ["t\n0,25\n0,5\nmaturity", "n,t\n1,0.25\n2,0.5\n3,1"])
def test_years_from_a_file(text):
    assert dates(save(text)) == [0.25, 0.5, 1]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("date\n03/04/2027\n05/06/2027", 2, "may be 4 March 2027 or 3 April 2027"),
        ("2027-03-04\n2027-02-30\n2027-09-30", 2, "is no day of the calendar"),
        ("2027-03-04\n\n2028-06-15", 3, "has 2028-06-15, outside the option's life"),
        ("date\n46450\n46553", 2, "a spreadsheet's day number"),
        ("time\ninf\n0.5", 2, "is infinite"),
        ("time\n0.25\n#N/A", 3, "'#N/A' is not a number or a time"),
        ("fixed,paid\n2027-03-04,2027-03-08\n2027-06-15,2027-06-17", 2, "Keep one column of dates"),
    ],
)
def test_a_faulty_file_is_refused_at_its_line(text, line, cause):
    message = refusal(option=f"{DATED} | dates: {save(text)}")
    assert message.startswith(f"f.csv:{line}: option.dates ")
    assert cause in message


@pytest.mark.parametrize(
    ("text", "line"),
    [("time\nabout 0.25\n0.5\n1", 2), ("time,note\n,first\n0.5,\n1,", 2), ("time\n0.5\n1\nto be agreed", 4)],
)
def test_a_line_that_may_have_been_a_date_is_not_dropped_in_silence(text, line):
    (warning,) = deal(option=f"{DATED} | dates: {save(text)}").warnings
    assert warning.startswith(f"f.csv:{line}: option.dates has no date on this line")


@pytest.mark.parametrize(
    ("text", "expected", "cause"),
    [
        ("[3/31, 6/30, 9/30, 12/31]", [3 / 31, 6 / 30, 9 / 30, 12 / 31], "but looks like a month and a day"),
        ("[3/2027, 6/2027]", [3 / 2027, 6 / 2027], "but looks like a month and a year"),
        ("1M", [1 / 12], "{every: 1M}"),
        ("[6M, 0.5]", [0.5, 0.5], "has 0.5 more than once"),
        ("{every: 0.4999}", [0.0002, 0.5001, 1], "just after today"),
    ],
)
def test_doubtful_dates_keep_their_meaning_and_warn(text, expected, cause):
    config = deal(option=f"{ASIAN} | dates: {text}")
    (warning,) = config.warnings
    assert config.terms["option"]["dates"] == expected
    assert warning.startswith("c.yaml:11: option.dates ")
    assert cause in warning


@pytest.mark.parametrize("text", ["[1/12, 2/12, 3/12]", "[1/4, 1/3, 1/2]", "[1/52, 2/52]", "[1/365, 30/365]"])
def test_ordinary_fractions_give_no_warning(text):
    assert deal(option=f"{ASIAN} | dates: {text}").warnings == ()


def test_the_configs_in_the_manual_load():
    text = (Path(__file__).parents[2] / "docs/dates.md").read_text(encoding="utf-8")
    configs = [load(yaml.safe_load(block)) for block in re.findall(r"(?s)```yaml\n(.*?)```", text)]
    assert [config.warnings for config in configs] == [()] * 2
    assert len(configs[0].terms["option"]["dates"]) == 5

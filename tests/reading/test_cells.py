"""What the text of a CSV cell is taken for."""

import pytest

from mlmc_cli.reading.csv.cells import classify

QUESTIONS = ("is_value", "is_date", "is_spelt_as_time", "is_gap", "stands_for_value", "could_be_name", "is_summary")


@pytest.mark.parametrize(
    ("text", "number"),
    [("-0,25", -0.25), ("7%", 0.07), ("'0.5", 0.5), ("−1e-2", -0.01), ("1,", None), ("nan", None), ("3M", None)],
)
def test_the_number_in_a_cell(text, number):
    assert classify(text).number == number


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("0,35", {"is_value", "stands_for_value"}),
        ("3M", {"is_value", "is_spelt_as_time", "stands_for_value", "could_be_name"}),
        ("15 Apr 2027", {"is_value", "is_date", "is_spelt_as_time", "could_be_name"}),
        ("", {"is_gap"}),
        ("#N/A", {"is_gap", "stands_for_value"}),
        ("0.35*", {"stands_for_value"}),
        ("7203.T", {"stands_for_value", "could_be_name"}),
        ("BP plc", {"could_be_name"}),
        ("row_total", {"could_be_name", "is_summary"}),
    ],
)
def test_what_a_cell_may_be(text, answers):
    assert {question for question in QUESTIONS if getattr(classify(text), question)} == answers

"""Real days: tenors, schedules, holidays and rolls, against QuantLib's."""

import random
from datetime import date, timedelta

import pytest
import QuantLib
from deals import ASIAN, deal, place_of_text, refusal, save

from mlmc_cli.config import load
from mlmc_cli.config.numbers import moved, parameters, place_of

pytestmark = pytest.mark.usefixtures("in_a_folder")

CALENDARS = {
    None: QuantLib.NullCalendar(),
    "weekends": QuantLib.WeekendsOnly(),
    "NYSE": QuantLib.UnitedStates(QuantLib.UnitedStates.NYSE),
    "XLON": QuantLib.UnitedKingdom(QuantLib.UnitedKingdom.Exchange),
    "TARGET": QuantLib.TARGET(),
}
ROLLS = {
    "following": QuantLib.Following,
    "modified-following": QuantLib.ModifiedFollowing,
    "preceding": QuantLib.Preceding,
}
MARKET = {"sde": {"model": "gbm", "rate": 0, "sigma": 0.2}, "basket": {"spot": 100}}
EVENTS = "type: events | today: 2027-01-15"


def days_of(config, times=None):
    option = config.terms["option"]
    today = date.fromisoformat(option["today"])
    per_year = int(option.get("day_count", "365")[-3:])
    days = [time * per_year for time in times or option["dates"]]
    assert days == pytest.approx([round(count) for count in days], abs=1e-9)
    return [today + timedelta(round(count)) for count in days]


def texts(option):
    config = deal(option=f"type: asian | strike: 100 | {option}")
    assert config.warnings == ()
    return [str(day) for day in days_of(config)]


def as_date(day):
    return date(day.year(), day.month(), day.dayOfMonth())


def as_quantlib(day):
    return QuantLib.Date(day.day, day.month, day.year)


def test_schedules_and_lags_are_those_of_quantlib():
    draw = random.Random(20)
    for _ in range(300):
        today = date(draw.randint(2027, 2033), draw.randint(1, 12), 1) + timedelta(draw.choice([-2, -1, -1, 0, 14, 23]))
        name = draw.choice(list(CALENDARS))
        roll = draw.choice(list(ROLLS))
        period = draw.choice(["1M", "3M", "5M", "6M", "1Y", "2W", "30D"])
        maturity = draw.choice(["7M", "18M", "1Y", "3Y", "5Y", today + timedelta(draw.randint(200, 1500))])
        lag = draw.choice(["2D", "10D", "1W", "1M"])
        option = {"type": "events", "today": today, "maturity": maturity, "dates": {"every": period}}
        option |= {"day_count": draw.choice(["act/365", "act/360"]), "events": [{"pay": 1, "lag": lag}]}
        if name:
            option |= {"calendar": name, "roll": roll}
        config = load({**MARKET, "option": option})

        calendar = CALENDARS[name]
        start = as_quantlib(today)
        typed = isinstance(maturity, date)
        end = as_quantlib(maturity) if typed else start + QuantLib.Period(maturity)
        rolls = ROLLS[roll], QuantLib.Unadjusted if typed else ROLLS[roll]
        backward = QuantLib.DateGeneration.Backward
        schedule = QuantLib.Schedule(start, end, QuantLib.Period(period), calendar, *rolls, backward, False)
        expected = [day for day in list(schedule)[1:] if day > start]
        if not calendar.isBusinessDay(start):  # QuantLib rolls its start too, and drops a date that meets it there
            first = calendar.adjust(start, ROLLS[roll])
            if days_of(config)[0] == as_date(first):
                expected.insert(0, first)
        assert days_of(config) == list(map(as_date, expected)), option

        paid = [calendar.advance(day, QuantLib.Period(lag), ROLLS[roll]) for day in expected]
        assert days_of(config, config.problem.option.dues[0].values()) == list(map(as_date, paid)), option


@pytest.mark.parametrize("name", ["weekends", "NYSE", "XLON", "TARGET"])
def test_daily_is_each_business_day(name):
    option = f"today: 2026-12-31 | maturity: 2039-12-31 | calendar: {name} | dates: daily"
    days = CALENDARS[name].businessDayList(QuantLib.Date(1, 1, 2027), QuantLib.Date(31, 12, 2039))
    assert texts(option) == [day.ISO() for day in days]


def test_daily_without_a_calendar_stays_in_years():
    config = deal(option=f"{ASIAN} | today: 2027-01-15 | dates: daily")
    assert config.terms["option"]["dates"] == [k / 252 for k in range(1, 253)]


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("today: 2027-08-31 | maturity: 1Y | dates: [6M, 0.75Y]", ["2028-02-29", "2028-05-31"]),
        ("today: 2027-01-31 | maturity: 3M | dates: monthly", ["2027-02-28", "2027-03-30", "2027-04-30"]),
        # A date stays, and a tenor rolls.
        ("today: 2027-01-15 | calendar: nyse | maturity: 2Y | dates: [2028-01-15, 1Y]", ["2028-01-15", "2028-01-18"]),
        ("today: 2027-01-15 | calendar: NYSE | maturity: 2028-01-15 | dates: [1Y]", ["2028-01-15"]),
        (
            "today: 2027-01-15 | calendar: NYSE | maturity: 18M | dates: {every: 6M, from: 2028-01-15}",
            ["2028-01-18", "2028-07-17"],
        ),
        (
            "today: 2027-01-15 | calendar: NYSE | maturity: 18M | dates: {every: 6M, from: 2028-01-18}",
            ["2028-01-18", "2028-07-17"],
        ),
        (
            "today: 2027-01-15 | calendar: [NYSE, XLON] | maturity: 1Y | dates: [3M18D, 5M20D]",
            ["2027-05-04", "2027-07-06"],
        ),
        ("today: 2027-01-15 | calendar: [2027-04-15, 16 Apr 2027] | maturity: 1Y | dates: [3M]", ["2027-04-19"]),
        ("today: 2027-01-15 | maturity: 1Y | dates: {count: 2}", ["2027-07-16", "2028-01-15"]),
        ("today: 2027-01-15 | maturity: 1 | dates: {every: 0.5}", ["2027-07-15", "2028-01-15"]),
        # The maturity in its other spelling.
        ("today: 2028-01-15 | maturity: 1 | dates: [1Y]", ["2029-01-14"]),
    ],
)
def test_each_time_is_a_real_day(option, expected):
    assert texts(option) == expected


def test_half_a_year_of_months_has_no_stub():
    config = deal(option="type: asian | strike: 100 | today: 2027-01-15 | maturity: 0.5 | dates: monthly")
    assert config.terms["option"]["dates"] == [*(days / 365 for days in (31, 59, 90, 120, 151)), 0.5]


def test_a_pillar_is_a_real_day_and_is_found_by_its_tenor():
    sde = "model: gbm | sigma: 0.2 | rate: {6M: 2%, 1Y: 3%}"
    config = deal(["sde.rate.1Y=4%"], sde=sde, option=f"{ASIAN} | today: 2027-01-15 | calendar: NYSE")
    assert config.terms["sde"]["rate"] == {repr(181 / 365): 0.02, repr(368 / 365): 0.04}


def test_a_file_of_holidays_may_run_beyond_the_life():
    file = save("date,name\n2020-12-25,Christmas\n2027-04-15,Founding\n2027-04-16,Founding\n2060-01-01,New Year")
    assert texts(f"today: 2027-01-15 | calendar: {file} | maturity: 1Y | dates: [3M]") == ["2027-04-19"]


@pytest.mark.parametrize(
    ("option", "place", "cause"),
    [
        (f"{EVENTS} | maturity: 2028-01-20 | events: [{{pay: 1}}] | dates: quarterly", "dates", "at 2027-01-20"),
        (
            f"{EVENTS} | maturity: 2Y | events: [{{pay: 1}}] | dates: {{every: 6M, from: 2028-01-17}}",
            "dates",
            "2028-01-17, is none of its dates. The first is 2028-07-15",
        ),
        (
            f"{EVENTS} | maturity: 2Y | calendar: NYSE | dates: annual | events: |   - {{pay: 4}} |"
            "   - {dates: [2028-01-15], if: S > 100, stop: true}",
            "stop",
            "due at 2028-01-15, and event 1 at 2028-01-18: 3 days apart",
        ),
        (f"{EVENTS} | maturity: 1Y | dates: quarterly | events: [{{if: t >= 0.5, pay: 1}}]", "if", "t is 0.49589"),
        (f"{EVENTS} | maturity: 1Y | dates: annual | events: [{{pay: 1, lag: 2}}]", "lag", "Write 2D for days"),
        (f"{EVENTS} | maturity: 1Y | dates: annual | events: [{{stop: true, lag: 2D}}]", "lag", "has no `pay`"),
        (f"{ASIAN} | today: 2027-01-15 | calendar: NYSE | dates: {{count: 300}}", "dates", "write daily"),
        (f"{ASIAN} | today: 2027-01-15 | calendar: [2020-12-25]", "calendar", "Add the missing years"),
        (f"{ASIAN} | today: 2127-01-15 | calendar: NYSE", "calendar", "to 2100 only"),
        ("type: european | strike: 1 | today: 2027-01-15 | maturity: 2028", "maturity", "2028 years from today"),
    ],
)
def test_a_doubtful_contract_is_warned_of(option, place, cause):
    (warning,) = deal(option=option).warnings
    assert warning.startswith(place_of_text(f"{place}:"))
    assert cause in warning


def test_daily_dates_beside_others_are_no_near_miss():
    events = "events: [{dates: daily, pay: 1}, {dates: weekly, if: t > 0.5, pay: 1}, {dates: quarterly, pay: 1}]"
    assert deal(option=f"{EVENTS} | maturity: 52W | {events}").warnings == ()


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("type: european | strike: 1 | maturity: 20270415", "Write 2027-04-15"),
        ("type: european | strike: 1 | today: 2027-01-15 | maturity: 46492", "Write the date, 2027-04-15"),
        ("type: european | strike: 1 | maturity: 46492", "Write 2027-04-15"),
        (f"{ASIAN} | today: 46492", "write 2027-04-15"),
        (f"{ASIAN} | dates: [20270415]", "write it like 2027-04-15"),
        (f"{ASIAN} | dates: {{every: 20270415}}", "is a calendar date"),
        (f"{ASIAN} | today: 2027-01-15 | calendar: [46492]", "write 2027-04-15"),
        (f"{ASIAN} | today: 2027-01-15 | calendar: NYSEE", "Did you mean NYSE?"),
        (f"{ASIAN} | today: 2027-01-15 | calendar: {{a: 1}}", "option.calendar"),
        (f"{ASIAN} | calendar: NYSE", "needs option.today"),
        (f"{ASIAN} | today: 2027-01-15 | roll: preceding", "needs option.calendar"),
        (f"{EVENTS} | calendar: weekends | maturity: 2027-01-17 | events: [{{dates: daily}}]", "no business day"),
        (f"{EVENTS} | maturity: 1 | dates: annual | events: [{{pay: 1, lag: -2D}}]", "Give a number above 0"),
        (f"{EVENTS} | maturity: 1 | dates: annual | events: [{{pay: 1, lag: 2028-01-20}}]", "is a calendar date"),
        (f"{ASIAN} | quanto: true", "Quanto in docs/contracts.md"),
        (f"{ASIAN} | implied_vol: 0.2", "`mlmc sweep`"),
    ],
)
def test_a_refusal_names_the_line_and_the_way_out(option, cause):
    message = refusal(option=option)
    assert message.startswith(place_of_text(option.rpartition(" | ")[2]))
    assert cause in message


def test_a_long_time_without_interest_may_be_in_other_units():
    config = deal(sde="model: gbm | rate: 0 | sigma: 0.001", option="type: european | strike: 1 | maturity: 43200")
    (warning,) = config.warnings
    assert config.problem.option.maturity == 43200
    assert "a spreadsheet's day number" in warning


def test_the_other_days_are_held_while_the_maturity_moves():
    config = deal(option="type: asian | strike: 1 | today: 2027-01-15 | maturity: 1Y | dates: {every: 6M}")
    neighbour = moved(config, parameters(config, place_of(config, "option.maturity")), 0.125)
    assert neighbour.terms["option"]["dates"] == [181 / 365, 1.125]


def test_a_calendar_and_dates_may_be_picked_from_a_file():
    save("fixing,closed\n2027-04-15,1\n2027-04-16,0\n2027-04-19,1")
    terms = "today: 2027-01-15 | maturity: 1Y"
    assert texts(f"{terms} | calendar: {{file: f.csv, where: {{closed: 1}}}} | dates: [3M]") == ["2027-04-16"]
    assert texts(f"{terms} | dates: {{file: f.csv, where: {{closed: 0}}}}") == ["2027-04-16"]


def test_a_date_that_pandas_made_a_float_is_a_date():
    option = {"type": "european", "strike": 1, "today": 20270115, "maturity": 20270415.0}
    assert load({**MARKET, "option": option}).problem.option.maturity == 90 / 365


def test_events_cannot_move_a_state():
    sde = "model: system | rate: 0 | equations: {dV: dW} | noises: [dW] | start: {V: 0}"
    message = refusal(sde=sde, basket="", option="type: events | maturity: 1 | events: [{dates: [1], set: {V: -70}}]")
    assert "option.events.1.set.V is a state of the SDE, and events cannot move a state" in message
    assert "\n" not in message


def test_the_assets_names():
    assert deal(basket="names: [NO, 7203] | spot: 100 | correlation: 0").problem.basket.names == ("NO", "7203")
    assert "'A' more than once" in refusal(basket="names: [A, A] | spot: 100 | correlation: 0")
    assert "basket.names has 2 values" in refusal(basket="names: [A, B] | spot: [1, 2, 3] | correlation: 0")

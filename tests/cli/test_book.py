"""`mlmc price` for several configs, and for a file of trades."""

import json
from pathlib import Path

import pytest
from commands import mlmc, write_config
from thetas import plain_call

from mlmc_cli.experiments import book

pytestmark = pytest.mark.usefixtures("in_a_folder")

CALL = """\
sde: {model: gbm, rate: 0.05, sigma: 0.2}
basket: {spot: 100}
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: 0.1}
"""
TRADES = "name,option.strike,option.maturity\nlow,90.5,\n007,,0.5\nhigh,1100,2\n"
PRICES = [plain_call(1, 90.5), plain_call(0.5), plain_call(2, 1100)]


def with_trades(text, *flags, config=CALL):
    Path("trades.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return mlmc("price", write_config(".", text=config), "--trades", "trades.csv", "--threads", 1, *flags)


def test_each_config_has_the_result_that_it_has_alone(rows):
    paths = [write_config(".", text=CALL), write_config("other", text=CALL.replace("0.2", "0.3")), "example:digital"]
    together = mlmc("price", *paths, "--eps", 0.5, "--json", "--csv", "out.csv")
    alone = [mlmc("price", path, "--eps", 0.5, "--json").json for path in paths]
    assert together.code == 0
    assert [{key: x for key, x in trade.items() if key != "name"} for trade in together.json] == alone
    written = rows("out.csv")
    assert list(written[0]) == ["name", "value", "rmse", "converged"]
    assert [row["name"] for row in written][1:] == ["other/call.yaml", "digital"]
    assert [float(row["value"]) for row in written] == [result["value"] for result in alone]


def test_one_config_prints_as_ever_and_writes_its_row(rows):
    outcome = mlmc("price", write_config(".", text=CALL), "--fast", "--theta", "--json", "--csv", "out.csv")
    (row,) = rows("out.csv")
    assert "name" not in outcome.json
    assert list(row)[4:] == [name + end for name in ("delta", "vega", "rho", "theta") for end in ("", "_error")]
    assert (row["name"], float(row["theta"])) == ("call", outcome.json["greeks"]["theta"])


@pytest.mark.parametrize(
    "text",
    [
        TRADES,
        TRADES.replace("\n", "\r\n").encode("utf-16"),
        "Book of option.strike\n\n" + TRADES.replace(",", ";").replace("90.5", "90,5").replace("0.5", "0,5"),
        TRADES.replace(",", "\t").replace("1100", "1,100") + "\t\t\nTotal\t1190.5\t2.5\n\nMade by the desk\n",
        ",Name,Option.Strike,option.maturity (months),desk\n0,low,90.5,,a\n1,007,,6,a\n2,high,1100,24,b\n",
        "| name | option.strike | option.maturity |\n|---|---|---|\n|low|90.5||\n|007||6M|\n|high|1100|2Y|\n",
        "option.strike,option.maturity,trade id\n90.5,,low\n# a remark\n,1/2,007\n1100,2,high",
    ],
)
def test_a_file_of_trades_in_any_form(text):
    outcome = with_trades(text, "--fast", "--json")
    assert [trade["name"] for trade in outcome.json] == ["low", "007", "high"]
    assert [trade["value"] for trade in outcome.json] == pytest.approx(PRICES, abs=1e-8)


def test_names_stay_text(rows):
    names = ["1e3", "NA", "null", "Table 1", "5 % **cap**", "2027-01-15", "a, b", "σ ą", "=1+1", "1,50"]
    text = "name,option.strike\n" + "".join(f'"{name}",100\n' for name in names)
    outcome = with_trades(text, "--fast", "--json", "--csv", "out.csv")
    assert [trade["name"] for trade in outcome.json] == names
    assert [row["name"] for row in rows("out.csv")] == [name.replace("=", "'=") for name in names]


def test_a_cell_wins_over_set_and_a_file_lies_beside_the_trades():
    Path("book").mkdir()
    Path("book/curve.csv").write_text("tenor,rate\n1Y,5%\n2Y,6%")
    Path("book/trades.csv").write_text("option.strike,sde.rate,sde.sigma (%)\n90,curve.csv,20\n,5%,20\n")
    config = write_config(".", text=CALL.replace("rate: 0.05, sigma: 0.2", ""))
    outcome = mlmc("price", config, "--trades", "book/trades.csv", "--set", "option.strike=110", "--fast", "--json")
    assert [trade["name"] for trade in outcome.json] == ["call-1", "call-2"]
    assert [trade["value"] for trade in outcome.json] == pytest.approx([plain_call(1, 90), plain_call(1, 110)])


def test_one_date_settles_the_order_of_day_and_month():
    text = "option.today,option.maturity\n15/01/2027,03/04/2027\n"
    (trade,) = with_trades(text, "--fast", "--json").json
    assert trade["value"] == pytest.approx(plain_call(78 / 365))


@pytest.mark.usefixtures("no_simulation")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,option.strike\na,90\nb,ninety\nc,#N/A\n", ["trades.csv:3: option.strike", "trades.csv:4: "]),
        ("name,option.strik\na,90\nb,95\n", ["trades.csv:2: ", "Did you mean option.strike?"]),
        ("name,Strike\na,90\n", ["trades.csv:1: ", "Did you mean option.strike?"]),
        ("name,option.strike,Option.Strike\na,90,95\n", ["trades.csv:1: ", "twice"]),
        ("name,option.strike\na,90,5\n", ["trades.csv:2: ", "column without a name"]),
        ('name,option.strike\n"a,90\nb,95\nc",99\n', ["trades.csv:2: ", "quote"]),
        ('name,option.strike\na,"1,100"\n', ["trades.csv:2: ", "thousands"]),
        ("name,option.strike\n", ["no trade"]),
        ("a,90\n", ["no header"]),
        ("name,option.type\na,european\nb,barrier\n", ["trades.csv:3: ", "option.knock is missing"]),
    ],
)
def test_every_trade_is_checked_first(text, expected):
    outcome = with_trades(text, "--csv", "out.csv")
    assert outcome.code == 2
    assert [part for part in expected if part not in outcome.err] == []
    assert sorted(path.name for path in Path().iterdir()) == ["call.yaml", "trades.csv"]


@pytest.mark.usefixtures("no_simulation")
@pytest.mark.parametrize("target", ["trades.csv", "call.yaml", ".", "nowhere/out.csv"])
def test_the_csv_file_is_tried_first_and_replaces_no_input(target):
    outcome = with_trades(TRADES, "--csv", target)
    assert outcome.code == 2
    assert target in outcome.err
    assert (Path("trades.csv").read_text(), Path("call.yaml").read_text()) == (TRADES, CALL)


def test_a_trade_that_fails_loses_no_other(rows):
    config = CALL.replace("european, strike: 100", "custom")
    text = "name,option.payoff,mlmc.max_cost\nfirst,S,\nbad,log(S - 100),\npoor,S,2000\nlast,2 * S,\n"
    outcome = with_trades(text, "--csv", "out.csv", config=config)
    first, bad, poor, last = rows("out.csv")
    assert outcome.code == 1
    assert "error: bad: " in outcome.err
    assert "poor: Not converged" in outcome.err
    assert (bad["value"], bad["converged"], poor["converged"], last["error"]) == ("", "false", "false", "")
    assert "not finite" in bad["error"]
    for row, exact in ((first, 100), (last, 200)):
        assert abs(float(row["value"]) - exact) < 4 * float(row["rmse"])


def test_a_warning_of_many_trades_is_given_once():
    outcome = with_trades("name,sde.rate\na,0.05\nb,5\nc,5\nd,5\n", "--fast")
    assert outcome.err.count("per cent without its sign") == 1
    assert "b and 2 more: sde.rate" in outcome.err


def test_a_book_goes_on_after_its_finished_trades(monkeypatch):
    text = "option.strike\n90\n100\n110\n120\n"
    flags = ("--json", "--greeks", "--checkpoint", "book.json")
    whole = with_trades(text, *flags)
    strikes = []
    price = book.price_config

    def interrupted_once(config, *arguments, **keywords):
        strikes.append(config.terms["option"]["strike"])
        result = price(config, *arguments, **keywords)
        if len(strikes) == 3:
            raise KeyboardInterrupt
        return result

    monkeypatch.setattr(book, "price_config", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        with_trades(text, *flags)
    stored = json.loads(Path("book.json").read_text())
    assert len(stored["finished"]) == 2
    assert stored["requests"]
    resumed = with_trades(text, *flags)
    assert strikes == [90, 100, 110, 110, 120]
    assert resumed.json == whole.json
    assert not Path("book.json").exists()

"""Identities between options. Nearly all hold on every path, so they are checked there, to rounding."""

import math

import numpy as np
import pytest
from cases import DATES, KNOCKS, MARKETS, MATRIX, OPTIONS, SINGULAR, config, market, option, paths
from numpy.testing import assert_allclose

from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.correlation import correlation_of

some_markets = pytest.mark.parametrize("name", ["matrix", "custom", "cev", "cir"])


def run(name, kind, level=3, **keys):
    return paths(config(MARKETS[name], option(kind, **keys)), level)


def same(a, b):
    assert np.isfinite(a).all()
    assert_allclose(a, b + 0 * a, rtol=1e-9, atol=1e-9)


@some_markets
@pytest.mark.parametrize(("side", "barrier"), [("down", 85), ("up", 120), ("down", 100), ("up", 100), ("up", -5)])
def test_in_plus_out_is_vanilla(name, side, barrier):
    parts = [run(name, "barrier", knock=f"{side}-and-{end}", barrier=barrier, strike=95) for end in ("in", "out")]
    same(sum(parts), run(name, "european", strike=95))


@pytest.mark.parametrize("name", ["matrix", "custom", "ou"])
@pytest.mark.parametrize("strike", [95, 0, -20])
def test_put_call_parity(name, strike):
    for kind, forward in (("european", "S"), ("asian", "average")):
        call, put = (run(name, kind, strike=strike, right=right) for right in ("call", "put"))
        same(call - put, run(name, "custom", payoff=f"{forward} - ({strike})"))


@some_markets
def test_digital_call_plus_put_is_cash(name):
    call, put = (run(name, "digital", strike=95, cash=3, right=right) for right in ("call", "put"))
    same(call + put, np.array([[0], [3 * math.exp(-MARKETS[name]["sde"]["rate"])]]))


@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize(
    ("built_in", "payoff"),
    [
        (OPTIONS["put"], "max(105 - S, 0)"),
        (OPTIONS["put"], "max(105 - 0.8*S1 - 0.55*S2 + 0.4*S3, 0)"),
        (OPTIONS["put"], "max(105 - at(1), 0)"),
        (OPTIONS["asian"], "max(average - 100, 0)"),
        (OPTIONS["floating asian"], "max(average - S, 0)"),
        (OPTIONS["lookback"], "S - minimum"),
        (OPTIONS["lookback put"], "maximum - S"),
        (OPTIONS["fixed lookback"], "maximum - 100"),
        (OPTIONS["fixed lookback put"], "max(95 - minimum, 0)"),
        (option("asian", strike=90, dates=[0, 1, 1]), "max((at(0) + 2*S)/3 - 90, 0)"),
    ],
)
def test_custom_payoff_is_built_in(built_in, payoff, level):
    same(run("matrix", "custom", level, payoff=payoff), paths(config(MARKETS["matrix"], built_in), level))


@pytest.mark.parametrize("name", ["call", "dated asian", "lookback", "up-and-out", "digital"])
@pytest.mark.parametrize(
    ("model", "drift", "diffusion", "parameters"),
    [
        ("gbm", "rate*S", "sigma*S", {"sigma": [0.2, 0.3]}),
        ("gbm", ["rate*S", "S*rate"], ["0.2*S", "exp(log(S))*sigma"], {"sigma": [0.2, 0.3]}),
        ("gbm", "rate*S", ["-(-0.2)*S", "0.3*(-S)**2/abs(S)"], {"sigma": [0.2, 0.3]}),
        ("cev", "rate*S", "sigma*S^beta", {"sigma": [2, 0.6], "beta": [0.5, 0.8]}),
        ("ou", "kappa*(theta - S)", "sigma", {"kappa": 1, "theta": [90, 110], "sigma": 20}),
        ("cir", "kappa*(theta - S)", "sigma*sqrt(S)", {"kappa": [1, 0.5], "theta": 90, "sigma": 2}),
    ],
)
def test_custom_model_is_built_in(model, drift, diffusion, parameters, name):
    written = market("custom", [100, 100], correlation=0.3, drift=drift, diffusion=diffusion, parameters=parameters)
    built_in = market(model, [100, 100], correlation=0.3, **parameters)
    same(paths(config(written, OPTIONS[name])), paths(config(built_in, OPTIONS[name])))


@pytest.mark.parametrize("name", OPTIONS)
def test_identical_assets_at_correlation_one_are_one_asset(name):
    """The two draw different numbers, so this one is in law."""
    count = 20_000
    three = market("gbm", [100] * 3, [0.7, 0.5, -0.2], correlation=1, sigma=0.3, dividend=0.02)
    a, b = (paths(config(x, OPTIONS[name]), 1, count) for x in (three, MARKETS["gbm"]))
    for x, y in ((a, b), (np.abs(a), np.abs(b))):
        assert np.all(np.abs(x.mean(1) - y.mean(1)) <= 4.5 * np.sqrt((x.var(1) + y.var(1)) / count))


@pytest.mark.parametrize("name", ["call", "asian", "dates", "lookback", "up-and-out", "digital"])
def test_an_asset_of_weight_zero_changes_nothing(name):
    two = market("gbm", [100, 7], [1, 0], correlation=0, sigma=[0.3, 0.9], dividend=0.02)
    same(paths(config(two, OPTIONS[name])), paths(config(MARKETS["gbm"], OPTIONS[name])))


@pytest.mark.parametrize(
    ("original", "mirrored"),
    [
        (OPTIONS["call"], option("european", strike=-100, right="put")),
        (OPTIONS["dated asian"], option("asian", strike=-100, dates=DATES)),
        (OPTIONS["lookback"], option("lookback", right="put")),
        (OPTIONS["fixed lookback"], option("lookback", strike=-100, right="put")),
        (
            OPTIONS["up-and-out"],
            option("barrier", knock="down-and-out", barrier=-125, strike=-95, right="put", rebate=3),
        ),
        (OPTIONS["digital put"], option("digital", strike=-80)),
    ],
)
def test_negating_the_weights_mirrors_the_option(original, mirrored):
    short = {**MARKETS["matrix"], "basket": {**MARKETS["matrix"]["basket"], "weights": [-0.8, -0.55, 0.4]}}
    same(paths(config(short, mirrored)), paths(config(MARKETS["matrix"], original)))


@pytest.mark.parametrize("knock", KNOCKS)
@pytest.mark.parametrize("beyond", [0, 10])
def test_a_start_on_or_beyond_the_barrier_has_knocked(knock, beyond):
    thirds = market("gbm", [100] * 3, correlation=0.2, sigma=0.3)  # whose sum misses 100 by rounding
    barrier = 100 + (beyond if knock.startswith("down") else -beyond)
    found = paths(config(thirds, option("barrier", knock=knock, barrier=barrier, strike=100, rebate=2)))
    same(found, np.array([[0], [2]]) if knock.endswith("out") else paths(config(thirds, OPTIONS["call"])))


@pytest.mark.parametrize(
    "still",
    [
        market("gbm", [100] * 3, correlation=0.2, rate=0, sigma=0),
        market("gbm", [90, 90, 100], [1, -1, 1], correlation=1, rate=0, sigma=[0.3, 0.3, 0]),
        market("cev", [0, 100], [1, 1], correlation=0.5, rate=0, sigma=[3, 0], beta=0.3),
    ],
    ids=["no volatility", "offsetting assets", "absorbed"],
)
@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (option("asian", strike=90), 10),
        (option("lookback", strike=90), 10),
        (option("barrier", knock="down-and-out", barrier=99, strike=90, rebate=1), 10),
        (option("barrier", knock="up-and-in", barrier=101, strike=90, rebate=1), 1),
        (option("digital", strike=99), 1),
        (option("digital", strike=99, right="put"), 0),
        (option("digital", strike=100), 0),
        (option("digital", strike=100, right="put"), 0),
    ],
)
def test_a_basket_that_stands_still(still, keys, value):
    assert_allclose(paths(config(still, keys)), np.array([[0], [value]]) + np.zeros(256), atol=1e-6)


@pytest.mark.parametrize("name", ["absorbed", "cir"])
def test_no_payoff_sees_below_zero_where_the_process_cannot_go(name):
    assert not run(name, "lookback", strike=0, right="put").any()
    assert np.isfinite(run(name, "custom", 1, payoff="sqrt(at(0.3)*at(0.9))")).all()
    below = {"barrier": -0.01, "strike": 95, "rebate": 2}
    same(run(name, "barrier", knock="down-and-out", **below), run(name, "european", strike=95))
    same(run(name, "barrier", knock="down-and-in", **below)[1], 2 * math.exp(-MARKETS[name]["sde"]["rate"]))


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("correlation", [0.0, 0.3, -0.5, 1.0, MATRIX, SINGULAR])
def test_the_root_gives_back_the_correlation(correlation, ordered):
    matrix = np.array(correlation) if np.ndim(correlation) else correlation + (1 - correlation) * np.eye(3)
    weights, b = np.array([0.8, 0.55, -0.4]), np.array([[30.0], [40.0], [20.0]])
    given = tuple(map(tuple, correlation)) if np.ndim(correlation) else correlation
    basket = Basket(3, 100.0, weights[:, None], 100.0, correlation_of(given, 3)).aligned(b)
    root, exposure = basket.correlate(np.eye(3), 1.0, ordered=ordered), weights * b[:, 0]
    same(root @ root.T, matrix)
    same(basket.variance(b), exposure @ matrix @ exposure)
    if ordered:
        same((exposure @ root)[1:], 0)

"""Prices over a seeded spread of parameters, against QuantLib and closed forms."""

import math

import numpy as np
import pytest
import QuantLib
from cases import (
    DATES,
    KNOCKS,
    MATRIX,
    SINGULAR,
    THREE,
    assert_price,
    bachelier,
    black,
    config,
    curve,
    date,
    gbm_process,
    gbm_value,
    market,
    normal_cdf,
    npv,
    option,
    vanilla,
)
from scipy.stats import ncx2

RIGHTS = ("call", "put")


def spread(seed, count=3):
    """Draws of a GBM's keys, a maturity, a strike, and a ratio of barrier to spot that is above 1."""
    rng = np.random.default_rng(list(seed.encode()))
    for _ in range(count):
        spot, sigma, maturity = 10 ** rng.uniform(-1, 3), rng.uniform(0.1, 0.5), rng.integers(2, 30) / 12
        keys = {"spot": spot, "rate": rng.uniform(-0.02, 0.12), "sigma": sigma, "dividend": rng.uniform(0, 0.06)}
        strike, ratio = np.exp(sigma * math.sqrt(maturity) * rng.uniform([-1, 0.1], [1, 1.5]))
        yield keys, maturity, spot * strike, ratio


def accuracy(keys, maturity):
    return 1e-3 * keys["spot"] * keys["sigma"] * math.sqrt(maturity)


@pytest.mark.parametrize("right", RIGHTS)
@pytest.mark.parametrize("kind", ["european", "digital", "lookback", "floating lookback"])
def test_one_asset(kind, right):
    for keys, maturity, strike, _ in spread(kind + right):
        terms = option(kind.split()[-1], maturity, right=right, strike="floating" if " " in kind else strike)
        eps = 5e-4 if kind == "digital" else accuracy(keys, maturity)
        assert_price(config(market("gbm", **keys), terms), gbm_value(terms, **keys), eps)


@pytest.mark.parametrize("right", RIGHTS)
@pytest.mark.parametrize("knock", KNOCKS)
def test_barriers_with_rebates(knock, right):
    for keys, maturity, strike, ratio in spread(knock + right, 2):
        barrier = keys["spot"] * (ratio if knock.startswith("up") else 1 / ratio)
        terms = option("barrier", maturity, knock=knock, barrier=barrier, strike=strike, right=right, rebate=strike / 9)
        assert_price(config(market("gbm", **keys), terms), gbm_value(terms, **keys), accuracy(keys, maturity))


@pytest.mark.parametrize(("scheme", "sampler"), [("euler", "random"), ("milstein", "sobol")])
@pytest.mark.parametrize(
    "terms",
    [
        option("lookback"),
        option("barrier", knock="up-and-out", barrier=130, strike=90),
        option("digital", strike=110, cash=30),
    ],
    ids=lambda terms: terms["type"],
)
def test_euler_and_sobol(terms, scheme, sampler):
    mapping = config(market("gbm", sigma=0.3), terms, scheme=scheme, sampler=sampler)
    assert_price(mapping, gbm_value(terms, 100, 0.05, 0.3), 0.03 if scheme == "euler" else 0.005)


def test_dated_asians():
    for keys, maturity, strike, _ in spread("dated"):
        dates = [
            days / 360 for days in (7, 11, 12, round(140 * maturity), round(290 * maturity), round(360 * maturity))
        ]
        terms = option("asian", maturity, strike=strike, dates=dates)
        fixings = sorted(date(t) for t in dates)
        instrument = QuantLib.DiscreteAveragingAsianOption(QuantLib.Average.Arithmetic, fixings, *vanilla(terms))
        exact = npv(instrument, QuantLib.ChoiAsianEngine(gbm_process(**keys)))
        assert_price(config(market("gbm", **keys), terms), exact, accuracy(keys, maturity) / 2)


@pytest.mark.parametrize(
    ("rate", "sigma", "maturity", "spot", "exact"),
    [
        (0.02, 0.1, 1, 2, 0.055986),
        (0.18, 0.3, 1, 2, 0.218388),
        (0.05, 0.5, 1, 1.9, 0.193174),
        (0.05, 0.5, 2, 2, 0.350095),
    ],
)
def test_continuous_asians(rate, sigma, maturity, spot, exact):
    """From the seven cases in Linetsky, "Spectral expansions for Asian (average price) options" (2004)."""
    mapping = config(market("gbm", spot, rate=rate, sigma=sigma), option("asian", maturity, strike=2))
    assert_price(mapping, exact, 1e-3 * sigma)


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_a_basket_with_a_negative_weight(sampler):
    sigma, terms = [0.3, 0.5, 0.2], option("european", strike=105, right="put")
    processes = [gbm_process(spot, 0.05, s) for spot, s in zip(THREE["spot"], sigma, strict=True)]
    payoff, exercise = vanilla(terms)
    instrument = QuantLib.BasketOption(QuantLib.AverageBasketPayoff(payoff, THREE["weights"]), exercise)
    exact = npv(instrument, QuantLib.ChoiBasketEngine(processes, QuantLib.Matrix(MATRIX)))
    assert_price(config(market("gbm", **THREE, correlation=MATRIX, sigma=sigma), terms, sampler=sampler), exact, 0.02)


def test_best_of_two():
    payoff, exercise = vanilla(option("european", strike=100))
    engine = QuantLib.StulzEngine(gbm_process(100, 0.05, 0.2), gbm_process(95, 0.05, 0.3), -0.4)
    exact = npv(QuantLib.BasketOption(QuantLib.MaxBasketPayoff(payoff), exercise), engine)
    two = market("gbm", [100, 95], correlation=-0.4, sigma=[0.2, 0.3])
    assert_price(config(two, option("custom", payoff="max(S1, S2, 100) - 100")), exact, 0.02)


@pytest.mark.parametrize(("beta", "volatility"), [(0, 0.25), (0.3, 0.7), (0.5, 0.7), (0.8, 0.4), (1.2, 0.2)])
def test_cev(beta, volatility):
    sigma, terms = volatility * 100 ** (1 - beta), option("european", strike=90, right="put")
    exact = npv(QuantLib.VanillaOption(*vanilla(terms)), QuantLib.AnalyticCEVEngine(100, sigma, beta, curve(0.03)))
    assert_price(config(market("cev", rate=0.03, dividend=0.03, sigma=sigma, beta=beta), terms), exact, 0.04)


@pytest.mark.parametrize(("spot", "sigma"), [(0.04, 0.15), (0, 0.3), (0.04, 0.6)])
def test_cir(spot, sigma):
    """S(1) is a multiple of a noncentral χ²."""
    kappa, theta = 1.5, 0.05
    scale = sigma**2 * (1 - math.exp(-kappa)) / (4 * kappa)
    law = ncx2(4 * kappa * theta / sigma**2, spot * math.exp(-kappa) / scale, scale=scale)
    cir = market("cir", spot, rate=0, kappa=kappa, theta=theta, sigma=sigma)
    assert_price(config(cir, option("european", strike=0.045)), law.expect(lambda s: s - 0.045, lb=0.045), 1e-4)


@pytest.mark.parametrize(
    ("terms", "times", "shares"),
    [
        (option("asian", strike=110, right="put", dates=DATES), DATES, [1 / len(DATES)] * len(DATES)),
        (option("custom", payoff="max(110 - at(0.1) + 4*(at(0.3) - at(0.2)), 0)"), [0.1, 0.2, 0.3], [1, 4, -4]),
    ],
    ids=["dated asian", "at"],
)
def test_dates_on_a_singular_ou_basket(terms, times, shares):
    """Any weighted sum of its values is normal."""
    kappa, theta, sigma, t = 1.5, 120, np.array([30.0, 50.0, 20.0]), np.array(times)
    weights = np.array(THREE["weights"])
    mean = weights.sum() * theta + (100 - weights.sum() * theta) * np.exp(-kappa * t)
    covariance = (np.exp(-kappa * np.abs(t - t[:, None])) - np.exp(-kappa * (t + t[:, None]))) / (2 * kappa)
    variance = (weights * sigma) @ SINGULAR @ (weights * sigma) * (shares @ covariance @ shares)
    ou = market("ou", **THREE, correlation=SINGULAR, rate=0, kappa=kappa, theta=theta, sigma=sigma.tolist())
    assert_price(config(ou, terms), bachelier(mean @ shares, 110, variance, "put"), 0.04)


@pytest.mark.parametrize(
    ("diffusion", "variance"), [("(0.1 + 0.3*t)*S", 0.07), ("0.3*sin(50.26548245743669*t)*S", 0.045)]
)
def test_volatility_that_changes_with_time(diffusion, variance):
    """The second vanishes on every grid up to level 4."""
    mapping = config(market("custom", rate=0, drift="0", diffusion=diffusion), option("european", strike=100))
    assert_price(mapping, black(100, 100, variance), 0.05)


@pytest.mark.parametrize(
    ("payoff", "scheme", "exact", "eps"),
    [
        ("sqrt(at(0.5)*S)", "milstein", 100 * math.exp(-0.125 * 0.75 + 0.25 * 0.625 / 2), 0.05),
        ("max(S/at(0.5) - 1, 0)", "milstein", black(1, 1, 0.125), 5e-4),
        ("log(S)", "euler", math.log(100) - 0.125, 1e-3),
        ("max(at(0.002) - 102, 0)", "milstein", black(100, 102, 0.0005), 1e-3),
    ],
)
def test_formulas_that_coarse_paths_get_wrong(payoff, scheme, exact, eps):
    """Coarse paths fall below zero, and miss the skew within a step."""
    assert_price(config(market("gbm", rate=0, sigma=0.5), option("custom", payoff=payoff), scheme=scheme), exact, eps)


@pytest.mark.parametrize("sigma", [0, 1e-5])
def test_a_strike_that_the_first_levels_all_fall_short_of(sigma):
    """The forward is 105.127, and eight steps reach 105.11."""
    still, discount = market("gbm", sigma=sigma), math.exp(-0.05)
    assert_price(config(still, option("european", strike=105.12)), 100 - 105.12 * discount, 1e-4)
    chance = normal_cdf(math.log(100 / discount / 105.12) / sigma) if sigma else 1
    assert_price(config(still, option("digital", strike=105.12)), discount * chance, 0.01)

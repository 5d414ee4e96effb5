"""The recipes of docs/contracts.md, read from the page and priced against values that owe nothing to the product."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import QuantLib
import yaml
from cases import DAYS, TODAY, assert_price, curve, quote
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

PAGE = (Path(__file__).parents[2] / "docs" / "contracts.md").read_text(encoding="utf-8")
RECIPES = {
    section.partition("\n")[0]: block
    for section in PAGE.split("\n## ")
    for block in re.findall(r"(?s)```yaml\n(.*?)```", section)
}
WORST_OF = {"sigma": [0.25, 0.3, 0.35], "rate": 0.03, "correlation": 0.5}


def simulated(payoff, times, sigma, rate, correlation=0.0):
    """The mean and its standard error, on exact lognormal paths from 1 with the shape (paths, times, assets)."""
    sigma, times, means = np.atleast_1d(sigma), np.asarray(times), []
    mixing = np.kron(np.minimum.outer(times, times), correlation + (1 - correlation) * np.eye(len(sigma)))
    sizes, directions = np.linalg.eigh(mixing)
    for seed in range(16):
        normals = ndtri(qmc.Sobol(len(mixing), seed=seed).random_base2(14) + 2.0**-31)
        w = (normals @ (directions * np.sqrt(sizes))[:, ::-1].T).reshape(-1, len(times), len(sigma))
        means.append(payoff(np.exp(np.outer(times, rate - sigma**2 / 2) + sigma * w)).mean())
    return np.mean(means), np.std(means, ddof=1) / math.sqrt(len(means))


def months(count, every=1):
    return np.arange(every, count + 1, every) / 12


def process(spot, rate, dividend, sigma):
    """Half a year is 180 days from the evaluation date."""
    days, calendar = QuantLib.Actual360(), QuantLib.NullCalendar()
    curves = [QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(0, calendar, x, days)) for x in (dividend, rate)]
    volatility = QuantLib.BlackVolTermStructureHandle(QuantLib.BlackConstantVol(0, calendar, sigma, days))
    return QuantLib.BlackScholesMertonProcess(QuantLib.QuoteHandle(QuantLib.SimpleQuote(spot)), *curves, volatility)


def double_out(low, high, payoff, engine):
    exercise = QuantLib.EuropeanExercise(QuantLib.Settings.instance().evaluationDate + 180)
    option = QuantLib.DoubleBarrierOption(QuantLib.DoubleBarrier.KnockOut, low, high, 0.0, payoff, exercise)
    option.setPricingEngine(engine)
    return option.NPV(), 0.0


def daily_barrier():
    """Backward induction on cells of log S, of which the first starts at the barrier."""
    h, width = 1 / 252, math.log(100 / 85) / 160.5
    x = math.log(85) + width * (np.arange(1600) + 0.5)
    kernel = np.exp(-((x - x[:, None] - (0.05 - 0.2**2 / 2) * h) ** 2) / (2 * 0.2**2 * h))
    kernel *= width / math.sqrt(2 * math.pi * 0.2**2 * h)
    value = np.maximum(np.exp(x) - 100, 0)
    for _ in range(252):
        value = kernel @ value
    return math.exp(-0.05) * value[160], 0.0


def double_barrier():
    engine = QuantLib.AnalyticDoubleBarrierEngine(process(100, 0.05, 0, 0.2))
    return double_out(80, 130, QuantLib.PlainVanillaPayoff(QuantLib.Option.Call, 100), engine)


def double_no_touch():
    engine = QuantLib.AnalyticDoubleBarrierBinaryEngine(process(1.1, 0.04, 0.02, 0.09))
    return double_out(1.02, 1.2, QuantLib.CashOrNothingPayoff(QuantLib.Option.Call, 0, 100), engine)


def worst_of_put():
    def payoff(paths):
        worst = paths.min(axis=2)
        return math.exp(-0.03) * (worst.min(axis=1) <= 0.7) * 100 * np.maximum(1 - worst[:, -1], 0)

    return simulated(payoff, months(12), **WORST_OF)


def seasoned_asian():
    def payoff(paths):
        return math.exp(-0.03 * 0.75) * np.maximum((98 + 101 + 104 + 100 * paths.sum(axis=(1, 2))) / 12 - 100, 0)

    return simulated(payoff, months(9), 0.3, 0.03)


def range_accrual():
    t = months(12)
    low, high = (ndtr((math.log(level) - (0.03 - 0.2**2 / 2) * t) / (0.2 * np.sqrt(t))) for level in (0.9, 1.1))
    return np.exp(-0.03 * t) @ (high - low), 0.0


def cliquet():
    def payoff(paths):
        returns = np.expm1(np.diff(np.log(paths[..., 0]), prepend=0))
        return math.exp(-0.03) * 100 * np.maximum(returns.clip(-0.02, 0.02).sum(axis=1), 0)

    return simulated(payoff, months(12), 0.2, 0.03)


def target_redemption_forward():
    def payoff(paths):
        margins = 1.1 * paths[..., 0] - 1.08
        gained = np.minimum(np.maximum(margins, 0).cumsum(axis=1), 0.2)
        return (np.diff(gained, prepend=0) + 2 * np.minimum(margins, 0) * (gained < 0.2)) @ np.exp(-0.02 * months(12))

    return simulated(payoff, months(12), 0.09, 0.02)


def autocallable():
    def payoff(paths):
        worst = paths.min(axis=2)
        called = worst >= 1
        flows = np.diff(np.maximum.accumulate(4.0 * np.arange(1, 7) * (worst >= 0.7), axis=1), prepend=0)
        flows[:, :-1] += 100 * called[:, :-1]
        flows[:, -1] += 100 * np.where(worst[:, -1] < 0.6, worst[:, -1], 1)
        return (flows * (called.cumsum(axis=1) == called)) @ np.exp(-0.03 * months(36, 6))

    return simulated(payoff, months(36, 6), **WORST_OF)


def quanto():
    today = QuantLib.Settings.instance().evaluationDate = TODAY
    volatility = QuantLib.BlackVolTermStructureHandle(
        QuantLib.BlackConstantVol(today, QuantLib.NullCalendar(), 0.12, DAYS)
    )
    engine = QuantLib.QuantoEuropeanEngine(process(100, 0.04, 0, 0.25), curve(0.01), volatility, quote(-0.4))
    call = QuantLib.PlainVanillaPayoff(QuantLib.Option.Call, 100)
    option = QuantLib.QuantoVanillaOption(call, QuantLib.EuropeanExercise(today + 360))
    option.setPricingEngine(engine)
    return option.NPV(), 0.0


CASES = {  # the outside value, and an eps that is a small share of it
    "Daily barrier": (daily_barrier, 0.015),
    "Double barrier": (double_barrier, 0.005),
    "Double no-touch": (double_no_touch, 0.05),
    "Worst-of knock-in put": (worst_of_put, 0.03),
    "Seasoned Asian": (seasoned_asian, 0.005),
    "Quanto": (quanto, 0.02),
    "Range accrual": (range_accrual, 0.005),
    "Cliquet": (cliquet, 0.01),
    "Target redemption forward": (target_redemption_forward, 0.001),
    "Autocallable": (autocallable, 0.06),
}


def test_every_recipe_has_a_value():
    assert list(RECIPES) == list(CASES)
    assert PAGE.count("```yaml") == len(CASES)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_recipe_prices_the_contract_that_its_text_describes(name):
    outside, eps = CASES[name]
    value, error = outside()
    assert error < eps / 2
    for fast in (False, True):
        assert not assert_price(yaml.safe_load(RECIPES[name]), value, eps, fast=fast).warnings


def test_the_daily_barrier_is_worth_less_when_watched_all_the_time():
    engine = QuantLib.AnalyticBarrierEngine(process(100, 0.05, 0, 0.2))
    exercise = QuantLib.EuropeanExercise(QuantLib.Settings.instance().evaluationDate + 360)
    call = QuantLib.PlainVanillaPayoff(QuantLib.Option.Call, 100)
    option = QuantLib.BarrierOption(QuantLib.Barrier.DownOut, 85, 0.0, call, exercise)
    option.setPricingEngine(engine)
    recipe = yaml.safe_load(RECIPES["Daily barrier"].replace(", dates: daily", ""))
    assert assert_price(recipe, option.NPV(), 0.005, fast=True).value < daily_barrier()[0]

"""Prices under early exercise, under each kind of model, against a lattice, a closed form or QuantLib."""

import math

import numpy as np
import pytest
import QuantLib
from cases import market, option, system
from scipy.stats import norm

import mlmc_cli
from tests import lattice
from tests.cases import gbm_value
from tests.exercise_families import note_with_choice
from tests.families import Draws

GBM = {"spot": 36, "rate": 0.06, "sigma": 0.2}
PUT = option("bermudan", right="put", strike=40, dates={"count": 4})
AMERICAN_PUT = option("american", right="put", strike=40)
TODAY = QuantLib.Settings.instance().evaluationDate
DAYS = QuantLib.Actual360()


def put_value(**changes):
    return lattice.bermudan(lambda s: 40 - s, **{"maturity": 1, "dates": 4} | GBM | changes)


def assert_between_bounds(config, exact, eps, **options):
    result = mlmc_cli.price(config, eps=eps, threads=1, **options)
    bounds = result.bounds
    assert result.converged
    assert abs(result.value - exact) <= 4 * result.rmse <= 4 * eps
    assert bounds.lower - 4 * bounds.lower_error <= exact <= bounds.upper + 4 * bounds.upper_error
    assert bounds.lower <= result.value <= bounds.upper
    assert result.bias >= 0.499 * (bounds.upper - bounds.lower)
    return result


def test_a_rare_state_in_which_the_holder_should_exercise():
    """After an early fall the note would pay nothing, so its holder takes 90."""
    events = [
        {"dates": [0.25], "set": {"fallen": "S < 70"}},
        {"dates": [0.5], "exercise": "holder", "pay": 90},
        {"dates": "maturity", "pay": "if(fallen, 0, 100)"},
    ]
    config = market("gbm", rate=0, sigma=0.2) | {"option": option("events", variables={"fallen": 0}, events=events)}
    assert_between_bounds(config, 100 - 10 * norm.cdf((math.log(0.7) + 0.005) / 0.1), eps=0.003)


@pytest.mark.slow
def test_an_american_payoff_that_expires_by_a_state_that_counts_time():
    """At the rate 0, a put is worth waiting for until it expires."""
    sde = system({"dS": "0.2 * S * dW", "dclock": "dt"}, {"S": 100, "clock": 0}, ["dW"], rate=0)
    config = sde | {"option": option("american", payoff="if(clock <= 0.14, max(100 - S, 0), 0)")}
    assert_between_bounds(config, 100 * (2 * norm.cdf(0.1 * math.sqrt(0.14)) - 1), eps=0.02)


@pytest.mark.slow
def test_an_american_payoff_with_a_smooth_peak_between_the_first_dates():
    terms = option("american", payoff="S * exp(-20 * (t - 0.257)^2)")
    assert_between_bounds(market("gbm", rate=0, sigma=0.02) | {"option": terms}, 100, eps=0.015)


def flat(rate):
    return QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(TODAY, rate, DAYS))


def process(rates):
    volatility = QuantLib.BlackVolTermStructureHandle(
        QuantLib.BlackConstantVol(TODAY, QuantLib.NullCalendar(), 0.2, DAYS)
    )
    return QuantLib.BlackScholesProcess(QuantLib.QuoteHandle(QuantLib.SimpleQuote(36)), rates, volatility)


def by_quantlib(engine, right=QuantLib.Option.Put, strike=40, exercise=None):
    quarterly = QuantLib.BermudanExercise([TODAY + days for days in (90, 180, 270, 360)])
    contract = QuantLib.VanillaOption(QuantLib.PlainVanillaPayoff(right, strike), exercise or quarterly)
    contract.setPricingEngine(engine)
    return contract.NPV()


@pytest.mark.parametrize("fast", [False, True])
def test_bermudan_put(fast):
    result = assert_between_bounds(market("gbm", **GBM) | {"option": PUT}, put_value(), 0.002, fast=fast)
    assert sum(row.ending for row in result.dates) == pytest.approx(1)
    assert sum(row.payment for row in result.dates) == pytest.approx(put_value(), abs=0.08)


@pytest.mark.parametrize("spot", [36, 25])
def test_american_put(spot):
    keys = GBM | {"spot": spot}
    exact = lattice.american("put", 40, 1, **keys)
    result = assert_between_bounds(market("gbm", **keys) | {"option": AMERICAN_PUT}, exact + 1e-9, 0.005)
    assert (result.dates[0].time == 0) == (spot == 25)  # it is exercised today


def test_american_call_is_exercised_just_before_its_right_lapses():
    """Grids of 4, 16 and 64 even dates all miss that moment by the same time."""
    terms = option("american", 5, payoff="if(t <= 1.325, S - 36, 0)")
    exact = gbm_value(option("european", 1.325, strike=36), **GBM)
    assert_between_bounds(market("gbm", **GBM) | {"option": terms}, exact, 0.02)


@pytest.mark.slow
def test_american_put_is_exercised_on_the_pillar_where_interest_sets_in_and_the_price_stops():
    curves = {"rate": {1.275: 0, 5: 0.2}, "sigma": {1.275: 0.2, 5: 0.2 * math.sqrt(1.275 / 5)}}
    exact = gbm_value(option("european", 1.275, right="put", strike=40), **GBM | {"rate": 0})
    assert_between_bounds(market("gbm", 36, **curves) | {"option": AMERICAN_PUT | {"maturity": 5}}, exact, 0.01)


def test_american_call_is_exercised_just_before_a_cash_dividend():
    dividends = QuantLib.DividendVector([TODAY + 252], [3])
    engine = QuantLib.FdBlackScholesVanillaEngine(process(flat(0.06)), dividends, 1000, 500)
    exact = by_quantlib(engine, QuantLib.Option.Call, 34, QuantLib.AmericanExercise(TODAY, TODAY + 360))
    call = option("american", right="call", strike=34)
    assert_between_bounds(market("gbm", **GBM, cash_dividends={0.7: 3}) | {"option": call}, exact, 0.01)


def test_a_capped_american_call_is_paid_when_it_touches_its_cap():
    config = market("gbm", sigma=0.2) | {"option": option("american", payoff="min(S - 100, 10)")}
    keys = {"spot": 100, "rate": 0.05, "sigma": 0.2}
    below_the_cap = gbm_value(option("barrier", knock="up-and-out", barrier=110, strike=100), **keys)
    assert_between_bounds(config, 10 * lattice.touch(110, 1, **keys) + below_the_cap, 0.2)


@pytest.mark.parametrize(("sigma", "eps"), [(0.02, 0.02), (0.005, 0.002)])
@pytest.mark.slow
def test_the_bounds_hold_where_a_drift_ends_the_chance_of_exercise_before_the_first_dates(sigma, eps):
    power = 2 * 0.1 / sigma**2
    perpetual = 100 / (1 + power) * (power / (1 + power)) ** power  # ten years are as good as for ever here
    config = market("gbm", rate=0.1, sigma=sigma) | {"option": option("american", 10, right="put", strike=100)}
    result = mlmc_cli.price(config, eps, threads=1, overrides={"mlmc.max_cost": 4e7})
    assert result.bounds.lower <= perpetual <= result.bounds.upper
    assert not result.converged or abs(result.value - perpetual) <= 2 * eps


def test_a_curve_of_rates():
    curve = QuantLib.DiscountCurve([TODAY, TODAY + 180, TODAY + 360], [1, math.exp(0.01), math.exp(-0.06)], DAYS)
    engine = QuantLib.FdBlackScholesVanillaEngine(process(QuantLib.YieldTermStructureHandle(curve)), 400, 500)
    config = market("gbm", **GBM | {"rate": {0.5: -0.02, 1: 0.06}}) | {"option": PUT}
    assert_between_bounds(config, by_quantlib(engine), 0.005)


def test_jumps():
    jumps = {"intensity": 0.5, "mean": -0.2, "sd": 0.2}
    assert_between_bounds(market("gbm", **GBM, jumps=jumps) | {"option": PUT}, put_value(jumps=jumps), 0.01)


def test_heston():
    keys = {"v0": 0.04, "kappa": 2, "theta": 0.06, "xi": 0.4, "rho": -0.6}
    spot = QuantLib.QuoteHandle(QuantLib.SimpleQuote(36))
    model = QuantLib.HestonModel(QuantLib.HestonProcess(flat(0.06), flat(0), spot, *keys.values()))
    exact = by_quantlib(QuantLib.FdHestonVanillaEngine(model, 80, 100, 30))
    assert_between_bounds(market("heston", 36, rate=0.06, **keys) | {"option": PUT}, exact, 0.01)


def test_a_basket_whose_geometric_mean_is_lognormal():
    sigmas = np.array([0.2, 0.4])
    variance = (sigmas @ sigmas + 2 * 0.3 * sigmas.prod()) / 4
    exact = put_value(sigma=math.sqrt(variance), dividend=sigmas @ sigmas / 4 - variance / 2)
    terms = option("bermudan", payoff="max(40 - sqrt(S1 * S2), 0)", dates={"count": 4})
    config = market("gbm", 36, correlation=0.3, rate=0.06, sigma=sigmas.tolist()) | {"option": terms}
    assert_between_bounds(config, exact, 0.005)


def test_a_bond_with_one_call_date_is_a_bond_less_a_call_under_a_random_rate():
    vasicek = QuantLib.Vasicek(0.04, 0.3, 0.04, 0.02)
    call = vasicek.discountBondOption(QuantLib.Option.Call, 0.88, 2, 5)
    exact = 100 * (vasicek.discountBond(0, 5, 0.04) - call)
    rates = system({"dr": "0.3 * (0.04 - r) * dt + 0.02 * dW"}, {"r": 0.04}, ["dW"], discount="r")
    del rates["sde"]["rate"]
    events = [{"dates": [2], "exercise": "issuer", "pay": 88}, {"dates": "maturity", "pay": 100}]
    assert_between_bounds(rates | {"option": option("events", 5, events=events)}, exact, 0.03)


def test_a_note_that_remembers_a_knock_in():
    case = note_with_choice(Draws("note_with_choice", 0))
    assert_between_bounds(case.config, case.value, case.scale / 200)


def test_greeks_lie_within_their_errors():
    def slope(name, bump):
        middle = GBM[name]
        return (put_value(**{name: middle + bump}) - put_value(**{name: middle - bump})) / (2 * bump)

    exact = {"delta": slope("spot", 0.1), "vega": slope("sigma", 0.002), "rho": slope("rate", 0.001)}
    exact["gamma"] = (put_value(spot=36.5) - 2 * put_value() + put_value(spot=35.5)) / 0.25
    # Before the first date the price obeys Black and Scholes' equation.
    exact["theta"] = 0.06 * (put_value() - 36 * exact["delta"]) - 0.5 * (0.2 * 36) ** 2 * exact["gamma"]
    result = mlmc_cli.price(market("gbm", **GBM) | {"option": PUT}, eps=0.002, threads=1, gamma=True, theta=True)
    for name, value in exact.items():
        found, error = np.sum(result.greeks[name]), np.sum(result.greek_errors[name])
        assert abs(found - value) <= 4 * error, name
        assert error <= 0.25 * abs(value), name


def test_theta_leaves_a_payoff_its_own_times():
    terms = option("bermudan", payoff="t * max(40 - S, 0)", dates=[1])
    result = mlmc_cli.price(market("gbm", **GBM | {"rate": 0}) | {"option": terms}, eps=0.005, threads=1, theta=True)
    exact = -0.5 * 36 * 0.2 * norm.pdf(math.log(36 / 40) / 0.2 + 0.1)  # of the European put
    assert abs(result.greeks["theta"] - exact) <= 4 * result.greek_errors["theta"] <= 0.5

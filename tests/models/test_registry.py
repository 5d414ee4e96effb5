"""A new model or option is one class and one line in a registry. Nothing else needs to know of it."""

import math
from dataclasses import dataclass

import pytest
from cases import assert_price, black, config, market, normal_cdf, option

import mlmc_cli
from mlmc_cli.lanes import Lanes, positive
from mlmc_cli.models import MODELS
from mlmc_cli.models.keys import SIZE
from mlmc_cli.models.scalar import ScalarModel
from mlmc_cli.options import OPTIONS
from mlmc_cli.options.european import AtMaturity
from mlmc_cli.options.option import AMOUNT, Option
from mlmc_cli.paths.demand import Demand, Regularity
from mlmc_cli.reading.document.keys import key


@dataclass(frozen=True, kw_only=True)
class Displaced(ScalarModel):
    """S + shift is a geometric Brownian motion."""

    sigma: Lanes = key(SIZE)
    shift: Lanes = key(SIZE)

    def drift(self, s, t):
        return self.rate.at(t) * (s + self.shift)

    def diffusion(self, s, t):
        return self.sigma * (s + self.shift)


@dataclass(frozen=True, kw_only=True)
class Spread(Option):
    """A call at `low`, less one at `high`."""

    low: float = key(AMOUNT)
    high: float = key(AMOUNT)

    def demand(self, basket):
        return Demand(self.maturity, payoff=Regularity(growth=0.0))

    def estimator(self, setting):
        return AtMaturity(lambda final: positive(final.basket - self.low) - positive(final.basket - self.high))


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(MODELS, "displaced", Displaced)
    monkeypatch.setitem(OPTIONS, "spread", Spread)


DISPLACED, SPREAD = market("displaced", sigma=0.2, shift=50), option("spread", low=95, high=120)


def call(strike, shift=50):
    return math.exp(-0.05) * black((100 + shift) * math.exp(0.05), strike + shift, 0.2**2)


def delta(strike):
    return normal_cdf((math.log(150 / (strike + 50)) + 0.05 + 0.2**2 / 2) / 0.2)


def test_the_new_option_under_the_new_model_with_its_greeks():
    result = assert_price(config(DISPLACED, SPREAD), call(95) - call(120), 0.02, greeks=True)
    true, (found,), (error,) = delta(95) - delta(120), result.greeks["delta"], result.greek_errors["delta"]
    assert abs(found - true) < 4 * error
    assert error < 0.05 * true  # or the line above would say little


def test_the_new_model_with_an_old_option():
    assert_price(config(DISPLACED, option("european", strike=110)), call(110), 0.03, fast=True)


def test_the_new_option_under_an_old_models_exact_step():
    assert_price(config(market("gbm", sigma=0.2), SPREAD, scheme="exact"), call(95, 0) - call(120, 0), 0.02)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (config(market("displaced", sigma=0.2, shift=-1), SPREAD), r"sde\.shift"),
        (config(market("gbm", sigma=0.2, shift=50), SPREAD), "displaced"),
        (config(DISPLACED, option("spread", low=95)), r"option\.high"),
        (config(DISPLACED, option("sprad", low=95, high=120)), "spread"),
    ],
)
def test_their_keys_are_checked_like_any_others(mapping, message):
    with pytest.raises(mlmc_cli.ConfigError, match=message):
        mlmc_cli.price(mapping)

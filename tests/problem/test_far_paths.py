"""The range of a payoff on rare paths, against what the contract and the normal law say."""

import math

import pytest
from cases import config, market, normal_cdf, option

from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for

GBM = market("gbm", rate=0, sigma=0.2)


def far_payoffs(where, terms):
    return sampler_for(load(config(where, terms, scheme="auto"))).far_payoffs()


@pytest.mark.parametrize("dates", [1, 12, 400], ids=["one date", "on arrays", "in a kernel"])
def test_a_path_goes_as_far_as_its_chance_says(dates):
    terms = option("events", dates={"count": dates}, events=[{"pay": 0}, {"dates": "maturity", "pay": "S"}])
    ranges = far_payoffs(GBM, terms)
    assert len(ranges) > 5
    for chance, least, largest in ranges:
        assert normal_cdf((math.log(least / 100) + 0.02) / 0.2) == pytest.approx(chance)
        assert normal_cdf(-(math.log(largest / 100) + 0.02) / 0.2) == pytest.approx(chance)


def test_a_rebate_shows_from_about_its_own_chance_on():
    terms = option("barrier", knock="down-and-out", barrier=48, dates=[1], payoff="1", rebate=1000)
    due = normal_cdf((math.log(0.48) + 0.02) / 0.2)
    for chance, _, largest in far_payoffs(GBM, terms):
        assert largest == (1000 if chance < due else 1)


def test_each_asset_goes_out_alone():
    where = market("gbm", rate=0, sigma=[0.2, 0.2], correlation=0)
    assert far_payoffs(where, option("custom", payoff="S1 < 50 and S2 > 90"))[-1].largest == 1


def test_a_closed_form_has_no_far_paths():
    assert not far_payoffs(GBM, option("european", strike=100))

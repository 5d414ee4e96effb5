"""Warnings where the paper's assumptions fail, none where they hold, and the levels that are not to be trusted."""

import pytest
from cases import MARKETS, OPTIONS, config, market, named, option

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.experiments.sampling import sampler_for

CALL, PUT = OPTIONS["call"], OPTIONS["put"]
GBM = market("gbm", sigma=0.2)


def findings(where, terms, **mlmc):
    return sampler_for(load(config(where, terms, **{"scheme": "milstein"} | mlmc))).findings


def custom(diffusion, drift="0", spot=100):
    return market("custom", spot, drift=drift, diffusion=diffusion)


def cir(sigma, **keys):
    return market("cir", **{"spot": 0.04, "kappa": 0.5, "theta": 0.04, "sigma": sigma} | keys)


def heston(**keys):
    return market("heston", **{"v0": 0.3, "kappa": 0.5, "theta": 0.3, "xi": 0.5, "rho": -0.7} | keys)


def down_and_out(barrier):
    return option("barrier", knock="down-and-out", barrier=barrier, strike=100)


@pytest.mark.parametrize(
    ("where", "terms", "words"),
    [
        (custom("0.3*(S - 80)"), down_and_out(80), "zero at the barrier, 80"),
        (custom("0.3*S*abs(t - 0.5)"), down_and_out(80), "zero at the barrier"),
        (custom("0.3*(S - 80)"), OPTIONS["digital put"], "zero at the strike, 80"),
        (custom("0.3*S*(1 - t)"), OPTIONS["digital"], "zero at the strike"),
        (market("gbm", sigma=0), OPTIONS["digital"], "zero at the strike"),
        (market("gbm", 100, [1, -1], 1, sigma=0.2), option("digital", strike=0), "zero at the strike"),
        (market("cev", sigma=2, beta=0.5), down_and_out(0), "zero at the barrier"),
        (cir(0.21), CALL, "Feller"),
        (cir([0.1, 0.21], correlation=0), CALL, "Feller"),
        (heston(xi=0.6), PUT, "Feller"),
        (market("cev", sigma=40, beta=0), CALL, "likely to reach zero"),
        (market("cev", sigma=3.2, beta=0.7), CALL, "likely to reach zero"),
        (market("cev", sigma=0.02, beta=1.5), CALL, "above 1"),
        (custom("20*max(S, 0)**0.3"), CALL, "likely to reach zero"),
        (custom("0.6*sqrt(max(S, 0))", "0.5*(0.04 - S)", 0.04), CALL, "likely to reach zero"),
        (GBM, option("custom", payoff="max(S - 100, 0)/(S - 100)"), "not Lipschitz"),
        (GBM, option("custom", payoff="(S - 100)/abs(S - 100)"), "not Lipschitz"),
        (GBM, option("custom", payoff="S*max(S - 100, 0)/max(S - 100, 1e-12)"), "not Lipschitz"),
        (GBM, option("custom", payoff="S + min(max(1e9*(at(0.5) - 120), 0), 1)"), "not Lipschitz"),
        (market("gbm", sigma=1.5), option("european", 5, strike=100), "heavy tail"),
        (heston(rho=0.3), option("asian", 6, strike=100), "infinite variance"),
    ],
)
def test_a_failed_assumption_is_named(where, terms, words):
    (warning,) = findings(where, terms).warnings
    assert words in warning


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("where", ["paper", "gbm", "matrix", "singular", "ou", "custom"])
def test_regular_models_draw_no_warning(where, name):
    assert not findings(MARKETS[where], OPTIONS[name]).warnings


@pytest.mark.parametrize(
    ("where", "terms"),
    [
        (cir(0.2), CALL),  # on the edge of the Feller condition
        (cir(0.2), down_and_out(0)),
        (cir([0.1, 0.9], weights=[1, 0], correlation=0), CALL),
        (custom("0.2*sqrt(max(S, 0))", "0.5*(0.04 - S)", 0.04), CALL),
        (heston(), option("european", 10, strike=100)),
        (heston(rho=0.3), option("european", 10, strike=100, right="put")),
        (market("cev", sigma=2, beta=0.5), OPTIONS["digital"]),
        (market("cev", sigma=0.9, beta=1), CALL),
        (market("gbm", sigma=0), CALL),
        (market("gbm", sigma=1.5), option("european", 5, strike=100, right="put")),
        (market("gbm", 100, [1, -1], 0.9, sigma=0.2), option("digital", strike=0)),
        (market("ou", 1, kappa=1, theta=0, sigma=1), down_and_out(0)),
        (custom("90"), CALL),
        (custom("0.3*S*t"), OPTIONS["digital"]),
        (GBM, option("custom", payoff="max(S/at(0.5) - 1, 0)/(3 - 1)")),
        (GBM, option("custom", payoff="min(max(S - 100, 0), 1) + 100/(S - 1)")),
    ],
)
def test_near_misses_draw_no_warning(where, terms):
    assert not findings(where, terms).warnings


def test_the_weak_order_is_claimed_only_where_the_theory_holds():
    assert findings(GBM, CALL).weak_order == 1
    assert findings(cir(0.6), CALL).weak_order == 0.5
    assert findings(custom("0.2*S"), CALL).weak_order is None


@pytest.mark.parametrize(
    ("where", "level"),
    [
        (GBM, 0),
        (market("ou", kappa=20, theta=100, sigma=1), 4),
        (cir(0.2, spot=0, kappa=20), 4),
        (custom("1", "20*t*(100 - S)"), 4),
        (heston(kappa=20), 4),
        (heston(xi=2, rho=0.5), 2),
    ],
)
def test_unstable_levels_are_skipped(where, level):
    assert findings(where, CALL).stable_level == level


def test_levels_that_can_agree_and_be_wrong_are_passed():
    assert findings(MARKETS["paper"], CALL).min_finest_level <= 3
    assert findings(custom("0.3*sin(50.26548245743669*t)*S"), CALL).min_finest_level >= 5
    assert findings(market("gbm", sigma=0), CALL).min_finest_level == 10
    assert findings(market("gbm", sigma=0), CALL, max_level=6).min_finest_level == 6


@pytest.mark.parametrize(
    ("where", "terms", "expected"),
    [
        (market("gbm", sigma=0), CALL, True),
        (custom("0*S/2"), CALL, True),
        (heston(v0=0, theta=0), CALL, True),
        (GBM, down_and_out(100), True),
        (GBM, down_and_out(99), False),
        (custom("0 + t"), CALL, False),
        (heston(xi=0), CALL, False),
        (market("gbm", correlation=0, sigma=[0, 0.2]), CALL, False),
    ],
)
def test_what_is_known_to_be_deterministic(where, terms, expected):
    assert findings(where, terms).deterministic == expected


def test_warnings_reach_the_result():
    result = mlmc_cli.price(named("cir", "call"), eps=2, threads=1)
    assert any("Feller" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("where", "terms", "cause"),
    [
        (GBM, option("custom", payoff="max(0, log(S - 100))"), "option.payoff"),
        (custom("sqrt(S)", "-5", 1), OPTIONS["digital"], "sde.diffusion"),  # whose indicator would hide it
        (custom("1", "S**3"), option("european", strike=0, right="put"), "overflow"),
    ],
)
def test_a_sample_that_is_not_finite_names_level_and_cause(where, terms, cause):
    with pytest.raises(NotFiniteError, match=rf"level \d+ .*{cause}"):
        mlmc_cli.price(config(where, terms, min_level=3), eps=0.1, threads=1)


def test_time_dependence_that_vanishes_at_the_spot_is_resolved():
    where = custom("10 + 0.5*abs(S - 100)*sin(25.133*t)^2")  # the sine is 0 on the grids of levels 0 to 3
    assert findings(where, CALL).min_finest_level > 3


def test_a_tamed_step_is_noted():
    (note,) = findings(custom("S", "S - S^3", 1), CALL).notes
    assert "tamed" in note
    assert not findings(custom("S", "1 - S", 1), CALL).notes

"""Paths with jumps and cash dividends: their counts, their levels, and what they pay."""

import math
from functools import partial

import numpy as np
import pytest
from cases import CONTRACTS, KEY, MARKETS, OPTIONS, SYSTEMS, config, market, option, simulation, system
from scipy.stats import poisson

import mlmc_cli
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.dynamics import BRIDGE_STREAM
from mlmc_cli.paths.grid import BEFORE_A_JUMP
from mlmc_cli.paths.jumps import FIRST_JUMP_STREAM
from mlmc_cli.paths.poisson import largest_count, rarities
from mlmc_cli.problem.likelihood import has_scores
from tests import jump_truths
from tests.families import Draws
from tests.jump_families import JUMP_FAMILIES
from tests.paths.test_equal_means import Remembering, assert_equal_means

MERTON = {"intensity": 1, "mean": -0.1, "sd": 0.2}
KOU = {"intensity": 1.5, "law": "double-exponential", "p_up": 0.3, "eta_up": 8, "eta_down": 5}
CALL = option("european", strike=100)


def with_keys(where, **keys):
    return where | {"sde": where["sde"] | keys}


SABR = SYSTEMS["sabr"]["sde"]["equations"]
JUMPING = {
    "basket": with_keys(
        MARKETS["matrix"], jumps=MERTON | {"intensity": [0.5, 0, 1]}, cash_dividends=[{0.3: 9}, {0.4: 5}, {}]
    ),
    "cev": market("cev", sigma=3, beta=0.5, jumps=KOU, cash_dividends={0.4: 5}),
    "bates": with_keys(MARKETS["heston"], jumps=MERTON, cash_dividends={0.4: 5}),
    "system": with_keys(
        SYSTEMS["sabr"],
        equations={"dF": SABR["dF"] + " + J * F * dN", "dvol": SABR["dvol"] + " - J * vol * dN + 0.2 * dM"},
        jumps={"dN": {"intensity": 1, "size": "J", "mean": -0.05, "sd": 0.1}, "dM": {"intensity": 0.5}},
    ),
}
TERMS = OPTIONS | CONTRACTS


class SameJumps(Remembering):
    """The level below, on the same jumps and on the sums of the same increments."""

    def __init__(self, above, seed):
        super().__init__(above._assets, above._count, seed)
        self.above = above

    def draw(self, noise, index):
        if FIRST_JUMP_STREAM <= noise.stream < BEFORE_A_JUMP:
            return self.above.draw(noise, index)
        if noise.stream % BEFORE_A_JUMP == BRIDGE_STREAM or noise.exponential:
            return super().draw(noise, index)
        return (self.above.draw(noise, 2 * index) + self.above.draw(noise, 2 * index + 1)) / math.sqrt(2)


@pytest.mark.parametrize("terms", ["call", "asian", "dated asian", "lookback", "up-and-out", "digital", "events"])
@pytest.mark.parametrize(
    ("where", "method"),
    [
        ("basket", {"scheme": "milstein"}),
        ("basket", {"scheme": "exact"}),
        ("cev", {"scheme": "euler"}),
        ("bates", {"scheme": "exact"}),
        ("bates", {"scheme": "milstein", "coupling": "antithetic"}),
        ("system", {"coupling": "rotated"}),
    ],
    ids=str,
)
def test_equal_means(where, method, terms):
    assert_equal_means(config(JUMPING[where], TERMS[terms], **method), levels=[1], count=2**11, lower=SameJumps)


@pytest.mark.parametrize("mean", [1e-7, 0.3, 7, 5000])
def test_counts_have_poissons_law(mean):
    most = largest_count(mean)
    assert np.exp(-rarities(np.array(mean), most)) == pytest.approx(poisson.sf(np.arange(most), mean), rel=1e-7)
    assert poisson.sf(most, mean) < 2e-10


def test_a_sample_does_not_depend_on_its_neighbours():
    """A kernel's block has a few paths, and the array all of them, so they take different numbers of turns."""
    problem = simulation(config(JUMPING["basket"], TERMS["up-and-out"]))
    program = problem.program(1, coupled=True)
    compiled = Kernel(program, problem.assets).samples(KEY, 1, 0, 256)["value"]
    on_arrays = ArrayBlock(problem.assets, KEY, 1, 0, 256).samples(program)["value"]
    assert compiled.std() > 1
    assert compiled == pytest.approx(on_arrays, abs=2e-3)


def price(where, terms, eps, **keys):
    result = mlmc_cli.price(config(where, terms), eps=eps, threads=1, **keys)
    assert result.converged
    return result


@pytest.mark.parametrize("family", JUMP_FAMILIES, ids=lambda family: family.__name__)
def test_the_first_case_of_each_family(family):
    case = family(Draws(family.__name__, 0))
    result = price(case.config, case.config["option"], case.scale / 250, fast=True)
    assert abs(result.value - case.value) <= 4.5 * result.eps


def test_no_intensity_is_no_jumps():
    none = price(market("gbm", sigma=0.2), TERMS["dated asian"], 0.1)
    zero = price(market("gbm", sigma=0.2, jumps=MERTON | {"intensity": 0}), TERMS["dated asian"], 0.1)
    assert (zero.value, zero.cost) == (none.value, none.cost)


def test_a_jump_that_no_pilot_meets_still_counts():
    """The payoff varies anyway, so that nothing in the first samples hints at the rest."""
    where = market("gbm", rate=0, sigma=0.02, jumps={"intensity": 2e-5, "mean": -3, "sd": 0})
    terms = option("custom", payoff="S / 100 + 10000 * (S < 50)")
    assert price(where, terms, 0.04, fast=True).value == pytest.approx(1 + 10000 * 2e-5, abs=4 * 0.04)


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(
    "where",
    [
        market("gbm", sigma=0.2),
        market("cev", sigma=0.2, beta=1),
        market("heston", v0=0.04, theta=0.04, kappa=1, xi=0.001, rho=0),
    ],
    ids=["gbm", "cev", "heston"],
)
@pytest.mark.slow
def test_a_call_of_infinite_variance_goes_by_parity(where, fast):
    jumps = KOU | {"intensity": 0.3, "eta_up": 1.2}
    result = price(with_keys(where, jumps=jumps), CALL, 0.1, fast=fast)
    assert result.value == pytest.approx(jump_truths.by_transform(CALL, 100, 0.05, 0.2, jumps), abs=0.4)
    assert not result.warnings


@pytest.mark.parametrize(
    "where",
    [
        market("gbm", sigma=0.2, jumps=KOU | {"eta_up": 1.3}),
        system({"dS": "(exp(J) - 1) * S * dN"}, {"S": 100}, None, jumps={"dN": KOU | {"eta_up": 1.3, "size": "J"}}),
    ],
    ids=["gbm", "system"],
)
@pytest.mark.slow
def test_any_other_payoff_of_infinite_variance_says_so(where):
    result = mlmc_cli.price(config(where, option("asian", strike=100), max_cost=1e5), eps=1, threads=1)
    assert not result.converged
    assert any("infinite variance" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_variance_that_is_barely_finite_keeps_its_error_on_sobol_points():
    """Most runs miss the far tail, so one that trusts its own samples stops early, and too low."""
    jumps = KOU | {"intensity": 1, "eta_up": 2.05}
    where = market("gbm", sigma=0.2, jumps=jumps)
    values = [price(where, option("custom", payoff="max(S - 100, 0)"), 1, fast=True, seed=i).value for i in range(20)]
    errors = np.array(values) - jump_truths.by_transform(CALL, 100, 0.05, 0.2, jumps)
    assert math.sqrt(np.mean(errors**2)) < 1


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(
    ("dividends", "terms", "paid"),
    [
        ({0.5: 10}, option("asian", strike=0, dates=[0.25, 0.5]), 95),
        ({0.5: 10}, option("asian", strike=0), 95),
        ({1: 10}, option("lookback", right="put", strike=100), 10),
        ({1: 10}, option("barrier", knock="down-and-out", barrier=95, strike=0, rebate=1), 1),
        ({0.5: 10}, option("barrier", knock="down-and-out", barrier=95, strike=0, window=[0, 0.5]), 0),
        ({0.5: 10}, option("barrier", knock="up-and-out", barrier=95, strike=0, window=[0.5, 1]), 90),
        ({1: 10}, option("digital", right="put", strike=95), 1),
        ({0.3: 150, 0.6: 1}, option("custom", payoff="S == 0"), 1),
        ({-1: 10, 0: 10, 1.01: 10}, option("european", strike=0), 100),
    ],
)
def test_what_a_still_price_pays_after_its_dividends(dividends, terms, paid, fast):
    where = market("gbm", rate=0, sigma=0, cash_dividends=dividends)
    assert price(where, terms, 0.01, fast=fast).value == pytest.approx(paid, abs=1e-9)


def test_a_coefficient_is_read_before_the_jump_in_every_state():
    """The two states swap at each jump, so x is 1 after an even number of them."""
    where = system(
        {"dx": "(y - x) * dN", "dy": "(x - y) * dN"}, {"x": 1, "y": 0}, None, 0, jumps={"dN": {"intensity": 1}}
    )
    assert price(where, option("custom", payoff="x"), 0.005).value == pytest.approx((1 + math.exp(-2)) / 2, abs=0.02)


@pytest.mark.parametrize(
    ("terms", "jumps", "eps"),
    [
        (CALL, MERTON, 0.02),
        (option("custom", payoff="S > 100"), MERTON, 0.002),
        (option("european", right="put", strike=70), {"intensity": 0.001, "mean": -1, "sd": 0.1}, 0.005),
    ],
    ids=["pathwise", "likelihood ratios", "rare"],
)
def test_greeks(terms, jumps, eps):
    known = option("digital", strike=100) if terms["type"] == "custom" else terms
    keys = {"spot": 100, "rate": 0.05, "sigma": 0.1, **jumps}
    names = {
        "delta": "spot",
        "vega": "sigma",
        "rho": "rate",
        "sde.jumps.intensity": "intensity",
        "sde.jumps.mean": "mean",
    }
    mapping = config(market("gbm", sigma=0.1, jumps=jumps), terms, max_cost=3e6)
    result = mlmc_cli.price(mapping, eps=eps, fast=True, threads=1, greeks=True, wrt=list(names)[3:])
    for greek, key in names.items():
        up, down = (jump_truths.merton(known, **keys | {key: keys[key] + bump}) for bump in (1e-5, -1e-5))
        exact = (up - down) / 2e-5
        assert abs(np.sum(result.greeks[greek]) - exact) <= 4.5 * np.sum(result.greek_errors[greek]), greek


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        ({"jumps": MERTON}, lambda terms, spot, sigma: jump_truths.merton(terms, spot, 0.05, sigma, **MERTON)),
        (
            {"cash_dividends": {0.5: 8}},
            lambda terms, spot, sigma: jump_truths.one_dividend(terms, spot, 0.05, sigma, 0.5, 8),
        ),
    ],
    ids=["jumps", "dividend"],
)
def test_likelihood_ratios_hold_given_the_jumps_and_past_a_dividend(keys, exact):
    mapping = config(market("gbm", sigma=0.2, **keys), option("custom", payoff="S > 100"), scheme="exact")
    assert has_scores(simulation(mapping))
    result = mlmc_cli.price(mapping, eps=0.002, threads=1, gamma=True)
    value = partial(exact, option("digital", strike=100))
    greeks = {
        "delta": (value(100.1, 0.2) - value(99.9, 0.2)) / 0.2,
        "gamma": (value(100.1, 0.2) - 2 * value(100, 0.2) + value(99.9, 0.2)) / 0.01,
        "vega": (value(100, 0.201) - value(100, 0.199)) / 0.002,
    }
    for name, greek in greeks.items():
        error = np.sum(result.greek_errors[name])
        assert abs(np.sum(result.greeks[name]) - greek) <= 4.5 * error <= 0.25 * abs(greek), name


def test_no_likelihood_ratios_where_the_jumps_cut_the_steps():
    assert not has_scores(
        simulation(config(market("gbm", sigma=0.2, jumps=MERTON), TERMS["up-and-out"], scheme="exact"))
    )


def test_the_strikes_of_a_sweep_share_their_jumps():
    mapping = config(market("gbm", sigma=0.2, jumps=MERTON), CALL)
    for row in mlmc_cli.sweep(mapping, {"option.strike": [70, 90, 110, 130]}, eps=0.02, fast=True, threads=1):
        exact = jump_truths.merton(CALL | {"strike": row["option.strike"]}, 100, 0.05, 0.2, **MERTON)
        assert row["value"] == pytest.approx(exact, abs=4 * 0.02)


@pytest.mark.parametrize("amounts", [(0, 0), (4, 9)])
def test_a_basket_has_the_forward_of_its_jumps_and_dividends(amounts):
    """A call that is sure to pay. A control variate with the wrong forward would move it by all that is wrong."""
    keys = {"cash_dividends": [{0.5: amount} for amount in amounts]} if any(amounts) else {"jumps": MERTON}
    where = market("gbm", sigma=[0.2, 0.3], correlation=0.5, **keys)
    exact = 100 - np.mean(amounts) * math.exp(-0.025) - math.exp(-0.05)
    assert price(where, option("european", strike=1), 0.02, fast=True).value == pytest.approx(exact, abs=4 * 0.02)


def test_a_greek_by_a_tiny_intensity_is_precise():
    mapping = config(market("gbm", sigma=0.2, jumps=MERTON | {"intensity": 1e-4}), CALL)
    result = mlmc_cli.price(mapping, eps=0.03, fast=True, threads=1, wrt="sde.jumps.intensity")
    up, down = (jump_truths.merton(CALL, 100, 0.05, 0.2, **MERTON | {"intensity": x}) for x in (2e-4, 0))
    exact = (up - down) / 2e-4
    error = result.greek_errors["sde.jumps.intensity"]
    assert abs(result.greeks["sde.jumps.intensity"] - exact) <= 4.5 * error <= 0.25 * exact


def test_a_greek_by_a_dividend_of_nothing_is_precise():
    mapping = config(market("gbm", sigma=0.2, cash_dividends={"6M": 0}), CALL)
    result = mlmc_cli.price(mapping, eps=0.03, fast=True, threads=1, wrt="sde.cash_dividends.6M")
    up, down = (jump_truths.one_dividend(CALL, 100, 0.05, 0.2, 0.5, x) for x in (0.002, 0.001))
    exact = (up - down) / 0.001
    error = result.greek_errors["sde.cash_dividends.6M"]
    assert abs(result.greeks["sde.cash_dividends.6M"] - exact) <= 4.5 * error <= 0.25 * abs(exact)


def test_a_jump_can_complete_a_passage():
    mapping = market("gbm", sigma=0.1, jumps=KOU) | {
        "observe": {"until": 1, "times": [0.5, 1], "passage": {"high": "S >= 125"}}
    }
    found = mlmc_cli.simulate(mapping, eps=0.01, threads=1, paths=0)
    assert len(found.rows("passage")) == 2
    for row in found.rows("passage"):
        assert (
            abs(row["probability"] - jump_truths.one_touch(100, 0.05, 0.1, 125, row["time"], KOU)) <= 4.5 * row["rmse"]
        )

"""Heston's model by the antithetic estimator."""

import math

import numpy as np
import pytest
import QuantLib
from cases import (
    KEY,
    OPTIONS,
    assert_price,
    config,
    curve,
    market,
    npv,
    option,
    paths,
    quote,
    vanilla,
)
from scipy.integrate import solve_ivp

from mlmc_cli.config import load
from mlmc_cli.driver.moments import split
from mlmc_cli.experiments.sampling import sampler_for

CALM = {"v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.25, "rho": -0.5}  # its variance stays away from zero


def heston_value(terms, rate, dividend, v0, kappa, theta, xi, rho):
    process = QuantLib.HestonProcess(curve(rate), curve(dividend), quote(100), v0, kappa, theta, xi, rho)
    return npv(QuantLib.VanillaOption(*vanilla(terms)), QuantLib.AnalyticHestonEngine(QuantLib.HestonModel(process)))


@pytest.mark.parametrize("seed", range(4))
def test_europeans_against_quantlib(seed):
    rng = np.random.default_rng(seed)
    ranges = {"rate": (0, 0.08), "dividend": (0, 0.04), "v0": (0.02, 0.12), "kappa": (1, 4), "theta": (0.03, 0.1)}
    keys = {name: rng.uniform(*ends) for name, ends in (ranges | {"xi": (0.2, 0.7), "rho": (-0.9, 0.3)}).items()}
    terms = option("european", rng.integers(3, 24) / 12, strike=rng.uniform(80, 120), right=("call", "put")[seed % 2])
    assert_price(config(market("heston", **keys), terms), heston_value(terms, **keys), 0.03)


def test_an_asian_with_one_date_is_a_european():
    exact = math.exp(-0.05 * 0.6) * heston_value(option("european", 0.4, strike=105), 0.05, 0, **CALM)
    assert_price(config(market("heston", **CALM), option("asian", strike=105, dates=[0.4])), exact, 0.01)


def test_a_continuous_asian_with_constant_variance():
    """One of the seven cases in Linetsky, "Spectral expansions for Asian (average price) options" (2004)."""
    constant = market("heston", 2, v0=0.25, kappa=1, theta=0.25, xi=0, rho=0.3)
    assert_price(config(constant, option("asian", strike=2)), 0.246416, 4e-4)


def beta(name, antithetic):
    sampler = sampler_for(
        load(config(market("heston", **CALM), OPTIONS[name], coupling="antithetic" if antithetic else "plain"))
    )
    levels = range(4, 9)
    variances = [split(sampler.sample(KEY, level, 0, 2**15))[0].variance for level in levels]
    return -np.polyfit(levels, np.log2(variances), 1)[0]


@pytest.mark.parametrize("name", ["call", "asian"])
def test_antithetic_paths_raise_beta(name):
    assert beta(name, antithetic=True) >= 1.4
    assert beta(name, antithetic=False) <= 1.2


@pytest.mark.parametrize("name", ["call", "asian", "floating dated asian"])
@pytest.mark.parametrize("changes", [{"xi": 2}, {"v0": 0}, {"v0": 0, "theta": 0}, {"xi": 1, "rho": -1, "kappa": 0}])
def test_a_variance_of_zero_gives_no_nan(changes, name):
    assert np.isfinite(paths(config(market("heston", **CALM | changes), OPTIONS[name]), level=5)).all()


@pytest.mark.parametrize(
    ("kappa", "xi", "rho"), [(2, 0.25, -0.5), (0.1, 1, 0), (0.5, 1, -0.3), (0.1, 1, 0.9), (0, 0, 0)]
)
def test_explosion_time_against_the_riccati_equation(kappa, xi, rho):
    def blown_up(t, b):
        return b[0] - 1e6

    blown_up.terminal = True
    solution = solve_ivp(
        lambda t, b: 1 + (2 * rho * xi - kappa) * b + xi**2 * b**2 / 2, (0, 100), [0.0], events=blown_up, rtol=1e-8
    )
    heston = market("heston", **CALM | {"kappa": kappa, "xi": xi, "rho": rho})
    found = load(config(heston, OPTIONS["call"])).problem.model.explosion_time()
    assert found == pytest.approx(min(solution.t_events[0], default=math.inf), rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "coarsest"),
    [({"sampler": "sobol"}, 2), ({"sampler": "random"}, 0), ({"sampler": "sobol", "max_level": 4}, 0)],
)
def test_blacks_formula_on_sobol_points_starts_from_four_steps_where_the_levels_allow(settings, coarsest):
    terms = option("european", strike=100)
    keys = CALM | {"kappa": 1}  # stable on level 0
    mapping = config(market("heston", **keys), terms, scheme="exact", **settings)
    assert sampler_for(load(mapping)).hints.coarsest_level == coarsest
    assert sampler_for(load(mapping), edition=2).hints.coarsest_level == 0
    assert_price(mapping, heston_value(terms, 0.05, 0, **keys), 0.01)

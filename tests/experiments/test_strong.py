"""The strong errors, against the paper's orders and against their constants where those are known."""

import math

import pytest
from cases import KEY, MARKETS, OPTIONS, config, market

from mlmc_cli.config import load
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.strong import strong_config
from mlmc_cli.problem.strong import StrongSampler


def study(where, levels=6, samples=2048):
    with Threads(1) as workers:
        return strong_config(
            load(config(where, OPTIONS["call"]) | {"convergence": {"levels": levels}}), Runner(workers), samples
        )


@pytest.mark.parametrize(
    ("where", "reference"),
    [
        (market("gbm", [100, 80], correlation=0.3, sigma=[0.3, 0.4]), "exact"),
        (market("custom", 0.5, drift="0.18*S", diffusion="0.6*sqrt(1 + S**2)"), "Milstein"),
    ],
)
def test_orders(where, reference):
    found = study(where)
    orders = {name: rate.value for name, rate in found.orders.items()}
    assert reference in found.reference
    expected = {"euler": 0.5, "milstein": 1, "interpolant_pointwise": 1, "interpolant_integral": 1.5}
    assert {name: orders[name] for name in expected} == pytest.approx(expected, abs=0.12)
    assert 0.6 < orders["interpolant_sup"] < orders["interpolant_pointwise"]  # h·|log h|


def test_constants_under_gbm():
    """Without drift each scheme is a product of truncated series in σΔW, so E[(S − Ŝ)²] = E[S²] − E[Ŝ²].

    The interpolants differ by ½σ²Ŝ·Y, where Y has variance h²/2 at a step's midpoint and its integral has h⁴/6.
    """
    sigma, steps = 0.4, 4
    x, h = sigma**2 / steps, 1 / steps
    growth = 1 + x + x * x / 2
    squares = [(0.5 * sigma**2) ** 2 * growth**n for n in range(steps)]
    exact = {
        0: math.exp(sigma**2) - (1 + x) ** steps,
        1: math.exp(sigma**2) - growth**steps,
        3: sum(squares) * h**4 / 6,
        **{4 + n: square * h * h / 2 for n, square in enumerate(squares)},
    }
    tally = StrongSampler(load(config(market("gbm", 1, rate=0, sigma=sigma), OPTIONS["call"])).problem).sample(
        KEY, 2, 0, 50_000
    )
    for series, value in exact.items():
        assert abs(tally[series].mean - value) <= 4.5 * tally[series].std_error, series


def test_with_constant_volatility_the_schemes_and_the_interpolants_coincide():
    found = study(MARKETS["ou"], levels=3, samples=64)
    assert found.errors["euler"] == found.errors["milstein"]
    assert not any(found.errors["interpolant_sup"])


@pytest.mark.slow
def test_without_levy_areas_milstein_has_strong_order_one_half():
    found = study(market("heston", v0=0.09, kappa=3, theta=0.09, xi=0.4, rho=0), levels=7)
    assert [found.orders[name].value for name in ("euler", "milstein")] == pytest.approx([0.5, 0.5], abs=0.15)

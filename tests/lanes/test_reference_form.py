"""The compiled kernel gives the samples of the NumPy form, path by path."""

import numpy as np
import pytest
from cases import KEY, OPTIONS, named, simulation
from sobol_form import SobolBlock

from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.kernel import Kernel

# The options go round these markets, which meets every payoff and model with few kernels to compile.
ROUND = ["matrix", "cev", "gbm", "custom", "ou", "cir", "singular", "absorbed"]


def assert_same_samples(mapping, levels=(1, 4), greeks=False, quasi=False):
    problem = simulation(mapping, greeks)
    for level in levels:
        program = problem.program(level, coupled=level > 0)
        kernel = Kernel(program, problem.assets, 1024 if quasi else 0)
        assert (kernel.plan is not None) == quasi
        for first in (0, 2**33 + 64):
            sums = np.concatenate(list(kernel.power_sums(KEY, level, first, kernel.width).values()))
            paths = problem.assets, KEY, level, first, kernel.width
            expected = (SobolBlock(*paths, kernel.plan) if quasi else ArrayBlock(*paths)).run(program)
            assert np.isfinite(expected).all()
            # The kernel's normals have single precision, and a correction inherits its payoff's rounding.
            scale = np.abs(expected).max(axis=1, keepdims=True)
            scale = np.maximum(scale, np.roll(scale, len(scale) // 2, axis=0)) if level else scale
            assert np.all(np.abs(sums[:, 0, :1] + sums[:, 1] - expected) <= 1e-4 * scale + 1e-6), level


@pytest.mark.parametrize(("market", "option"), [(ROUND[i % len(ROUND)], name) for i, name in enumerate(OPTIONS)])
def test_payoffs_and_models(market, option):
    assert_same_samples(named(market, option))


@pytest.mark.parametrize(("market", "option"), [("paper", "asian"), ("matrix", "dates"), ("paper", "digital")])
def test_without_a_coarse_path(market, option):
    assert_same_samples(named(market, option), levels=[0])


@pytest.mark.parametrize(
    ("market", "option", "scheme"),
    [("heston", "asian", "milstein"), ("heston", "put", "euler"), ("cir", "down-and-out", "euler")],
)
def test_schemes(market, option, scheme):
    assert_same_samples(named(market, option, scheme=scheme))


@pytest.mark.parametrize(
    ("market", "option"),
    [("matrix", "up-and-out"), ("ou", "dates"), ("custom", "final values"), ("cir", "lookback"), ("cev", "digital")],
)
def test_greeks(market, option):
    assert_same_samples(named(market, option), greeks=True)


@pytest.mark.parametrize(("market", "option"), [("matrix", "asian"), ("ou", "lookback"), ("gbm", "digital")])
def test_sobol_points(market, option):
    assert_same_samples(named(market, option), quasi=True)


@pytest.mark.parametrize(
    ("market", "option", "settings"),
    [
        ("sabr", "down-and-out", {"coupling": "rotated"}),
        ("three noises", "digital", {"coupling": "rotated"}),
        ("clark-cameron", "asian", {"coupling": "antithetic"}),
        ("heston", "lookback", {"scheme": "exact"}),
        ("paper", "asian", {"scheme": "exact"}),
        ("matrix", "events", {}),
        ("gbm", "double barrier", {}),
        ("paper", "worst barrier", {}),
    ],
)
def test_systems_exact_steps_and_contracts(market, option, settings):
    assert_same_samples(named(market, option, **settings), levels=(0, 2))

import math
from pathlib import Path

import numpy as np
import pytest
from cases import PAPER_PRICES
from scipy.stats import qmc
from sobol_form import SobolBlock, reverse_bits

import mlmc_cli
from mlmc_cli.config import load, to_mapping
from mlmc_cli.lanes import Noise, sobol
from mlmc_cli.lanes.kernel import Kernel

NOISES = (Noise(0, 6, per_asset=True, summed=True), Noise(2, 3, exponential=True))


def config(name, sampler):
    return to_mapping(load(Path(__file__).parents[2] / "configs" / f"{name}.yaml", [f"mlmc.sampler={sampler}"]))


def everything(block):
    return {f"{noise.stream} {n}": block.draw(noise, n) for noise in NOISES for n in range(noise.length)}


@pytest.mark.parametrize(("dimensions", "skipped"), [(sobol.DIMENSIONS, 0), (40, 2**20)])
def test_the_points_are_scipys(dimensions, skipped):
    table, theirs = sobol.directions(dimensions), qmc.Sobol(dimensions, scramble=False)
    ours = np.array([reverse_bits(sobol.point(table, skipped + i)) for i in range(256)]) / 2**32
    np.testing.assert_array_equal(ours, (theirs.fast_forward(skipped) if skipped else theirs).random(256))


def test_scrambled_points_keep_one_in_every_box():
    points = np.array([sobol.point(sobol.directions(2), i) for i in range(256)])
    x, y = reverse_bits(sobol.scramble(points, np.array([0x12345678, 0x9ABCDEF0], dtype=np.uint32))).T / 2**32
    assert not np.array_equal(x, reverse_bits(points[:, 0]) / 2**32)
    for bits in range(9):
        assert len(set(zip((x * 2**bits).astype(int), (y * 2 ** (8 - bits)).astype(int), strict=True))) == 256


@pytest.mark.parametrize("first", [0, 32 * 1023, 32 * (2**32 - 4), 32 * 2**32])
def test_the_kernel_draws_what_the_numpy_form_draws(first):
    kernel = Kernel(everything, 3, sobol.DIMENSIONS)
    sums = np.concatenate(list(kernel.power_sums(5, 2, first, 128).values()))
    expected = SobolBlock(3, 5, 2, first, 128, kernel.plan).run(everything)
    np.testing.assert_allclose(sums[:, 1] + 4 * sums[:, 0, :1], expected.reshape(-1, 4, 32).sum(axis=1), atol=3e-5)


def test_the_bridge_gives_independent_standard_normals():
    z = SobolBlock(3, 1, 0, 0, 2**14, sobol.SobolPlan(NOISES, 3)).run(everything)
    assert np.abs(np.cov(z) - np.eye(21)).max() < 0.05
    np.testing.assert_allclose(z.mean(axis=1), [0] * 18 + [1] * 3, atol=0.005)


@pytest.mark.parametrize("name", PAPER_PRICES)
@pytest.mark.slow
def test_the_error_is_honest(name):
    runs, eps = 30, 0.04
    results = [mlmc_cli.price(config(name, "sobol"), eps=eps, seed=seed, threads=1) for seed in range(runs)]
    assert all(result.converged for result in results)
    rms = math.dist([r.value for r in results], [PAPER_PRICES[name]] * runs) / runs**0.5
    assert rms < eps * (1 + 3 / (2 * runs) ** 0.5)


@pytest.mark.parametrize(("name", "least_gain"), [("asian", 10), ("lookback", 5), ("barrier", 4), ("digital", 0.8)])
def test_it_needs_fewer_steps_and_gives_the_same_bits_on_any_threads(name, least_gain):
    one, three = (mlmc_cli.price(config(name, "sobol"), eps=0.005, threads=threads) for threads in (1, 3))
    assert one.levels == three.levels
    assert mlmc_cli.price(config(name, "random"), eps=0.005).cost > least_gain * one.cost


def test_sequences_in_turns_get_their_dimensions_turn_by_turn():
    """Rows 0 to 2 are the turns of the first sequence, and 3 to 5 those of the second."""
    plan = sobol.SobolPlan((Noise(1, 3, turns=3), Noise(2, 3, turns=3)), assets=1)
    assert plan.places[:, 0].tolist() == [0, 3, 1, 4, 2, 5]

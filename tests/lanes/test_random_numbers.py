"""The normals, as the compiled kernel makes them."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mlmc_cli.lanes import Noise, philox, row, where_positive
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.kernel import Kernel

NORMALS = Noise(0, 4, per_asset=True)
ASSETS = 3


def four_steps(block):
    return {f"step {n}": block.draw(NORMALS, n) for n in range(4)}


def samples(program, key, level, first, count):
    return np.vstack(list(Kernel(program, ASSETS).samples(key, level, first, count).values()))


def means(program, count):
    sums = np.concatenate(list(Kernel(program, ASSETS).power_sums(7, 0, 0, count).values()))
    return sums[:, 0, 0] + sums[:, 1].sum(axis=1) / count


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known answers for Philox4x32-7 that its authors publish with Random123
        ([0] * 4, 0, "5f6fb709 0d893f64 4f121f81 4f730a48"),
        ([0xFFFFFFFF] * 4, 2**64 - 1, "5207ddc2 45165e59 4d8ee751 8c52f662"),
        ([0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], 0x299F31D0A4093822, "4dfccaba 190a87f0 c47362ba b6b5242a"),
    ],
)
def test_philox_gives_the_published_words(counter, key, expected):
    assert " ".join(f"{word & 0xFFFFFFFF:08x}" for word in philox.scramble(counter, philox.round_keys(key))) == expected


@pytest.mark.parametrize("first", [0, 2**32, 2**34 - 64, 2**50])
def test_the_kernel_draws_what_the_numpy_form_draws(first):
    def program(block):
        return four_steps(block) | {"exponential": block.draw(Noise(2, 4, exponential=True), 3)}

    expected = ArrayBlock(ASSETS, 2**63 + 5, 9, first, 128).run(program)
    np.testing.assert_allclose(samples(program, 2**63 + 5, 9, first, 128), expected, rtol=2e-6, atol=2e-6)


def test_moments_and_tails():
    count, edges = 2**25, (0, 1, 2, 3, 4, 4.5, 5)

    def program(block):
        z = row(block.draw(NORMALS, 0), 1, ASSETS)
        powers = itertools.accumulate([z] * 6, lambda a, b: a * b)
        tails = {f"{sign} z > {edge}": where_positive(sign * z - edge, 1.0, 0.0) for edge in edges for sign in (1, -1)}
        return {f"z^{k}": power for k, power in enumerate(powers, 1)} | tails

    chances = np.repeat(stats.norm.sf(edges), 2)
    exact = [*(stats.norm.moment(k) for k in range(1, 7)), *chances]
    variances = [*(stats.norm.moment(2 * k) - exact[k - 1] ** 2 for k in range(1, 7)), *(chances * (1 - chances))]
    assert np.abs((means(program, count) - exact) / np.sqrt(np.array(variances) / count)).max() < 4


def test_independence_across_lanes_steps_assets_levels_keys_and_far_paths():
    count = 2**16
    places = [(1, 0, 0), (1, 1, 0), (2, 0, 0), (1 + 2**32, 0, 0), (1, 0, 2**32), (1, 0, 2**34)]
    z = np.vstack([samples(four_steps, key, level, first, count) for key, level, first in places])
    lanes = z[:12].reshape(-1, 32).T  # the four paths that share a counter are among these
    assert stats.kstest(z.ravel()[: 10**6], "norm").pvalue > 1e-4
    for rows in (z, z * z, lanes, lanes * lanes):
        scores = np.corrcoef(rows)[np.triu_indices(len(rows), 1)] * np.sqrt(rows.shape[1])
        assert np.abs(scores).max() < 5
        assert abs(np.mean(scores**2) - 1) < 4 * np.sqrt(2 / len(scores))

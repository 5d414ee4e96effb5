"""The coarse payoff on level l has the mean of the fine payoff on level l − 1. If not, the price is silently wrong.

The level below runs on the sums of the same increments, so only the bridges' own noise is left in the difference.
"""

import math

import numpy as np
import pytest
from cases import CONTRACTS, HESTON_OPTIONS, KEY, OPTIONS, SYSTEMS, named, simulation

from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.paths.dynamics import BRIDGE_STREAM


class Remembering(ArrayBlock):
    def __init__(self, assets, count, seed):
        super().__init__(assets, KEY, 0, 0, count)
        self.rng, self.drawn = np.random.default_rng(seed), {}

    def draw(self, noise, index):
        place = noise.stream, int(index)
        if place not in self.drawn:
            law = self.rng.standard_exponential if noise.exponential else self.rng.standard_normal
            self.drawn[place] = law(
                (self._assets, self._count) if noise.per_asset and self._assets > 1 else self._count
            )
        return self.drawn[place]


class Pinned(Remembering):
    """Two increments, given that their sum is zero."""

    def draw(self, noise, index):
        if noise.stream == BRIDGE_STREAM:
            return super().draw(noise, index)
        return super().draw(noise, 0) * (-1) ** index / math.sqrt(2)


class LevelBelow(Remembering):
    def __init__(self, above, seed):
        super().__init__(above._assets, above._count, seed)
        self.above = above

    def draw(self, noise, index):
        if noise.stream == BRIDGE_STREAM:
            return super().draw(noise, index)
        return (self.above.draw(noise, 2 * index) + self.above.draw(noise, 2 * index + 1)) / math.sqrt(2)


class Unrelated(Remembering):
    """For a coupling whose coarse path has the law of the level below, but not its increments."""

    def __init__(self, above, seed):
        super().__init__(above._assets, above._count, seed)


def assert_equal_means(mapping, greeks=False, levels=(1, 2), block=Remembering, count=2**14, lower=LevelBelow):
    problem = simulation(mapping, greeks)
    for level in levels:
        above = block(problem.assets, count, [KEY, level])
        corrections, payoffs = np.split(above.run(problem.program(level, coupled=True)), 2)
        below = lower(above, [KEY, level, 1]).run(problem.program(level - 1, coupled=level > 1))[-len(payoffs) :]
        gap = payoffs - corrections - below
        assert payoffs[0].std() > 0
        assert np.all(np.abs(gap.mean(axis=1)) <= 4.5 * gap.std(axis=1) / math.sqrt(count) + 1e-10), level


@pytest.mark.parametrize("option", ["floating asian", "dated asian", "dates", "lookback", "rebate alone", "up-and-in"])
def test_bridges_closely(option):
    """The means also agree given the coarse increments. With those fixed, a few per cent in a variance show."""
    assert_equal_means(named("ou", option), levels=[1], block=Pinned, count=2**19)


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("market", ["matrix", "custom", "cir"])
def test_every_payoff(market, option):
    assert_equal_means(named(market, option))


@pytest.mark.parametrize("option", ["dated asian", "lookback", "up-and-out", "digital put"])
@pytest.mark.parametrize(("market", "scheme"), [("cev", "milstein"), ("absorbed", "milstein"), ("ou", "euler")])
def test_other_models(market, scheme, option):
    assert_equal_means(named(market, option, scheme=scheme))


@pytest.mark.parametrize("option", HESTON_OPTIONS)
def test_heston(option):
    assert_equal_means(named("heston", option, coupling="antithetic"))


@pytest.mark.parametrize("option", ["asian", "lookback", "up-and-out", "digital"])
def test_greeks(option):
    assert_equal_means(named("matrix", option), greeks=True)


KINDS = ["call", "asian", "dated asian", "lookback", "up-and-out", "digital", "events"]


@pytest.mark.parametrize("option", CONTRACTS)
@pytest.mark.parametrize(("market", "scheme"), [("matrix", "milstein"), ("cev", "euler"), ("paper", "milstein")])
def test_contracts(market, scheme, option):
    assert_equal_means(named(market, option, scheme=scheme))


@pytest.mark.parametrize("option", ["asian", "lookback", "up-and-out", "double barrier", "worst barrier"])
@pytest.mark.parametrize("market", ["paper", "matrix", "ou"])
def test_bridges_between_exact_steps(market, option):
    assert_equal_means(named(market, option, scheme="exact"))


@pytest.mark.parametrize("option", KINDS)
@pytest.mark.parametrize("coupling", ["plain", "antithetic", "rotated"])
@pytest.mark.parametrize("market", SYSTEMS)
def test_couplings(market, coupling, option):
    """On the sums of the same increments, the rotated path still stays near the level below."""
    assert_equal_means(named(market, option, coupling=coupling), count=2**12 if option == "events" else 2**15)


@pytest.mark.parametrize("option", KINDS)
@pytest.mark.parametrize("market", ["heston", "cir"])
def test_exact_steps_of_a_square_root(market, option):
    count = 2**14 if option == "events" else 2**17
    assert_equal_means(named(market, option, scheme="exact"), count=count, lower=Unrelated)

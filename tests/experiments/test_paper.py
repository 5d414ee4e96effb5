"""The paper's five options on its basket.

The figures come from a separate MLMC program for the paper's estimators; its prices were run to level 11 and
extrapolated, with a standard error of 0.0003. QuantLib's Choi engine gives 10.1559 for the European option and
53.3989 for the digital.
"""

import math

import pytest
from cases import KEY, MARKETS, PAPER_PRICES, assert_price, config, option

from mlmc_cli.config import load
from mlmc_cli.driver.moments import split
from mlmc_cli.experiments.sampling import sampler_for

OPTIONS = {
    "european": option("european", strike=100),
    "asian": option("asian", strike=100),
    "lookback": option("lookback"),
    "barrier": option("barrier", knock="down-and-out", barrier=85, strike=100),
    "digital": option("digital", strike=100, cash=100),
}

# For levels 0 to 8: the correction's mean, its standard error, its variance, and that one's standard error.
LEVELS = {
    "european": [
        (9.785699, 0.00023, 185.41, 0.011),
        (0.1674132, 5.4e-05, 0.30661, 0.00024),
        (0.09696484, 4.8e-05, 0.090846, 0.0001),
        (0.05189081, 4.1e-05, 0.025462, 3.8e-05),
        (0.02681727, 3.5e-05, 0.0068298, 1.4e-05),
        (0.01358762, 2.1e-05, 0.001767, 3.6e-06),
        (0.006868097, 1.1e-05, 0.00045314, 8.6e-07),
        (0.003434038, 1.1e-05, 0.00011405, 4e-07),
        (0.00172456, 5.4e-06, 2.8702e-05, 9.7e-08),
    ],
    "asian": [
        (5.463591, 0.00022, 56.061, 0.0056),
        (0.03189386, 7.7e-05, 0.42968, 0.00016),
        (0.03769539, 5.8e-05, 0.068323, 4.7e-05),
        (0.02488791, 4.4e-05, 0.012241, 1.6e-05),
        (0.01397953, 2.5e-05, 0.0025033, 4.2e-06),
        (0.00733857, 1.2e-05, 0.00056253, 9.3e-07),
        (0.003761499, 5.8e-06, 0.00013288, 2.1e-07),
        (0.001898468, 5.7e-06, 3.227e-05, 9.8e-08),
        (0.0009576046, 2.8e-06, 7.9759e-06, 2.4e-08),
    ],
    "lookback": [
        (17.06785, 0.0002, 173.73, 0.011),
        (-0.1004363, 7.5e-05, 1.6971, 0.00028),
        (-0.1350178, 6.8e-05, 0.58552, 0.00015),
        (-0.09336405, 6e-05, 0.17425, 7.2e-05),
        (-0.05321659, 5.1e-05, 0.047431, 3.2e-05),
        (-0.02803693, 4.4e-05, 0.012354, 1.4e-05),
        (-0.01427973, 2.8e-05, 0.003154, 4.5e-06),
        (-0.007201232, 2.8e-05, 0.00079549, 2.3e-06),
        (-0.003586214, 1.4e-05, 0.00019961, 5.6e-07),
    ],
    "barrier": [
        (9.296163, 0.00021, 180.58, 0.0098),
        (0.1482096, 5.2e-05, 0.37884, 0.00026),
        (0.1403222, 5.6e-05, 0.24839, 0.00034),
        (0.09230751, 6e-05, 0.1659, 0.00055),
        (0.04230855, 5.2e-05, 0.047866, 0.00046),
        (0.0192339, 4.5e-05, 0.012381, 0.00026),
        (0.009187067, 3e-05, 0.0035499, 0.00012),
        (0.004508615, 3.6e-05, 0.0012695, 8.5e-05),
        (0.002215409, 1.9e-05, 0.00035507, 2.7e-05),
    ],
    "digital": [
        (57.34814, 0, 0, 0),
        (-2.866044, 8.3e-05, 5.3528, 0.00048),
        (-0.7667209, 9.2e-05, 4.1392, 0.00058),
        (-0.2121244, 9.3e-05, 2.1701, 0.00054),
        (-0.06468756, 8.9e-05, 0.89027, 0.0004),
        (-0.02286211, 8.3e-05, 0.33461, 0.00027),
        (-0.009125727, 7.6e-05, 0.12197, 0.00018),
        (-0.003984503, 7e-05, 0.043656, 0.00012),
        (-0.001867684, 6.5e-05, 0.015489, 8e-05),
    ],
}


@pytest.mark.parametrize("name", OPTIONS)
def test_level_means_and_variances(name):
    sampler = sampler_for(load(config(MARKETS["paper"], OPTIONS[name])))
    for level, (mean, mean_error, variance, variance_error) in enumerate(LEVELS[name]):
        found, _ = split(sampler.sample(KEY, level, 0, 2 ** (20 - 3 * level // 5)))
        spread = found.variance * math.sqrt(max(found.kurtosis - 1, 0) / found.n)
        assert abs(found.mean - mean) <= 4.5 * math.hypot(found.std_error, mean_error) + 1e-5 * (level == 0), level
        assert abs(found.variance - variance) <= 4.5 * math.hypot(spread, variance_error), level


@pytest.mark.parametrize("name", OPTIONS)
def test_prices(name):
    result = assert_price(config(MARKETS["paper"], OPTIONS[name]), PAPER_PRICES[name], eps=0.01)
    assert not result.warnings

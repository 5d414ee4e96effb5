"""The rotated coupling must earn its β. Any rotation keeps the means, so no test of a price sees a wrong angle."""

import math

import pytest
from cases import config, option, system

import mlmc_cli

# Each state's noise grows with the next state, so no two noises commute, and the diffusion matrix has full rank.
CYCLE = system(
    {"dx": "(1 + 0.5 * sin(y)) * dU", "dy": "(1 + 0.5 * sin(z)) * dV", "dz": "(1 + 0.5 * sin(x)) * dW"},
    {"x": 0, "y": 0.3, "z": -0.3},
    ["dU", "dV", "dW"],
    rate=0,
    correlation=0.3,
)
COARSE, FINE = 4, 7


def measured_beta(coupling):
    """The order at which the corrections' variance falls from level COARSE to FINE, and its standard error.

    The logarithm of a variance from n samples has the variance (kurtosis − 1) / n.
    """
    mapping = config(CYCLE, option("custom", payoff="x + 2 * y - z"), eps=1, coupling=coupling)
    mapping["convergence"] = {"levels": FINE, "samples": 8000}
    rows = {row.level: row for row in mlmc_cli.run(mapping, seed=1, repeats=1, threads=1).convergence}
    coarse, fine = rows[COARSE], rows[FINE]
    fall = math.log2(coarse.variance_correction / fine.variance_correction)
    error = math.sqrt(sum((row.kurtosis - 1) / row.samples for row in (coarse, fine))) / math.log(2)
    return fall / (FINE - COARSE), error / (FINE - COARSE)


@pytest.mark.parametrize(("coupling", "order"), [("plain", 1), ("rotated", 2)])
def test_the_rotation_doubles_beta_with_three_noises(coupling, order):
    """Without Lévy areas the strong order is ½, so β = 1. The rotation must bring back Milstein's β = 2."""
    beta, error = measured_beta(coupling)
    assert error < 0.03
    assert abs(beta - order) <= 4 * error

"""Systems whose coarse levels blow up."""

import pytest
from cases import config, option, system

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.checkpoint import NoCheckpoint
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.price import price_config

EQUATIONS = {"dx": "10*(y - x)*dt + dW", "dy": "(x*(28 - z) - y)*dt", "dz": "(x*y - 8/3*z)*dt"}
LORENZ = config(system(EQUATIONS, {"x": 1, "y": 1, "z": 1}, ["dW"], rate=0), option("custom", 2, payoff="z"))
LORENZ_VALUE = 24.6104  # ± 0.005, by a separate program that splits the noise from a Runge–Kutta step


class Memory(NoCheckpoint):
    def __init__(self):
        self.stored = {}
        self.recalled = 0

    def recall(self, key, request):
        self.recalled += (key, request) in self.stored
        return self.stored.get((key, request), ())

    def record(self, key, request, tally):
        self.stored[key, request] = tally


def test_lorenzs_system_starts_again_and_resumes_to_the_same_bits():
    checkpoint = Memory()
    with Threads(1) as workers:
        first = price_config(load(LORENZ), Runner(workers, checkpoint), eps=0.2)
        assert not checkpoint.recalled
        again = price_config(load(LORENZ), Runner(workers, checkpoint), eps=0.2)
    assert checkpoint.recalled
    assert first.converged
    assert abs(first.value - LORENZ_VALUE) <= 4 * 0.2
    assert again.value == first.value


def test_the_default_eps_of_a_steep_well_is_that_of_its_calm_levels():
    """Under Boltzmann's law, exp(−200·x⁶), x² has the mean 0.0545 and the deviation 0.061."""
    well = system({"dx": "u*dt", "du": "-(1200*x^5 + 4*u)*dt + sqrt(8)*dW"}, {"x": 0, "u": 0}, ["dW"], rate=0)
    result = mlmc_cli.price(config(well, option("custom", 3, payoff="x^2"), max_cost=1e7), threads=1)
    assert result.eps == pytest.approx(6e-5, rel=0.4)


def test_a_true_blow_up_is_still_an_error():
    runaway = system({"dx": "x^2*dt + 0.1*dW"}, {"x": 1}, ["dW"], rate=0)
    with pytest.raises(NotFiniteError, match="blows up"):
        mlmc_cli.price(config(runaway, option("custom", 2, payoff="x")), eps=0.02, threads=1)

"""The fit of a rule and of its controls."""

from cases import market, option

from mlmc_cli.config import load
from mlmc_cli.exercise.fit import Effort, fit_rule
from mlmc_cli.exercise.programs import Programs
from mlmc_cli.experiments.sampling import sampler_for


def test_more_effort_leaves_less_noise_though_a_puts_exercise_value_is_collinear_with_its_asset():
    put = option("bermudan", right="put", strike=100, dates={"count": 128})
    simulation = sampler_for(load(market("gbm", rate=0.06, sigma=0.25) | {"option": put})).simulation
    _, sizes = Programs(simulation).first_outlook()
    little, much = (fit_rule(simulation, sizes, Effort(0, *size), 2) for size in ((4096, 16), (16384, 22)))
    assert much.noise.max() < little.noise.max()

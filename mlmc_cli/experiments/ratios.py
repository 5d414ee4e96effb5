"""The Greeks for which likelihood ratios pay, all from one set of paths. See docs/greeks.md."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import Parameter, moved
from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.secondary import Secondary, on_all_levels
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.precision import Precision, Price, scale_of
from mlmc_cli.models.model import DELTA, RHO, VEGA
from mlmc_cli.problem.likelihood import GAMMA, WITH_SCORES, Neighbour, RatioSampler, Scores, has_scores
from mlmc_cli.problem.sampler import PathSampler

NAMES = (DELTA.name, VEGA.name, RHO.name, GAMMA)  # of the Greeks that have scores
_TINY_BUMP = 1e-6  # of a number's scale: it gives the derivatives of a step's mean and deviation
# What a bumped slope costs, in prices as precise over the number's scale. A second derivative costs its square.
_COST_OF_A_BUMP = 60
_FEWEST_PATHS = 2**13
_MOST_GROWTH = 2  # of the paths in one round: on Sobol points, the error falls faster than a forecast would say
_WITNESSES = 30  # paths that must carry a variance before it is believed

Wanted = Mapping[str, Sequence[Parameter]]  # for each Greek, the numbers that it is taken by
Found = dict[str, dict[Parameter, tuple[float, float]]]  # for each of them, a value and an error


def by_likelihood_ratios(
    wanted: Wanted, config: Config, centre: PathSampler, runner: Runner, price: Price, budget_each: float
) -> tuple[Found, int]:
    """Those Greeks that are cheaper this way than by bumping, and what they cost."""
    if centre.hints.continuous or centre.findings.deterministic or not has_scores(centre.simulation):
        return {}, 0
    precisions = {
        name: [Precision(price.eps, scale_of(config, entry), 2 if name == GAMMA else 1) for entry in entries]
        for name, entries in wanted.items()
    }
    finest = {name: min(of_greek) for name, of_greek in precisions.items()}
    neighbours = _neighbours(wanted, finest, config)
    variances = Scores(centre.simulation, neighbours).variances()
    count = sum(map(len, wanted.values()))
    greeks = [name for name in wanted if name in variances and _pays(variances[name], finest[name], count)]
    if not greeks:
        return {}, 0

    runner.begin(", ".join(greeks))
    sampler = RatioSampler(centre.problem, centre.method, neighbours, greeks, price.value)
    samples = Samples(sampler, runner, stream_key(config.mlmc.seed, "likelihood ratios", greeks))
    in_order = [precision for name in greeks for precision in precisions[name]]
    budget = min(budget_each * len(in_order) / WITH_SCORES, config.mlmc.max_cost)
    screened = centre.screening()
    paths = max(price.paths, _FEWEST_PATHS, _WITNESSES * screened.kurtosis if screened else 0.0)
    outputs = _sample(samples, dict(zip(sampler.outputs, in_order, strict=True)), paths, budget)
    pairs = ((output.estimate.value, output.rmse) for output in outputs.values())
    return {name: {entry: next(pairs) for entry in wanted[name]} for name in greeks}, int(samples.cost)


def _neighbours(wanted: Wanted, precisions: Mapping[str, Precision], config: Config) -> dict[str, Neighbour]:
    """For vega and rho, unless the number is at the end of its range."""
    neighbours = {}
    for name in (VEGA.name, RHO.name):
        if name in wanted:
            places = tuple(place for parameter in wanted[name] for place in parameter)
            amount = _TINY_BUMP * precisions[name].scale
            with suppress(ConfigError):
                neighbours[name] = Neighbour(moved(config, places, amount).problem, amount)
    return neighbours


def _pays(variance: float, precision: Precision, count: int) -> bool:
    """A score multiplies the payoff's variance by its own, which is large with many dates or an early one."""
    cost: float = variance * precision.scale ** (2 * precision.order)
    return cost < count * math.pow(_COST_OF_A_BUMP, precision.order)


def _sample(samples: Samples, precisions: Mapping[str, Precision], paths: float, budget: float) -> dict[str, Secondary]:
    """Draws that many paths, and then more until each output has the error aimed at or the budget is spent.

    The first count must be enough to meet the payoff's rare events. Without those, the samples are the scores times
    a constant, and nothing in them shows what is missing.
    """
    samples.grow({0: min(paths, max(budget / samples.sampler.cost(0), _FEWEST_PATHS))}, math.inf)
    while True:
        found = {output: on_all_levels(samples, output) for output in precisions}
        growth = max(_shortfall(found[output], precision) for output, precision in precisions.items())
        if growth <= 1 or not samples.grow({0: samples.count(0) * min(growth, _MOST_GROWTH)}, budget):
            return found


def _shortfall(found: Secondary, precision: Precision) -> float:
    """The paths that it needs, over those that it has."""
    term = found.estimate.terms[0]
    aim = precision.aim(found.estimate.value)
    return max((found.rmse / aim) ** 2 if aim else 0.0, _WITNESSES * term.kurtosis / term.n)

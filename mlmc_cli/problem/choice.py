"""The method for a problem. `auto` goes by the problem and by a fixed pilot, never by a clock or the seed."""

import math

import numpy as np

from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.schemes import EXACT, MILSTEIN
from mlmc_cli.problem.problem import Problem, demand_of
from mlmc_cli.problem.sampler import Levels, PathSampler

_MOST_STEPPED_DATES = 500  # an exact scheme takes a step for each; reading more of them off the bridges is quicker
_PILOT_LEVEL = 5  # far enough above the coarsest level for the couplings' orders to show
_PILOT_PATHS = 4096
_WORK = {"antithetic": 2.0, "rotated": 1.3}  # of a step, in plain ones
_LONGEST_PILOT = 0.1  # seconds, roughly; a larger problem takes the likeliest coupling untried
_SLOWEST_TRIED = 4e-8  # seconds a step: a kernel with a longer step takes too long to compile a second time


def choose(problem: Problem, asked: Method, levels: Levels) -> Method:
    """The method without any `auto`. Under an earlier edition, it is what that one would have taken."""
    method = asked
    if method.sampler == "auto":
        method = method._replace(sampler="sobol")
    with np.errstate(all="ignore"):
        demand = demand_of(problem)
        if method.scheme == "auto":
            exact = method.rules.auto_may_be_exact and _exact_step_pays(problem, demand)
            method = method._replace(scheme=EXACT.name if exact else MILSTEIN.name)
        couplings = ("plain",) if method.exact else problem.model.couplings(problem.basket, demand)
    return method._replace(coupling=_coupling(problem, method, levels, couplings))


def _exact_step_pays(problem: Problem, demand: Demand) -> bool:
    exactness = problem.model.exactness(problem.basket, demand)
    if exactness.refusal or not exactness.advisable:
        return False
    crowded = demand.estimator.interpolates_dates and len(demand.observes.dates) > _MOST_STEPPED_DATES
    return not crowded or problem.model.defaults_to_auto()


def _coupling(problem: Problem, method: Method, levels: Levels, couplings: tuple[str, ...]) -> str:
    """The one to use, where the model offers `couplings`."""
    if couplings == ("plain",) or method.coupling == "plain":
        return "plain"
    if method.coupling in couplings:
        return method.coupling
    if method.coupling != "auto" or not method.rules.auto_compares_couplings:
        return "antithetic"
    if method.stepping.strong_order < 1:  # its own error is as large as the Lévy areas that a coupling would cancel
        return "plain"
    return _cheapest(problem, method, levels, couplings)


def _cheapest(problem: Problem, method: Method, levels: Levels, couplings: tuple[str, ...]) -> str:
    """By a correction's variance times its work."""
    costs = {}
    for coupling in couplings:
        sampler = PathSampler(problem, method._replace(sampler="random", coupling=coupling), levels)
        level = sampler.hints.coarsest_level + max(_PILOT_LEVEL - sampler.simulation.timeline.steps.bit_length() + 1, 1)
        seconds = sampler.seconds(level)
        too_slow = seconds * _PILOT_PATHS > _LONGEST_PILOT or seconds / sampler.cost(level) > _SLOWEST_TRIED
        if len(couplings) == 1 or too_slow:
            return couplings[0]
        variance = sampler.sample(0, level, 0, _PILOT_PATHS)[0].variance
        costs[coupling] = variance * _WORK[coupling] if math.isfinite(variance) else math.inf
    return min(costs, key=costs.__getitem__)

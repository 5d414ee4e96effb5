"""The method for a problem. `auto` goes by the problem and by a fixed pilot, never by a clock or the seed."""

import math

import numpy as np

from mlmc_cli.paths.method import EDITION, Method
from mlmc_cli.problem.problem import Problem
from mlmc_cli.problem.sampler import Levels, PathSampler

_MOST_STEPPED_DATES = 500  # an exact scheme takes a step for each; reading more of them off the bridges is quicker
_PILOT_LEVEL, _PILOT_PATHS = 5, 4096  # far enough above the lowest level for the couplings' orders to show
_WORK = {"antithetic": 2.0, "rotated": 1.3}  # of a step, in plain ones
_LONGEST_PILOT = 0.1  # seconds, roughly; a larger problem takes the likeliest coupling untried
_SLOWEST_TRIED = 4e-8  # seconds a step: a kernel with a longer step takes too long to compile a second time


def choose(problem: Problem, asked: Method, levels: Levels) -> Method:
    """The method without any `auto`. Under an earlier edition, it is what that one would have taken."""
    model, basket = problem.model, problem.basket
    scheme, sampler, coupling, edition = asked
    with np.errstate(all="ignore"):
        demand = problem.option.demand(basket)
        if scheme == "auto":
            exact = model.exactness(basket, demand)
            crowded = demand.readable and len(demand.dates) > _MOST_STEPPED_DATES and not model.defaults_to_auto()
            scheme = (
                "exact" if edition == EDITION and not exact.refusal and exact.advisable and not crowded else "milstein"
            )
        couplings = ("plain",) if scheme == "exact" else model.couplings(basket, demand)
    method = Method(scheme, "sobol" if sampler == "auto" else sampler, coupling, edition)
    if couplings == ("plain",) or coupling == "plain" or (coupling, scheme, edition) == ("auto", "euler", EDITION):
        return method._replace(coupling="plain")
    if coupling != "auto" or edition < EDITION:
        return method._replace(coupling=coupling if coupling in couplings else "antithetic")
    return method._replace(coupling=_cheapest(problem, method, levels, couplings))


def _cheapest(problem: Problem, method: Method, levels: Levels, couplings: tuple[str, ...]) -> str:
    """By a correction's variance times its work."""
    costs = {}
    for coupling in couplings:
        sampler = PathSampler(problem, method._replace(sampler="random", coupling=coupling), levels)
        level = sampler.hints.coarsest_level + max(_PILOT_LEVEL - sampler.simulation.timeline.steps.bit_length() + 1, 1)
        seconds = sampler.seconds(level)
        if (
            len(couplings) == 1
            or seconds * _PILOT_PATHS > _LONGEST_PILOT
            or seconds / sampler.cost(level) > _SLOWEST_TRIED
        ):
            return couplings[0]
        variance = sampler.sample(0, level, 0, _PILOT_PATHS)[0].variance
        costs[coupling] = variance * _WORK[coupling] if math.isfinite(variance) else math.inf
    return min(costs, key=costs.__getitem__)

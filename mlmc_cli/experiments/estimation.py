"""One estimate from any sampler, and the error to ask for when the user names none."""

import math
from dataclasses import replace

from mlmc_cli.driver.adaptive import Driver
from mlmc_cli.driver.evidence import CERTAIN
from mlmc_cli.driver.moments import Tally, merge, split
from mlmc_cli.driver.planning import Goal
from mlmc_cli.driver.runner import Request, Runner
from mlmc_cli.driver.sampler import Sampler, stream_key
from mlmc_cli.results import Result


def rounded(x: float) -> float:
    """To one significant digit."""
    return float(f"{x:.0e}")


def payoff_scale(sampler: Sampler, runner: Runner, max_level: int) -> tuple[float, float]:
    """The payoff's standard deviation, or its size if it never varies; and the cost of finding out.

    The samples are the same for every seed, so that a config has one default eps.
    """
    runner.begin("payoff's spread")
    level = min(max(sampler.lowest + 4, sampler.resolving), max_level)
    tally: Tally = ()
    drawn, wanted = 0, 4096
    while True:
        (more,) = runner.draw(sampler, stream_key(0, "scale"), [Request(level, drawn, wanted - drawn)])
        tally, drawn, wanted = merge(tally, more), wanted, 4 * wanted
        payoff = split(tally)[1]
        varies = payoff.variance > 1e-24 * payoff.mean**2
        if (varies and drawn > 25 * payoff.kurtosis) or drawn > CERTAIN or sampler.constant(level):
            return math.sqrt(payoff.variance) if varies else abs(payoff.mean) or 1.0, drawn * sampler.cost(level)


def with_default_eps(sampler: Sampler, runner: Runner, goal: Goal) -> tuple[Goal, float]:
    """A thousandth of the payoff's standard deviation, unless the goal has an error; and what that cost."""
    if goal.eps or goal.rel_eps:
        return goal, 0
    scale, cost = payoff_scale(sampler, runner, goal.max_level)
    return goal._replace(eps=rounded(scale / 1000)), cost


def estimate_with(sampler: Sampler, runner: Runner, goal: Goal, seed: int) -> tuple[Result, Driver]:
    started = runner.clock()
    goal, cost = with_default_eps(sampler, runner, goal)
    runner.begin(f"eps {goal.eps:g}" if goal.eps else f"relative eps {goal.rel_eps:g}")
    driver = Driver(sampler, runner, stream_key(seed, "estimate"), goal)
    result = driver.run(seed)
    return replace(result, cost=result.cost + cost, seconds=runner.clock() - started), driver

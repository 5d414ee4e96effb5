"""One estimate from any sampler, and the error to ask for when the user names none."""

import math
from collections.abc import Callable
from dataclasses import replace

from mlmc_cli.driver.adaptive import Driver
from mlmc_cli.driver.evidence import CERTAIN, varies
from mlmc_cli.driver.moments import Tally, merge, split
from mlmc_cli.driver.planning import PILOT, Goal
from mlmc_cli.driver.sampler import Request, Sampler, stream_key
from mlmc_cli.execution.runner import Runner
from mlmc_cli.results import Result


def rounded(x: float) -> float:
    """To one significant digit."""
    return float(f"{x:.0e}")


def payoff_scale(sampler: Sampler, runner: Runner, goal: Goal) -> tuple[float, float]:
    """The payoff's standard deviation, or its size if it never varies; and the cost of finding out.

    The samples are the same for every seed, so that a config has one default eps.
    """
    runner.begin("payoff's spread")
    lowest, budget = sampler.lowest, goal.max_cost / 4
    levels = range(lowest, min(max(lowest + 4, sampler.resolving), goal.max_level) + 1)
    cheap = min(16 * sampler.cost(lowest), budget / 4096)
    level = max(x for x in levels if x <= max(lowest, sampler.resolving) or sampler.cost(x) <= cheap)
    most = max(min(budget / sampler.cost(level), 2 * CERTAIN), PILOT)
    tally: Tally = ()
    drawn, wanted = 0, 4096 if most >= 4096 else PILOT
    while True:
        (more,) = runner.draw(sampler, stream_key(0, "scale"), [Request(level, drawn, wanted - drawn)])
        tally, drawn, wanted = merge(tally, more), wanted, 4 * wanted
        payoff = split(tally)[1]
        if (varies(payoff, payoff) and drawn > 25 * payoff.kurtosis) or wanted > most or sampler.constant(level):
            scale = math.sqrt(payoff.variance) if varies(payoff, payoff) else abs(payoff.mean) or 1.0
            return scale, drawn * sampler.cost(level)


def with_default_eps(spread: Callable[[], Sampler], runner: Runner, goal: Goal) -> tuple[Goal, float]:
    """A thousandth of the payoff's standard deviation, unless the goal has an error; and what that cost."""
    if goal.eps or goal.rel_eps:
        return goal, 0
    scale, cost = payoff_scale(spread(), runner, goal)
    return goal._replace(eps=rounded(scale / 1000)), cost


def estimate_with(
    sampler: Sampler, runner: Runner, goal: Goal, seed: int, spread: Callable[[], Sampler] | None = None
) -> tuple[Result, Driver]:
    started = runner.clock()
    goal, cost = with_default_eps(spread or (lambda: sampler), runner, goal)
    runner.begin(f"eps {goal.eps:g}" if goal.eps else f"relative eps {goal.rel_eps:g}")
    driver = Driver(sampler, runner, stream_key(seed, "estimate"), goal, spent=cost)
    result = driver.run(seed)
    return replace(result, seconds=runner.clock() - started), driver

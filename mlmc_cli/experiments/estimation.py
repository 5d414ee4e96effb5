"""One estimate from any sampler, and the error to ask for when the user names none."""

import math
from collections.abc import Callable
from dataclasses import replace

from mlmc_cli.driver.adaptive import Driver
from mlmc_cli.driver.evidence import CERTAIN, varies
from mlmc_cli.driver.moments import Tally, merge, split
from mlmc_cli.driver.planning import PILOT, Goal
from mlmc_cli.driver.sampler import GRAIN, Request, Sampler, stream_key
from mlmc_cli.execution.runner import Runner
from mlmc_cli.results import Result

_DEFAULT_EPS = 1e-3  # of the payoff's scale: about a million paths
_LEAST_SCALE = 1e-3  # of its mean, so that the default eps asks for no more digits than the normals have
_FIRST_DRAW, _EVENTS = 4096, 25  # samples, and those that must carry the variance: enough for one digit
_LEVELS_UP = 4  # above the lowest, where the payoff has nearly its true spread


def rounded(x: float) -> float:
    """To one significant digit."""
    return float(f"{x:.0e}")


def payoff_scale(sampler: Sampler, runner: Runner, goal: Goal) -> tuple[float, float]:
    """The payoff's standard deviation, or its size if it never varies; and the cost of finding out.

    The samples are the same for every seed, so that a config has one default eps.
    """
    runner.begin("payoff's spread")
    lowest, budget = sampler.lowest, goal.max_cost / 4
    finest = lowest if sampler.unbiased else min(max(lowest + _LEVELS_UP, sampler.resolving), goal.max_level)
    cheap = min(2**_LEVELS_UP * sampler.cost(lowest), budget / _FIRST_DRAW)
    limits = {x: budget / PILOT if x <= sampler.resolving else cheap for x in range(lowest, finest + 1)}
    level = max((x for x, limit in limits.items() if sampler.cost(x) <= limit), default=lowest)
    most = max(min(budget / sampler.cost(level), 2 * CERTAIN), GRAIN if sampler.doubles(level) else 2)
    tally: Tally = ()
    drawn, wanted = 0, _FIRST_DRAW if most >= _FIRST_DRAW else min(PILOT, 1 << int(math.log2(most)))
    while True:
        (more,) = runner.draw(sampler, stream_key(0, "scale"), [Request(level, drawn, wanted - drawn)])
        tally, drawn, wanted = merge(tally, more), wanted, 4 * wanted
        payoff = split(tally)[1]
        if (varies(payoff, payoff) and drawn > _EVENTS * payoff.kurtosis) or wanted > most or sampler.constant(level):
            scale = math.sqrt(payoff.variance) if varies(payoff, payoff) else abs(payoff.mean) or 1.0
            return max(scale, _LEAST_SCALE * abs(payoff.mean)), drawn * sampler.cost(level)


def with_default_eps(spread: Callable[[], Sampler], runner: Runner, goal: Goal) -> tuple[Goal, float]:
    """A thousandth of the payoff's standard deviation, unless the goal has an error; and what that cost."""
    if goal.eps or goal.rel_eps:
        return goal, 0
    scale, cost = payoff_scale(spread(), runner, goal)
    return goal._replace(eps=rounded(scale * _DEFAULT_EPS)), cost


def estimate_with(
    sampler: Sampler, runner: Runner, goal: Goal, seed: int, spread: Callable[[], Sampler] | None = None
) -> tuple[Result, Driver]:
    started = runner.clock()
    goal, cost = with_default_eps(spread or (lambda: sampler), runner, goal)
    runner.begin(f"eps {goal.eps:g}" if goal.eps else f"relative eps {goal.rel_eps:g}")
    driver = Driver(sampler, runner, stream_key(seed, "estimate"), goal, spent=cost)
    result = driver.run(seed)
    return replace(result, seconds=runner.clock() - started), driver

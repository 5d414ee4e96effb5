"""One estimate from any sampler, and the error to ask for when the user names none."""

import math
from collections.abc import Callable
from dataclasses import replace

from mlmc_cli.driver import adaptive
from mlmc_cli.driver.allocation import PILOT
from mlmc_cli.driver.evidence import CERTAIN, varies
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.moments import Tally, merge, split
from mlmc_cli.driver.sampler import GRAIN, VALUE, Request, Sampler, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.execution.runner import Runner
from mlmc_cli.records import ResultRecord

_DEFAULT_EPS = 1e-3  # of the payoff's scale: about a million paths
_LEAST_SCALE = 1e-3  # of its mean, so that the default eps asks for no more digits than the normals have
_FIRST_DRAW = 4096  # samples
_EVENTS = 25  # samples that must carry the variance: enough for one digit
_LEVELS_UP = 4  # above the coarsest, where the payoff has nearly its true spread


def rounded(x: float) -> float:
    """To one significant digit."""
    return float(f"{x:.0e}")


def payoff_scale(sampler: Sampler, runner: Runner, goal: Goal) -> tuple[float, float]:
    """The payoff's standard deviation, or its size if it never varies; and the cost of finding out.

    The samples are the same for every seed, so that a config has one default eps.
    """
    runner.begin("payoff's spread")
    budget = goal.max_cost / 4
    level = _level_for_scale(sampler, goal.max_level, budget)
    fewest = GRAIN if sampler.is_quasi_random(level) else 2
    most = max(min(budget / sampler.cost(level), 2 * CERTAIN), fewest)
    wanted = _FIRST_DRAW if most >= _FIRST_DRAW else min(PILOT, 1 << int(math.log2(most)))
    tally: Tally = ()
    drawn = 0
    while True:
        (more,) = runner.draw(sampler, stream_key(0, "scale"), [Request(level, drawn, wanted - drawn)])
        tally = merge(tally, more)
        drawn = wanted
        wanted *= 4
        payoff = split(tally).payoff
        well_sampled = varies(payoff, payoff) and drawn > _EVENTS * payoff.kurtosis
        if well_sampled or wanted > most or sampler.constant(level):
            break
    scale = math.sqrt(payoff.variance) if varies(payoff, payoff) else abs(payoff.mean) or 1.0
    return max(scale, _LEAST_SCALE * abs(payoff.mean)), drawn * sampler.cost(level)


def _level_for_scale(sampler: Sampler, max_level: int, budget: float) -> int:
    """A few levels up, where that is cheap. A level that the problem needs may cost more."""
    hints = sampler.hints
    chosen = hints.coarsest_level
    if hints.unbiased:
        return chosen
    finest = min(max(chosen + _LEVELS_UP, hints.min_finest_level), max_level)
    cheap = min(2**_LEVELS_UP * sampler.cost(chosen), budget / _FIRST_DRAW)
    for level in range(hints.coarsest_level, finest + 1):
        limit = budget / PILOT if level <= hints.min_finest_level else cheap
        if sampler.cost(level) <= limit:
            chosen = level
    return chosen


def with_default_eps(spread: Callable[[], Sampler], runner: Runner, goal: Goal) -> tuple[Goal, float]:
    """A thousandth of the payoff's standard deviation, unless the goal has an error; and what that cost.

    `spread` gives a sampler whose samples vary as the payoff does.
    """
    if goal.eps or goal.rel_eps:
        return goal, 0
    scale, cost = payoff_scale(spread(), runner, goal)
    return goal._replace(eps=rounded(scale * _DEFAULT_EPS)), cost


def estimate_with(
    sampler: Sampler, runner: Runner, goal: Goal, seed: int, spread: Callable[[], Sampler] | None = None
) -> tuple[ResultRecord, Samples]:
    """The sampler's value, and the samples behind it."""
    started = runner.clock()
    goal, cost = with_default_eps(spread or (lambda: sampler), runner, goal)
    runner.begin(f"eps {goal.eps:g}" if goal.eps else f"relative eps {goal.rel_eps:g}")
    samples = Samples(sampler, runner, stream_key(seed, "estimate"), spent=cost)
    result = adaptive.run(samples, goal, seed)[VALUE]
    return replace(result, seconds=runner.clock() - started), samples

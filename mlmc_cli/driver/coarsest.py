"""Which level the sum should start from."""

import math

from mlmc_cli.driver.moments import Statistics, consistency
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.driver.variances import EVENTS

_INCONSISTENT = 2  # the consistency check's value at six standard errors, which chance never reaches
_SURE_OF_MOVE = 8  # standard deviations by which a new coarsest level's variance is raised


def cheapest_start(sampler: Sampler, levels: Statistics, current: int, aim: float) -> int:
    """The level c that makes (√(V[P_c] C_c) + Σ_{l>c} √(V_l C_l))² / aim² least, with the samples that it discards.

    It leaves three levels, from which to judge the bias. A move must pay even if the payoff's variance on the new level
    is well above its estimate.
    """
    highest = max(max(levels) - 2, current)
    costs = {}  # times aim²
    finer_effort = 0.0
    for level in sorted(levels, reverse=True):
        correction, payoff = levels[level]
        if level <= highest:
            margin = 1.0
            if level != current:
                kurtosis = max(levels[near].payoff.kurtosis for near in (level, level + 1) if near in levels)
                margin += _SURE_OF_MOVE * math.sqrt(kurtosis / payoff.n)
            effort = math.sqrt(margin * payoff.variance * sampler.cost(level)) + finer_effort
            discarded = sampler.total_cost({below: x.payoff.n for below, x in levels.items() if below < level})
            costs[level] = effort * effort + discarded * aim * aim
        finer_effort += math.sqrt(correction.variance * sampler.cost(level))
    best = min(reversed(costs), key=costs.__getitem__)
    if costs[best] < costs[current] and inconsistent_level(levels, current) is None:
        return best
    return current


def inconsistent_level(levels: Statistics, coarsest: int) -> int | None:
    """The first level whose coarse payoff plainly lacks the mean of the fine payoff below."""
    for level in range(coarsest + 1, max(levels) + 1):
        correction, payoff = levels[level]
        below = levels[level - 1].payoff
        well_sampled = all(x.n > EVENTS * x.kurtosis for x in (correction, payoff, below))
        missed_all_events = below.m2 > 0 and not payoff.m2
        if well_sampled and not missed_all_events and consistency(correction, payoff, below) > _INCONSISTENT:
            return level
    return None

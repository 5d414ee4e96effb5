"""What the goal will cost with the present finest level, and by extrapolation with each finer one."""

import math
from typing import NamedTuple

from mlmc_cli.driver.allocation import LEAST_ERROR, PILOT, effort
from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.goal import AIM
from mlmc_cli.driver.sampler import Sampler

# Of the error aimed at, since the bias is the less certain part. The rules and the look-ahead keep to it too.
LARGEST_BIAS = 0.75
_NO_BIAS = 0.01  # of the error aimed at; below it, finer levels only cost more
_ROOM = 1.2  # times the least error that is forecast, so that asking for it succeeds


class Depth(NamedTuple):
    """What to expect with a given finest level."""

    level: int
    bias: float
    least_error: float  # that this bias allows
    effort: float  # Σ √(V_l C_l)
    pilots: float  # the cost of starting the levels that are new

    def cost(self, error: float) -> float:
        """effort² / (error² − bias²): the bias takes what it needs, and the sampling variance gets all the rest."""
        if error < self.least_error:
            return math.inf
        return self.effort * self.effort / max(error * error - self.bias * self.bias, 1e-300) + self.pilots

    def error(self, cost: float) -> float:
        """The inverse of `cost`."""
        if cost <= self.pilots:
            return math.inf
        return max(math.hypot(self.bias, self.effort / math.sqrt(cost - self.pilots)), self.least_error)


def depths(sampler: Sampler, estimate: Estimate, bias: float, alpha: float, aim: float, max_level: int) -> list[Depth]:
    """From the present finest level on. Each further level multiplies the bias by 2^(−α) and V_l by 2^(−β)."""
    total = effort(sampler, estimate.variances)
    variance = estimate.variances[estimate.finest]
    pilots = 0.0
    found = []
    for level in range(estimate.finest, max(max_level, estimate.finest) + 1):
        if level > estimate.finest:
            bias *= 2**-alpha
            variance *= 2**-estimate.beta
            total += math.sqrt(variance * sampler.cost(level))
            pilots += PILOT * sampler.cost(level)
        # On `max_level` the bias may take nearly all, since the only other way is to give up.
        least_error = bias / LARGEST_BIAS if level < max_level else math.hypot(bias, LEAST_ERROR * bias)
        found.append(Depth(level, bias, least_error, total, pilots))
        if bias < _NO_BIAS * aim:
            break
    return found


def cheapest(choices: list[Depth], aim: float) -> Depth:
    return min(choices, key=lambda depth: depth.cost(aim))


def reachable_eps(choices: list[Depth], eps: float, max_cost: float) -> float | None:
    """The least that the limits allow, with room for the error in this forecast. None where none will do."""
    least = max(min(depth.error(max_cost) for depth in choices) / AIM, eps)
    return _ROOM * least if math.isfinite(least) else None

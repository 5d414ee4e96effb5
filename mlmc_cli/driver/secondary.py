"""Secondary outputs, such as Greeks: those that the goal does not name. They get the error that the samples give."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mlmc_cli.driver.allocation import optimal_counts
from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.samples import Samples

_ROUNDS = 3  # in which further samples are shared out


class Secondary(NamedTuple):
    estimate: Estimate
    bias: float

    @property
    def rmse(self) -> float:
        return math.hypot(self.estimate.std_error, self.bias)


def on_all_levels(samples: Samples, output: str) -> Secondary:
    """The look-ahead levels count too: this output may have a bias where the goal's has none."""
    levels = {**samples.statistics(output), **samples.look_ahead_statistics(output)}
    estimate = Estimate(samples.sampler, levels, samples.coarsest, secondary=True)
    return Secondary(estimate, estimate.bias.size)


def on_best_levels(samples: Samples, output: str, look_ahead: bool = True) -> Secondary:
    """Without the finest levels, where those would add more noise than they remove bias.

    They still bear witness to the bias, noise and all: what they cannot rule out may well be there.
    """
    levels = dict(samples.statistics(output))
    if look_ahead:
        levels |= samples.look_ahead_statistics(output)
    shallowest = min(max(samples.coarsest + 3, samples.sampler.hints.min_finest_level), max(levels))
    choices: list[Secondary] = []
    for finest in range(max(levels), shallowest - 1, -1):
        kept = {level: levels[level] for level in range(samples.coarsest, finest + 1)}
        estimate = Estimate(samples.sampler, kept, samples.coarsest, secondary=True)
        gaps = [abs(finer.estimate.value - estimate.value) for finer in choices]
        choices.append(Secondary(estimate, max([estimate.bias.size, *gaps])))
    return min(choices, key=lambda choice: choice.rmse)


def refine(samples: Samples, outputs: Sequence[str], max_cost: float) -> dict[str, Secondary]:
    """Spends up to a total of `max_cost` on the levels where these outputs need it most, and estimates them."""
    found = {output: on_all_levels(samples, output) for output in outputs}
    for rounds_left in range(_ROUNDS, 0, -1):
        variances = _relative_variances(found.values())
        if any(variances.values()):
            for level in variances:
                if level in samples.look_ahead:
                    samples.take_in(level)
            budget = max_cost - (max_cost - samples.cost) * (1 - 1 / rounds_left)
            counts = optimal_counts(samples.sampler, variances, 1.0)
            scale = budget / samples.sampler.total_cost(counts)
            samples.grow({level: n * scale for level, n in counts.items()}, budget)
        found = {output: on_best_levels(samples, output) for output in outputs}
    return found


def _relative_variances(outputs: Iterable[Secondary]) -> Mapping[int, float]:
    """Each level's V_l over the output's mean square error, summed over the outputs."""
    sums: dict[int, float] = {}
    for output in outputs:
        for level, variance in output.estimate.variances.items():
            sums[level] = sums.get(level, 0.0) + variance / (output.rmse * output.rmse or 1.0)
    return sums

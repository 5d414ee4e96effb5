"""Where one output stands against the goal. This is all that a rule may look at."""

import math
from functools import cached_property

from mlmc_cli.driver.allocation import Counts
from mlmc_cli.driver.evidence import lacking_evidence
from mlmc_cli.driver.forecast import Depth, cheapest, depths
from mlmc_cli.driver.goal import AIM, Goal
from mlmc_cli.driver.look_ahead import LookAhead
from mlmc_cli.driver.plateau import end_of_plateau
from mlmc_cli.driver.rates import observed_order
from mlmc_cli.driver.samples import Samples

_OUT_OF_REACH = 1.5  # times `max_cost`: a forecast is not surer than that


class Assessment:
    """An output's estimate and error from the samples so far, and the forecast of what its goal will cost."""

    def __init__(self, samples: Samples, goal: Goal, output: str) -> None:
        self.sampler = samples.sampler
        self.spent = samples.cost
        self.goal = goal
        levels = samples.statistics(output)
        levels_ahead = samples.look_ahead_statistics(output)
        self.estimate = samples.estimate(levels)
        all_levels = {**levels, **levels_ahead}
        extended = samples.estimate(all_levels) if levels_ahead else self.estimate
        self.look_ahead = LookAhead(self.sampler, self.estimate, levels_ahead, extended)
        self.bias = self.estimate.bias.at_least(self.look_ahead.bias)
        self.rmse = math.hypot(self.estimate.std_error, self.bias.size)
        self.eps = goal.eps_for(output, self.estimate.value)
        self.aim = AIM * self.eps
        self.deepest = max(levels_ahead or levels)  # level that has samples
        self.end_of_plateau = end_of_plateau(all_levels, self.aim)

    def __str__(self) -> str:
        """For the log."""
        estimate = self.estimate
        counts = {level: term.n for level, term in estimate.terms.items()}
        return (
            f"value {estimate.value:.6g}, sampling error {estimate.std_error:.2g}, bias {self.bias.size:.2g} "
            f"(evident {self.bias.evident:.2g}), RMS error {self.rmse:.2g}, aim {self.aim:.2g}, "
            f"alpha {estimate.alpha:.2g}, beta {estimate.beta:.2g}, samples {counts}, "
            f"look-ahead {self.look_ahead.counts}"
        )

    @cached_property
    def lacking_evidence(self) -> Counts:
        """Higher counts for the levels whose variance is not yet to be believed."""
        return lacking_evidence(self.sampler, self.estimate, self.eps)

    @cached_property
    def depths(self) -> list[Depth]:
        """The forecast for the present finest level, and for each finer one."""
        return self._depths(self.estimate.alpha)

    @cached_property
    def expected_cost(self) -> float:
        """Of the whole run, with the cheapest finest level."""
        return self._cost(self.depths)

    @cached_property
    def out_of_reach(self) -> bool:
        """Whether the goal costs too much, even if the bias goes on falling as fast as it was last seen to."""
        limit = _OUT_OF_REACH * self.goal.max_cost
        if self.expected_cost <= limit:
            return False
        hopeful_alpha = max(self.estimate.alpha, observed_order(self.estimate.corrections))
        return self._cost(self._depths(hopeful_alpha)) > limit

    def _depths(self, alpha: float) -> list[Depth]:
        return depths(self.sampler, self.estimate, self.bias.size, alpha, self.aim, self.goal.max_level)

    def _cost(self, choices: list[Depth]) -> float:
        for_rare_paths = self.sampler.rarity(self.eps).samples * self.sampler.cost(self.estimate.coarsest)
        return max(cheapest(choices, self.aim).cost(self.aim), for_rare_paths)

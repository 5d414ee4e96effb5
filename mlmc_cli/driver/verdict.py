"""What a finished run tells the user: why it fell short, and what to be wary of."""

import math
from collections.abc import Mapping

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.evidence import CERTAIN, varies
from mlmc_cli.driver.moments import Tally, split
from mlmc_cli.driver.planning import EVENTS, Goal, Outlook, inconsistent_level
from mlmc_cli.driver.sampler import Sampler

_FEW_EVENTS = 6  # deviations of a variance that rests on a few events, since it has a long tail
_UNREMARKABLE = 1  # a coarsest level that is not worth a word


def shortfall(now: Assessment, outlook: Outlook, goal: Goal, unproven: bool) -> str:
    deepest = outlook.depths[-1]
    if now.terms[now.base].n < outlook.rarity.samples:
        return f"Paths too rare to be drawn carry the value: {outlook.rarity.cause}."
    if math.isinf(deepest.bias):
        limit = f"max_level, {goal.max_level}" if now.finest == goal.max_level else f"max_cost, {goal.max_cost:.3g}"
        return f"From level {now.base} to {limit}, there are too few levels to estimate the bias."
    if deepest.least_error > outlook.aim > 0:
        if now.finest == goal.max_level:
            return f"At max_level, {goal.max_level}, the bias is put at {now.bias:.2g}, for order {now.alpha:.2g}."
        return (
            f"The bias is put at {now.bias:.2g} on level {now.finest}. "
            f"At order {now.alpha:.2g} it falls too slowly to reach eps by max_level, {goal.max_level}."
        )
    if unproven and now.rmse <= outlook.eps:
        return f"max_cost, {goal.max_cost:.3g}, was spent before a rare event could be ruled out."
    if not outlook.eps:
        return "The estimate is 0, so no relative error can be reached."
    if outlook.cost > goal.max_cost:
        return f"This eps would cost about {outlook.cost:.1e}, and max_cost is {goal.max_cost:.3g}."
    return f"max_cost, {goal.max_cost:.3g}, was spent before the error came down to eps."


def cautions(sampler: Sampler, tallies: Mapping[int, Tally], now: Assessment, eps: float) -> list[str]:
    warnings = []
    if not any(varies(term, split(tallies[level])[1]) for level, term in now.terms.items()):
        if all(sampler.constant(level) for level in now.terms):
            warnings += ["Nothing in this problem is random: every sample on a level is the same."] * (
                not sampler.unbiased
            )
        else:
            fewest = min(term.n for level, term in now.terms.items() if not sampler.constant(level))
            warnings.append(
                f"No sample varied, in {fewest:,} or more on each level. "
                f"An event with a chance below about {CERTAIN / fewest * 1e-5:.0e} could have been missed."
            )
    level, doubt = now.variance_doubt
    payoff = split(tallies[level])[1]
    # The variance already stands one deviation above its estimate.
    if (
        now.rmse
        <= eps
        < math.sqrt(now.rmse * now.rmse + doubt * (1 if payoff.n >= EVENTS * payoff.kurtosis else _FEW_EVENTS))
    ):
        warnings.append(
            f"A few samples carry the variance on level {level} (kurtosis {now.terms[level].kurtosis:.0f} from "
            f"{now.terms[level].n:,} samples), so the error may be above eps. A smaller eps would settle it."
        )
    if (suspect := inconsistent_level(tallies, now.base)) is not None:
        warnings.append(
            f"The coarse value on level {suspect} does not have the mean of the fine value on level {suspect - 1}. "
            "The levels then do not add up, and the estimate is wrong by the difference."
        )
    if now.uncoupled:
        warnings.append(
            f"The correction on level {now.finest} varies as much as the value itself, so the levels save nothing. "
            "Either the fine and the coarse value do not share their random input, or the problem is very rough."
        )
    if now.base > _UNREMARKABLE:
        why = (
            "starting lower costs more" if now.base > sampler.lowest else "lower ones are unstable, or below min_level"
        )
        warnings.append(f"The coarsest level is {now.base}, not 0: {why}.")
    return warnings

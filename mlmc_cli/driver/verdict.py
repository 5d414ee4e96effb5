"""How a run ended, and what it tells the user: why it fell short, and what to be wary of."""

import math
from enum import Enum, auto

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.coarsest import inconsistent_level
from mlmc_cli.driver.evidence import CERTAIN, varies
from mlmc_cli.driver.forecast import cheapest, reachable_eps
from mlmc_cli.driver.variances import EVENTS
from mlmc_cli.records import Level, ResultRecord

_FEW_EVENTS = 6  # deviations of a variance that rests on a few events, since it has a long tail


class Verdict(Enum):
    CONVERGED = auto()
    RARE_PATHS = auto()  # carry the value, and too few paths were drawn to meet them
    TOO_FEW_LEVELS = auto()  # to estimate the bias
    BIAS_TOO_LARGE = auto()  # even on max_level
    VARIANCE_UNCONFIRMED = auto()  # the error looks small, but a rare event was not ruled out
    ZERO_ESTIMATE = auto()  # and only a relative error was asked for
    TOO_COSTLY = auto()  # by the forecast
    BUDGET_SPENT = auto()  # though the forecast was within it


def verdict_of(now: Assessment) -> Verdict:
    estimate = now.estimate
    deepest = now.depths[-1]
    on_plateau = now.end_of_plateau is not None and now.end_of_plateau > estimate.finest
    if now.rmse <= now.eps and not now.lacking_evidence and not on_plateau:
        return Verdict.CONVERGED
    if estimate.terms[estimate.coarsest].n < now.sampler.rarity(now.eps).samples:
        return Verdict.RARE_PATHS
    if math.isinf(deepest.bias) or (on_plateau and now.rmse <= now.eps):
        return Verdict.TOO_FEW_LEVELS
    if deepest.least_error > now.aim > 0:
        return Verdict.BIAS_TOO_LARGE
    if now.rmse <= now.eps:
        return Verdict.VARIANCE_UNCONFIRMED
    if not now.eps:
        return Verdict.ZERO_ESTIMATE
    if now.expected_cost > now.goal.max_cost:
        return Verdict.TOO_COSTLY
    return Verdict.BUDGET_SPENT


def reason_for(verdict: Verdict, now: Assessment) -> str | None:
    """The sentence that says why the run did not converge."""
    estimate = now.estimate
    max_level = f"max_level, {now.goal.max_level}"
    max_cost = f"max_cost, {now.goal.max_cost:.3g}"
    at_max_level = estimate.finest == now.goal.max_level
    match verdict:
        case Verdict.CONVERGED:
            return None
        case Verdict.RARE_PATHS:
            return f"Paths too rare to be drawn carry the value: {now.sampler.rarity(now.eps).cause}."
        case Verdict.TOO_FEW_LEVELS:
            limit = max_level if at_max_level else max_cost
            return f"From level {estimate.coarsest} to {limit}, there are too few levels to estimate the bias."
        case Verdict.BIAS_TOO_LARGE if at_max_level:
            return f"At {max_level}, the bias is put at {now.bias.size:.2g}, for order {estimate.alpha:.2g}."
        case Verdict.BIAS_TOO_LARGE:
            return (
                f"The bias is put at {now.bias.size:.2g} on level {estimate.finest}. "
                f"At order {estimate.alpha:.2g} it falls too slowly to reach eps by {max_level}."
            )
        case Verdict.VARIANCE_UNCONFIRMED:
            return f"{max_cost}, was spent before a rare event could be ruled out."
        case Verdict.ZERO_ESTIMATE:
            return "The estimate is 0, so no relative error can be reached."
        case Verdict.TOO_COSTLY:
            return f"This eps would cost about {now.expected_cost:.1e}, and max_cost is {now.goal.max_cost:.3g}."
        case Verdict.BUDGET_SPENT:
            return f"{max_cost}, was spent before the error came down to eps."


def result_of(now: Assessment, seed: int, seconds: float) -> ResultRecord:
    estimate = now.estimate
    verdict = verdict_of(now)
    converged = verdict is Verdict.CONVERGED
    can_forecast = not converged and not now.lacking_evidence
    return ResultRecord(
        value=estimate.value,
        eps=now.eps,
        converged=converged,
        std_error=estimate.std_error,
        bias=now.bias.size,
        rmse=now.rmse,
        levels=[Level(level, term.n, term.mean, estimate.variances[level]) for level, term in estimate.terms.items()],
        cost=int(now.spent) if now.spent.is_integer() else now.spent,
        seconds=seconds,
        seed=seed,
        warnings=[warning for caution in _CAUTIONS if (warning := caution(now))],
        notes=_notes(now),
        reason=reason_for(verdict, now),
        reachable_eps=reachable_eps(now.depths, now.eps, now.goal.max_cost) if can_forecast else None,
    )


def _nothing_varied(now: Assessment) -> str | None:
    terms = now.estimate.terms
    if any(varies(term, now.estimate.levels[level].payoff) for level, term in terms.items()):
        return None
    counts = [term.n for level, term in terms.items() if not now.sampler.constant(level)]
    if counts:
        return (
            f"No sample varied, in {min(counts):,} or more on each level. "
            f"An event with a chance below about {CERTAIN / min(counts) * 1e-5:.0e} could have been missed."
        )
    if now.sampler.hints.unbiased:  # a closed form, which is no surprise
        return None
    return "Nothing in this problem is random: every sample on a level is the same."


def _doubtful_variance(now: Assessment) -> str | None:
    """Where the error would be above eps if the variances were one more standard deviation above their estimates."""
    terms = now.estimate.terms
    doubts = {
        level: term.variance / term.n * math.sqrt(max(term.kurtosis - 1, 0.0) / term.n)
        for level, term in terms.items()
        if not term.replicates
    }
    if not doubts:
        return None
    level = max(doubts, key=doubts.__getitem__)
    doubt = math.hypot(*doubts.values())
    payoff = now.estimate.levels[level].payoff
    if payoff.n < EVENTS * payoff.kurtosis:
        doubt *= _FEW_EVENTS
    if not now.rmse <= now.eps < math.sqrt(now.rmse * now.rmse + doubt):
        return None
    return (
        f"A few samples carry the variance on level {level} (kurtosis {terms[level].kurtosis:.0f} from "
        f"{terms[level].n:,} samples), so the error may be above eps. A smaller eps would settle it."
    )


def _levels_do_not_telescope(now: Assessment) -> str | None:
    level = inconsistent_level(now.estimate.levels, now.estimate.coarsest)
    if level is None:
        return None
    return (
        f"The coarse value on level {level} does not have the mean of the fine value on level {level - 1}. "
        "The levels then do not add up, and the estimate is wrong by the difference."
    )


def _variances_never_fall(now: Assessment) -> str | None:
    if now.end_of_plateau is not None or now.deepest == now.estimate.coarsest:
        return None
    return (
        f"The variance of the corrections has not begun to fall by level {now.deepest}, so the levels save little and "
        "the bias may be larger than it looks. Either the fine and the coarse value do not share their random input, "
        "or the problem needs finer levels."
    )


_CAUTIONS = (_nothing_varied, _doubtful_variance, _levels_do_not_telescope, _variances_never_fall)


def _notes(now: Assessment) -> list[str] | None:
    """Says where the search for rare events, and not eps, has set the cost."""
    terms = now.estimate.terms
    most = max(term.n for term in terms.values())
    if most < CERTAIN / 10 or now.rmse > now.eps or now.estimate.std_error > now.aim / 2:
        return None
    cost = now.sampler.total_cost({level: term.n for level, term in terms.items()})
    cost_for_eps = cheapest(now.depths, now.aim).cost(now.aim)
    if cost < 4 * cost_for_eps:
        return None
    return [
        f"A floor of {most:,} samples, which rules out a rare event, sets the cost. A looser eps would save little."
    ]

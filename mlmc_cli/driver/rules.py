"""The steps of the algorithm, in the order in which they are tried. See "The algorithm" in docs/error.md.

A rule is a pure function. It looks at an `Assessment` of one output, and returns what to do next, or None.
"""

from collections.abc import Callable

from mlmc_cli.driver.actions import Action, Draw, StartFrom
from mlmc_cli.driver.allocation import JUST_UNDER, PILOT, allowed_variance, counts_to_reach, optimal_counts
from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.coarsest import cheapest_start, still_unstable
from mlmc_cli.driver.forecast import LARGEST_BIAS, cheapest

_STRIDE = 4  # the most by which one round cuts the sampling error, so that each plan rests on enough samples
_LAST_STRIDE = 1.08  # near the end, where more samples often shrink the estimate of the bias too
_NEAR_THE_AIM = 1.2  # times the aim: below this sampling error, the estimate of the bias is more than noise
_TRIFLE = 0.02  # of the run's cost: a level that costs less is tried on suspicion
_BLURRED = 0.3  # of the aim: with more noise in it, an estimate of the bias is no reason to go deeper

Rule = Callable[[Assessment], Action | None]


def choose_coarsest_level(now: Assessment) -> StartFrom | None:
    """Start the sum from the level that makes the total cost least. Coarse levels whose steps overshoot have
    corrections that vary as much as the payoff, and only add cost."""
    level = cheapest_start(now.sampler, now.estimate.levels, now.estimate.coarsest, now.aim)
    if level == now.estimate.coarsest:
        return None
    return StartFrom(level, "the run costs least from this level")


def add_level_early(now: Assessment) -> Draw | None:
    """Add a level before the variances are confirmed, where the bias is plainly above the aim and the level costs less
    than they do. Levels that all miss the payoff would otherwise each be sampled at length in vain."""
    if now.bias.evident <= now.aim:
        return None
    action = add_level(now)
    if action and now.sampler.total_cost(action.counts) < now.sampler.total_cost(now.lacking_evidence):
        return action
    return None


def confirm_variances(now: Assessment) -> Draw | None:
    """Draw more on each level whose variance is not yet to be believed, since a rare event may be hiding there."""
    if not now.lacking_evidence:
        return None
    return Draw(now.lacking_evidence, "a rare event could be hiding")


def add_level(now: Assessment) -> Draw | None:
    """Add a finer level, for one of the reasons in `_reason_for_a_level`. It starts with its optimal count, going by
    V_{L+1} = V_L·2^(−β), but with no more than the level below has."""
    estimate = now.estimate
    level = estimate.finest + 1
    if level > now.goal.max_level:
        return None
    cheap = PILOT * now.sampler.cost(level) < _TRIFLE * min(now.expected_cost, now.goal.max_cost)
    if cheap and still_unstable(now.sampler, estimate.levels, estimate.coarsest):
        return Draw({level: PILOT}, "the levels so far look unstable")
    reason = _reason_for_a_level(now)
    if reason is None:
        return None
    if estimate.beta < 1 and not now.bias.evident and now.bias.noise > _BLURRED * now.aim:
        last_two = list(estimate.terms)[1:][-2:]
        doubled = {level: 2 * estimate.terms[level].n for level in last_two}
        return Draw(doubled, "the bias is mostly noise, and a finer level would be noisier still")
    variances = {**estimate.variances, level: estimate.variances[estimate.finest] * 2**-estimate.beta}
    count = optimal_counts(now.sampler, variances, max(estimate.std_error, now.aim, 1e-150) ** 2)[level]
    return Draw({level: max(min(count, estimate.terms[estimate.finest].n), PILOT)}, reason)


def _reason_for_a_level(now: Assessment) -> str | None:
    if not _near_the_aim(now):  # the estimate of the bias is still mostly noise, so only its evident part counts
        if now.bias.evident > 0.5 * max(now.aim, now.estimate.std_error):
            return "the evident bias is above half the sampling error"
        return None
    if now.bias.size > LARGEST_BIAS * now.aim:
        return f"the bias is above {LARGEST_BIAS} times the aim"
    if now.rmse > now.aim and cheapest(now.depths, now.aim).level > now.estimate.finest:
        return "a smaller bias leaves more of the aim to the variance, which costs less in all"
    return None


def reach_optimal_counts(now: Assessment) -> Draw | None:
    """Bring the sampling variance down to aim² − bias², with N_l ∝ √(V_l / C_l), in strides."""
    estimate = now.estimate
    at_max_level = estimate.finest == now.goal.max_level
    bias_is_known = at_max_level or _near_the_aim(now)
    allowed = allowed_variance(now.bias.size if bias_is_known else 0.0, now.aim)
    if estimate.std_error**2 <= allowed:
        return None
    stride = _LAST_STRIDE if _near_the_aim(now) and not at_max_level else _STRIDE
    target = max(JUST_UNDER * allowed, (estimate.std_error / stride) ** 2)
    return Draw(counts_to_reach(now.sampler, estimate, target), "the sampling error is too large")


def look_ahead(now: Assessment) -> Draw | None:
    """Before stopping, sample a few levels beyond the finest. What they show counts in the next assessment's bias."""
    if now.rmse > now.eps or now.lacking_evidence:
        return None
    counts = now.look_ahead.wanted(now.aim, now.spent, now.goal.max_level)
    if not counts:
        return None
    return Draw(counts, "the corrections could grow again", look_ahead=True)


def _near_the_aim(now: Assessment) -> bool:
    return now.estimate.std_error <= _NEAR_THE_AIM * now.aim


RULES: tuple[Rule, ...] = (
    choose_coarsest_level,
    add_level_early,
    confirm_variances,
    add_level,
    reach_optimal_counts,
    look_ahead,
)

"""The steps of the algorithm, in the order in which they are tried. See "The algorithm" in docs/driver.md.

A rule is a pure function. It looks at an `Assessment` of one output, and returns what to do next, or None.
"""

from collections.abc import Callable

from mlmc_cli.driver.actions import Action, Draw, StartFrom
from mlmc_cli.driver.allocation import JUST_UNDER, PILOT, PILOT_LEVELS, allowed_error, counts_to_reach, optimal_counts
from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.coarsest import cheapest_start
from mlmc_cli.driver.evidence import fewest_samples
from mlmc_cli.driver.forecast import LARGEST_BIAS, cheapest

_STRIDE = 4  # the most by which one round cuts the sampling error, so that each plan rests on enough samples
_NEAR_THE_AIM = 1.2  # times the aim: below this sampling error, the estimate of the bias is more than noise
_LONGEST_PILOT = 1.0  # seconds, roughly, for a level that is only tried to see whether the variances fall there

Rule = Callable[[Assessment], Action | None]


def choose_coarsest_level(now: Assessment) -> StartFrom | None:
    """Start the sum from the level that makes the total cost least. Coarse levels whose steps overshoot have
    corrections that vary as much as the payoff, and only add cost."""
    level = cheapest_start(now.sampler, now.estimate.levels, now.estimate.coarsest, now.aim)
    if level == now.estimate.coarsest:
        return None
    return StartFrom(level, "the run costs least from this level")


def pass_the_plateau(now: Assessment) -> Draw | None:
    """Look further and further ahead until the variances begin to fall, and add the levels up to there. A level that a
    short pilot left out is added at once."""
    if now.end_of_plateau is None:
        level = now.deepest + 1
        if level > now.goal.max_level or PILOT * now.sampler.seconds(level) > _LONGEST_PILOT:
            return None
        reason = "the variances have not begun to fall"
        if level == now.estimate.finest + 1 and level < now.sampler.hints.coarsest_level + PILOT_LEVELS:
            return Draw({level: fewest_samples(now.sampler, level, now.estimate.coarsest)}, reason)
        return Draw({level: PILOT}, reason, look_ahead=True)
    if now.end_of_plateau > now.estimate.finest:
        return Draw({now.estimate.finest + 1: PILOT}, f"the variances begin to fall on level {now.end_of_plateau}")
    return None


def confirm_variances(now: Assessment) -> Draw | None:
    """Draw more on each level whose variance is not yet to be believed, since a rare event may be hiding there."""
    if not now.lacking_evidence:
        return None
    return Draw(now.lacking_evidence, "a rare event could be hiding")


def measure_noisy_bias(now: Assessment) -> Draw | None:
    """Where the bias looks too large but may be all noise, and β < 1, double the samples of the last two corrections.
    A finer level would be noisier still for its cost."""
    estimate = now.estimate
    if not _near_the_aim(now) or now.bias.size <= LARGEST_BIAS * now.aim or now.bias.evident or estimate.beta >= 1:
        return None
    last_two = list(estimate.terms)[1:][-2:]
    return Draw({level: 2 * estimate.terms[level].n for level in last_two}, "the bias may be all noise")


def add_level(now: Assessment) -> Draw | None:
    """Add a finer level, for one of the reasons in `_reason_for_a_level`. It starts with its optimal count, going by
    V_{L+1} = V_L·2^(−β), but with no more than the level below has."""
    estimate = now.estimate
    level = estimate.finest + 1
    if level > now.goal.max_level:
        return None
    reason = _reason_for_a_level(now)
    if reason is None:
        return None
    variances = {**estimate.variances, level: estimate.variances[estimate.finest] * 2**-estimate.beta}
    count = optimal_counts(now.sampler, variances, max(estimate.std_error, now.aim))[level]
    return Draw({level: max(min(count, estimate.terms[estimate.finest].n), PILOT)}, reason)


def _reason_for_a_level(now: Assessment) -> str | None:
    if not _near_the_aim(now):  # the estimate of the bias is still mostly noise, so only its evident part counts
        if now.bias.evident > now.estimate.std_error / 2:
            return "the evident bias is above half the sampling error"
        return None
    if now.bias.size > LARGEST_BIAS * now.aim:
        return f"the bias is above {LARGEST_BIAS} times the aim"
    if now.rmse <= now.aim:
        return None
    best = cheapest(now.depths, now.aim)
    if best.level == now.estimate.finest:
        return None
    costs = f"{best.cost(now.aim):.3g} with level {best.level} against {now.depths[0].cost(now.aim):.3g}"
    return f"a smaller bias leaves more of the aim to the variance, which costs less in all: {costs}"


def reach_optimal_counts(now: Assessment) -> Draw | None:
    """Bring the sampling variance down to aim² − bias², with N_l ∝ √(V_l / C_l), in strides."""
    estimate = now.estimate
    bias_is_known = estimate.finest == now.goal.max_level or _near_the_aim(now)
    allowed = allowed_error(now.bias.size if bias_is_known else 0.0, now.aim)
    if estimate.std_error <= allowed:
        return None
    target = max(JUST_UNDER * allowed, estimate.std_error / _STRIDE)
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
    pass_the_plateau,
    confirm_variances,
    measure_noisy_bias,
    add_level,
    reach_optimal_counts,
    look_ahead,
)

"""The cheapest way to a given error: where to start, how deep to go, and how many samples each level takes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.moments import Tally, consistency, split
from mlmc_cli.driver.sampler import Sampler

PILOT = 64  # samples on a new level
AIM = 0.9  # of ε. The rest is room for the error in the estimate of the error
JUST_UNDER = 0.99  # of a limit, which a plan aims at so that rounding needs no further round
LARGEST_BIAS = 0.75  # of the error aimed at: the bias is the less certain part
EVENTS = 5  # samples that must carry a payoff's variance; one in `kurtosis` does
_LARGEST_FINAL_BIAS = 0.95  # on `max_level`, where the only other way is to give up
_NO_BIAS = 0.01  # of the error aimed at; below it, finer levels only cost more
_INCONSISTENT = 2  # the check's value at six standard errors, which chance never reaches
_SURE_OF_MOVE, _WORTH_A_MOVE = 8, 0.9  # deviations of a new base's variance, and the share of the cost left at most
_UNSTABLE = 0.5  # of the payoff's variance: a correction that varies more is of steps that overshoot
_FIRST_LEVELS, _COLLAPSE = 7, 4  # on which that is expected, and the change of V[P_l] that shows it later on
_OUTLIER_EVENTS = 3  # with fewer behind a level's variance, one sample has set its count
# A level's growth, and the share of its variance that is left. The hope for quasi-random points is high on purpose:
# another round costs less than too many samples.
_DOUBLING, _QUASI_MOVE, _RANDOM_MOVE = (2.0, 1 / 3), (1.12, 0.84), (1.25, 0.8)
_WHOLE_NETS = 100  # the gain of quasi-random points from which most of it is lost on a count that is no power of two
_OUT_OF_REACH = 1.5  # times `max_cost`: a forecast is not surer than that
_ROOM = 1.2  # times the least error that is forecast, so that asking for it succeeds


class Goal(NamedTuple):
    eps: float
    rel_eps: float  # of the value; the looser of the two counts
    max_level: int
    max_cost: float


def inconsistent_level(tallies: Mapping[int, Tally], base: int) -> int | None:
    """The first level whose coarse payoff plainly lacks the mean of the payoff below."""
    for level in range(base + 1, max(tallies) + 1):
        correction, payoff = split(tallies[level])
        below = split(tallies[level - 1])[1]
        trusted = all(x.n > EVENTS * x.kurtosis for x in (correction, payoff, below)) and (
            payoff.m2 > 0 or not below.m2
        )
        if trusted and consistency(correction, payoff, below) > _INCONSISTENT:
            return level
    return None


def cheapest_base(sampler: Sampler, tallies: Mapping[int, Tally], current: int, aim: float) -> int:
    """The coarsest level that makes the total cost least. It leaves three levels, from which to judge the bias.

    A move must pay for the samples that it throws away, even if its payoff's variance is well above the estimate.
    """
    costs, finer, highest = {}, 0.0, max(max(tallies) - 2, current)  # the costs are times aim²
    for level in sorted(tallies, reverse=True):
        correction, payoff = split(tallies[level])
        if level <= highest:
            kurtosis = max(split(tallies[near])[1].kurtosis for near in (level, level + 1) if near in tallies)
            margin = 1.0 if level == current else 1 + _SURE_OF_MOVE * math.sqrt(kurtosis / payoff.n)
            effort = math.sqrt(margin * payoff.variance * sampler.cost(level)) + finer
            unused = sum(tally[0].n * sampler.cost(below) for below, tally in tallies.items() if below < level)
            costs[level] = effort * effort + unused * aim * aim
        finer += math.sqrt(correction.variance * sampler.cost(level))
    best = min(reversed(costs), key=costs.__getitem__)
    return (
        best
        if costs[best] < _WORTH_A_MOVE * costs[current] and inconsistent_level(tallies, current) is None
        else current
    )


def unstable(sampler: Sampler, tallies: Mapping[int, Tally], base: int) -> bool:
    """Whether the last corrections vary as much as the payoffs, and finer levels are likely to end that.

    That is so on the first few levels, and for as long as the payoff's own variance collapses from level to level.
    """
    finest = max(tallies)
    for level in range(max(base, finest - 2) + 1, finest + 1):
        (correction, payoff), (_, below) = split(tallies[level]), split(tallies[level - 1])
        if correction.variance > _UNSTABLE * payoff.variance > 0:
            return (
                finest < sampler.lowest + _FIRST_LEVELS
                or not 1 / _COLLAPSE < below.variance / payoff.variance < _COLLAPSE
            )
    return False


def allocate(sampler: Sampler, variances: Mapping[int, float], variance: float) -> dict[int, float]:
    """The N_l that give the sampling variance at least cost."""
    effort = sum(math.sqrt(v * sampler.cost(level)) for level, v in variances.items())
    return {
        level: math.sqrt(v / sampler.cost(level)) * effort / max(variance, 1e-300) for level, v in variances.items()
    }


def top_up(sampler: Sampler, now: Assessment, variance: float) -> dict[int, float]:
    """The same, given that the samples already drawn are free."""
    if any(term.replicates for term in now.terms.values()):
        return _doublings(sampler, now, variance)
    short = dict(now.variances)
    while True:
        counts = allocate(sampler, short, variance)
        ample = [level for level in short if counts[level] <= now.terms[level].n]
        if not ample or len(ample) == len(short):
            return _outliers_first(now, counts) or counts
        variance -= sum(short.pop(level) / now.terms[level].n for level in ample)


def _outliers_first(now: Assessment, counts: Mapping[int, float]) -> dict[int, float]:
    """Where one sample has sent a level's count far ahead of the rest, that level alone doubles. The sample then weighs
    less, and the whole plan shrinks before it is paid for."""
    growth = {level: n / now.terms[level].n for level, n in counts.items()}
    ahead = [level for level in counts if growth[level] > 2 * max(growth.get(now.base, 1.0), 1.0)]
    return {
        level: 2 * now.terms[level].n
        for level in ahead
        if now.terms[level].n < _OUTLIER_EVENTS * now.terms[level].kurtosis
    }


def _doublings(sampler: Sampler, now: Assessment, variance: float) -> dict[int, float]:
    """Grows the level where that buys most, again and again."""
    counts = {level: float(term.n) for level, term in now.terms.items()}
    shares = {level: now.variances[level] / n for level, n in counts.items()}
    moves = {level: _QUASI_MOVE if term.replicates else _RANDOM_MOVE for level, term in now.terms.items()}
    moves |= {level: _DOUBLING for level, x in now.terms.items() if x.variance > _WHOLE_NETS * now.variances[level]}
    rates = {level: (1 - left) / (growth - 1) / sampler.cost(level) for level, (growth, left) in moves.items()}
    while sum(shares.values()) > variance:
        level = max(counts, key=lambda level: rates[level] * shares[level] / counts[level])
        counts[level] *= moves[level][0]
        if moves[level] is _DOUBLING:
            counts[level] = 2.0 ** math.floor(math.log2(counts[level]))
        shares[level] *= moves[level][1]
    return counts


class Depth(NamedTuple):
    """What to expect with a given finest level."""

    level: int
    bias: float
    least_error: float  # that this bias allows
    effort: float  # Σ √(V_l C_l); the cost is effort² over the sampling variance
    pilots: float  # the cost of starting the levels that are new

    def cost(self, error: float) -> float:
        """The bias takes what it needs of error², and the variance gets all the rest."""
        if error < self.least_error:
            return math.inf
        return self.effort * self.effort / max(error * error - self.bias * self.bias, 1e-300) + self.pilots

    def error(self, cost: float) -> float:
        """The inverse of `cost`."""
        if cost <= self.pilots:
            return math.inf
        return max(math.hypot(self.bias, self.effort / math.sqrt(cost - self.pilots)), self.least_error)


class Outlook:
    """The cost of the goal with the present finest level, and by extrapolation with each finer one."""

    def __init__(self, sampler: Sampler, now: Assessment, goal: Goal, hopeful: bool = False) -> None:
        """A `hopeful` outlook lets the bias fall as fast as it was last seen to."""
        alpha = max(now.alpha, now.observed_alpha) if hopeful else now.alpha
        self.eps = max(goal.eps, goal.rel_eps * abs(now.value))
        self.aim, self._max_cost = AIM * self.eps, goal.max_cost
        effort = sum(math.sqrt(v * sampler.cost(level)) for level, v in now.variances.items())
        bias, variance, pilots = now.bias, now.variances[now.finest], 0.0
        self.depths: list[Depth] = []
        for level in range(now.finest, goal.max_level + 1):
            if level > now.finest:
                bias, variance, cost = bias * 2**-alpha, variance * 2**-now.beta, sampler.cost(level)
                effort, pilots = effort + math.sqrt(variance * cost), pilots + PILOT * cost
            share = LARGEST_BIAS if level < goal.max_level else _LARGEST_FINAL_BIAS
            self.depths.append(Depth(level, bias, bias / share, effort, pilots))
            if bias < _NO_BIAS * self.aim:
                break
        self.cost, self.best_level = min((depth.cost(self.aim), depth.level) for depth in self.depths)
        self.rarity = sampler.rarity(self.eps)
        self.cost = max(self.cost, self.rarity.samples * sampler.cost(now.base))
        self.hopeless: bool = self.cost > _OUT_OF_REACH * goal.max_cost and (
            hopeful or Outlook(sampler, now, goal, True).hopeless
        )

    @property
    def reachable_eps(self) -> float | None:
        """The least that the limits allow, with room for the error in this forecast. None where none will do."""
        least = max(min(depth.error(self._max_cost) for depth in self.depths) / AIM, self.eps)
        return _ROOM * least if math.isfinite(least) else None

"""The multilevel algorithm: sample until the RMS error is at most ε, or say why it is not. See docs/error.md."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

from mlmc_cli.driver.assessment import Assessment, passenger
from mlmc_cli.driver.evidence import fewest_samples, lacking_evidence
from mlmc_cli.driver.lookahead import Lookahead
from mlmc_cli.driver.moments import Tally, merge
from mlmc_cli.driver.planning import (
    JUST_UNDER,
    LARGEST_BIAS,
    PILOT,
    Goal,
    Outlook,
    allocate,
    cheapest_base,
    top_up,
    unstable,
)
from mlmc_cli.driver.sampler import GRAIN, Request, Sampler, Supply
from mlmc_cli.driver.verdict import cautions, shortfall
from mlmc_cli.results import Level, Result

_STRIDE = 4  # the most by which one round cuts the sampling error, so that each plan rests on enough samples
_LAST_STRIDE = 1.08  # near the end, where more samples often shrink the estimate of the bias too
_PILOT_LEVELS = 4  # three corrections are the fewest that show a rate
_STEEP = 2  # a weak order, known beforehand, at which two are enough
_FEWEST = 2  # samples that show a variance; they are drawn whatever `max_cost` is
_DOUBT = 32  # times the cost at which the goal last looked within reach: enough to overturn a passing doubt
_TRIFLE = 0.02  # of the run's cost: a level that costs less is tried on suspicion
_SETTLED = 1.2  # times the aim: below this sampling error, the estimate of the bias is more than noise
_BLURRED = 0.3  # of the aim: with more noise in it, an estimate of the bias is no reason to go deeper
_LEAST_VARIANCE = 0.1  # of the squared bias: a smaller sampling variance no longer shows in the error
_NETS = 4  # counts of quasi-random points between one power of two and the next
_SERVINGS = 3  # rounds in which the passengers' samples are shared out

Counts = Mapping[int, float]  # the samples that each level is to have


class Driver:
    def __init__(self, sampler: Sampler, runner: Supply, key: int, goal: Goal, spent: float = 0.0) -> None:
        self.sampler, self.runner, self.key, self.goal = sampler, runner, key, goal
        self.tallies = runner.head_start(sampler, key)
        self.scouts: dict[int, Tally] = {}  # the levels beyond the finest: no part of the sum, but witnesses
        self.base, self.cost = sampler.lowest, float(spent)
        self.cost += sum(sampler.cost(level) * tally[0].n for level, tally in self.tallies.items())
        if sampler.unbiased:
            self.goal = goal._replace(max_level=self.base)

    def run(self, seed: int) -> Result:
        """`seed` only goes into the result; the key sets the samples."""
        sampler, goal, started = self.sampler, self.goal, self.runner.clock()
        if not self.scouts:  # or this run follows one with a looser goal
            self._pilot()
        patience = sampler.brief_cost
        while True:
            now = Assessment(sampler, self.tallies, self.base)
            ahead = Lookahead(sampler, self.tallies, self.scouts, now)
            now.bias, now.evident_bias = max(now.bias, ahead.bias), max(now.evident_bias, ahead.bias)
            outlook = Outlook(sampler, now, goal)
            self.base = cheapest_base(sampler, self.tallies, self.base, outlook.aim)
            if self.base != now.base:
                continue
            self.runner.report(now.value, now.rmse)
            unproven, deeper = lacking_evidence(sampler, self.tallies, now, outlook), self._new_level(now, outlook)
            urgent = now.evident_bias > outlook.aim and self._price(deeper) < self._price(unproven)
            wanted = (urgent and deeper) or unproven or deeper or self._more_samples(now, outlook)
            if wanted.keys() & self.scouts:
                self.tallies[now.finest + 1] = self.scouts.pop(now.finest + 1)
                continue
            patience = patience if outlook.hopeless else max(patience, _DOUBT * self.cost)
            budget = min(goal.max_cost, patience) if outlook.hopeless else goal.max_cost
            if self._draw(self.tallies, wanted, budget, outlook.cost):
                continue
            scouting = ahead.wanted(outlook.aim, self.cost, goal.max_level) if now.rmse <= outlook.eps else {}
            if unproven or not self._draw(self.scouts, scouting, budget):
                return self._result(now, outlook, bool(unproven), seed, self.runner.clock() - started)

    def serve(self, series: Sequence[int], cost: float) -> list[Assessment]:
        """Other series on the same samples, after spending this much more on the levels where they need it most."""
        limit = min(self.cost + cost, self.goal.max_cost)
        for rounds in reversed(range(_SERVINGS + 1)):
            # The first round goes to all levels, the scouts' too: a series may have a bias where the first has none.
            judge = Assessment if rounds == _SERVINGS else passenger
            riders = [judge(self.sampler, self.tallies | self.scouts, self.base, i) for i in series]
            needs = dict.fromkeys(range(self.base, max(rider.finest for rider in riders) + 1), 0.0)
            for rider in riders:
                for level, variance in rider.variances.items():
                    needs[level] += variance / (rider.rmse**2 or 1.0)
            if rounds and any(needs.values()):
                self.tallies |= {level: self.scouts.pop(level) for level in needs if level in self.scouts}
                counts, budget = allocate(self.sampler, needs, 1.0), limit - (limit - self.cost) * (1 - 1 / rounds)
                scale = budget / self._price(counts)
                self._draw(self.tallies, {level: n * scale for level, n in counts.items()}, budget)
        return riders

    def _pilot(self) -> None:
        """Within `max_cost`: first with fewer samples, and then on fewer levels."""
        sampler, base, left = self.sampler, self.base, self.goal.max_cost - self.cost
        levels = _PILOT_LEVELS - ((sampler.weak_order or 0) >= _STEEP)
        finest = max([min(max(base + levels - 1, sampler.resolving), self.goal.max_level), *self.tallies])
        pilot = {level: fewest_samples(sampler, level, base) for level in range(base, finest + 1)}
        if self._price(pilot) > left:
            totals = zip(pilot, accumulate(PILOT * sampler.cost(level) for level in pilot), strict=True)
            pilot = {level: PILOT for level, total in totals if total <= left or level < max(self.tallies, default=0)}
        if not self._draw(self.tallies, pilot, math.inf) and not self.tallies:
            count = GRAIN if sampler.doubles(base) else max(int(left / sampler.cost(base)), _FEWEST)
            self._take(self.tallies, [Request(base, 0, count)], 0.0)

    def _new_level(self, now: Assessment, outlook: Outlook) -> Counts:
        level, aim = now.finest + 1, outlook.aim
        if level > self.goal.max_level:
            return {}
        cheap = PILOT * self.sampler.cost(level) < _TRIFLE * min(outlook.cost, self.goal.max_cost)
        if cheap and unstable(self.sampler, self.tallies, self.base):
            return {level: PILOT}
        if _settled(now, aim):
            deeper = now.bias > LARGEST_BIAS * aim or (now.rmse > aim and outlook.best_level >= level)
        else:  # the estimate of the bias is still mostly noise
            deeper = now.evident_bias > 0.5 * max(aim, now.std_error)
        if not deeper:
            return {}
        if now.beta < 1 and not now.evident_bias and now.bias_noise > _BLURRED * aim:
            # A finer level would be noisier still for its cost, so the last two are measured better first.
            return {x: 2 * now.terms[x].n for x in list(now.terms)[1:][-2:]}
        variances = {**now.variances, level: now.variances[now.finest] * 2**-now.beta}
        count = allocate(self.sampler, variances, max(now.std_error, aim, 1e-150) ** 2)[level]
        return {level: max(min(count, now.terms[now.finest].n), PILOT)}

    def _more_samples(self, now: Assessment, outlook: Outlook) -> Counts:
        aim, final = outlook.aim, now.finest == self.goal.max_level
        allowed = allowed_variance(now.bias if final or _settled(now, aim) else 0.0, aim)
        if now.std_error**2 <= allowed:
            return {}
        stride = _LAST_STRIDE if _settled(now, aim) and not final else _STRIDE
        return top_up(self.sampler, now, max(JUST_UNDER * allowed, (now.std_error / stride) ** 2))

    def _draw(self, into: dict[int, Tally], wanted: Counts, budget: float, forecast: float = 0.0) -> bool:
        """Brings the levels to the wanted counts, or as near as the budget allows. False if nothing was drawn."""
        have = {level: into[level][0].n if level in into else 0 for level in wanted}
        extra = {level: self._rounded(level, n) - have[level] for level, n in wanted.items() if n > have[level]}
        price, left = self._price(extra), max(budget - self.cost, 0.0)
        if price > left:
            counts = {level: have[level] + n * left / price for level, n in extra.items()}
            extra = {level: self._rounded(level, n, up=False) - have[level] for level, n in counts.items()}
        requests = [Request(level, have[level], n) for level, n in extra.items() if n > 0 and have[level] + n >= PILOT]
        if requests:
            self._take(into, requests, min(forecast, budget) - self.cost)
        return bool(requests)

    def _take(self, into: dict[int, Tally], requests: list[Request], ahead: float) -> None:
        for request, tally in zip(requests, self.runner.draw(self.sampler, self.key, requests, ahead), strict=True):
            into[request.level] = merge(into.get(request.level, ()), tally)
            self.cost += self.sampler.cost(request.level) * request.paths

    def _price(self, counts: Counts) -> float:
        return sum(self.sampler.cost(level) * n for level, n in counts.items())

    def _rounded(self, level: int, count: float, up: bool = True) -> int:
        whole = math.ceil if up else math.floor
        self.runner.prepare(self.sampler, level)
        unit = max((1 << int(math.log2(max(count, 1)))) // _NETS, GRAIN) if self.sampler.doubles(level) else GRAIN
        return unit * whole(count / unit)

    def _result(self, now: Assessment, outlook: Outlook, unproven: bool, seed: int, seconds: float) -> Result:
        converged = now.rmse <= outlook.eps and not unproven
        return Result(
            value=now.value,
            eps=outlook.eps,
            converged=converged,
            std_error=now.std_error,
            bias=now.bias,
            rmse=now.rmse,
            levels=[Level(level, term.n, term.mean, now.variances[level]) for level, term in now.terms.items()],
            cost=int(self.cost) if self.cost.is_integer() else self.cost,
            seconds=seconds,
            seed=seed,
            warnings=cautions(self.sampler, self.tallies, now, outlook.eps),
            reason=None if converged else shortfall(now, outlook, self.goal, unproven),
            reachable_eps=None if converged or unproven else outlook.reachable_eps,
        )


def _settled(now: Assessment, aim: float) -> bool:
    return now.std_error <= _SETTLED * aim


def allowed_variance(bias: float, aim: float) -> float:
    """What the bias leaves. Where it leaves too little, there is no point in sampling far below it."""
    return max(aim * aim - bias * bias, _LEAST_VARIANCE * bias * bias) if math.isfinite(bias) else aim * aim

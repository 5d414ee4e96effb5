"""The multilevel algorithm: sample until the RMS error is at most ε, or say why it is not. See docs/error.md."""

import math
from collections.abc import Mapping

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.evidence import fewest_samples, lacking_evidence
from mlmc_cli.driver.moments import merge
from mlmc_cli.driver.planning import LARGEST_BIAS, PILOT, Goal, Outlook, allocate, cheapest_base, top_up, unstable
from mlmc_cli.driver.sampler import GRAIN, Request, Sampler, Supply
from mlmc_cli.driver.verdict import cautions, shortfall
from mlmc_cli.results import Level, Result

_STRIDE = 4  # the most by which one round cuts the sampling error, so that each plan rests on enough samples
_LAST_STRIDE = 1.08  # near the end, where more samples often shrink the estimate of the bias too

Counts = Mapping[int, float]  # the samples that each level is to have


class Driver:
    def __init__(self, sampler: Sampler, runner: Supply, key: int, goal: Goal, spent: float = 0.0) -> None:
        self.sampler, self.runner, self.key, self.goal = sampler, runner, key, goal
        self.tallies = runner.head_start(sampler, key)
        self.base, self.cost = sampler.lowest, float(spent)
        self.cost += sum(sampler.cost(level) * tally[0].n for level, tally in self.tallies.items())
        if sampler.unbiased:
            self.goal = goal._replace(max_level=self.base)

    def run(self, seed: int) -> Result:
        """`seed` only goes into the result; the key sets the samples."""
        sampler, goal, started = self.sampler, self.goal, self.runner.clock()
        finest = max([min(max(self.base + 3, sampler.resolving), goal.max_level), *self.tallies])
        pilot = {level: fewest_samples(sampler, level, self.base) for level in range(self.base, finest + 1)}
        if sum(sampler.cost(level) * n for level, n in pilot.items()) > goal.max_cost:
            pilot = dict.fromkeys(pilot, PILOT)
        self._draw(pilot, budget=math.inf, forecast=0.0)
        patience = sampler.brief_cost
        while True:
            now = Assessment(sampler, self.tallies, self.base)
            outlook = Outlook(sampler, now, goal)
            self.base = cheapest_base(sampler, self.tallies, self.base, outlook.aim)
            if self.base != now.base:
                continue
            self.runner.report(now.value, now.rmse)
            unproven = lacking_evidence(sampler, self.tallies, now)
            wanted = unproven or self._new_level(now, outlook) or self._more_samples(now, outlook)
            # A goal that is out of reach gets a brief effort, or enough to overturn a passing doubt.
            patience = patience if outlook.hopeless else max(patience, 32 * self.cost)
            budget = min(goal.max_cost, patience) if outlook.hopeless else goal.max_cost
            if not self._draw(wanted, budget, outlook.cost):
                return self._result(now, outlook, bool(unproven), seed, self.runner.clock() - started)

    def _new_level(self, now: Assessment, outlook: Outlook) -> Counts:
        level, aim = now.finest + 1, outlook.aim
        if level > self.goal.max_level:
            return {}
        cheap = PILOT * self.sampler.cost(level) < 0.02 * min(outlook.cost, self.goal.max_cost)
        if cheap and unstable(self.sampler, self.tallies, self.base):
            return {level: PILOT}
        if now.uncoupled and not now.evident_bias and self._more_samples(now, outlook):
            return {}  # the estimate of the bias is noise, and a finer level would have as much
        if _settled(now, aim):
            deeper = now.bias > LARGEST_BIAS * aim or (now.rmse > aim and outlook.best_level >= level)
        else:  # the estimate of the bias is still mostly noise
            deeper = now.evident_bias > 0.5 * max(aim, now.std_error)
        if not deeper:
            return {}
        variances = {**now.variances, level: now.variances[now.finest] * 2**-now.beta}
        count = allocate(self.sampler, variances, max(now.std_error, aim, 1e-150) ** 2)[level]
        return {level: max(min(count, now.terms[now.finest].n), PILOT)}

    def _more_samples(self, now: Assessment, outlook: Outlook) -> Counts:
        aim, final = outlook.aim, now.finest == self.goal.max_level
        allowed = allowed_variance(now.bias if final or _settled(now, aim) else 0.0, aim)
        if now.std_error**2 <= allowed:
            return {}
        stride = _LAST_STRIDE if _settled(now, aim) and not final else _STRIDE
        return top_up(self.sampler, now, max(0.99 * allowed, (now.std_error / stride) ** 2))

    def _draw(self, wanted: Counts, budget: float, forecast: float) -> bool:
        """Brings the levels to the wanted counts, or as near as the budget allows. False if nothing was drawn."""
        have = {level: self.tallies[level][0].n if level in self.tallies else 0 for level in wanted}
        extra = {level: self._rounded(level, n) - have[level] for level, n in wanted.items() if n > have[level]}
        price, left = sum(self.sampler.cost(level) * n for level, n in extra.items()), max(budget - self.cost, 0.0)
        if price > left:
            counts = {level: have[level] + n * left / price for level, n in extra.items()}
            extra = {level: self._rounded(level, n, up=False) - have[level] for level, n in counts.items()}
        requests = [Request(level, have[level], n) for level, n in extra.items() if n > 0 and have[level] + n >= PILOT]
        tallies = self.runner.draw(self.sampler, self.key, requests, min(forecast, budget) - self.cost)
        for request, tally in zip(requests, tallies, strict=True):
            self.tallies[request.level] = merge(self.tallies.get(request.level, ()), tally)
            self.cost += self.sampler.cost(request.level) * request.paths
        return bool(requests)

    def _rounded(self, level: int, count: float, up: bool = True) -> int:
        whole = math.ceil if up else math.floor
        self.runner.prepare(self.sampler, level)
        return 1 << whole(math.log2(max(count, 1))) if self.sampler.doubles(level) else GRAIN * whole(count / GRAIN)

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
    return now.std_error <= 1.2 * aim


def allowed_variance(bias: float, aim: float) -> float:
    """What the bias leaves. Where it leaves too little, there is no point in sampling far below it."""
    return max(aim * aim - bias * bias, 0.1 * bias * bias) if math.isfinite(bias) else aim * aim

"""The price of a config with early exercise."""

from dataclasses import replace

import numpy as np

from mlmc_cli.config import Config, calendar_in
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.execution.runner import Runner
from mlmc_cli.exercise.american import AmericanPricing, pricing_for
from mlmc_cli.exercise.bermudan import BermudanPricing
from mlmc_cli.exercise.programs import Programs
from mlmc_cli.exercise.schedule import date_rows
from mlmc_cli.exercise.work import RULES, Work
from mlmc_cli.experiments.estimation import rounded
from mlmc_cli.experiments.sampling import method_used, resumed_sampler
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import DateRow, ResultRecord

_DEFAULT_EPS = 1e-3  # of the payoff's scale
_SCALE_PATHS = 1024
_STRIDE = 8  # by which one pricing cuts the error, while a relative eps is not yet known well


def plain_sampler(config: Config, runner: Runner) -> PathSampler:
    """That of the contract on which nobody exercises. The checkpoint keeps the rules that it has."""
    rules = (runner.checkpoint.method() or {}).get(RULES)
    sampler = resumed_sampler(config, runner)
    if rules:
        runner.checkpoint.describe({**(runner.checkpoint.method() or {}), RULES: rules})
    return sampler


def payoff_scale(plain: PathSampler) -> float:
    """The largest deviation of what the contract pays if it ends on one date, or else its size. No seed moves it."""
    level = plain.hints.coarsest_level
    outputs = Programs(plain.simulation).paths(level).samples(stream_key(0, "scale"), level, 0, _SCALE_PATHS)
    with np.errstate(all="ignore"):
        totals = np.nan_to_num(outputs["paid"] + outputs["open"] * outputs["exercise_value"], posinf=0.0, neginf=0.0)
        return float(max(totals.std(axis=1).max(), 1e-3 * np.abs(totals.mean(axis=1)).max())) or 1.0


def with_eps(plain: PathSampler, goal: Goal) -> Goal:
    """With a thousandth of the payoff's scale, unless the goal has an error."""
    return goal if goal.eps or goal.rel_eps else goal._replace(eps=rounded(_DEFAULT_EPS * payoff_scale(plain)))


class ExercisePricing:
    """One pricing of a config. Those of different `purpose` are independent."""

    def __init__(self, config: Config, plain: PathSampler, runner: Runner, goal: Goal, *purpose: object) -> None:
        self._config = config
        self._plain = plain
        self._work = Work(runner, goal, config.mlmc.seed)
        self._pricing = pricing_for(plain, self._work, stream_key(config.mlmc.seed, "exercise", *purpose))

    @property
    def on_dates(self) -> BermudanPricing:
        """For an American option, the pricing with the most dates."""
        pricing = self._pricing
        return pricing.finest if isinstance(pricing, AmericanPricing) else pricing

    def result(self) -> ResultRecord:
        """To the goal's error."""
        work = self._work
        started = work.runner.clock()
        result = self._to_relative_error(work.limits) if work.limits.rel_eps else self._pricing.reach(work.limits.eps)
        values = self.on_dates.values
        return replace(
            result,
            cost=round(work.cost),
            seconds=work.runner.clock() - started,
            warnings=list(dict.fromkeys([*self._config.warnings, *values.warnings, *result.warnings])),
            notes=[*values.notes, *(result.notes or ())] or None,
            method=method_used(values, result.levels[0].level),
        )

    def _to_relative_error(self, goal: Goal) -> ResultRecord:
        eps = max(goal.eps, goal.rel_eps * payoff_scale(self._plain))
        while True:
            result = self._pricing.reach(eps)
            wanted = max(goal.eps, goal.rel_eps * abs(result.value))
            if not wanted:
                reason = "The estimate is 0, so no relative error can be reached."
                return replace(result, eps=0.0, converged=False, reason=reason)
            if result.rmse <= wanted or not result.converged:
                return replace(result, eps=wanted, converged=result.converged and result.rmse <= wanted)
            eps = max(0.95 * wanted, result.rmse / _STRIDE)

    def dates(self, result: ResultRecord) -> list[DateRow]:
        """The table of payments. An American option that is best exercised at once has one row."""
        pricing = self._pricing
        assert result.bounds
        if isinstance(pricing, AmericanPricing) and result.bounds.lower == pricing.exercise_value > 0:
            rows = [DateRow(0.0, pricing.exercise_value, 0.0, 1.0, 0.0)]
        else:
            rows = date_rows(self.on_dates, result.cost)
        calendar = calendar_in(self._config)
        return [replace(row, date=calendar.date_text(row.time)) for row in rows]


def price_with_exercise(config: Config, runner: Runner, goal: Goal, *, by_date: bool) -> ResultRecord:
    """With `by_date`, it has the table of its payments."""
    plain = plain_sampler(config, runner)
    goal = with_eps(plain, goal)
    runner.begin(f"eps {goal.eps:g}" if goal.eps else f"relative eps {goal.rel_eps:g}")
    pricing = ExercisePricing(config, plain, runner, goal, "estimate")
    result = pricing.result()
    return replace(result, dates=pricing.dates(result)) if by_date else result

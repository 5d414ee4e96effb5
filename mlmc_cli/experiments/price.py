"""One price for a config, with its Greeks if they are asked for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mlmc_cli.config import Config, calendar_in
from mlmc_cli.driver.goal import Goal
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.estimation import estimate_with
from mlmc_cli.experiments.sampling import method_used, resumed_sampler, spread_sampler
from mlmc_cli.experiments.stability import from_a_stable_level
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import ResultRecord


class Question(NamedTuple):
    """What is asked of a config: the arguments of `price_config`."""

    eps: float = 0.0
    rel_eps: float = 0.0
    greeks: bool = False
    gamma: bool = False
    wrt: Sequence[str] = ()
    theta: bool = False

    @property
    def identity(self) -> tuple[object, ...]:
        """For a checkpoint. Without theta, it is what release 0.2.0 stored."""
        return self if self.theta else self[:-1]


def goal_of(config: Config, eps: float = 0.0, rel_eps: float = 0.0) -> Goal:
    """Given neither error, the config's smallest."""
    settings = config.mlmc
    if not eps and not rel_eps:
        eps = min(settings.eps, default=0.0)
    return Goal(eps, rel_eps, settings.max_level, settings.max_cost)


@from_a_stable_level
def price_config(
    config: Config,
    runner: Runner,
    eps: float = 0.0,
    rel_eps: float = 0.0,
    greeks: bool = False,
    gamma: bool = False,
    wrt: Sequence[str] = (),
    theta: bool = False,
    by_date: bool = True,
) -> ResultRecord:
    """With `by_date`, a contract that pays on several dates gets the table of its payments."""
    greeks = greeks or gamma or bool(wrt) or theta
    if greeks:
        from mlmc_cli.experiments.greeks import plan_greeks, with_greeks

        plan = plan_greeks(config, gamma, wrt, theta=theta)
    if config.problem.option.chooser:
        from mlmc_cli.experiments.exercise import price_with_exercise
        from mlmc_cli.experiments.exercise_greeks import with_repriced_greeks

        goal = goal_of(config, eps, rel_eps)
        result = price_with_exercise(config, runner, goal, by_date=by_date)
        return with_repriced_greeks(result, plan, config, runner, goal) if greeks else result
    sampler = resumed_sampler(config, runner, greeks)
    goal = goal_of(config, eps, rel_eps)
    result, samples = estimate_with(sampler, runner, goal, config.mlmc.seed, lambda: spread_sampler(config, sampler))
    warnings = [*config.warnings, *sampler.warnings, *result.warnings]
    notes = [*sampler.notes, *(result.notes or ())] or None
    result = replace(result, warnings=warnings, notes=notes, method=method_used(sampler, samples.coarsest))
    if by_date and sampler.problem.option.dated_outputs:
        result = with_dates(result, config, sampler)
    return with_greeks(result, plan, config, sampler, samples, runner) if greeks else result


def with_dates(result: ResultRecord, config: Config, sampler: PathSampler) -> ResultRecord:
    """With the table of its payments, whose rows have their days where the config has a `today`."""
    from mlmc_cli.problem.schedule import schedule

    calendar = calendar_in(config)
    rows = [replace(row, date=calendar.date_text(row.time)) for row in schedule(sampler, result)]
    return replace(result, dates=rows)

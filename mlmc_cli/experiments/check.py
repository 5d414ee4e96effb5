"""Repeats a pricing on independent samples, and compares the errors made with the errors claimed."""

import math

from mlmc_cli.config import Config
from mlmc_cli.driver import adaptive
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import VALUE, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments import exercise
from mlmc_cli.experiments.estimation import with_default_eps
from mlmc_cli.experiments.price import goal_of
from mlmc_cli.experiments.sampling import sampler_for, spread_sampler
from mlmc_cli.records import Check, ResultRecord

TIGHTER = 10  # the reference run's error is eps over this
_TIGHTER_WITH_EXERCISE = 4  # since the gap between the bounds is slow to close


def check_config(config: Config, runner: Runner, runs: int, eps: float = 0.0, exact: float | None = None) -> Check:
    """Prices the config `runs` times. Without an `exact` value, one more run to a tighter error stands for it."""
    sampler = sampler_for(config)
    seed = config.mlmc.seed
    has_choice = bool(config.problem.option.chooser)

    def price(goal: Goal, *purpose: object) -> ResultRecord:
        if has_choice:
            return exercise.ExercisePricing(config, sampler, runner, goal, *purpose).result()
        return adaptive.run(Samples(sampler, runner, stream_key(seed, *purpose)), goal, seed)[VALUE]

    if has_choice:
        goal = exercise.with_eps(sampler, goal_of(config, eps))
    else:
        goal, _ = with_default_eps(lambda: spread_sampler(config, sampler), runner, goal_of(config, eps))
    results: list[ResultRecord] = []
    warnings = [*config.warnings, *sampler.warnings]
    runner.begin(f"{runs} runs")
    for i in range(runs):
        results.append(price(goal, "check", i))
        runner.expect(sum(result.cost for result in results) * runs / len(results))
        if len(results) == 3 and runs > 3 and not any(result.converged for result in results):
            warnings.append(f"The check stopped after three runs, since none converged. {results[0].reason}")
            break
    runs = len(results)
    warnings = list(dict.fromkeys([*warnings, *(warning for result in results for warning in result.warnings)]))
    exact_error = 0.0
    trusted = True
    if exact is None:
        runner.begin("true value")
        tighter = _TIGHTER_WITH_EXERCISE if has_choice else TIGHTER
        tight = price(goal._replace(eps=goal.eps / tighter), "reference")
        exact = tight.value
        exact_error = tight.rmse
        trusted = tight.converged

    errors = Moments.of([result.value - exact for result in results])
    squares = Moments.of([x * x for x in ((result.value - exact) / goal.eps for result in results)])
    rms = math.sqrt(squares.mean)
    shift = exact_error / goal.eps
    # An error in the reference moves the mean square by 2·shift·(mean error) + shift².
    doubt = math.hypot(squares.std_error, 2 * shift * errors.mean / goal.eps, shift * shift)
    covered = [sum(abs(result.value - exact) <= k * result.rmse for result in results) / runs for k in (1, 2)]
    converged = sum(result.converged for result in results)
    return Check(
        runs=runs,
        eps=goal.eps,
        exact=exact,
        exact_error=exact_error,
        rms_over_eps=rms,
        rms_over_eps_error=math.sqrt(squares.mean + doubt) - rms,
        mean_error=errors.mean,
        mean_error_std_error=math.hypot(errors.std_error, exact_error),
        coverage=covered[0],
        coverage_twice=covered[1],
        converged_runs=converged,
        converged=trusted and converged == runs,
        mean_cost=sum(result.cost for result in results) / runs,
        seed=seed,
        warnings=warnings,
    )

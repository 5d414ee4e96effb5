"""The paper's experiment for a config."""

from dataclasses import replace

from mlmc_cli.config import Config, ConvergenceConfig, to_mapping
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.estimation import payoff_scale, rounded
from mlmc_cli.experiments.price import goal_of, with_dates
from mlmc_cli.experiments.sampling import method_used, resumed_sampler, sampler_for, spread_sampler
from mlmc_cli.experiments.stability import from_a_stable_level
from mlmc_cli.experiments.study import complexity, convergence, study_of
from mlmc_cli.problem.orders import proved_variance_order
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import ComplexityRow, StudyRecord

_QUICK_LEVELS = 5  # with _QUICK_SAMPLES on each: about the fewest that show the rates
_QUICK_SAMPLES = 5000
_SHOWN_UNSTABLE = 6  # unstable levels below this one blow up too little to overflow, so the figure shows them


@from_a_stable_level
def run_config(config: Config, runner: Runner, quick: bool = False, repeats: int | None = None) -> StudyRecord:
    """The convergence test, and a pricing for each eps of the config, `repeats` times over."""
    if config.problem.option.chooser:
        from mlmc_cli.experiments.exercise_run import run_with_exercise

        return run_with_exercise(config, runner, quick=quick)
    sampler = resumed_sampler(config, runner)
    stable = sampler.hints.coarsest_level
    first = max(config.mlmc.min_level, stable if stable > _SHOWN_UNSTABLE else 0)
    config = _completed(config, sampler, runner, first, quick)
    seed = config.mlmc.seed

    # The two upper panels show the moments of one sample, which do not depend on the kind of points.
    plain = sampler_for(config, method=sampler.method._replace(sampler="random"), coarsest=first)
    rows = convergence(plain, runner, seed, config.convergence.levels, config.convergence.samples)

    if quick and repeats is None:
        repeats = 1
    pricings: list[ComplexityRow] = []
    for row in complexity(sampler, runner, seed, [goal_of(config, eps) for eps in config.mlmc.eps], repeats):
        notes = [*sampler.notes, *(row.result.notes or ())] or None
        result = replace(row.result, notes=notes, method=method_used(sampler, row.result.levels[0].level))
        if not pricings and sampler.problem.option.dated_outputs:
            result = with_dates(result, config, sampler)
        pricings.append(replace(row, result=result))

    study = study_of(config.name, rows, pricings, quick)
    return replace(
        study,
        warnings=[*config.warnings, *sampler.warnings, *study.warnings],
        config=to_mapping(config),
        method="MLQMC" if sampler.method.sampler == "sobol" else "MLMC",
        beta_theory=proved_variance_order(sampler.simulation, sampler.hints.weak_order),
        quick=quick,
    )


def _completed(config: Config, sampler: PathSampler, runner: Runner, first: int, quick: bool) -> Config:
    """With the errors, levels and samples that the run will use. `first` is the convergence test's first level."""
    eps = config.mlmc.eps
    levels = config.convergence.levels
    samples = config.convergence.samples
    if quick or not eps:
        scale, _ = payoff_scale(spread_sampler(config, sampler), runner, goal_of(config))
        smallest = rounded(scale / (100 if quick else 1000))
        if not eps or eps[0] < smallest:
            multiples = (1, 2, 5) if quick else (1, 2, 5, 10, 20)
            eps = tuple(float(f"{smallest * k:.3g}") for k in multiples)
    if quick:
        levels = min(levels, first + _QUICK_LEVELS)
        samples = min(samples, _QUICK_SAMPLES)
    if levels <= first:
        levels = first + 3
    return replace(config, mlmc=replace(config.mlmc, eps=eps), convergence=ConvergenceConfig(levels, samples))

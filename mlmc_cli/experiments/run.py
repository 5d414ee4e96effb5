"""The paper's experiment for a config."""

from dataclasses import replace

from mlmc_cli.config import Config, ConvergenceConfig, to_mapping
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.estimation import payoff_scale, rounded
from mlmc_cli.experiments.price import goal_of
from mlmc_cli.experiments.sampling import method_used, resumed_sampler, sampler_for, spread_sampler
from mlmc_cli.experiments.study import complexity, convergence, study_of
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.problem.schedule import schedule
from mlmc_cli.results import Study

_QUICK_LEVELS, _QUICK_SAMPLES = 5, 5000  # about the fewest that show the rates
_SHOWN_UNSTABLE = 6  # unstable levels below this one blow up too little to overflow, so the figure shows them


def run_config(config: Config, runner: Runner, quick: bool = False, repeats: int | None = None) -> Study:
    sampler = resumed_sampler(config, runner)
    first = max(config.mlmc.min_level, sampler.lowest if sampler.lowest > _SHOWN_UNSTABLE else 0)
    config = _settled(config, sampler, runner, first, quick)
    seed, plan, goals = config.mlmc.seed, config.convergence, [goal_of(config, eps) for eps in config.mlmc.eps]
    # The two upper panels show the moments of one sample, which do not depend on the kind of points.
    plain = sampler_for(config, method=sampler.method._replace(sampler="random"), lowest=first)
    rows = convergence(plain, runner, seed, plan.levels, plan.samples)
    pricings = [
        replace(row, result=replace(row.result, method=method_used(sampler, row.result.levels[0].level)))
        for row in complexity(sampler, runner, seed, goals, repeats or (1 if quick else None))
    ]
    if sampler.simulation.demand.itemised:
        best = pricings[0].result
        pricings[0] = replace(pricings[0], result=replace(best, dates=schedule(sampler, best)))
    study, label = (
        study_of(config.name, rows, pricings, quick),
        "MLQMC" if sampler.method.sampler == "sobol" else "MLMC",
    )
    study = replace(study, warnings=[*config.warnings, *sampler.warnings, *study.warnings], config=to_mapping(config))
    return replace(study, method=label, beta_theory=beta_theory(sampler), quick=quick)


def beta_theory(sampler: PathSampler) -> float | None:
    """The limit of β by the paper's Table 1, where the problem is of a kind that it covers.

    Milstein's step without Lévy areas is no better than Euler's if the noises do not commute. What the other
    couplings and the exact steps gain is only measured.
    """
    method, demand, problem = sampler.method, sampler.simulation.demand, sampler.problem
    if method.exact or method.coupling != "plain" or demand.jumps or sampler.weak_order != 1:
        return None
    first_order = method.scheme == "milstein" and problem.model.couplings(problem.basket, demand) == ("plain",)
    return (2.0 if first_order else 1.0) - 0.5 * bool(demand.edges)


def _settled(config: Config, sampler: PathSampler, runner: Runner, first: int, quick: bool) -> Config:
    """With the errors, levels and samples that the run will use."""
    eps, levels, samples = config.mlmc.eps, config.convergence.levels, config.convergence.samples
    if quick or not eps:
        smallest = rounded(
            payoff_scale(spread_sampler(config, sampler), runner, goal_of(config))[0] / (100 if quick else 1000)
        )
        if not eps or eps[0] < smallest:
            eps = tuple(float(f"{smallest * k:.3g}") for k in ((1, 2, 5) if quick else (1, 2, 5, 10, 20)))
    if quick:
        levels, samples = min(levels, first + _QUICK_LEVELS), min(samples, _QUICK_SAMPLES)
    plan = ConvergenceConfig(levels if levels > first else first + 3, samples)
    return replace(config, mlmc=replace(config.mlmc, eps=eps), convergence=plan)

"""The paper's experiment for a config."""

from dataclasses import replace

from mlmc_cli.config import Config, ConvergenceConfig, to_mapping
from mlmc_cli.driver.runner import Runner
from mlmc_cli.experiments.estimation import payoff_scale, rounded
from mlmc_cli.experiments.price import goal_of
from mlmc_cli.experiments.study import complexity, convergence, study_of
from mlmc_cli.paths.sampler import PathSampler, sampler_for
from mlmc_cli.results import Study

_SHOWN_UNSTABLE = 6  # unstable levels below this one blow up too little to overflow, so the figure shows them


def run_config(config: Config, runner: Runner, quick: bool = False) -> Study:
    sampler = sampler_for(config)
    first = max(config.mlmc.min_level, sampler.lowest if sampler.lowest > _SHOWN_UNSTABLE else 0)
    config = _settled(config, sampler, runner, first, quick)
    seed, plan = config.mlmc.seed, config.convergence
    # The two upper panels show the moments of one sample, which do not depend on the kind of points.
    plain = PathSampler(replace(config, mlmc=replace(config.mlmc, sampler="random")), lowest=first)
    rows = convergence(plain, runner, seed, plan.levels, plan.samples)
    study = study_of(
        config.name, rows, complexity(sampler, runner, seed, [goal_of(config, e) for e in config.mlmc.eps])
    )
    method = "MLQMC" if config.mlmc.sampler == "sobol" else "MLMC"
    return replace(study, warnings=[*sampler.warnings, *study.warnings], config=to_mapping(config), method=method)


def _settled(config: Config, sampler: PathSampler, runner: Runner, first: int, quick: bool) -> Config:
    """With the errors, levels and samples that the run will use."""
    eps, levels, samples = config.mlmc.eps, config.convergence.levels, config.convergence.samples
    if quick or not eps:
        smallest = rounded(payoff_scale(sampler, runner, goal_of(config))[0] / (100 if quick else 1000))
        if not eps or eps[0] < smallest:
            eps = tuple(float(f"{smallest * k:.3g}") for k in ((1, 2, 5) if quick else (1, 2, 5, 10, 20)))
    if quick:
        levels, samples = min(levels, first + 5), min(samples, 5000)
    plan = ConvergenceConfig(levels if levels > first else first + 3, samples)
    return replace(config, mlmc=replace(config.mlmc, eps=eps), convergence=plan)

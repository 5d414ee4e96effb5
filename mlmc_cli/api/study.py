"""`mlmc_cli.study`."""

import os
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import replace
from typing import Any

import numpy as np

from mlmc_cli.api import arguments
from mlmc_cli.api.output import Printer, run_and_report
from mlmc_cli.config import MlmcConfig
from mlmc_cli.driver.evidence import CERTAIN
from mlmc_cli.driver.function import SampleFunction
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.study import complexity, constant_first_level, convergence, seems_constant, study_of
from mlmc_cli.records import StudyRecord
from mlmc_cli.results import Study


def study(
    sample: SampleFunction,
    eps: Any,
    seed: int = 0,
    cost: Callable[[int], float] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    name: str = "study",
    levels: int = 6,
    samples: int = 10_000,
    quiet: bool = False,
    repeats: int = 1,
    weak_order: float | None = None,
    constant_levels: Iterable[int] = (),
    max_level: int = MlmcConfig.max_level,
    max_cost: float = MlmcConfig.max_cost,
    threads: int = 1,
) -> Study:
    """Run the paper's experiment for a sampler of your own.

    Args:
        sample, seed, cost, weak_order, constant_levels, max_level, max_cost, threads: As for `estimate`.
        eps: The RMS errors to reach. There is one independent estimate for each.
        out: The folder for the CSV files and the figure. Without it nothing is written.
        name: The title of the tables and the figure.
        levels, samples: The finest level, and the samples on each level, behind the two upper panels.
        quiet: Do not print the tables.
        repeats: The estimates behind each point of the two lower panels.

    Returns:
        The same record as `run`.

    Example:
        Euler's method has order 1, so its corrections' mean falls as h, and their variance as h².

        >>> import mlmc_cli
        >>> def euler(u, steps):
        ...     return (1 + u / steps) ** steps
        >>> def sample(level, n, rng):
        ...     u = rng.random(n)
        ...     return euler(u, 2 ** (level + 1)), euler(u, 2**level)
        >>> experiment = mlmc_cli.study(sample, eps=[0.005, 0.01], quiet=True)
        >>> round(experiment.alpha.value), round(experiment.beta.value)
        (1, 2)
    """
    sampler = arguments.function_sampler(sample, cost, weak_order, constant_levels)
    seed = arguments.seed(seed)
    repeats = arguments.repeats(repeats)
    errors = _ascending_errors(eps)
    goals = [arguments.goal(error, 0.0, max_level, max_cost) for error in errors]
    max_level = goals[0].max_level
    max_cost = goals[0].max_cost
    levels = min(arguments.whole("levels", levels, 1, arguments.FINEST_LEVEL), max_level)
    samples = arguments.whole("samples", samples, 2, 10**15)
    settings = {
        "eps": errors,
        "seed": seed,
        "levels": levels,
        "samples": samples,
        "weak_order": sampler.hints.weak_order,
        "max_level": max_level,
        "max_cost": max_cost,
    }
    printer = Printer(quiet=quiet)

    def experiment(runner: Runner) -> StudyRecord:
        rows = convergence(sampler, runner, seed, levels, samples)
        pricing_sampler = sampler
        warnings = []
        if seems_constant(sampler, rows[0]):  # then it is ruled on once, and not again for each eps
            warnings.append(_constant_level_warning(samples))
            printer.warn(warnings[0])
            if constant_first_level(sampler, runner, seed, rows[0], max_cost):
                constant = [0, *filter(sampler.constant, range(max_level + 1))]
                pricing_sampler = arguments.function_sampler(sample, cost, weak_order, constant)
        record = study_of(str(name), rows, complexity(pricing_sampler, runner, seed, goals, repeats))
        return replace(record, config=settings, warnings=[*warnings, *record.warnings])

    return run_and_report(experiment, arguments.workers(threads), out, printer)


def _ascending_errors(eps: Any) -> list[float]:
    """From one number, or any collection of them."""
    if isinstance(eps, Iterator | Set):  # which NumPy would take for a single object
        eps = list(eps)
    errors = {arguments.positive("eps", error) for error in np.ravel(eps).tolist()}
    if not errors:
        raise ConfigError("eps is empty. Give at least one error to reach.")
    return sorted(errors)


def _constant_level_warning(samples: int) -> str:
    return (
        f"Level 0 did not vary in {samples:,} samples, so ruling out a rare event there takes {CERTAIN:,} "
        "more. If it is constant, pass constant_levels=[0] to save them."
    )

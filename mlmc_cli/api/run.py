"""`mlmc_cli.run`."""

import os
from collections.abc import Mapping
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.api.output import Printer, run_and_report
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.run import run_config
from mlmc_cli.records import StudyRecord
from mlmc_cli.results import Study


def run(
    config: ConfigArgument,
    seed: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    quiet: bool = True,
    fast: bool = False,
    repeats: int | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Run the paper's experiment for a config, as `mlmc run` does.

    Args:
        config, seed, fast, threads, overrides: As for `price`.
        out: The folder for the CSV files and the figure. Without it nothing is written.
        quick: Make a smoke run, with few samples and loose errors.
        quiet: With False, print the tables.
        repeats: The pricings behind each point of the two lower panels. Default: up to 20, where they are cheap.

    Returns:
        A record with `convergence`, `alpha`, `beta`, `complexity`, `converged`, `warnings`, `rows(name)` and
        `figure()`.

    Example:
        With Milstein's scheme, the variance of a European option's corrections falls as h².

        >>> import mlmc_cli
        >>> experiment = mlmc_cli.run("example:european", quick=True)
        >>> round(experiment.beta.value)
        2
    """
    loaded = arguments.loaded(config, fast=fast, seed_value=seed, overrides=overrides)
    if repeats is not None:
        repeats = arguments.repeats(repeats)

    def experiment(runner: Runner) -> StudyRecord:
        return run_config(loaded, runner, quick=quick, repeats=repeats)

    return run_and_report(experiment, arguments.workers(threads), out, Printer(quiet=quiet))

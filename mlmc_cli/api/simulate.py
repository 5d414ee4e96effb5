"""`mlmc_cli.simulate`."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.config import load
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.simulate import DEFAULT_EPS, DEFAULT_PATHS, MOST_PATHS, simulate_config
from mlmc_cli.report.simulated import simulated_files
from mlmc_cli.results import Simulated
from mlmc_cli.storage.folder import ResultFolder


def simulate(
    config: ConfigArgument,
    eps: float | None = None,
    seed: int | None = None,
    *,
    fast: bool = False,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    paths: int = DEFAULT_PATHS,
    overrides: Mapping[str, Any] | None = None,
) -> Simulated:
    """Show what the config's SDE does, as `mlmc simulate` does.

    Args:
        config, seed, fast, threads, overrides: As for `price`. The section `observe` says what to look at.
        eps: The RMS error of each probability, and of each mean in units of that quantity's largest standard
            deviation. Default: 0.005.
        out: The folder for the CSV files and the figure. Without it nothing is written.
        paths: How many sample paths to keep.

    Returns:
        A record with `rows(table)`, `figure()`, `converged` and `warnings`.

    Example:
        A particle that starts in the left of two wells has mostly reached the hill between them by time 20.

        >>> import mlmc_cli
        >>> found = mlmc_cli.simulate("example:double-well", eps=0.02)
        >>> found.rows("passage")[-1]["probability"] > 0.9
        True
    """
    error = arguments.optional_error("eps", eps) or DEFAULT_EPS
    count = arguments.whole("paths", paths, 0, MOST_PATHS)
    changes = arguments.changes(fast=fast, seed_value=seed, overrides=overrides)
    loaded = load(arguments.source(config), changes, observing=True)
    with ExitStack() as stack:
        workers = stack.enter_context(arguments.workers(threads))
        folder = None if out is None else stack.enter_context(ResultFolder(out))
        found = simulate_config(loaded, Runner(workers), error, count)
        if folder is not None:
            folder.publish(simulated_files(found))
    return Simulated(**vars(found))

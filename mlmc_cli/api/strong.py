"""`mlmc_cli.strong`."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.strong import strong_config
from mlmc_cli.report import files
from mlmc_cli.results import StrongErrors
from mlmc_cli.storage.folder import ResultFolder


def strong(
    config: ConfigArgument,
    seed: int | None = None,
    *,
    samples: int = 2048,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> StrongErrors:
    """Measure the strong errors of the schemes and of the two interpolants, as `mlmc strong` does.

    Args:
        config, seed, threads, overrides: As for `price`.
        samples: The paths on each level.
        out: The folder for strong.csv and the figure. Without it nothing is written.

    Returns:
        A record with `levels`, `errors`, `orders`, `warnings`, `rows()` and `figure()`.

    Example:
        >>> import mlmc_cli
        >>> found = mlmc_cli.strong("example:european", samples=256, overrides={"convergence.levels": 6})
        >>> round(2 * found.orders["euler"].value), round(2 * found.orders["milstein"].value)
        (1, 2)
    """
    loaded = arguments.loaded(config, fast=False, seed_value=seed, overrides=overrides)
    samples = arguments.whole("samples", samples, 2, 10**9)
    with ExitStack() as stack:
        workers = stack.enter_context(arguments.workers(threads))
        folder = None if out is None else stack.enter_context(ResultFolder(out))
        record = strong_config(loaded, Runner(workers), samples)
        if folder is not None:
            folder.publish(files.strong_files(record))
    return StrongErrors(**vars(record))

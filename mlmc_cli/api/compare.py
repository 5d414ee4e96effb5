"""`mlmc_cli.compare`."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.config import Config
from mlmc_cli.config.cases import CaseSource, read_cases
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.run import run_config
from mlmc_cli.records import StudyRecord
from mlmc_cli.report import files
from mlmc_cli.report.stored import stored_study
from mlmc_cli.results import Comparison
from mlmc_cli.sources import expanded_paths, label_among
from mlmc_cli.storage.folder import ResultFolder
from mlmc_cli.storage.single_file import stored_bytes

Source = ConfigArgument | StudyRecord


def compare(
    sources: Source | Iterable[Source],
    over: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    fast: bool = False,
    repeats: int | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Comparison:
    """Run the paper's experiment for several cases, to be drawn in one figure, as `mlmc compare` does.

    Args:
        sources: One, or a list. Each is a config, a folder that `mlmc run` wrote, or what `run` or `study` returned.
        over: Maps each key to a list of values. Each config then has a case for each value.
        out: The folder for compare.csv and the figure. Without it nothing is written.
        seed, quick, fast, repeats, threads, overrides: As for `run`.

    Returns:
        The rows of compare.csv, as a list of dicts. The list also has `figure()`, `studies`, `converged` and
        `warnings`.

    Example:
        The variance of the corrections falls as h with Euler's scheme, and as h² with Milstein's.

        >>> import mlmc_cli
        >>> rows = mlmc_cli.compare("example:european", {"mlmc.scheme": ["euler", "milstein"]}, quick=True)
        >>> [round(row["beta"]) for row in rows]
        [1, 2]
    """
    changes = arguments.changes(fast=fast, seed_value=seed, overrides=overrides)
    grid = [] if over is None else arguments.grid(over)
    cases = read_cases(_labelled(sources), changes, grid, partial(stored_study, read=stored_bytes))
    if repeats is not None:
        repeats = arguments.repeats(repeats)
    with ExitStack() as stack:
        runner = Runner(stack.enter_context(arguments.workers(threads)))
        folder = None if out is None else stack.enter_context(ResultFolder(out))
        studies = []
        for case in cases:
            try:
                studies.append(
                    run_config(case, runner, quick=quick, repeats=repeats) if isinstance(case, Config) else case
                )
            except NotFiniteError as error:
                raise NotFiniteError(f"{case.name}: {error}") from None
        if folder is not None:
            folder.publish(files.compare_files(studies))
    return Comparison(studies)


def _labelled(sources: Any) -> list[tuple[str, CaseSource]]:
    """A mapping has no name, and is known by its place in the list."""
    if isinstance(sources, str | Mapping) or not isinstance(sources, Iterable):
        sources = [sources]
    found: list[CaseSource] = []
    for source in sources:
        if isinstance(source, str | os.PathLike):
            found += expanded_paths([Path(source)])
        elif isinstance(source, Mapping | StudyRecord):
            found.append(source)
        else:
            raise ConfigError(f"A source is of type {type(source).__name__}. Give a path, a mapping or a study.")
    if not found:
        raise ConfigError("sources is empty. Give at least one config.")
    paths = [source for source in found if isinstance(source, Path)]

    def label(source: CaseSource) -> str:
        if isinstance(source, Path):
            return label_among(source, paths)
        return source.name if isinstance(source, StudyRecord) else "config"

    labels = [label(source) for source in found]
    for place, (name, source) in enumerate(zip(labels.copy(), found, strict=True)):
        if not isinstance(source, Path) and sum(label(other) == name for other in found) > 1:
            labels[place] = f"{name}-{place + 1}"
    return list(zip(labels, found, strict=True))

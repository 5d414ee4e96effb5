"""The flags of `mlmc run`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags
from mlmc_cli.sources import expanded_paths


@click.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=flags.CONFIG)
@flags.study
def run(configs: tuple[Path, ...], **values: Any) -> int:
    """Print the paper's tables and draw its figure.

    An interrupted run goes on where it stopped when the same command is given again.
    """
    from mlmc_cli.cli.work import run as work

    return work.run(flags.invocation(values), expanded_paths(configs), flags.study_flags(values))

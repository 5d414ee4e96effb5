"""The flags of `mlmc compare`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags
from mlmc_cli.sources import expanded_paths


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=flags.CONFIG)
@flags.over()
@flags.study
def compare(sources: tuple[Path, ...], over: tuple[str, ...], **values: Any) -> int:
    """Draw several experiments in one figure.

    A source is a config, or a folder that `mlmc run` wrote, which is drawn without simulating.

    \b
    Two schemes:  mlmc compare example:barrier --over mlmc.scheme=euler,milstein
    """
    from mlmc_cli.cli.work import compare as work

    return work.compare(flags.invocation(values), expanded_paths(sources), over, flags.study_flags(values))

"""The flags of `mlmc strong`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags


@click.command()
@flags.config
@flags.out
@click.option("--samples", type=flags.CountFlag(2, 10**9), default=2048, show_default=True, help="Paths a level.")
@flags.latex("strong.tex")
@flags.shared
def strong(config: Path, out: Path, samples: int, latex: bool, **values: Any) -> int:
    """Measure the strong errors of the schemes and interpolants."""
    from mlmc_cli.cli.work import strong as work

    return work.strong(flags.invocation(values), config, out, samples, latex=latex)

"""The flags of `mlmc simulate`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags


@click.command()
@flags.config
@click.option(
    "--eps",
    type=flags.NumberFlag(above=0),
    default=0.005,
    show_default=True,
    help="The RMS error of each probability, and of each mean in units of its largest standard deviation.",
)
@click.option("--paths", type=flags.CountFlag(0, 1000), default=20, show_default=True, help="Sample paths to keep.")
@flags.out
@flags.json
@flags.shared
def simulate(config: Path, eps: float, paths: int, out: Path, as_json: bool, **values: Any) -> int:
    """Show what the SDE does: paths, means, quantiles and passage times.

    \b
    To try:  mlmc simulate example:double-well
    """
    from mlmc_cli.cli.work import simulate as work

    return work.simulate(flags.invocation(values), config, out, eps, paths, as_json=as_json)

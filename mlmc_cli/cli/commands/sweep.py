"""The flags of `mlmc sweep`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags


@click.command()
@flags.config
@flags.over(required=True)
@flags.out
@flags.pricing
def sweep(config: Path, over: tuple[str, ...], out: Path, checkpoint: Path | None, as_json: bool, **values: Any) -> int:
    """Give a price for each value of a key, and plot them.

    \b
    A smile:  mlmc sweep example:heston --over option.strike=70:130:13 --fast
    """
    from mlmc_cli.cli.work import sweep as work

    return work.sweep(flags.invocation(values), config, over, out, flags.question(values), checkpoint, as_json=as_json)

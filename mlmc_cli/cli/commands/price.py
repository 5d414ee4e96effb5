"""The flags of `mlmc price`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags


@click.command()
@flags.config
@flags.pricing
def price(config: Path, checkpoint: Path | None, as_json: bool, **values: Any) -> int:
    """Give one price with its error."""
    from mlmc_cli.cli.work import price as work

    return work.price(flags.invocation(values), config, flags.question(values), checkpoint, as_json=as_json)

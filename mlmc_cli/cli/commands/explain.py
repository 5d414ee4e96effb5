"""The flags of `mlmc explain`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags


@click.command()
@flags.config
@flags.json
@flags.shared
def explain(config: Path, as_json: bool, **values: Any) -> int:
    """Show the problem as it was read, and price nothing."""
    from mlmc_cli.cli.work import explain as work

    return work.explain(flags.invocation(values), config, as_json=as_json)

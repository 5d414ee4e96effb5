"""The flags of `mlmc check`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags


@click.command()
@flags.config
@click.option("--runs", type=flags.CountFlag(2, 10**6), default=100, show_default=True, help="Independent pricings.")
@click.option("--exact", type=flags.NumberFlag(), help="The true value. Default: a pricing at a tenth of eps.")
@flags.eps
@flags.json
@flags.shared
def check(config: Path, runs: int, exact: float | None, eps: float | None, as_json: bool, **values: Any) -> int:
    """Repeat a pricing, and measure its RMS error against eps."""
    from mlmc_cli.cli.work import check as work

    return work.check(flags.invocation(values), config, runs, eps or 0.0, exact, as_json=as_json)

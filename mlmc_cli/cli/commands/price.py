"""The flags of `mlmc price`."""

from pathlib import Path
from typing import Any

import click

from mlmc_cli.cli import flags
from mlmc_cli.sources import expanded_paths


@click.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=flags.CONFIG)
@click.option("--trades", type=flags.PATH, metavar="FILE", help="A CSV file with a row for each trade.")
@click.option("--csv", type=flags.PATH, metavar="FILE", help="Also write a row for each price to this file.")
@flags.pricing
def price(configs: tuple[Path, ...], trades: Path | None, **values: Any) -> int:
    """Give a price with its error, for one config or for a book.

    \b
    Several configs:  mlmc price example:asian example:barrier --csv prices.csv
    A file of trades: mlmc price example:european --trades trades.csv
    Its columns are `name` and keys such as `option.strike`.
    """
    paths = expanded_paths(configs)
    outputs = flags.PriceOutputs(csv=values["csv"], checkpoint=values["checkpoint"], as_json=values["as_json"])
    if trades is None and len(paths) == 1:
        from mlmc_cli.cli.work import price as work

        return work.price(flags.invocation(values), paths[0], flags.question(values), outputs)

    from mlmc_cli.cli.work.book import price_book

    return price_book(flags.invocation(values), paths, trades, flags.question(values), outputs)

"""The file of `mlmc price --csv`."""

import os
from collections.abc import Sequence

from mlmc_cli.cli.flags import PriceOutputs
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.errors import ConfigError
from mlmc_cli.report.book import Line, book_rows
from mlmc_cli.report.files import csv_bytes
from mlmc_cli.storage.single_file import ResultFile, stored_bytes

_HEADER = b"name,value,rmse,converged"


def price_file(outputs: PriceOutputs) -> ResultFile | None:
    """It may replace earlier prices, and nothing else: a slip must not cost the file of trades, or a curve."""
    path = outputs.csv
    if path is None:
        return None
    if outputs.checkpoint and os.path.realpath(outputs.checkpoint) == os.path.realpath(path):
        raise ConfigError(f"--csv and --checkpoint both name {path}. Give each a file of its own.")
    earlier = stored_bytes(path)
    if earlier and not earlier.startswith(_HEADER):
        raise ConfigError(f"--csv {path} holds something other than prices. Name another file, or delete that one.")
    return ResultFile(path)


def write_prices(file: ResultFile | None, lines: Sequence[Line], terminal: Terminal) -> None:
    if file is not None:
        file.publish(csv_bytes(book_rows(lines)))
        terminal.say(f"Wrote {file.path}")

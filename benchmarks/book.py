"""A book of trades as a whole command: what it takes beyond its sampling, and its memory."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import BARRIER, Usage, usage
from benchmarks.timing import Row, against


def _priced(count: int, *flags: str) -> Usage:
    """Basket barriers, each with its own strike, barrier and rate, at ε = 0.01 on one thread."""
    lines = ["name,option.strike,option.barrier,sde.rate"]
    lines += [f"trade {i},{90 + i % 21},{80 + i % 9},{0.03 + i * 2e-5:.5f}" for i in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        trades = Path(folder, "trades.csv")
        trades.write_text("\n".join(lines))
        return usage("price", BARRIER, "--trades", trades, "--eps", 0.01, "--threads", 1, "--json", *flags)


def thousand_trades() -> Iterator[Row]:
    """Sampling is the `seconds` of the trades: the driver and the kernels."""
    few = _priced(100)
    many = _priced(1000)
    for name, run in (("A book of 1,000 basket barriers", many), ("The same with `--fast`", _priced(1000, "--fast"))):
        sampling = sum(trade["seconds"] for trade in json.loads(run.output))
        measure = f"{name}, ε = 0.01: time of the whole command over that of the sampling"
        yield Row(measure, run.seconds / sampling, "≤ 1.3", against(run.seconds, sampling))
    detail = f"{many.megabytes:.0f} MB against {few.megabytes:.0f} MB"
    yield Row("Memory for 1,000 trades over that for 100", many.megabytes / few.megabytes, "≤ 1.1", detail)

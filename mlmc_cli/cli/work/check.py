"""The work of `mlmc check`."""

from dataclasses import asdict
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.experiments.check import check_config
from mlmc_cli.report import tables
from mlmc_cli.report.text import json_text, plain


def check(invocation: Invocation, path: Path, runs: int, eps: float, exact: float | None, *, as_json: bool) -> int:
    config = invocation.load(path)
    with invocation.workers() as workers:
        found = check_config(config, invocation.runner(workers), runs, eps, exact)
    invocation.terminal.show(json_text(asdict(found)) if as_json else plain(tables.check_page(found)))
    invocation.terminal.warn_all(found.warnings)
    return DONE if found.converged else NOT_CONVERGED

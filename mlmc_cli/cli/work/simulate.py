"""The work of `mlmc simulate`."""

from contextlib import ExitStack
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.checkpoint_locks import folder_checkpoint
from mlmc_cli.cli.identity import run_identity
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.publishing import publish
from mlmc_cli.config import load
from mlmc_cli.experiments.simulate import simulate_config
from mlmc_cli.report.simulated import simulated_files, simulated_page, simulated_summary
from mlmc_cli.report.text import json_text, plain
from mlmc_cli.storage.folder import ResultFolder


def simulate(invocation: Invocation, path: Path, out: Path, eps: float, paths: int, *, as_json: bool) -> int:
    terminal = invocation.terminal
    config = load(path, invocation.overrides, observing=True)
    terminal.warn_all(config.warnings)
    with ExitStack() as stack:
        folder = stack.enter_context(ResultFolder(out / f"{config.name}-simulate", terminal.warn))
        checkpoint = stack.enter_context(folder_checkpoint(folder, run_identity("simulate", config, eps), invocation))
        with invocation.workers() as workers:
            found = simulate_config(config, invocation.runner(workers, checkpoint), eps, paths)
        terminal.show(json_text(simulated_summary(found) | found.tables) if as_json else plain(simulated_page(found)))
        terminal.warn_all(found.warnings)
        if as_json and not found.converged:
            terminal.warn(f"Not converged at eps {eps:g}: {found.reason}")
        publish(folder, simulated_files(found), terminal)
    return DONE if found.converged else NOT_CONVERGED

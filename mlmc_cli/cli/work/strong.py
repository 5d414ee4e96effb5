"""The work of `mlmc strong`."""

from pathlib import Path

from mlmc_cli.cli import DONE
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.publishing import latex_if_wanted, publish
from mlmc_cli.experiments.strong import strong_config
from mlmc_cli.report import files, tables
from mlmc_cli.report.text import plain
from mlmc_cli.storage.folder import ResultFolder


def strong(invocation: Invocation, path: Path, out: Path, samples: int, *, latex: bool) -> int:
    terminal = invocation.terminal
    config = invocation.load(path)
    terminal.forecast.suggest_fast = False  # which would change nothing here
    with ResultFolder(out / config.name, terminal.warn) as folder, invocation.workers() as workers:
        study = strong_config(config, invocation.runner(workers), samples)
        page = tables.strong_page(study)
        terminal.show(plain(page))
        terminal.warn_all(study.warnings)
        latex_file = latex_if_wanted(folder, page, asked=latex, name=files.STRONG_LATEX)
        publish(folder, files.strong_files(study) | latex_file, terminal)
    return DONE

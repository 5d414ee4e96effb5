"""What `run` and `study` print and write."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack

from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Workers
from mlmc_cli.records import StudyRecord
from mlmc_cli.report import files, tables
from mlmc_cli.report.text import plain
from mlmc_cli.results import Study
from mlmc_cli.storage.folder import ResultFolder


class Printer:
    """Prints to standard output, unless it is quiet."""

    def __init__(self, *, quiet: bool) -> None:
        self._quiet = quiet
        self._warned: set[str] = set()

    def show(self, text: str) -> None:
        """A letter that the output's encoding lacks becomes its escape."""
        if not self._quiet:
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)

    def warn(self, warning: str) -> None:
        """Says each thing once."""
        if warning not in self._warned:
            self._warned.add(warning)
            self.show(f"warning: {warning}")


def run_and_report(
    experiment: Callable[[Runner], StudyRecord], workers: Workers, out: str | os.PathLike[str] | None, printer: Printer
) -> Study:
    """Run the experiment, write its files if there is a folder `out`, and print its tables and warnings.

    The folder is locked and tried before anything is simulated.
    """
    with ExitStack() as stack:
        stack.enter_context(workers)
        folder = None if out is None else stack.enter_context(ResultFolder(out))
        record = experiment(Runner(workers))
        if folder is not None:
            folder.publish(files.study_files(record))
    printer.show(plain(tables.study_page(record)))
    for warning in record.warnings:
        printer.warn(warning)
    return Study._of(record)

"""Claims a command's checkpoint file before any simulation, and refuses a place that will not do."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mlmc_cli.cli.signals import interruption
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.errors import ConfigError
from mlmc_cli.storage.checkpoint import CheckpointFile, Job
from mlmc_cli.storage.folder import ResultFolder, unwritable
from mlmc_cli.storage.lock import FileLock

_GO_ON = "Give the same command again to go on where it stopped."
_INPUTS = (".yaml", ".yml", ".csv")


def folder_checkpoint(folder: ResultFolder, job: Job, terminal: Terminal) -> CheckpointFile:
    """That of a command that writes a folder. The folder's lock covers it."""
    return _checkpoint(folder.path / "checkpoint.json", job, terminal)


@contextmanager
def named_checkpoint(path: Path, config: Path, job: Job, terminal: Terminal) -> Iterator[CheckpointFile]:
    """That of `--checkpoint`, under a lock of its own."""
    real = Path(os.path.realpath(path))
    if path.suffix.lower() in _INPUTS or real == Path(os.path.realpath(config)):
        raise ConfigError(
            f"--checkpoint {path} looks like an input, and a checkpoint is overwritten and then removed. "
            "Name a file of its own, such as checkpoint.json."
        )
    with ExitStack() as stack:
        with _refusing(path):
            if os.path.isfile(real) or not os.path.exists(real):  # anything else is refused below
                stack.callback(FileLock(real.with_name(f".{real.name}.mlmc-lock"), path, terminal.warn).release)
        yield stack.enter_context(_checkpoint(path, job, terminal))


def _checkpoint(path: Path, job: Job, terminal: Terminal) -> CheckpointFile:
    with _refusing(path):
        checkpoint = CheckpointFile(path, job, terminal.warn, terminal.say)
    interruption.advice = _GO_ON
    return checkpoint


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(error, f"Cannot use {path} as a checkpoint: {error.strerror}. Choose another place.") from None

"""Locks a command's checkpoint file before any simulation, and refuses a place that will not do."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.errors import ConfigError
from mlmc_cli.storage.checkpoint import CheckpointFile, RunIdentity
from mlmc_cli.storage.folder import ResultFolder, unwritable
from mlmc_cli.storage.lock import FileLock

_GO_ON = "Give the same command again to go on where it stopped."
_INPUTS = (".yaml", ".yml", ".csv")


def folder_checkpoint(folder: ResultFolder, identity: RunIdentity, invocation: Invocation) -> CheckpointFile:
    """The checkpoint of a command that writes a folder. The folder's lock covers it."""
    return _checkpoint(folder.path / "checkpoint.json", identity, invocation)


@contextmanager
def named_checkpoint(
    path: Path, config: Path, identity: RunIdentity, invocation: Invocation
) -> Iterator[CheckpointFile]:
    """The file of `--checkpoint`, under a lock of its own. It may not be the `config` itself."""
    real = Path(os.path.realpath(path))
    if path.suffix.lower() in _INPUTS or real == Path(os.path.realpath(config)):
        raise ConfigError(
            f"--checkpoint {path} looks like an input, and a checkpoint is overwritten and then removed. "
            "Name a file of its own, such as checkpoint.json."
        )
    with ExitStack() as stack:
        with _refusing(path):
            if os.path.isfile(real) or not os.path.exists(real):  # anything else is refused below
                lock = FileLock(real.with_name(f".{real.name}.mlmc-lock"), path, invocation.terminal.warn)
                stack.callback(lock.release)
        yield stack.enter_context(_checkpoint(path, identity, invocation))


def _checkpoint(path: Path, identity: RunIdentity, invocation: Invocation) -> CheckpointFile:
    with _refusing(path):
        checkpoint = CheckpointFile(path, identity, invocation.terminal.warn, invocation.terminal.say)
    invocation.interruption.advise(_GO_ON)
    return checkpoint


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(error, f"Cannot use {path} as a checkpoint: {error.strerror}. Choose another place.") from None

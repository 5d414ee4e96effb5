"""The folder that holds a config's results: one run at a time, and whole sets of files only."""

import errno
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Self

from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.storage.atomic_swap import atomic_swap, clear_swap
from mlmc_cli.storage.lock import FileLock
from mlmc_cli.storage.staging import install, recover, stage

LOCK = ".mlmc-lock"
ATTEMPTS = 10


def unwritable(error: OSError, message: str) -> ConfigError | RunError:
    """A full or broken disk is a failed run. Any other place that cannot be written is bad input."""
    failed = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
    return RunError(message) if failed else ConfigError(message)


class ResultFolder:
    """Entering creates the folder, locks it, clears up after killed runs and proves that it can be written.

    `notify` is told when the run has to wait for another one, and when the file system has no locks.
    """

    def __init__(self, path: str | os.PathLike[str], notify: Callable[[str], object] = lambda message: None) -> None:
        self.path = Path(path)
        self._notify = notify
        self._created: list[Path] = []
        self._lock: FileLock | None = None

    def __enter__(self) -> Self:
        try:
            self._real = Path(os.path.realpath(self.path))
            self._acquire()
            clear_swap(self._real)
            recover(self._real)
            try:
                stage(self._real, {".mlmc-probe": b"\n"})
            finally:
                recover(self._real)
        except BaseException as error:
            self.__exit__()
            if isinstance(error, OSError):
                raise unwritable(error, f"{self._failure(error)} Choose another folder with --out.") from error
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._release()
        while self._created:
            with suppress(OSError):  # it is not empty
                self._created.pop().rmdir()

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Replace these files in one step, and leave all else in the folder as it is."""
        try:
            self._acquire()  # again, if someone has deleted the folder meanwhile
            try:
                with atomic_swap(self._real, stage(self._real, files), LOCK) as folder:
                    install(folder)
            finally:
                recover(self._real)
        except OSError as error:
            raise RunError(self._failure(error)) from error

    def holds(self, files: Mapping[str, bytes]) -> bool:
        """Whether the folder already has these files, byte for byte."""
        try:
            return all((self._real / name).read_bytes() == content for name, content in files.items())
        except OSError:
            return False

    def _acquire(self) -> None:
        attempts = 0
        while self._lock is None or not self._lock.held:
            self._release()
            try:
                self._create()
                self._lock = FileLock(self._real / LOCK, self.path, self._notify)
            except FileNotFoundError:  # a run that has just ended may have removed its empty folder
                attempts += 1
                if attempts == ATTEMPTS:
                    raise

    def _release(self) -> None:
        lock = self._lock
        self._lock = None
        if lock is not None:
            lock.release()

    def _create(self) -> None:
        """Make the folder and its missing parents, and note which were made."""
        missing = list(takewhile(lambda path: not path.is_dir(), [self._real, *self._real.parents]))
        for directory in reversed(missing):
            try:
                directory.mkdir()
                self._created.append(directory)
            except FileExistsError:
                if os.path.lexists(directory) and not directory.is_dir():
                    culprit = "it" if directory == self._real else directory
                    raise NotADirectoryError(errno.ENOTDIR, f"{culprit} is a file, not a folder") from None

    def _failure(self, error: OSError) -> str:
        return f"Cannot write results to {self.path}: {error.strerror or error}."

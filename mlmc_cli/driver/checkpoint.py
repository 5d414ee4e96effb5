"""Finished work, kept so that an interrupted run can go on.

A run is a fixed function of its samples. So a checkpoint holds only each request's moments so far, and the same
command finds its way back by making the same requests. The format is in docs/long-runs.md.
"""

import errno
import hashlib
import itertools
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from mlmc_cli._version import __version__
from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.errors import NotFiniteError, RunError

FORMAT = 1
_LARGEST = 2**30  # bytes that are read
_INTERVAL = 1.0  # seconds between saves


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """Keeps nothing."""

    def recall(self, request: str) -> Tally:
        return ()

    def record(self, request: str, tally: Tally) -> None:
        pass


class CheckpointFile(Checkpoint):
    """As a context, it is saved if the block is cut short, and removed if the block finishes.

    The file is not looked at before the first request, so a command that is refused leaves it as it was. The caller
    sees to it that only one run uses the path at a time.
    """

    def __init__(self, path: Path, job: Any, warn: Callable[[str], None], say: Callable[[str], None]) -> None:
        """`job` is plain data that tells this run from any other. Raises OSError if the place cannot be used."""
        self.path, self.resumed = path, False
        self._real, self._job, self._warn, self._say = Path(os.path.realpath(path)), _digest(job), warn, say
        self._draft = self._real.with_name(f".{self._real.name}.mlmc-draft")
        self._tallies: dict[str, Tally] = {}
        self._opened, self._due = False, 0.0
        if self._real.exists() and not self._real.is_file():
            raise OSError(errno.EINVAL, "it is a folder" if self._real.is_dir() else "it is not a regular file")
        try:
            self._draft.write_bytes(b"\n")
        finally:
            self._draft.unlink(missing_ok=True)

    def recall(self, request: str) -> Tally:
        if not self._opened:
            try:
                self._open()
            except OSError as error:
                raise RunError(f"Cannot use the checkpoint {self.path}: {error.strerror}.") from None
            self._opened, self._due = True, time.monotonic() + _INTERVAL
        return self._tallies.get(request, ())

    def record(self, request: str, tally: Tally) -> None:
        self._tallies[request] = tally
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        started = time.monotonic()
        content = {"format": FORMAT, "version": __version__, "job": self._job, "requests": self._tallies}
        try:
            with self._draft.open("w", encoding="ascii") as file:
                file.write(json.dumps(content | {"digest": _digest(content)}))
                file.flush()
                os.fsync(file.fileno())
            self._draft.replace(self._real)
        except OSError as error:
            raise RunError(f"Cannot write the checkpoint {self.path}: {error.strerror}.") from None
        finally:
            with suppress(OSError):
                self._draft.unlink()
        self._due = started + max(_INTERVAL, 10 * (time.monotonic() - started))

    def _open(self) -> None:
        """Takes this job's checkpoint, also from where another run has set it aside."""
        folder, prefix = self._real.parent, f"{self._real.name}.unused"
        fault = self._read(self._real) if self._real.exists() else None
        if not self.resumed:
            earlier = sorted(path for path in folder.iterdir() if path.name.startswith(prefix) and path.is_file())
            ours = next((path for path in earlier if not self._read(path)), None)
            if fault:
                names = (folder / f"{prefix}{i or ''}" for i in itertools.count())
                aside = self._real.rename(next(name for name in names if not os.path.lexists(name)))
                then = "" if ours else ", and the run starts afresh"
                self._warn(f"The checkpoint {self.path} {fault}. It is set aside as {aside.name}{then}.")
            if ours:
                ours.rename(self._real)
        if self.resumed:
            self._say(f"Going on from {self.path}")

    def _read(self, path: Path) -> str | None:
        """Takes the file's tallies, or returns why they cannot be used."""
        try:
            with path.open("rb") as file:
                stored = json.loads(file.read(_LARGEST))
            if stored["format"] != FORMAT:
                return f"has format {stored['format']!r:.20}, and this version reads format {FORMAT}"
            if stored.pop("digest") != _digest(stored):
                return "is damaged"
            if stored["version"] != __version__:
                return f"was written by version {stored['version']}, and this is {__version__}"
            if stored["job"] != self._job:
                return "belongs to another config, seed or command"
            self._tallies = {name: tuple(Moments(*x) for x in tally) for name, tally in stored["requests"].items()}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return "is damaged, or is some other file"
        self.resumed = True
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *rest: object) -> None:
        if not self._opened:
            return
        with suppress(RunError, OSError):  # the result, or the fault that ended the run, is what to report
            if kind in (None, NotFiniteError):  # either way, there is nothing to go on with
                self._real.unlink()
            elif self._tallies:
                self.save()

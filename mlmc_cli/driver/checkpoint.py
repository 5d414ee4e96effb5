"""Finished work, kept so that an interrupted run can go on.

A run is a fixed function of its samples. So a checkpoint holds only each request's moments so far, and the same
command finds its way back by making the same requests. The format is in docs/long-runs.md.
"""

import hashlib
import itertools
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.errors import ConfigError, NotFiniteError, RunError

FORMAT = 1  # also stands for the samples that a request yields: a change to them needs a new number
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
    """As a context, it is saved if the block is cut short, and removed if the block finishes."""

    def __init__(self, path: Path, job: Any, warn: Callable[[str], None]) -> None:
        """`job` is plain data that tells this run from any other."""
        self._path, self._job = path, _digest(job)
        self._draft = path.with_name(path.name + ".draft")
        self._tallies: dict[str, Tally] = {}
        self._due = time.monotonic() + _INTERVAL
        try:
            self._draft.write_bytes(b"")
            self._draft.unlink()
            if path.exists() and (fault := self._read()):
                names = (path.with_name(f"{path.name}.unused{i or ''}") for i in itertools.count())
                aside = path.rename(next(name for name in names if not name.exists()))
                warn(f"The checkpoint {path} {fault}. It is set aside as {aside.name}, and the run starts afresh.")
        except OSError as error:
            raise ConfigError(f"Cannot use {path} as a checkpoint: {error.strerror}. Choose another place.") from None

    def _read(self) -> str | None:
        """Returns why the file cannot be used, if so."""
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["format"] != FORMAT:
                return f"has format {stored['format']!r}, and this version reads format {FORMAT}"
            if stored["digest"] != _digest([stored["job"], stored["requests"]]):
                return "is damaged"
            if stored["job"] != self._job:
                return "belongs to another config, seed or command"
            self._tallies = {name: tuple(Moments(*x) for x in tally) for name, tally in stored["requests"].items()}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return "is damaged"
        return None

    def recall(self, request: str) -> Tally:
        return self._tallies.get(request, ())

    def record(self, request: str, tally: Tally) -> None:
        self._tallies[request] = tally
        if time.monotonic() >= self._due:
            self._save()

    def _save(self) -> None:
        started = time.monotonic()
        digest = _digest([self._job, self._tallies])
        text = json.dumps({"format": FORMAT, "job": self._job, "requests": self._tallies, "digest": digest})
        try:
            with self._draft.open("w", encoding="ascii") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            self._draft.replace(self._path)
        except OSError as error:
            raise RunError(f"Cannot write the checkpoint {self._path}: {error.strerror}.") from None
        finally:
            self._draft.unlink(missing_ok=True)
        self._due = started + max(_INTERVAL, 10 * (time.monotonic() - started))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *rest: object) -> None:
        if kind in (None, NotFiniteError):  # either way, there is nothing to go on with
            self._path.unlink(missing_ok=True)
        elif self._tallies:
            with suppress(RunError):  # the fault that ended the run is the one to report
                self._save()

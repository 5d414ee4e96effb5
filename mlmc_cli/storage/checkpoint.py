"""Finished work, kept so that an interrupted run can go on.

A run is a fixed function of its samples. So a checkpoint holds only each request's moments so far, and the same build
finds its way back by making the same requests. Any other build takes them as a head start. The format is in
docs/long-runs.md.
"""

import errno
import hashlib
import itertools
import json
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from mlmc_cli._build import build_digest
from mlmc_cli._version import __version__
from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import Request
from mlmc_cli.errors import NotFiniteError, RunError
from mlmc_cli.execution.checkpoint import Checkpoint

FORMAT = 2
UNUSED, UNUSABLE = ".unused", ".unusable"  # the names of one that waits for its own job, and of one that is ours
_LARGEST = 2**30  # bytes that are read
_INTERVAL = 1.0  # seconds between saves
_SAVING_SHARE = 0.1  # of the time, at most

Job = Callable[[int], Iterable[Any]]  # for a format, each form of plain data that tells this run from any other


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _entry_name(key: int, request: Request) -> str:
    return f"{key:x} {request.level} {request.first} {request.paths}"


def _tallies(stored: Mapping[str, Any]) -> dict[str, Tally]:
    return {name: tuple(Moments(*x) for x in tally) for name, tally in stored.items()}


class CheckpointFile(Checkpoint):
    """As a context, it is saved if the block is cut short, and removed if the block finishes.

    The file is not looked at before it is needed, so a command that is refused leaves it as it was. The caller
    sees to it that only one run uses the path at a time.
    """

    def __init__(self, path: Path, job: Job, warn: Callable[[str], None], say: Callable[[str], None]) -> None:
        """Raises OSError if the place cannot be used."""
        self.path, self.resumed = path, False
        self._real, self._warn, self._say = Path(os.path.realpath(path)), warn, say
        self._jobs = {number: [_digest(form) for form in job(number)] for number in range(1, FORMAT + 1)}
        self._method: Mapping[str, Any] | None = None
        self._inherited: dict[str, Tally] = {}
        self._draft = self._real.with_name(f".{self._real.name}.mlmc-draft")
        self._tallies: dict[str, Tally] = {}
        self._opened, self._due = False, 0.0
        if self._real.exists() and not self._real.is_file():
            raise OSError(errno.EINVAL, "it is a folder" if self._real.is_dir() else "it is not a regular file")
        try:
            self._draft.write_bytes(b"\n")
        finally:
            self._draft.unlink(missing_ok=True)

    def method(self) -> Mapping[str, Any] | None:
        if not self._opened:
            with self._using():
                self._open()
            self._opened, self._due = True, time.monotonic() + _INTERVAL
        return self._method

    def describe(self, method: Mapping[str, Any]) -> None:
        self._method = method

    def recall(self, key: int, request: Request) -> Tally:
        self.method()
        name = _entry_name(key, request)
        return self._tallies.get(name) or self._inherited.get(name, ())

    def inherited(self, key: int) -> dict[Request, Tally]:
        self.method()
        parts = {tuple(name.split()): tally for name, tally in self._inherited.items()}
        return {Request(*map(int, name[1:])): tally for name, tally in parts.items() if name[0] == f"{key:x}"}

    def reject(self, why: str) -> None:
        with self._using():
            self._set_aside(why, ", and the run starts afresh", UNUSABLE)
        self._tallies, self._inherited, self.resumed = {}, {}, False

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"Cannot use the checkpoint {self.path}: {error.strerror}.") from None

    def record(self, key: int, request: Request, tally: Tally) -> None:
        self._tallies[_entry_name(key, request)] = tally
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        started = time.monotonic()
        content = {"format": FORMAT, "version": __version__, "build": build_digest(), "job": self._jobs[FORMAT]}
        content |= {"method": self._method, "inherited": self._inherited, "requests": self._tallies}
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
        self._due = started + max(_INTERVAL, (time.monotonic() - started) / _SAVING_SHARE)

    def _open(self) -> None:
        """Takes this job's checkpoint, also from where another run has set it aside."""
        fault = self._read(self._real) if self._real.exists() else None
        if not self.resumed:
            beside = sorted(self._real.parent.iterdir())
            earlier = [path for path in beside if path.name.startswith(self._real.name + UNUSED) and path.is_file()]
            ours = next((path for path in earlier if not self._read(path)), None)
            if fault:
                self._set_aside(fault, "" if ours else ", and the run starts afresh", UNUSED)
            if ours:
                ours.rename(self._real)
        if self.resumed:
            self._say(f"Going on from {self.path}")

    def _set_aside(self, why: str, then: str, suffix: str) -> None:
        names = (self._real.with_name(f"{self._real.name}{suffix}{i or ''}") for i in itertools.count())
        aside = self._real.rename(next(name for name in names if not os.path.lexists(name)))
        self._warn(f"The checkpoint {self.path} {why}. It is set aside as {aside.name}{then}.")

    def _read(self, path: Path) -> str | None:
        """Takes the file's tallies, or returns why they cannot be used."""
        try:
            with path.open("rb") as file:
                stored = json.loads(file.read(_LARGEST))
            if stored["format"] not in self._jobs:
                return f"has format {stored['format']!r:.20}, and this version reads formats up to {FORMAT}"
            if stored.pop("digest") != _digest(stored):
                return "is damaged"
            if stored["format"] == 1:
                stored |= {"job": [stored["job"]], "build": None, "method": {"edition": 1}, "inherited": {}}
            if set(stored["job"]).isdisjoint(self._jobs[stored["format"]]):
                return "belongs to another config, seed or command"
            inherited, own = _tallies(stored["inherited"]), _tallies(stored["requests"])
            self._inherited, self._tallies = (
                (inherited, own) if stored["build"] == build_digest() else (inherited | own, {})
            )
            self._method = stored["method"]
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

"""Finished work, kept so that an interrupted run can go on.

A run is a fixed function of its samples. So a checkpoint holds only each request's moments so far, and the same build
finds its way back by making the same requests. Any other build takes them as a head start. The format is in
docs/storage.md.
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
UNUSED = ".unused"  # ends the name of a checkpoint that is set aside to wait for its own run
UNUSABLE = ".unusable"  # and of one that is this run's, but whose samples cannot be used
_LARGEST = 2**30  # bytes that are read
_INTERVAL = 1.0  # seconds between saves
_SAVING_SHARE = 0.1  # of the time, at most
_ANOTHER = "belongs to another config, seed or command"
_MISREADING_VERSIONS = ("0.2.0",)
_MISREAD = (
    f"{_ANOTHER}, or to this config as version 0.2.0 misread it. Tenors and schedules are now real days, and files are "
    "read by their headers, so its samples may be of another contract"
)

RunIdentity = Callable[[int], Iterable[Any]]  # for a format, each form of plain data that tells this run from any other


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _entry_name(key: int, request: Request) -> str:
    return f"{key:x} {request.level} {request.first} {request.paths}"


def _tallies(stored: Mapping[str, Any]) -> dict[str, Tally]:
    return {name: tuple(Moments(*moments) for moments in tally) for name, tally in stored.items()}


class CheckpointFile(Checkpoint):
    """As a context, it is saved if the block is cut short, and removed if the block finishes.

    The file is not looked at before it is needed, so a command that is refused leaves it as it was. The caller
    sees to it that only one run uses the path at a time.

    Args:
        path: Where the file is, or is to be.
        identity: Tells this run's checkpoint from any other's.
        warn: Is told of a file that is set aside.
        say: Is told that the run goes on from the file.

    Raises:
        OSError: The place cannot be used.
    """

    def __init__(
        self, path: Path, identity: RunIdentity, warn: Callable[[str], None], say: Callable[[str], None]
    ) -> None:
        self.path = path
        self.resumed = False  # whether the run has taken samples from the file
        self._real = Path(os.path.realpath(path))
        self._draft = self._real.with_name(f".{self._real.name}.mlmc-draft")
        self._warn = warn
        self._say = say
        self._identities = {number: [_digest(form) for form in identity(number)] for number in range(1, FORMAT + 1)}
        self._method: Mapping[str, Any] | None = None
        self._tallies: dict[str, Tally] = {}  # of this build
        self._inherited: dict[str, Tally] = {}  # from other builds
        self._finished: list[Any] = []
        self._opened = False
        self._next_save = 0.0
        self._try_the_place()

    def _try_the_place(self) -> None:
        if self._real.exists() and not self._real.is_file():
            raise OSError(errno.EINVAL, "it is a folder" if self._real.is_dir() else "it is not a regular file")
        try:
            self._draft.write_bytes(b"\n")
        finally:
            self._draft.unlink(missing_ok=True)

    def method(self) -> Mapping[str, Any] | None:
        self._open_once()
        return self._method

    def describe(self, method: Mapping[str, Any]) -> None:
        self._method = method

    def recall(self, key: int, request: Request) -> Tally:
        self._open_once()
        name = _entry_name(key, request)
        return self._tallies.get(name) or self._inherited.get(name, ())

    def record(self, key: int, request: Request, tally: Tally) -> None:
        self._tallies[_entry_name(key, request)] = tally
        if time.monotonic() >= self._next_save:
            self.save()

    def inherited(self, key: int) -> dict[Request, Tally]:
        self._open_once()
        found = {}
        for name, tally in self._inherited.items():
            stored_key, *request = name.split()
            if stored_key == f"{key:x}":
                found[Request(*map(int, request))] = tally
        return found

    def finished(self) -> list[Any]:
        """What `finish` was given, in order."""
        self._open_once()
        return self._finished.copy()

    def finish(self, outcome: Any) -> None:
        """One of several problems is done. Its outcome, as plain data, takes the place of its samples."""
        self._method = None
        self._tallies = {}
        self._inherited = {}
        self._finished.append(outcome)
        if time.monotonic() >= self._next_save:
            self.save()

    def reject(self, why: str) -> None:
        with self._as_run_error():
            self._set_aside(why, UNUSABLE, afresh=True)
        self._tallies = {}
        self._inherited = {}
        self.resumed = False

    def save(self) -> None:
        """Replace the file in one step, so that a kill leaves the old one or the new one."""
        started = time.monotonic()
        content = {
            "format": FORMAT,
            "version": __version__,
            "build": build_digest(),
            "job": self._identities[FORMAT],
            "method": self._method,
            "inherited": self._inherited,
            "requests": self._tallies,
            "finished": self._finished,
        }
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
        seconds = time.monotonic() - started
        self._next_save = started + max(_INTERVAL, seconds / _SAVING_SHARE)

    @contextmanager
    def _as_run_error(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"Cannot use the checkpoint {self.path}: {error.strerror}.") from None

    def _open_once(self) -> None:
        if self._opened:
            return
        with self._as_run_error():
            self._open()
        self._opened = True
        self._next_save = time.monotonic() + _INTERVAL

    def _open(self) -> None:
        """Take this run's checkpoint, also from where another run has set it aside."""
        fault = self._load(self._real) if self._real.exists() else None
        if not self.resumed:
            ours = self._load_unused()
            if fault:
                self._set_aside(fault, UNUSED, afresh=ours is None)
            if ours is not None:
                ours.rename(self._real)
        if self.resumed:
            self._say(f"Going on from {self.path}")

    def _load_unused(self) -> Path | None:
        """Load the first of the checkpoints set aside that is this run's, and return its path."""
        for path in sorted(self._real.parent.iterdir()):
            if path.name.startswith(self._real.name + UNUSED) and path.is_file():
                fault = self._load(path)
                if fault is None:
                    return path
        return None

    def _set_aside(self, why: str, suffix: str, *, afresh: bool) -> None:
        candidates = (self._real.with_name(f"{self._real.name}{suffix}{number or ''}") for number in itertools.count())
        aside = next(path for path in candidates if not os.path.lexists(path))
        self._real.rename(aside)
        consequence = ", and the run starts afresh" if afresh else ""
        self._warn(f"The checkpoint {self.path} {why}. It is set aside as {aside.name}{consequence}.")

    def _load(self, path: Path) -> str | None:
        """Take the file's tallies, or return why they cannot be used."""
        try:
            with path.open("rb") as file:
                stored = json.loads(file.read(_LARGEST))
            if stored["format"] not in self._identities:
                return f"has format {stored['format']!r:.20}, and this version reads formats up to {FORMAT}"
            stored_digest = stored.pop("digest")
            if stored_digest != _digest(stored):
                return "is damaged"
            if stored["format"] == 1:
                stored |= {"job": [stored["job"]], "build": None, "method": {"edition": 1}, "inherited": {}}
            if set(stored["job"]).isdisjoint(self._identities[stored["format"]]):
                return _MISREAD if stored.get("version") in _MISREADING_VERSIONS else _ANOTHER
            self._take(stored)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return "is damaged, or is some other file"
        return None

    def _take(self, stored: Mapping[str, Any]) -> None:
        inherited = _tallies(stored["inherited"])
        own = _tallies(stored["requests"])
        if stored["build"] != build_digest():
            inherited |= own
            own = {}
        self._method = stored["method"]
        self._inherited = inherited
        self._tallies = own
        self._finished = stored.get("finished", [])
        self.resumed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *rest: object) -> None:
        if not self._opened:
            return
        with suppress(RunError, OSError):  # the result, or the fault that ended the run, is what to report
            if kind in (None, NotFiniteError):  # either way, there is nothing to go on with
                self._real.unlink()
            elif self._tallies or self._finished:
                self.save()

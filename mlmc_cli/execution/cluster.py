"""Dask workers in place of threads. They get the same chunks, and only moments come back.

A Dask task costs milliseconds, so one task carries several chunks. Each still has a tally of its own, and the
bundling cannot change the result.
"""

import logging
import math
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from mlmc_cli._version import __version__
from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.execution.workers import Chunk, Workers

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 60.0  # without any worker, before the run gives up
LONGEST_TASK = 1.0  # seconds, roughly. It bounds the work lost to an interruption
_SHORTEST_TASK = 0.02  # less work than this is done sooner than it is sent
_TASKS_PER_THREAD = 3  # under way, so that a worker has its next one at hand
_LARGEST_INLINE = 100_000  # bytes of a sampler that travels with every task
_LOOK_SECONDS = 2.0  # between counts of the workers


@lru_cache(maxsize=8)
def unpickled(pickled: bytes) -> Sampler:
    """Once on each worker, so that the sampler keeps its kernels."""
    sampler: Sampler = pickle.loads(pickled)
    return sampler


def _remote_functions() -> tuple[Callable[[], str], Callable[..., Any]]:
    """They are local, so they travel by value, and can report on a worker that lacks this package or this version."""
    ours = __version__

    def version() -> str:
        try:
            import mlmc_cli
        except ImportError:
            return "not installed"
        return str(mlmc_cli.__version__)

    def work(pickled: bytes, chunks: list[Chunk]) -> Any:
        if version() != ours:
            return version()
        from mlmc_cli.execution.cluster import unpickled

        return [unpickled(pickled).sample(*chunk) for chunk in chunks]

    return version, work


def _mismatch(worker: str, version: str) -> RunError:
    found = version if version == "not installed" else f"version {version}"
    return RunError(f"mlmc-cli is {found} on {worker}. Install version {__version__}, as here, on every worker.")


def _cause(error: BaseException) -> str:
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__


@dataclass
class _Task:
    sampler: Sampler
    chunks: list[Chunk] = field(default_factory=list)
    seconds: float = 0.0
    future: Any = None
    tallies: list[Tally] = field(default_factory=list)


class Cluster(Workers):
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        self._address, self._notify = address, notify
        self._version, self._work = _remote_functions()
        self._pickled: dict[Sampler, Any] = {}
        self._filling: _Task | None = None
        self._sizes: deque[int] = deque()  # of the latest tasks. The backlog is their chunks
        self._client = _connect(address, notify)
        try:
            with self._faults():
                self._await_workers()
                for worker, version in self._client.run(self._version, on_error="ignore").items():
                    if version != __version__:
                        raise _mismatch(f"the worker {worker}", version)
        except BaseException:
            self.__exit__()
            raise

    def _await_workers(self) -> None:
        """Also follows the cluster as it grows and shrinks."""
        deadline, said = time.monotonic() + PATIENCE_SECONDS, False
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise RunError(f"The scheduler at {self._address} has had no worker for {PATIENCE_SECONDS:g} seconds.")
            if not said:
                self._notify(f"The scheduler at {self._address} has no workers. Waiting for one.")
            said = True
            time.sleep(0.2)
        self._threads, self._counted = threads, time.monotonic()

    def submit(self, sampler: Sampler, chunk: Chunk, job_seconds: float, left: float) -> Callable[[], Tally]:
        if job_seconds < _SHORTEST_TASK:
            return super().submit(sampler, chunk, job_seconds, left)
        task = self._filling = self._filling or _Task(sampler)  # a batch has one sampler
        task.chunks.append(chunk)
        task.seconds += sampler.seconds(chunk[1]) * chunk[3]
        self.backlog += 1
        # Long tasks have less overhead. They shrink towards the end of the batch, so the workers finish together.
        # With the 4, there are as many as if all had the length √(_SHORTEST_TASK · job_seconds / threads).
        share = math.sqrt(_SHORTEST_TASK * max(4 * left / self._threads, _SHORTEST_TASK))
        if task.seconds >= min(share, LONGEST_TASK):
            self._send(task)
        return partial(self._result, task, len(task.chunks) - 1)

    def _send(self, task: _Task) -> None:
        with self._faults():
            if task.sampler not in self._pickled:
                pickled = pickle.dumps(task.sampler)
                # A large one is a task of its own, which the scheduler can remake when a worker dies.
                large = len(pickled) > _LARGEST_INLINE
                self._pickled[task.sampler] = self._client.submit(bytes, pickled, pure=False) if large else pickled
            task.future = self._client.submit(self._work, self._pickled[task.sampler], task.chunks, pure=False)
        self._filling = None
        self._sizes.append(len(task.chunks))
        while len(self._sizes) > _TASKS_PER_THREAD * self._threads:
            self.backlog -= self._sizes.popleft()

    def _result(self, task: _Task, index: int) -> Tally:
        if self._filling is not None:  # the batch's last task
            self._send(self._filling)
        task.tallies = task.tallies or self._wait(task.future)
        return task.tallies[index]

    def _wait(self, future: Any) -> list[Tally]:
        with self._faults():
            while True:
                if time.monotonic() > self._counted + _LOOK_SECONDS:
                    self._await_workers()
                try:
                    tallies: list[Tally] | str = future.result(timeout=_LOOK_SECONDS)
                    break
                except Exception as error:
                    if future.status == "error":
                        raise RunError(f"A worker at {self._address} failed: {_cause(error)}.") from None
                    if not isinstance(error, TimeoutError):
                        raise
        if isinstance(tallies, str):
            raise _mismatch("a worker that has joined", tallies)
        return tallies

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except (Exception, CancelledError):
            raise RunError(
                f"Lost the connection to the Dask scheduler at {self._address}. Check that it is still running."
            ) from None

    def __exit__(self, *exception: object) -> None:
        with suppress(Exception):
            self._client.close(timeout=0.5)


def _connect(address: str, notify: Callable[[str], None]) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ConfigError(
            "--scheduler needs Dask, which is not installed. Install mlmc-cli with its extra `cluster`: "
            "in a clone, pip install '.[cluster]'."
        ) from None
    logging.disable()  # Dask's faults reach the user through ours
    try:
        if not address.strip():
            raise ValueError("it is empty")  # Dask might start a cluster of its own
        with warnings.catch_warnings(record=True) as caught:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError) as error:
        raise ConfigError(f"--scheduler {address!r} is not an address like tcp://host:8786: {_cause(error)}.") from None
    except Exception as error:
        raise RunError(
            f"Cannot reach a Dask scheduler at {address} ({_cause(error)}). Check the address and that it is running."
        ) from None
    if any(warning.category.__name__ == "VersionMismatchWarning" for warning in caught):
        notify("The cluster has other versions of Python, Dask or their libraries than this process, so it may fail.")
    return client

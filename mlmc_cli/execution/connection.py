"""The line to a Dask scheduler: who is at its other end, and each of its faults in plain words."""

import logging
import pkgutil
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from mlmc_cli.driver.moments import Tally
from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.execution import remote
from mlmc_cli.execution.workers import Chunk

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 60.0  # without any worker, before the run gives up
_LOOK_SECONDS = 2.0  # between counts of the workers


def _call(pickled: Any, chunks: list[Chunk], function: str = "work") -> tuple[Any, ...]:
    """A function of `remote` with its arguments, and nothing of ours in them but text.

    A function sent by name would need this package on the scheduler. One sent by value is bytecode, which crashes a
    worker that joins on another version of Python.
    """
    plain_chunks = [tuple(chunk) for chunk in chunks]
    names = {"find": pkgutil.resolve_name, "caller": remote.identity(), "pickled": pickled, "chunks": plain_chunks}
    return eval, f"find('{remote.__name__}:{function}')(caller, pickled, chunks)", names


def _minor_version(version: str) -> str:
    """Such as 3.12 for 3.12.4."""
    return ".".join(version.split(".")[:2])


def _cause(error: BaseException) -> str:
    """The error as a short phrase on one line."""
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__


class Connection:
    """Connects as it is made, waits for a worker, and checks that each runs this code. Every fault becomes ours."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        try:
            from distributed import Client
            from distributed.versions import VersionMismatchWarning
        except ImportError:
            raise ConfigError(
                "--scheduler needs Dask, which is not installed. Install mlmc-cli with its extra `cluster`: "
                "in a clone, pip install '.[cluster]'."
            ) from None
        logging.disable()  # Dask's faults reach the user through ours
        warnings.simplefilter("ignore", VersionMismatchWarning)
        self._address = address
        self._notify = notify
        self._other_dask = ""  # a sentence, once a Dask of another version has been seen
        self.threads = 0  # of all workers
        self._counted = 0.0  # the time of the last count of the workers
        self._workers: dict[str, int] = {}  # each one's threads
        self._client: Any = Client.__new__(Client)  # one that fails to start can still ask for versions, and be closed
        try:
            self._connect()
            with self._faults():
                self._await_workers()
                for worker, answer in self._client.run(*_call(b"", []), on_error="return").items():
                    if not isinstance(answer, OSError):  # which means that the worker has just left
                        self._accept(answer, f"the worker {worker}")
        except BaseException:
            self.close()
            raise

    def _connect(self) -> None:
        try:
            if not self._address.strip():
                raise ValueError("it is empty")  # Dask might start a cluster of its own
            self._client.__init__(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            if not isinstance(error, OSError):  # something may have answered, in another version's words
                with suppress(OSError, AttributeError, ValueError, TypeError):
                    self._compare_versions()
            if isinstance(error, ValueError | TypeError) and not self._other_dask:
                raise ConfigError(
                    f"--scheduler {self._address!r} is not an address like tcp://host:8786: {_cause(error)}."
                ) from None
            raise self._failure(
                f"Cannot reach a Dask scheduler at {self._address} ({_cause(error)}).",
                "Check the address and that it is running.",
            ) from None
        with self._faults():
            self._compare_versions()

    def _compare_versions(self) -> None:
        """They come as plain data. Another Python is refused. Another Dask may work, and is blamed if it fails."""
        found = self._client.get_versions()
        places = {"the scheduler": found["scheduler"]}
        for worker, versions in found["workers"].items():
            places[f"the worker {worker}"] = versions
        ours = found["client"]["packages"]
        for place, versions in places.items():
            theirs = versions["packages"]
            here = _minor_version(ours["python"])
            there = _minor_version(theirs["python"])
            if here != there:
                raise RunError(
                    f"Python is {there} on {place}, and {here} here. Dask needs the same version everywhere: "
                    f"start the cluster on Python {here}, or run mlmc on Python {there}."
                )
            for package in ("distributed", "dask"):
                if theirs[package] != ours[package] and not self._other_dask:
                    self._other_dask = f"Dask is version {theirs[package]} on {place}, and {ours[package]} here."
                    self._notify(f"{self._other_dask} The run may fail.")

    def _await_workers(self) -> None:
        """Also follows the cluster as it grows and shrinks."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        said = False
        while not (workers := self._client.nthreads()):
            if time.monotonic() > deadline:
                raise self._failure(
                    f"The scheduler at {self._address} has had no worker for {PATIENCE_SECONDS:g} seconds.",
                    f"Start one with: dask worker {self._address}",
                )
            if not said:
                self._notify(f"The scheduler at {self._address} has no workers. Waiting for one.")
            said = True
            time.sleep(0.2)
        if workers.keys() - self._workers.keys():
            self._compare_versions()
        self._workers = workers
        self.threads = sum(workers.values())
        self._counted = time.monotonic()

    def keep(self, pickled: bytes) -> Any:
        """Leave a large sampler on the cluster, as a task that the scheduler can remake when a worker dies."""
        with self._faults():
            return self._client.submit(bytes, pickled, pure=False)

    def submit(self, pickled: Any, chunks: list[Chunk]) -> Any:
        """Send one task, and return its future. `pickled` is the sampler's bytes, or what `keep` returned."""
        with self._faults():
            return self._client.submit(*_call(pickled, chunks), pure=False)

    def submit_job(self, pickled: bytes) -> Any:
        """Send a function to be called. Its future's `result` is a list of the one value that it returns."""
        with self._faults():
            return self._client.submit(*_call(pickled, [], "job"), pure=False)

    def result(self, future: Any) -> list[Any]:
        """Wait for a task's tallies, for as long as the cluster has a worker."""
        with self._faults():
            while True:
                if time.monotonic() > self._counted + _LOOK_SECONDS:
                    self._await_workers()
                try:
                    answer = future.result(timeout=_LOOK_SECONDS)
                    break
                except Exception as error:
                    if future.status == "error":
                        answer = future.exception()
                        break
                    if not isinstance(error, TimeoutError):
                        raise
        return self._accept(answer, f"a worker of the scheduler at {self._address}")

    def _accept(self, answer: list[Tally] | str | BaseException, worker: str) -> list[Tally]:
        """A worker's answer if it is tallies. Any other answer raises the RunError that explains it."""
        from distributed import KilledWorker

        if isinstance(answer, ModuleNotFoundError) and f"{remote.__name__}.".startswith(f"{answer.name}."):
            answer = "no mlmc-cli" if "." not in str(answer.name) else "an earlier release of mlmc-cli"
        if isinstance(answer, str):
            raise RunError(
                f"There is {answer} on {worker}, and {remote.identity()} here. "
                "Install the same code on every worker, and start the workers again."
            )
        if isinstance(answer, KilledWorker):
            raise self._failure(
                f"The workers of the scheduler at {self._address} kept dying on the same samples.",
                "Their logs say why; often it is a lack of memory. A run with a checkpoint can go on where it stopped.",
            )
        if isinstance(answer, BaseException):
            raise self._failure(f"The work failed on {worker}: {_cause(answer)}.", "Its log has the details.")
        return answer

    def _failure(self, event: str, advice: str) -> RunError:
        if self._other_dask:
            return RunError(f"The run on the cluster failed. {self._other_dask} Install the same version everywhere.")
        return RunError(f"{event} {advice}")

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except (Exception, CancelledError):
            raise self._failure(
                f"Lost the connection to the Dask scheduler at {self._address}.", "Check that it is still running."
            ) from None

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=0.5)

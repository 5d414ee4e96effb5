"""Dask workers in place of threads. They get the same chunks, and only moments come back."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import Any

from mlmc_cli._version import __version__
from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.driver.workers import Chunk, Workers
from mlmc_cli.errors import ConfigError, RunError

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 60.0  # without any worker, before the run gives up
_LOCAL_SECONDS = 0.02  # a batch of less work than this is done sooner than it is sent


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

    def work(pickled: bytes, chunk: Chunk) -> Any:
        if version() != ours:
            return version()
        from mlmc_cli.driver.cluster import unpickled

        return unpickled(pickled).sample(*chunk)

    return version, work


def _mismatch(worker: str, version: str) -> RunError:
    return RunError(
        f"mlmc-cli is {version} on {worker}, and {__version__} here. Install the same version on every worker."
    )


class Cluster(Workers):
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ConfigError(
                "--scheduler needs Dask, which is not installed. Install mlmc-cli with its extra `cluster`: in a clone, "
                "pip install '.[cluster]'."
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults reach the user through ours
        self._address, self._notify = address, notify
        self._version, self._work = _remote_functions()
        self._shared: dict[Sampler, Any] = {}
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (ValueError, TypeError) as error:
            raise ConfigError(f"--scheduler {address} is not an address such as tcp://host:8786: {error}") from None
        except Exception as error:
            raise RunError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Check the address and that it is running."
            ) from None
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
        self.backlog, self._counted = 4 * threads, time.monotonic()

    def submit(self, sampler: Sampler, chunk: Chunk, job_seconds: float) -> Callable[[], Tally]:
        if job_seconds < _LOCAL_SECONDS:
            return super().submit(sampler, chunk, job_seconds)
        with self._faults():
            if sampler not in self._shared:  # as a task, so that the scheduler can remake it when a worker dies
                self._shared[sampler] = self._client.submit(bytes, pickle.dumps(sampler), pure=False)
            return partial(self._result, self._client.submit(self._work, self._shared[sampler], chunk, pure=False))

    def _result(self, future: Any) -> Tally:
        with self._faults():
            while True:
                if time.monotonic() > self._counted + 2:
                    self._await_workers()
                with suppress(TimeoutError):
                    tally: Tally | str = future.result(timeout=2)
                    break
        if isinstance(tally, str):
            raise _mismatch("a worker that has joined", tally)
        return tally

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except (Exception, CancelledError) as error:
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise RunError(f"Lost the cluster at {self._address}: {cause}") from None

    def __exit__(self, *exception: object) -> None:
        with suppress(Exception):
            self._client.close(timeout=0.5)

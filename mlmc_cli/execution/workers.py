"""Who computes a chunk of samples. Threads are the default; `cluster` has the same interface for Dask."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import GRAIN, Sampler

if TYPE_CHECKING:
    from concurrent.futures import Executor

_LONGEST_UNINTERRUPTIBLE = 0.1  # seconds: the main thread takes no longer kernel call, since Ctrl-C waits for it
_NOT_WORTH_A_THREAD = 0.0005  # seconds of work
_CHUNKS_PER_THREAD = 4  # under way, so that a thread has its next one at hand

PendingTally = Callable[[], Tally]  # waits for a chunk, and returns its moments


class Chunk(NamedTuple):
    """Consecutive paths of one level: the arguments of `Sampler.sample`."""

    key: int
    level: int
    first: int
    paths: int


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_calling_thread(sampler: Sampler, chunk: Chunk) -> PendingTally:
    """The chunk is computed by whoever waits for it."""
    return partial(sampler.sample, *chunk)


class Workers(ABC):
    """Compute chunks. As a context, they are closed at its end."""

    backlog: int  # how many chunks the runner should keep under way

    @abstractmethod
    def submit(self, sampler: Sampler, chunk: Chunk, batch_seconds: float, seconds_left: float) -> PendingTally:
        """Start on a chunk, and return the function that waits for its moments.

        Args:
            sampler: Draws the samples. All chunks of a batch have the same one.
            chunk: The paths to draw.
            batch_seconds: Roughly the work of the whole batch, which is all requests of one `Runner.draw`.
            seconds_left: The part of that work which comes after this chunk.
        """

    @abstractmethod
    def close(self) -> None:
        """Drop the chunks that have not started, and do not wait for the rest."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Threads(Workers):
    """Threads of this process: by default, one for each core. They start only when there is work worth one."""

    MOST = 1024

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()
        self._executor: Executor | None = None
        self.backlog = _CHUNKS_PER_THREAD * self._threads

    def submit(self, sampler: Sampler, chunk: Chunk, batch_seconds: float, seconds_left: float) -> PendingTally:
        # A kernel cannot be interrupted, so a long chunk leaves the calling thread free to take a Ctrl-C.
        brief = sampler.seconds(chunk.level) * GRAIN < _LONGEST_UNINTERRUPTIBLE
        if batch_seconds < _NOT_WORTH_A_THREAD or (self._threads == 1 and brief):
            return on_calling_thread(sampler, chunk)
        if self._executor is None:
            from concurrent.futures import ThreadPoolExecutor

            self._executor = ThreadPoolExecutor(self._threads)
        return self._executor.submit(sampler.sample, *chunk).result

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(wait=False, cancel_futures=True)

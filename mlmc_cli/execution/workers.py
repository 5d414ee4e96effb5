"""Who computes a chunk. Threads are the default; `cluster` has the same interface for Dask."""

import os
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import GRAIN, Sampler

if TYPE_CHECKING:
    from concurrent.futures import Executor

Chunk = tuple[int, int, int, int]  # the arguments of Sampler.sample

_PROMPT = 0.1  # seconds: the main thread takes no longer kernel call, since Ctrl-C waits for it
_NOT_WORTH_A_THREAD = 0.0005  # seconds of work


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """The calling thread alone."""

    backlog = 0  # chunks to keep under way

    def submit(self, sampler: Sampler, chunk: Chunk, job_seconds: float, left: float) -> Callable[[], Tally]:
        """Returns the function that waits for the result.

        `job_seconds` is roughly the whole batch's work, and `left` the part of it that comes after this chunk.
        """
        return partial(sampler.sample, *chunk)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Drops what has not started, and does not wait for the rest."""


class Threads(Workers):
    MOST = 1024

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()
        self.backlog = 4 * self._threads

    @cached_property
    def _executor(self) -> "Executor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self._threads)

    def submit(self, sampler: Sampler, chunk: Chunk, job_seconds: float, left: float) -> Callable[[], Tally]:
        # A kernel cannot be interrupted, so a long chunk leaves the calling thread free to take a Ctrl-C.
        quick = sampler.seconds(chunk[1]) * GRAIN < _PROMPT
        if job_seconds < _NOT_WORTH_A_THREAD or (self._threads == 1 and quick):
            return super().submit(sampler, chunk, job_seconds, left)
        return self._executor.submit(sampler.sample, *chunk).result

    def __exit__(self, *exception: object) -> None:
        if "_executor" in vars(self):
            self._executor.shutdown(wait=False, cancel_futures=True)

"""Dask workers in place of threads. They get the same chunks, and only moments come back.

A Dask task costs milliseconds, so one task carries several chunks. Each still has a tally of its own, and the
bundling cannot change the result.
"""

import math
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.execution.connection import Connection
from mlmc_cli.execution.workers import Chunk, PendingTally, Workers, on_calling_thread

LONGEST_TASK = 1.0  # seconds, roughly. It bounds the work lost to an interruption
_SHORTEST_TASK = 0.02  # less work than this is done sooner than it is sent
_TASKS_PER_THREAD = 3  # under way, so that a worker has its next one at hand
_LARGEST_INLINE = 100_000  # bytes of a sampler that travels with every task

Outcome = TypeVar("Outcome")


@dataclass
class _DaskTask:
    sampler: Sampler
    chunks: list[Chunk] = field(default_factory=list)
    seconds: float = 0.0
    future: Any = None
    tallies: list[Tally] = field(default_factory=list)


class Cluster(Workers):
    """The workers of the Dask scheduler at `address`. `notify` is told of waits, and of versions that differ."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        self._connection = Connection(address, notify)
        self._pickled: WeakKeyDictionary[Sampler, Any] = WeakKeyDictionary()
        self._unsent: _DaskTask | None = None  # the task that is being filled with chunks
        self._task_sizes: deque[int] = deque()  # of the latest tasks. The backlog is their chunks
        self.backlog = 0

    def submit(self, sampler: Sampler, chunk: Chunk, batch_seconds: float, seconds_left: float) -> PendingTally:
        if batch_seconds < _SHORTEST_TASK:
            return on_calling_thread(sampler, chunk)
        if self._unsent is None:
            self._unsent = _DaskTask(sampler)
        task = self._unsent
        task.chunks.append(chunk)
        task.seconds += sampler.seconds(chunk.level) * chunk.paths
        self.backlog += 1
        if task.seconds >= self._task_seconds(seconds_left):
            self._send(task)
        return partial(self._result, task, len(task.chunks) - 1)

    @property
    def threads(self) -> int:
        """Of all workers."""
        return self._connection.threads

    def results_of(self, jobs: Iterable[Callable[[], Outcome]]) -> Iterator[Outcome]:
        """Calls each job on a worker, and gives the results in order. Only a few are under way at once."""
        futures: deque[Any] = deque()
        for job in jobs:
            futures.append(self._connection.submit_job(pickle.dumps(job)))
            while len(futures) > _TASKS_PER_THREAD * self.threads:
                yield from self._connection.result(futures.popleft())
        for future in futures:
            yield from self._connection.result(future)

    def close(self) -> None:
        self._connection.close()

    def _task_seconds(self, seconds_left: float) -> float:
        """Long tasks have less overhead. They shrink towards the end of the batch, so the workers finish together.

        With the 4, there are as many as if all had the length √(_SHORTEST_TASK · batch_seconds / threads).
        """
        share = max(4 * seconds_left / self._connection.threads, _SHORTEST_TASK)
        return min(math.sqrt(_SHORTEST_TASK * share), LONGEST_TASK)

    def _send(self, task: _DaskTask) -> None:
        if task.sampler not in self._pickled:
            pickled = pickle.dumps(task.sampler)
            self._pickled[task.sampler] = self._connection.keep(pickled) if len(pickled) > _LARGEST_INLINE else pickled
        task.future = self._connection.submit(self._pickled[task.sampler], task.chunks)
        self._unsent = None
        self._task_sizes.append(len(task.chunks))
        while len(self._task_sizes) > _TASKS_PER_THREAD * self._connection.threads:
            self.backlog -= self._task_sizes.popleft()

    def _result(self, task: _DaskTask, index: int) -> Tally:
        if self._unsent is not None:  # the batch's last task
            self._send(self._unsent)
        if not task.tallies:
            task.tallies = self._connection.result(task.future)
        return task.tallies[index]

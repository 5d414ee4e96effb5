"""Dask workers in place of threads. They get the same chunks, and only moments come back.

A Dask task costs milliseconds, so one task carries several chunks. Each still has a tally of its own, and the
bundling cannot change the result.
"""

import math
import pickle
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.execution.connection import Connection
from mlmc_cli.execution.workers import Chunk, Workers

LONGEST_TASK = 1.0  # seconds, roughly. It bounds the work lost to an interruption
_SHORTEST_TASK = 0.02  # less work than this is done sooner than it is sent
_TASKS_PER_THREAD = 3  # under way, so that a worker has its next one at hand
_LARGEST_INLINE = 100_000  # bytes of a sampler that travels with every task


@dataclass
class _Task:
    sampler: Sampler
    chunks: list[Chunk] = field(default_factory=list)
    seconds: float = 0.0
    future: Any = None
    tallies: list[Tally] = field(default_factory=list)


class Cluster(Workers):
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        self._connection = Connection(address, notify)
        self._pickled: dict[Sampler, Any] = {}
        self._filling: _Task | None = None
        self._sizes: deque[int] = deque()  # of the latest tasks. The backlog is their chunks

    def submit(self, sampler: Sampler, chunk: Chunk, job_seconds: float, left: float) -> Callable[[], Tally]:
        if job_seconds < _SHORTEST_TASK:
            return super().submit(sampler, chunk, job_seconds, left)
        task = self._filling = self._filling or _Task(sampler)  # a batch has one sampler
        task.chunks.append(chunk)
        task.seconds += sampler.seconds(chunk[1]) * chunk[3]
        self.backlog += 1
        # Long tasks have less overhead. They shrink towards the end of the batch, so the workers finish together.
        # With the 4, there are as many as if all had the length √(_SHORTEST_TASK · job_seconds / threads).
        share = math.sqrt(_SHORTEST_TASK * max(4 * left / self._connection.threads, _SHORTEST_TASK))
        if task.seconds >= min(share, LONGEST_TASK):
            self._send(task)
        return partial(self._result, task, len(task.chunks) - 1)

    def _send(self, task: _Task) -> None:
        if task.sampler not in self._pickled:
            pickled = pickle.dumps(task.sampler)
            self._pickled[task.sampler] = self._connection.keep(pickled) if len(pickled) > _LARGEST_INLINE else pickled
        task.future = self._connection.submit(self._pickled[task.sampler], task.chunks)
        self._filling = None
        self._sizes.append(len(task.chunks))
        while len(self._sizes) > _TASKS_PER_THREAD * self._connection.threads:
            self.backlog -= self._sizes.popleft()

    def _result(self, task: _Task, index: int) -> Tally:
        if self._filling is not None:  # the batch's last task
            self._send(self._filling)
        task.tallies = task.tallies or self._connection.result(task.future)
        return task.tallies[index]

    def __exit__(self, *exception: object) -> None:
        self._connection.close()

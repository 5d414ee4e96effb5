"""Draws samples in fixed chunks, on whatever workers there are, and merges them in a fixed order."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mlmc_cli.driver.checkpoint import Checkpoint
from mlmc_cli.driver.moments import Tally, merge
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.driver.workers import Workers
from mlmc_cli.errors import NotFiniteError

LONGEST_CHUNK = 0.2  # seconds, roughly. It bounds the work lost to an interruption
_SHORTEST_CHUNK = 0.0005

Progress = Callable[[str, float, float], None]  # a label, and the cost done and expected under it


class Request(NamedTuple):
    level: int
    first: int
    paths: int


def chunk_size(sampler: Sampler, request: Request) -> int:
    """A power of two. Chunks grow as the root of the job, so both their number and their share of overhead improve."""
    each = sampler.seconds(request.level)
    seconds = min(math.sqrt(_SHORTEST_CHUNK * max(request.paths * each, _SHORTEST_CHUNK)), LONGEST_CHUNK)
    return min(max(1 << round(math.log2(max(seconds / each, 1))), sampler.smallest_chunk), sampler.largest_chunk)


class Runner:
    def __init__(self, workers: Workers, checkpoint: Checkpoint | None = None, progress: Progress | None = None):
        self._workers, self._checkpoint, self._progress = workers, checkpoint or Checkpoint(), progress
        self._setup_seconds = 0.0
        self.begin("")

    def clock(self) -> float:
        """Seconds. It stands still while a sampler compiles."""
        return time.perf_counter() - self._setup_seconds

    def begin(self, label: str) -> None:
        """Starts a new piece of work, for the progress report."""
        self._label, self._done, self._expected = label, 0.0, 0.0

    def expect(self, cost: float) -> None:
        """Of the whole piece of work."""
        self._expected = cost

    def prepare(self, sampler: Sampler, level: int) -> None:
        started = time.perf_counter()
        sampler.prepare(level)
        self._setup_seconds += time.perf_counter() - started

    def draw(self, sampler: Sampler, key: int, requests: Sequence[Request], ahead: float = 0.0) -> list[Tally]:
        """One tally for each request. `ahead` is the cost that is likely still to come, these requests included."""
        for request in requests:
            self.prepare(sampler, request.level)
        ahead = max(ahead, sum(sampler.cost(level) * paths for level, _, paths in requests))
        expected = max(self._expected, self._done + ahead)
        names = [f"{key:x} {level} {first} {paths}" for level, first, paths in requests]
        tallies = [self._checkpoint.recall(name) for name in names]
        done = [tally[0].n if tally else 0 for tally in tallies]
        self._done += sum(sampler.cost(request.level) * n for request, n in zip(requests, done, strict=True))

        for i, tally in self._results(sampler, key, requests, done):
            level = requests[i].level
            tallies[i] = merge(tallies[i], tally)
            if not all(moments.finite for moments in tallies[i]):
                raise NotFiniteError(
                    f"A sample on level {level} is not finite. Likely cause: {sampler.likely_cause(level)}"
                )
            self._checkpoint.record(names[i], tallies[i])
            self._done += sampler.cost(level) * tally[0].n
            if self._progress:
                self._progress(self._label, self._done, expected)
        return tallies

    def _results(
        self, sampler: Sampler, key: int, requests: Sequence[Request], done: list[int]
    ) -> Iterator[tuple[int, Tally]]:
        """Each chunk's request and tally, in order. Only a few are under way at once, so memory stays flat."""
        seconds = sum(sampler.seconds(level) * paths for level, _, paths in requests)
        left = seconds - sum(sampler.seconds(request.level) * n for request, n in zip(requests, done, strict=True))
        pending: deque[tuple[int, Callable[[], Tally]]] = deque()
        for i, request in enumerate(requests):
            size, end = chunk_size(sampler, request), request.first + request.paths
            for first in range(request.first + done[i], end, size):
                chunk = key, request.level, first, min(size, end - first)
                left -= sampler.seconds(request.level) * chunk[3]
                pending.append((i, self._workers.submit(sampler, chunk, seconds, left)))
                while len(pending) > self._workers.backlog:
                    j, result = pending.popleft()
                    yield j, result()
        for j, result in pending:
            yield j, result()

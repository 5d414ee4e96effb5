"""Draws samples in fixed chunks, on whatever workers there are, and merges them in a fixed order."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from mlmc_cli.driver.moments import Tally, merge
from mlmc_cli.driver.sampler import Request, Sampler
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.recall import Checkpoint, Compartment, request_name
from mlmc_cli.execution.workers import Workers

LONGEST_CHUNK = 0.2  # seconds, roughly. It bounds the work lost to an interruption
_SHORTEST_CHUNK = 0.0005  # seconds; handing a chunk to a thread takes a tenth of that

Progress = Callable[[str, float, float], None]  # a label, and the cost done and expected under it
Item = TypeVar("Item")


class Estimate(NamedTuple):
    label: str
    value: float
    error: float


def chunk_size(sampler: Sampler, request: Request) -> int:
    """A power of two. Chunks grow as the root of the job, so both their number and their share of overhead improve."""
    each = sampler.seconds(request.level)
    seconds = min(math.sqrt(_SHORTEST_CHUNK * max(request.paths * each, _SHORTEST_CHUNK)), LONGEST_CHUNK)
    return min(max(1 << round(math.log2(max(seconds / each, 1))), sampler.smallest_chunk), sampler.largest_chunk)


class Runner:
    def __init__(self, workers: Workers, checkpoint: Checkpoint | None = None, progress: Progress | None = None):
        self._workers, self.checkpoint, self._progress = workers, checkpoint or Checkpoint(), progress
        self._setup_seconds = 0.0
        self._whole, self._compartments = self.checkpoint, itertools.count()
        self._share = 0.0  # of the parts, those that have been started; 0 unless the work comes in parts
        self._label, self._done, self._expected = "", 0.0, 0.0
        self.estimate: Estimate | None = None  # so far: the first that is asked for, and not a Greek after it

    def clock(self) -> float:
        return time.perf_counter() - self._setup_seconds

    def begin(self, label: str) -> None:
        """Starts a new piece of work, for the progress report."""
        if not self._share:
            self._label, self._done, self._expected = label, 0.0, 0.0

    def expect(self, cost: float) -> None:
        """Of the whole piece of work."""
        self._expected = cost

    def parts(self, label: str, items: Sequence[Item]) -> Iterator[Item]:
        """One piece of work with a problem for each item. Those to come are expected to cost as the others did."""
        self.begin(label)
        for i, item in enumerate(items):
            self._share = (i + 1) / len(items)
            self.apart()
            yield item
        self._share, self.checkpoint = 0.0, self._whole

    def apart(self) -> None:
        """What follows is another problem, though it may be drawn with the same keys."""
        self.checkpoint = Compartment(self._whole, next(self._compartments))

    def prepare(self, sampler: Sampler, level: int) -> None:
        started = time.perf_counter()
        sampler.prepare(level)
        self._setup_seconds += time.perf_counter() - started

    def report(self, value: float, error: float) -> None:
        if self.estimate is None or self.estimate.label == self._label:
            self.estimate = Estimate(self._label, value, error)

    def head_start(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        stored = self.checkpoint.inherited(key)
        tallies: dict[int, Tally] = {}
        if self._fit(sampler, ((request.level, tally) for request, tally in stored.items())):
            for (level, first, _), tally in sorted(stored.items()):
                if first == (tallies[level][0].n if level in tallies else 0):
                    tallies[level] = merge(tallies.get(level, ()), tally)
        return tallies

    def _fit(self, sampler: Sampler, stored: Iterable[tuple[int, Tally]]) -> bool:
        if all(sampler.fits(level, tally) for level, tally in stored if tally):
            return True
        self.checkpoint.reject("has samples of another kind than this version draws")
        return False

    def draw(self, sampler: Sampler, key: int, requests: Sequence[Request], ahead: float = 0.0) -> list[Tally]:
        for request in requests:
            self.prepare(sampler, request.level)
        ahead = max(ahead, sum(sampler.cost(level) * paths for level, _, paths in requests))
        expected = max(self._expected, (self._done + ahead) / (self._share or 1))
        names = [request_name(key, request) for request in requests]
        tallies = [self.checkpoint.recall(name) for name in names]
        if not self._fit(sampler, zip((request.level for request in requests), tallies, strict=True)):
            tallies = [()] * len(requests)
        done = [tally[0].n if tally else 0 for tally in tallies]
        self._done += sum(sampler.cost(request.level) * n for request, n in zip(requests, done, strict=True))

        for i, tally in self._results(sampler, key, requests, done):
            level = requests[i].level
            tallies[i] = merge(tallies[i], tally)
            if not all(moments.finite for moments in tallies[i]):
                raise NotFiniteError(
                    f"A sample on level {level} is not finite. Likely cause: {sampler.likely_cause(level)}"
                )
            self.checkpoint.record(names[i], tallies[i])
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

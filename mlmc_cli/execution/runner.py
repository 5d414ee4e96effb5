"""Draws samples in fixed chunks, on whatever workers there are, and merges them in a fixed order."""

import itertools
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from mlmc_cli.driver.moments import Tally, merge
from mlmc_cli.driver.sampler import Request, Sampler
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.checkpoint import Checkpoint, CheckpointSection, NoCheckpoint
from mlmc_cli.execution.progress import Listener, ProgressMeter, SizedBy, Stage
from mlmc_cli.execution.workers import Chunk, PendingTally, Workers

LONGEST_CHUNK = 0.2  # seconds, roughly. It bounds the work lost to an interruption
_SHORTEST_CHUNK = 0.0005  # seconds; handing a chunk to a thread takes a tenth of that
_FOR_EACH_OUTPUT = 0.0002  # seconds more, since its moments are merged in Python

Item = TypeVar("Item")


def chunk_size(sampler: Sampler, request: Request) -> int:
    """The paths in each chunk of a request: a power of two, which depends on neither the clock nor the workers.

    Chunks grow as the root of the request, so both their number and their share of overhead improve.
    """
    path_seconds = sampler.seconds(request.level)
    shortest = _SHORTEST_CHUNK + _FOR_EACH_OUTPUT * (len(sampler.outputs) - 1)
    request_seconds = max(request.paths * path_seconds, shortest)
    chunk_seconds = min(math.sqrt(shortest * request_seconds), LONGEST_CHUNK)
    paths = 1 << round(math.log2(max(chunk_seconds / path_seconds, 1)))
    return min(max(paths, sampler.smallest_chunk), sampler.largest_chunk)


class Runner:
    """What the driver and the experiments draw their samples through.

    Args:
        workers: Compute the chunks.
        checkpoint: Gives back the samples of an interrupted run, and keeps the new ones.
        listener: Is sent the events of `execution/progress.py`.
    """

    def __init__(self, workers: Workers, checkpoint: Checkpoint | None = None, listener: Listener | None = None):
        self._workers = workers
        self._whole_checkpoint = checkpoint or NoCheckpoint()
        self.checkpoint = self._whole_checkpoint  # or the current problem's section of it
        self._section_indices = itertools.count()
        self._progress = ProgressMeter(listener)
        self._compile_seconds = 0.0

    def clock(self) -> float:
        """Seconds, on a clock that stands still while kernels are compiled."""
        return time.perf_counter() - self._compile_seconds

    def begin(self, label: str, sized_by: SizedBy = SizedBy.EPS) -> None:
        """Start a new stage of the progress report."""
        self._progress.begin(Stage(label, sized_by))

    def expect(self, cost: float) -> None:
        """Tell the progress report what the whole stage will cost."""
        self._progress.expect_total(cost)

    def report(self, value: float, error: float) -> None:
        """Tell the progress report the estimate so far, and its RMS error."""
        self._progress.estimated(value, error)

    def parts(self, label: str, items: Sequence[Item]) -> Iterator[Item]:
        """Go through the items as one stage, with a problem of its own for each."""
        self.begin(label)
        for index, item in enumerate(items):
            self._progress.begin_part(index, len(items))
            self.next_problem()
            yield item
        self._progress.end_parts()
        self.checkpoint = self._whole_checkpoint

    def next_problem(self) -> None:
        """What follows has its own section of the checkpoint, since it may be drawn with the same keys."""
        self.checkpoint = CheckpointSection(self._whole_checkpoint, next(self._section_indices))

    def shared_section(self, first_part: int, parts: int) -> Checkpoint:
        """A section of the checkpoint for samples that several parts have in common."""
        return CheckpointSection(self._whole_checkpoint, parts << 32 | first_part)

    @contextmanager
    def using(self, checkpoint: Checkpoint) -> Iterator[None]:
        """For a while, take this one for the checkpoint."""
        usual = self.checkpoint
        self.checkpoint = checkpoint
        try:
            yield
        finally:
            self.checkpoint = usual

    def prepare(self, sampler: Sampler, level: int) -> None:
        """Compile what the level needs, off the clock."""
        self._prepare(sampler, level)

    def _prepare(self, sampler: Sampler, level: int) -> None:
        started = time.perf_counter()
        sampler.prepare(level)
        self._compile_seconds += time.perf_counter() - started

    def head_start(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        """By level, the samples that another build left in the checkpoint, up to the first gap in their paths."""
        stored = self.checkpoint.inherited(key)
        if not self._accept_stored(sampler, stored.items()):
            return {}
        tallies: dict[int, Tally] = {}
        for request, tally in sorted(stored.items()):
            so_far = tallies.get(request.level, ())
            if request.first == _paths_in(so_far):
                tallies[request.level] = merge(so_far, tally)
        return tallies

    def looked_ahead(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        """A checkpoint does not tell the look-ahead levels from the others, so all are in the `head_start`."""
        return {}

    def draw(self, sampler: Sampler, key: int, requests: Sequence[Request], ahead: float = 0.0) -> list[Tally]:
        """The moments of each request's paths, on the random stream `key`.

        `ahead` is the cost that the caller expects from here on, for the progress report.
        """
        for request in requests:
            self._prepare(sampler, request.level)
        batch_cost = sum(sampler.cost(request.level) * request.paths for request in requests)
        self._progress.expect_more(max(ahead, batch_cost))

        tallies = self._recall(sampler, key, requests)
        recalled = [_paths_in(tally) for tally in tallies]
        for request, paths in zip(requests, recalled, strict=True):
            self._progress.skip(sampler.cost(request.level) * paths)

        for index, chunk_tally in self._chunk_tallies(sampler, key, requests, recalled):
            request = requests[index]
            tallies[index] = merge(tallies[index], chunk_tally)
            _require_finite(tallies[index], sampler, request.level)
            self.checkpoint.record(key, request, tallies[index])
            self._progress.advance(sampler.cost(request.level) * _paths_in(chunk_tally))
        return tallies

    def _recall(self, sampler: Sampler, key: int, requests: Sequence[Request]) -> list[Tally]:
        tallies = [self.checkpoint.recall(key, request) for request in requests]
        if self._accept_stored(sampler, zip(requests, tallies, strict=True)):
            return tallies
        return [() for _ in requests]

    def _accept_stored(self, sampler: Sampler, stored: Iterable[tuple[Request, Tally]]) -> bool:
        """Whether these are samples of the kind that the sampler draws. If not, the checkpoint is set aside."""
        if all(sampler.fits(request.level, tally) for request, tally in stored if tally):
            return True
        self.checkpoint.reject("has samples of another kind than this version draws")
        return False

    def _chunk_tallies(
        self, sampler: Sampler, key: int, requests: Sequence[Request], recalled: Sequence[int]
    ) -> Iterator[tuple[int, Tally]]:
        """The index of each chunk's request, and its moments, in order, for the paths after the `recalled` ones.

        Only a few chunks are under way at once, so memory stays flat.
        """
        batch_seconds = sum(sampler.seconds(request.level) * request.paths for request in requests)
        seconds_left = batch_seconds
        for request, paths in zip(requests, recalled, strict=True):
            seconds_left -= sampler.seconds(request.level) * paths

        pending: deque[tuple[int, PendingTally]] = deque()
        for index, request in enumerate(requests):
            size = chunk_size(sampler, request)
            end = request.first + request.paths
            for first in range(request.first + recalled[index], end, size):
                chunk = Chunk(key, request.level, first, min(size, end - first))
                seconds_left -= sampler.seconds(chunk.level) * chunk.paths
                pending.append((index, self._workers.submit(sampler, chunk, batch_seconds, seconds_left)))
                while len(pending) > self._workers.backlog:
                    oldest, wait = pending.popleft()
                    yield oldest, wait()
        for oldest, wait in pending:
            yield oldest, wait()


def _paths_in(tally: Tally) -> int:
    return tally[0].n if tally else 0


def _require_finite(tally: Tally, sampler: Sampler, level: int) -> None:
    if not all(moments.finite for moments in tally):
        raise NotFiniteError(f"A sample on level {level} is not finite. Likely cause: {sampler.likely_cause(level)}")

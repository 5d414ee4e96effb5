"""The sums of a `Census` in a checkpoint, which is made for moments."""

import base64
import hashlib
import time
import zlib
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import Request
from mlmc_cli.execution.checkpoint import Checkpoint
from mlmc_cli.problem.census import Census, Sums, sums_in, tally_of

_RECORD_EVERY = 1.0  # seconds


class PackedCheckpoint(Checkpoint):
    """Stores a census's sums as compressed text, in the place of a level's replicates, under a mark of its thresholds.

    Sums about other thresholds, as another build or processor may have placed, are not taken.
    """

    def __init__(self, whole: Checkpoint, census: Census) -> None:
        self._whole = whole
        self._mark = hashlib.sha256(b"".join(x.tobytes() for x in census.thresholds)).hexdigest()[:16]
        self._next_record = time.monotonic() + _RECORD_EVERY

    def method(self) -> Mapping[str, Any] | None:
        return self._whole.method()

    def describe(self, method: Mapping[str, Any]) -> None:
        self._whole.describe(method)

    def recall(self, key: int, request: Request) -> Tally:
        stored = self._whole.recall(key, request)
        if not stored:
            return ()
        mark, text = cast(list[str], stored[0].replicates)
        if mark != self._mark:
            return ()
        return tally_of(Sums(stored[0].n, np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<f8")))

    def record(self, key: int, request: Request, tally: Tally) -> None:
        """Packing takes time, so a request under way is stored only now and then."""
        sums = sums_in(tally)
        if sums.n < request.paths and not self._is_due():
            return
        text = base64.b64encode(zlib.compress(sums.values.astype("<f8").tobytes(), level=1)).decode()
        self._whole.record(key, request, (Moments(sums.n, 0.0, 0.0, 0.0, 0.0, cast(list[float], [self._mark, text])),))

    def _is_due(self) -> bool:
        now = time.monotonic()
        if now < self._next_record:
            return False
        self._next_record = now + _RECORD_EVERY
        return True

    def inherited(self, key: int) -> dict[Request, Tally]:
        return {}

    def reject(self, why: str) -> None:
        self._whole.reject(why)

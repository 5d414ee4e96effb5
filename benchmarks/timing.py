"""Timing on a noisy machine: the rivals take turns, and each keeps its best time."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    ratio: float
    target: str  # such as "≥ 15" or "≤ 2", or empty
    detail: str

    @property
    def verdict(self) -> str:
        if not self.target:
            return ""
        bound = float(self.target[1:])
        return "met" if (self.ratio >= bound if self.target[0] == "≥" else self.ratio <= bound) else "missed"


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(*rivals: Callable[[], object], rounds: int = 7) -> list[float]:
    """The first round also compiles, so there must be at least two."""
    times = [[seconds(rival) for rival in rivals] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def duration(time: float) -> str:
    return f"{time * 1e3:.3g} ms" if time < 0.9995 else f"{time:.3g} s"


def against(ours: float, theirs: float) -> str:
    return f"{duration(ours)} against {duration(theirs)}"

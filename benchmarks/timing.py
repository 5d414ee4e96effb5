"""Timing on a noisy machine: the rivals take turns, and each keeps its best time."""

import math
import time
from collections.abc import Callable
from statistics import fmean, median, stdev
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    ratio: float
    target: str  # the least that will do, such as "≥ 15" or "≤ 2"; or empty
    detail: str
    goal: str = ""  # what is hoped for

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


class Trial(NamedTuple):
    seconds: float  # the mean
    error: float  # the RMS

    def __str__(self) -> str:
        return f"{duration(self.seconds)} with error {self.error:.2g}"


def _timed(pricer: Callable[[int], float], seed: int) -> tuple[float, float]:
    started = time.process_time()
    value = pricer(seed)
    return value, time.process_time() - started


def trial(pricer: Callable[[int], float], exact: float | None, runs: int) -> Trial:
    """Over seeds, in this process's processor time. With no exact value, the error is the values' deviation."""
    pricer(runs + 1)
    timed = {seed: _timed(pricer, seed) for seed in range(1, runs + 1)}
    usual = median(taken for _, taken in timed.values())
    # A seed that is the first to need some level also compiles its kernel, so a slow one is timed again.
    timed |= {seed: _timed(pricer, seed) for seed, (_, taken) in timed.items() if taken > 3 * usual}
    values = [value for value, _ in timed.values()]
    each = fmean(taken for _, taken in timed.values())
    return Trial(each, stdev(values) if exact is None else math.sqrt(fmean((x - exact) ** 2 for x in values)))


def speed_up(measure: str, ours: Trial, theirs: Trial, target: str = "", goal: str = "") -> Row:
    return Row(measure, theirs.seconds / ours.seconds, target, f"{ours}, against {theirs}", goal)

"""Whole calls against those of release 0.2.0, which is unpacked from the repository's history."""

import io
import json
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.common import MARKET_CALL, ROOT, example
from benchmarks.contracts import AUTOCALLABLE
from benchmarks.timing import Row, against

COMMIT = "4d8d74e"
_TURNS = 9

# It runs in the folder of either version. For each call that it is sent, it prints the mean processor time.
_TIMER = """
import json, sys, time
import mlmc_cli
for line in sys.stdin:
    config, eps, fast, runs = json.loads(line)
    started = time.process_time()
    for seed in range(1, runs + 1):
        mlmc_cli.price(config, eps=eps, seed=seed, fast=fast, threads=1)
    print((time.process_time() - started) / runs, flush=True)
"""


class Call(NamedTuple):
    config: dict[str, Any]
    eps: float
    fast: bool
    runs: int


@cache
def _folder() -> Path:
    folder = ROOT / "build" / f"release-{COMMIT}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", COMMIT, "mlmc_cli"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def _timer(folder: Path) -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", _TIMER], stdin=pipe, stdout=pipe, cwd=folder, text=True)


def _seconds(timer: subprocess.Popen[str], call: Call) -> float:
    print(json.dumps(call), file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def side_by_side(calls: list[Call]) -> list[tuple[float, float]]:
    """For each call, today's time and that of the release. They take short turns, so that both meet the same noise.
    Each keeps its best, since the first turn also loads the kernels."""
    best = []
    with _timer(ROOT) as today, _timer(_folder()) as release:
        for call in calls:
            now, then = zip(*[(_seconds(today, call), _seconds(release, call)) for _ in range(_TURNS)], strict=True)
            best.append((min(now), min(then)))
    return best


def stated(name: str) -> dict[str, Any]:
    """An example without the keys that the release does not know."""
    return {section: keys for section, keys in example(name).items() if section in ("sde", "basket", "option")}


def against_release() -> Iterator[Row]:
    calls = {
        "`--fast`, european, ε = 0.001": Call(stated("european"), 0.001, fast=True, runs=20),
        "`--fast`, asian, ε = 0.001": Call(stated("asian"), 0.001, fast=True, runs=20),
        "`--fast`, barrier, ε = 0.001": Call(stated("barrier"), 0.001, fast=True, runs=12),
        "`--fast`, market Heston, ε = 0.01": Call(MARKET_CALL, 0.01, fast=True, runs=20),
        "`--fast`, market Heston, ε = 0.1": Call(MARKET_CALL, 0.1, fast=True, runs=60),
        "`--fast`, autocallable, ε = 0.01": Call(AUTOCALLABLE, 0.01, fast=True, runs=12),
        "The default method, barrier, ε = 0.01": Call(stated("barrier"), 0.01, fast=False, runs=8),
    }
    for (name, call), (now, then) in zip(calls.items(), side_by_side(list(calls.values())), strict=True):
        target, goal = ("≥ 1.5", "≥ 3") if call.fast else ("≥ 0.95", "")
        yield Row(f"{name}: speed-up", then / now, target, against(now, then), goal)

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
_TURNS = 2

# It runs in the folder of either version, and prints each call's mean processor time over the seeds. Of three
# passes it keeps the best, since the first also loads the kernel of each level that some seed needs.
_TIMER = """
import json, sys, time
import mlmc_cli
for config, eps, fast, runs in json.load(sys.stdin):
    passes = []
    for _ in range(3):
        started = time.process_time()
        for seed in range(1, runs + 1):
            mlmc_cli.price(config, eps=eps, seed=seed, fast=fast, threads=1)
        passes.append((time.process_time() - started) / runs)
    print(min(passes))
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


def _seconds(folder: Path, calls: list[Call]) -> list[float]:
    output = subprocess.check_output([sys.executable, "-c", _TIMER], input=json.dumps(calls), cwd=folder, text=True)
    return [float(line) for line in output.split()]


def side_by_side(calls: list[Call]) -> list[tuple[float, float]]:
    """For each call, today's time and that of the release. They take turns, and each keeps its best."""
    turns = [(_seconds(ROOT, calls), _seconds(_folder(), calls)) for _ in range(_TURNS)]
    return [(min(now[i] for now, _ in turns), min(then[i] for _, then in turns)) for i in range(len(calls))]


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

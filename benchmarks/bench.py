"""Every speed and memory target, side by side with its rival.

With names of parts or of their files as arguments, such as `smile` or `peers`, it measures only those, and the other
rows of results/bench.csv and docs/performance.md stay as they are.
"""

import csv
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads: the peers get one thread, as we do

from benchmarks import (
    book,
    contracts,
    exercise,
    fast,
    jumps,
    kernels,
    notes,
    peers,
    picture,
    processes,
    released,
    simulate,
    sweeps,
    systems,
)
from benchmarks.common import RESULTS, write_between_marks, write_csv
from benchmarks.timing import Row
from mlmc_cli.execution.workers import usable_cores
from mlmc_cli.lanes.jit import processor

Part = Callable[[], Iterator[Row]]
Record = dict[str, str]  # a line of bench.csv

# Each question heads a table of the page. To add rows, write a part and list it here.
QUESTIONS: dict[str, list[Part]] = {
    "Is it quicker than other tools?": [
        picture.time_against_error,
        fast.against_scipy,
        fast.against_pyfeng,
        peers.quantlib,
        contracts.daily_barrier,
        peers.against_qmcpy,
        contracts.autocallable,
        notes.price_against_dal,
    ],
    "What do `--fast` and Sobol points gain?": [fast.against_default, fast.sobol],
    "Is it quicker than release 0.2.0?": [released.against_release],
    "What do many prices cost?": [sweeps.smile, sweeps.other_sweeps, book.thousand_trades, sweeps.tracing],
    "What do the Greeks cost?": [kernels.greeks, kernels.bumping, kernels.jumping_greek, notes.greeks_against_dal],
    "What do jumps cost?": [jumps.against_numpy, jumps.against_none, jumps.by_intensity],
    "What does early exercise take?": [
        exercise.put_against_dal,
        exercise.best_of_five_against_quantlib,
        exercise.many_exercise_dates,
        exercise.wide_baskets,
    ],
    "How good are the kernels?": [kernels.against_cpp, kernels.against_floor_and_numpy, kernels.held_to_avx2],
    "What does a model of your own cost?": [kernels.custom_model, systems.typed_heston, systems.rotation],
    "How does it grow with assets, states and dates?": [
        kernels.width,
        processes.five_hundred_assets,
        systems.compiling,
        contracts.many_dates,
    ],
    "What does `simulate` take?": [simulate.against_diffrax, simulate.memory],
    "What does a whole command take?": [processes.start_up, processes.whole_run, processes.memory],
    "Does it use more cores?": [kernels.threads, processes.cluster],
}
COLUMNS = ("part", "measure", "value", "target", "goal", "verdict", "detail", "processor")


def name_of(part: Part) -> str:
    """Its file and its function, such as `sweeps.smile`."""
    return f"{part.__module__.rpartition('.')[2]}.{part.__name__}"


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    name = named[1] if named else platform.machine()
    return f"{name} ({processor().name}, {processor().vectors}), {usable_cores()} cores"


def _measure(part: Part) -> list[Record]:
    started = time.perf_counter()
    records = []
    for row in part():
        print(f"{row.ratio:7.3g} {row.target:6} {row.verdict:6} {row.measure}. {row.detail}", flush=True)
        cells = (row.measure, f"{row.ratio:.4g}", row.target, row.goal, row.verdict, row.detail)
        records.append(dict(zip(COLUMNS, (name_of(part), *cells, _machine()), strict=True)))
    print(f"{'':21} ({name_of(part)} took {time.perf_counter() - started:.0f} s)", flush=True)
    return records


def _stored() -> dict[str, list[Record]]:
    """The rows of the last runs, by part."""
    records: dict[str, list[Record]] = {}
    with (RESULTS / "bench.csv").open(encoding="utf-8", newline="") as file:
        for record in csv.DictReader(file):
            records.setdefault(record["part"], []).append(record)
    return records


def _table_line(record: Record) -> str:
    value = float(record["value"])
    shown = f"{value:,.0f}" if value > 99 else f"{value:.3g}"
    target = f"{record['target']}, **missed**" if record["verdict"] == "missed" else record["target"]
    return f"| {record['measure']} | {shown} | {target} | {record['goal']} | {record['detail']} |"


def _write(records: dict[str, list[Record]]) -> None:
    listed = []
    lines = []
    for question, parts in QUESTIONS.items():
        answers = [record for part in parts for record in records.get(name_of(part), [])]
        if answers:
            lines += ["", f"## {question}", "", "| Measure | Value | At least | Goal | Detail |", "| --- " * 5 + "|"]
            lines += map(_table_line, answers)
        listed += answers
    machines = " and ".join(dict.fromkeys(record["processor"] for record in listed))
    write_csv("bench.csv", COLUMNS, [[record[column] for column in COLUMNS] for record in listed])
    write_between_marks("performance.md", "bench", "\n".join([f"Measured on {machines}.", *lines]))


def main(chosen: list[str]) -> None:
    parts = {part: {name_of(part), *name_of(part).split(".")} for listed in QUESTIONS.values() for part in listed}
    if unknown := set(chosen).difference(*parts.values()):
        raise SystemExit(f"No part is named {', '.join(sorted(unknown))}. There are: {', '.join(map(name_of, parts))}.")
    records = _stored()
    for part, names in parts.items():
        if not chosen or not names.isdisjoint(chosen):
            records[name_of(part)] = _measure(part)
            _write(records)


if __name__ == "__main__":
    main(sys.argv[1:])

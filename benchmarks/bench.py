"""Every speed and memory target, in one run. With arguments it runs only the named parts, and writes nothing."""

import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads: the peers get one thread, as we do

from benchmarks import contracts, fast, kernels, peers, processes, systems
from benchmarks.common import ROOT, show, write_csv
from benchmarks.timing import Row
from mlmc_cli.execution.workers import usable_cores
from mlmc_cli.lanes.jit import processor

_HELD_TO_AVX2 = "import json; from benchmarks.kernels import against_cpp; print(json.dumps(list(against_cpp())))"


def held_to_avx2() -> Iterator[Row]:
    if processor().vectors == "AVX-512":
        environment = os.environ | {"MLMC_NO_AVX512": "1"}
        output = subprocess.check_output([sys.executable, "-c", _HELD_TO_AVX2], env=environment, cwd=ROOT)
        yield from (Row(*row) for row in json.loads(output))


PARTS = (
    held_to_avx2,
    kernels.against_cpp,
    kernels.against_floor_and_numpy,
    kernels.threads,
    kernels.custom_model,
    kernels.tracing,
    kernels.greeks,
    kernels.width,
    kernels.sobol,
    kernels.bumping,
    kernels.jumping_greek,
    fast.against_default,
    fast.against_scipy,
    fast.against_pyfeng,
    systems.typed_heston,
    systems.rotation,
    systems.compiling,
    contracts.daily_barrier,
    contracts.autocallable,
    contracts.many_dates,
    peers.quantlib,
    peers.against_qmcpy,
    processes.start_up,
    processes.sweep,
    processes.memory,
    processes.whole_run,
    processes.five_hundred_assets,
    processes.cluster,
)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    name = named[1] if named else platform.machine()
    return f"{name} ({processor().name}, {processor().vectors}), {usable_cores()} cores"


def main(chosen: list[str]) -> None:
    rows = []
    for part in PARTS:
        for row in part() if not chosen or part.__name__ in chosen else ():
            print(f"{row.ratio:7.3g} {row.target:6} {row.verdict:6} {row.measure}. {row.detail}", flush=True)
            rows.append(row)
    if not chosen:
        header = ["measure", "value", "target", "verdict", "detail", "processor"]
        write_csv("bench.csv", header, [[*row[:3], row.verdict, row.detail, _machine()] for row in rows])
        shown = [
            [row.measure, f"{row.ratio:,.0f}" if row.ratio > 99 else f"{row.ratio:.3g}", row.detail] for row in rows
        ]
        show("performance.md", "bench", ["Measure", "Value", "Detail"], shown, f"On {_machine()}.")


if __name__ == "__main__":
    main(sys.argv[1:])

"""Whole commands: start-up, memory, a wide basket from a cold cache, and Dask."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks.common import path_of
from benchmarks.kernels import wide_basket
from benchmarks.timing import Row, against, duration, race

MLMC = Path(sys.executable).with_name("mlmc")
BARRIER = path_of("barrier")
# An installed package has its bytecode, so a clone may write it too.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

# A child starts with its parent's peak memory, so a small process stands in between.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def usage(*arguments: Any, **environment: str) -> Usage:
    started, command = time.perf_counter(), [sys.executable, "-c", _WATCHER, MLMC, *map(str, arguments)]
    output, _, peak = (
        subprocess.check_output(command, env=ENVIRONMENT | environment, text=True).strip().rpartition("\n")
    )
    return Usage(time.perf_counter() - started, float(peak), output)


def start_up() -> Iterator[Row]:
    commands = [MLMC, "price", BARRIER], [sys.executable, "-c", "import numpy"]
    ours, numpy = race(*(partial(subprocess.check_output, command, env=ENVIRONMENT) for command in commands), rounds=12)
    measure = "The whole of `mlmc price configs/barrier.yaml`, warm cache: time over `import numpy`"
    yield Row(measure, ours / numpy, "≤ 3", against(ours, numpy), "≤ 2")


def memory() -> Iterator[Row]:
    tight, loose = (usage("price", BARRIER, "--eps", eps).megabytes for eps in (0.002, 0.02))
    yield Row(
        "Memory at ε = 0.002 over that at 0.02", tight / loose, "≤ 1.05", f"{tight:.0f} MB against {loose:.0f} MB"
    )


def whole_run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        run = usage("run", BARRIER, "--out", folder, "--threads", 2, MLMC_CACHE_DIR=folder)
    yield Row("`mlmc run configs/barrier.yaml`, two threads, cold cache: seconds", run.seconds, "≤ 10", "")
    yield Row("The same: MB", run.megabytes, "≤ 400", "")


def five_hundred_assets() -> Iterator[Row]:
    config = wide_basket(500, matrix=True)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "correlation.csv"), config["basket"]["correlation"], fmt="%.10f", delimiter=",")
        config["basket"]["correlation"] = "correlation.csv"
        Path(folder, "wide.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(config))))
        run = usage("price", Path(folder, "wide.yaml"), "--eps", 0.02, "--threads", 1, "--json", MLMC_CACHE_DIR=folder)
    detail = f"{duration(run.seconds - json.loads(run.output)['seconds'])} to start, read and compile"
    yield Row("500 assets with a full matrix, ε = 0.02, one thread, cold cache: seconds", run.seconds, "≤ 60", detail)
    yield Row("The same: MB", run.megabytes, "≤ 1000", "")


def cluster() -> Iterator[Row]:
    from distributed import Client, LocalCluster

    job = "price", BARRIER, "--json", "--eps"
    # An eps that takes two threads about 15 seconds.
    eps = float(f"{0.002 * (json.loads(usage(*job, 0.002, '--threads', 2).output)['seconds'] / 15) ** 0.5:.2g}")
    local = usage(*job, eps, "--threads", 2)
    settings: Any = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, **settings) as workers:
        remote = usage(*job, eps, "--scheduler", workers.scheduler_address)
        with Client(workers) as client:
            started = time.process_time()  # of this process, which holds the scheduler and the client
            for _ in range(50):
                for future in [client.submit(abs, i, pure=False) for i in range(8)]:
                    future.result()
            each = (time.process_time() - started) / 400
    if json.loads(local.output)["levels"] != json.loads(remote.output)["levels"]:
        raise SystemExit("Threads and Dask give different bits.")
    measure = "Two one-thread Dask workers: time over two threads, with the same bits"
    yield Row(measure, remote.seconds / local.seconds, "≤ 1.2", against(remote.seconds, local.seconds))
    yield Row("Processor time of Dask's scheduler and client for one task: ms", each * 1e3, "", "")

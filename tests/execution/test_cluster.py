"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import logging
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from commands import contents, finish, mlmc, running, started, wait_for, without_figures, write_config

import mlmc_cli
from mlmc_cli.execution import cluster

distributed = pytest.importorskip("distributed")

LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

# A worker notes each chunk in a file. While the file `hold` exists, it stops in the chunk that it has.
WORKER = """
import os, sys, time
from distributed.cli.dask_worker import main
from mlmc_cli.problem.sampler import PathSampler

sample = PathSampler.sample

def noted(self, *chunk):
    with open(f"{os.getpid()}.chunks", "a") as file:
        print(chunk, file=file)
    while os.path.exists("hold"):
        time.sleep(0.01)
    return sample(self, *chunk)

PathSampler.sample = noted
main()
"""


class Dask:
    def __init__(self, folder, stack):
        self.folder, self._stack, self._workers = folder, stack, []
        info = folder / "scheduler.json"
        command = "-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", info
        self.scheduler = stack.enter_context(running(*command, cwd=folder, **QUIET))
        wait_for(lambda: info.exists() and info.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(info.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def workers(self):
        """Two, which have noted no chunk yet."""
        self._workers = [worker for worker in self._workers if worker.poll() is None]
        while len(self._workers) < 2:
            flags = *LOOPBACK, "--no-nanny", "--nthreads", 1, "--local-directory", self.folder
            worker = running("-c", WORKER, self.address, *flags, cwd=self.folder, **QUIET)
            self._workers.append(self._stack.enter_context(worker))
        wait_for(lambda: len(self.client.nthreads()) == 2)
        for path in self.folder.glob("*.chunks"):
            path.unlink()
        return self._workers

    def used(self, worker):
        return (self.folder / f"{worker.pid}.chunks").exists()

    def set_version(self, version):
        def change():
            import mlmc_cli

            mlmc_cli.__version__ = version

        self.client.run(change)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def price(tmp_path, monkeypatch):
    """A command that is long enough to be sent to the workers."""
    monkeypatch.chdir(tmp_path)
    yield "price", write_config(tmp_path), "--json", "--eps", 0.003
    logging.disable(logging.NOTSET)


@pytest.fixture
def hold(dask):
    workers = dask.workers()
    (dask.folder / "hold").touch()
    yield workers
    (dask.folder / "hold").unlink(missing_ok=True)


@pytest.mark.parametrize("largest_inline", [10**6, 0])
def test_workers_give_the_bits_of_threads(dask, price, monkeypatch, largest_inline):
    monkeypatch.setattr(cluster, "_LARGEST_INLINE", largest_inline)
    workers = dask.workers()
    outcome = mlmc(*price, "--scheduler", dask.address)
    assert (outcome.code, outcome.json, outcome.err) == (0, mlmc(*price).json, "")
    assert any(map(dask.used, workers))


@pytest.mark.usefixtures("price")
@pytest.mark.parametrize("command", ["run --set convergence.samples=1e6", "strong --samples 2048"])
def test_workers_give_the_files_of_threads(dask, monkeypatch, command):
    without_figures(monkeypatch)
    dask.workers()
    with distributed.get_task_stream(dask.client) as tasks:
        assert mlmc(*command.split(), "call.yaml", "--scheduler", dask.address).code == 0
    mlmc(*command.split(), "call.yaml", "--out", "threads")
    assert tasks.data
    assert contents("results") == contents("threads")


@pytest.mark.parametrize("late", [False, True])
def test_a_worker_with_another_version_is_refused(dask, price, monkeypatch, late):
    dask.workers()
    connect = cluster.Cluster.__init__
    if late:
        monkeypatch.setattr(cluster.Cluster, "__init__", lambda *given: connect(*given) or dask.set_version("0.0.1"))
    else:
        dask.set_version("0.0.1")
    try:
        outcome = mlmc(*price, "--scheduler", dask.address)
    finally:
        dask.set_version(mlmc_cli.__version__)
    assert (outcome.code, outcome.out) == (1, "")
    assert f"is version 0.0.1 on {'a worker that has joined' if late else 'the worker tcp://127.0.0.1'}" in outcome.err


def test_a_worker_killed_in_mid_run_changes_no_bit(dask, price, hold):
    with started(*price, "--scheduler", dask.address) as process:
        victim = wait_for(lambda: next(filter(dask.used, hold), None))
        victim.kill()
        victim.wait()
        (dask.folder / "hold").unlink()
        outcome = finish(process)
    wait_for(lambda: len(dask.client.nthreads()) == 1)
    assert (outcome.code, outcome.json, outcome.err) == (0, mlmc(*price).json, "")


def test_a_scheduler_without_workers_and_then_a_lost_one(price, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
    with ExitStack() as stack:
        dask = Dask(tmp_path, stack)
        command = *price, "--checkpoint", "saved.json", "--scheduler", dask.address
        outcome = mlmc(*command)
        assert outcome.code == 1
        assert "has had no worker" in outcome.err

        workers = dask.workers()
        dask.client.close()
        Path("hold").touch()
        with started(*command) as process:
            wait_for(lambda: any(map(dask.used, workers)))
            dask.scheduler.kill()
            outcome = finish(process)
    message = f"error: Lost the connection to the Dask scheduler at {dask.address}. Check that it is still running.\n"
    assert outcome == (1, "", message)
    resumed = mlmc(*price, "--checkpoint", "saved.json")
    assert (resumed.json, resumed.err) == (mlmc(*price).json, "Going on from saved.json\n")


def test_a_scheduler_that_cannot_be_reached(price, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = mlmc(*price, "--scheduler", address)
    assert outcome.code == 1
    assert outcome.err.startswith(f"error: Cannot reach a Dask scheduler at {address} ")


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_bad_input(price, address):
    outcome = mlmc(*price, "--scheduler", address)
    assert outcome.code == 2
    assert "is not an address" in outcome.err


def test_the_missing_extra_is_named(price, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = mlmc(*price, "--scheduler", "unused")
    assert outcome.code == 2
    assert "extra `cluster`" in outcome.err

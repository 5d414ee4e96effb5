"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import logging
import pickle
import pickletools
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from commands import contents, finish, mlmc, running, started, wait_for, without_figures, write_config
from interruptions import CONTRACTS

from mlmc_cli import __version__
from mlmc_cli.execution import cluster, connection, remote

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

    @contextmanager
    def changed(self, code, scheduler=False):
        """The workers, or the scheduler, after Python code that has a `patch` to work with."""
        run = self.client.run_on_scheduler if scheduler else self.client.run
        run(exec, f"import builtins, sys, pytest\nbuiltins.patch = pytest.MonkeyPatch()\n{code}", {})
        try:
            yield
        finally:
            run(exec, "patch.undo()", {})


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
@pytest.mark.parametrize(
    "command",
    ["run --set convergence.samples=1e6", "strong --samples 2048", "simulate"],
)
def test_workers_give_the_files_of_threads(dask, monkeypatch, command):
    without_figures(monkeypatch)
    dask.workers()
    with distributed.get_task_stream(dask.client) as tasks:
        assert mlmc(*command.split(), "call.yaml", "--scheduler", dask.address).code == 0
    mlmc(*command.split(), "call.yaml", "--out", "threads")
    assert tasks.data
    assert contents("results") == contents("threads")


@pytest.mark.usefixtures("price")
@pytest.mark.parametrize("name", CONTRACTS)
def test_workers_give_the_bits_of_threads_for_every_kind_of_sampler(dask, monkeypatch, name):
    text, flags = CONTRACTS[name]
    command = "price", write_config(".", text=text), "--json", *flags.split()
    workers, local = dask.workers(), mlmc(*command)
    monkeypatch.setattr(cluster.Workers, "submit", None)  # so that no chunk can stay here
    monkeypatch.setattr(cluster, "_SHORTEST_TASK", 1e-9)
    outcome = mlmc(*command, "--scheduler", dask.address)
    assert (outcome.code, outcome.json, outcome.err) == (0, local.json, local.err)
    assert any(map(dask.used, workers))


OTHER_CODE = {
    f"mlmc-cli {__version__} (build 0123)": "patch.setattr('mlmc_cli.execution.remote.build_digest', lambda: '0123')",
    "an earlier release of mlmc-cli": "patch.setitem(sys.modules, 'mlmc_cli.execution.remote', None)",
    "no mlmc-cli": (
        "for name in [name for name in sys.modules if name.startswith('mlmc_cli')]: patch.delitem(sys.modules, name)\n"
        "patch.setattr(sys, 'meta_path', [])"
    ),
}


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("found", OTHER_CODE)
def test_a_worker_with_other_code_is_refused(dask, price, monkeypatch, found, late):
    workers, connect = dask.workers(), cluster.Cluster.__init__
    with ExitStack() as stack:
        change = dask.changed(OTHER_CODE[found])
        if late:
            monkeypatch.setattr(cluster.Cluster, "__init__", lambda *x: connect(*x) or stack.enter_context(change))
        else:
            stack.enter_context(change)
        outcome = mlmc(*price, "--scheduler", dask.address)
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.startswith(f"error: There is {found}")
    assert f" on {'a worker of the scheduler at' if late else 'the worker'} tcp://127.0.0.1" in outcome.err
    assert f"{remote.identity()} here. Install the same code" in outcome.err
    assert not any(map(dask.used, workers))


def reporting(**versions):
    return (
        "from distributed import versions\n"
        f"patch.setattr(versions, 'get_package_info', lambda x, real=versions.get_package_info: real(x) | {versions})"
    )


@pytest.mark.parametrize("place", ["worker", "scheduler"])
def test_another_python_is_refused_before_anything_is_sent(dask, price, monkeypatch, place):
    dask.workers()
    monkeypatch.setattr(connection, "_call", None)
    with dask.changed(reporting(python="3.99.1.final.0"), scheduler=place == "scheduler"):
        outcome = mlmc(*price, "--scheduler", dask.address)
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.startswith(f"error: Python is 3.99 on the {place}")


def test_no_bytecode_is_sent_since_a_worker_on_another_python_may_join_at_any_time():
    sent = distributed.protocol.pickle.dumps(connection._call(b"", [(1, 0, 0, 32)]))
    words = {argument for _, argument, _ in pickletools.genops(sent) if isinstance(argument, str)}
    assert not [word for word in words if word.startswith(("cloudpickle", "mlmc_cli"))]
    function, *arguments = pickle.loads(distributed.protocol.pickle.dumps(connection._call(b"", [])))
    assert function(*arguments) == []


def test_another_dask_is_a_warning_while_it_works(dask, price):
    dask.workers()
    with dask.changed(reporting(distributed="2024.8.0")):
        outcome = mlmc(*price, "--scheduler", dask.address)
    assert (outcome.code, outcome.json) == (0, mlmc(*price).json)
    assert outcome.err.startswith("warning: Dask is version 2024.8.0 on the worker tcp://")


@pytest.mark.parametrize("handler", ["identity", "ncores"])
def test_another_dask_is_named_as_the_cause_when_it_does_not_work(dask, price, handler):
    """As when a later client meets the scheduler of 2024.8, whose `identity` takes no argument."""
    dask.workers()
    code = f"""{reporting(distributed="2024.8.0")}
from distributed import Scheduler
patch.setitem(next(iter(Scheduler._instances)).handlers, {handler!r}, lambda unknown: None)"""
    with dask.changed(code, scheduler=True):
        outcome = mlmc(*price, "--scheduler", dask.address)
    assert outcome.code == 1
    error = outcome.err.splitlines()[-1]
    assert error.startswith("error:")
    for part in ("2024.8.0 on the scheduler", f"{distributed.__version__} here", "same version"):
        assert part in error


def test_workers_that_keep_dying_end_the_run_in_plain_words_and_leave_its_checkpoint(dask, price, hold):
    command = *price, "--checkpoint", "saved.json"
    once = "from distributed import Scheduler\npatch.setattr(next(iter(Scheduler._instances)), 'allowed_failures', 0)"
    with dask.changed(once, scheduler=True), started(*command, "--scheduler", dask.address) as process:
        victim = wait_for(lambda: next(filter(dask.used, hold), None))
        victim.kill()
        victim.wait()
        (dask.folder / "hold").unlink()
        outcome = finish(process)
    wait_for(lambda: len(dask.client.nthreads()) == 1)
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert dask.address in outcome.err
    assert "kept dying" in outcome.err
    resumed = mlmc(*command)
    assert (resumed.json, resumed.err) == (mlmc(*price).json, "Going on from saved.json\n")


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
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 0.1)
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
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert "Lost the connection" in outcome.err
    assert dask.address in outcome.err
    resumed = mlmc(*price, "--checkpoint", "saved.json")
    assert (resumed.json, resumed.err) == (mlmc(*price).json, "Going on from saved.json\n")


def test_a_scheduler_that_cannot_be_reached(price, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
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

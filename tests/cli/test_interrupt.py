"""Signals to real processes. The same command then does only what is left, and gives the bits of an unbroken run."""

import json
import os
import re
import signal
from pathlib import Path

import pytest
from commands import CALL, RESULT_FILES, contents, finish, mlmc, started, wait_for, without_figures, write_config

from mlmc_cli.problem.sampler import PathSampler

# Holds the run in the middle of a request, so that the signal finds it there on a machine of any speed. A signal that
# can be caught has to save the checkpoint; a kill has to find it saved.
HOLD = """
import time
from mlmc_cli.cli import signals
from mlmc_cli.report import files
from mlmc_cli.storage import checkpoint

signals.GRACE_SECONDS = 1000
files.study_files = files.study_data
checkpoint._INTERVAL = 1000
record = checkpoint.CheckpointFile.record

def record_and_hold(self, key, request, tally):
    hold = {where!r} in str(self.path) and len(self._tallies) > 5 and tally[0].n < request.paths
    if hold and {periodic}:
        self._next_save = 0
    record(self, key, request, tally)
    if hold:
        open("held", "w").close()
        while True:
            time.sleep(0.01)

checkpoint.CheckpointFile.record = record_and_hold
"""


@pytest.fixture
def paths(tmp_path, monkeypatch):
    """The sizes of the chunks that this process computes."""
    monkeypatch.chdir(tmp_path)
    without_figures(monkeypatch)
    counts, sample = [], PathSampler.sample
    monkeypatch.setattr(PathSampler, "sample", lambda *arguments: counts.append(arguments[-1]) or sample(*arguments))
    return counts


def signalled(number, prelude, *command):
    with started(*command, prelude=prelude) as process:
        wait_for(lambda: os.path.exists("held") or process.poll() is not None)
        process.send_signal(number)
        outcome = finish(process)
    assert os.path.exists("held"), outcome
    os.unlink("held")
    return outcome


def stop(number, *command, where=""):
    outcome = signalled(number, HOLD.format(where=where, periodic=number == signal.SIGKILL), *command, "--threads", 2)
    if number != signal.SIGKILL:
        assert outcome.code == 130
        last_line = outcome.err.splitlines()[-1]
        assert last_line.startswith("Interrupted.")
        assert "same command" in last_line
    return outcome


def saved_paths():
    stored = [json.loads(path.read_text()) for path in Path().rglob("checkpoint.json")]
    return sum(tally[0][0] for checkpoint in stored for tally in checkpoint["requests"].values())


@pytest.mark.parametrize(
    ("number", "flags"),
    [
        (signal.SIGINT, "--eps 0.02"),
        (signal.SIGTERM, "--eps 0.02 --greeks"),
        (signal.SIGKILL, "--eps 0.001 --set mlmc.sampler=sobol"),
    ],
)
def test_price_goes_on_where_it_stopped(paths, number, flags):
    command = "price", write_config("."), "--json", "--checkpoint", "checkpoint.json", *flags.split()
    unbroken, all_paths = mlmc(*command), sum(paths)
    stop(number, *command)
    saved = saved_paths()
    paths.clear()
    assert mlmc(*command, "--threads", 1).json == unbroken.json
    assert 0 < sum(paths) == all_paths - saved < all_paths
    assert os.listdir() == ["call.yaml"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_run_of_several_configs_goes_on_where_it_stopped(paths, number):
    longer = CALL.replace("0.05, 0.2]", "0.02, 0.2]")
    command = "run", write_config(".", "first"), write_config(".", "second", longer), write_config(".", "third")
    unbroken, all_paths = mlmc(*command, "--out", "unbroken"), sum(paths)
    stop(number, *command, where="second")
    assert Path("results/first/checkpoint.json").exists()
    saved = saved_paths()
    paths.clear()
    assert mlmc(*command, "--threads", 3).out == unbroken.out
    assert 0 < sum(paths) == all_paths - saved
    assert contents("results") == contents("unbroken")
    assert set(os.listdir("results/second")) == RESULT_FILES


@pytest.mark.usefixtures("paths")
def test_an_interruption_prints_the_estimate_so_far():
    command = "price", write_config("."), "--eps", 0.02
    outcome = stop(signal.SIGINT, *command, "--checkpoint", "checkpoint.json")
    value, error = map(float, re.search(r"call: the estimate so far is (\S+) \+/- (\S+),", outcome.err).groups())
    assert abs(value - mlmc(*command, "--json").json["value"]) < 4.5 * error < 5


STUCK = {
    "in a call that does not return to Python": """
def invoke(*arguments):
    lock = threading.Lock()
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # it goes to another thread
    open("held", "w").close()
    lock.acquire()
    lock.acquire()
""",
    "in a finaliser, which drops the exception": """
class Finaliser:
    def __del__(self):
        hold()

def invoke(*arguments):
    Finaliser()
    time.sleep(1000)
""",
    "in a library that wraps the exception": """
def invoke(*arguments):
    try:
        hold()
    except KeyboardInterrupt:
        raise ImportError("initialisation failed")
""",
}


@pytest.mark.usefixtures("paths")
@pytest.mark.parametrize("place", STUCK)
def test_ctrl_c_is_answered(place):
    prelude = f"""
import signal, threading, time
from mlmc_cli.cli import commands

def hold():
    open("held", "w").close()
    time.sleep(1000)
{STUCK[place]}
commands.invoke = invoke
"""
    assert signalled(signal.SIGINT, prelude) == (130, "", "Interrupted.\n")

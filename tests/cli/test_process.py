"""What only a process of its own can show: its imports, its terminal and its pipes."""

import errno
import os
import pty
from contextlib import suppress

import pytest
from commands import contents, finish, mlmc, running, separately, started, without_figures, write_config

LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
NO_DELAY = "import mlmc_cli.cli.terminal as terminal; terminal.DELAY = 0"


def test_help_loads_nothing_heavy():
    outcome = separately("--help", prelude=LIST_MODULES)
    assert outcome.code == 0
    assert all(command in outcome.out for command in ("run", "price", "check", "strong", "sweep", "compare", "example"))
    assert "click" in outcome.err.split()
    assert not {"numpy", "yaml", "llvmlite", "matplotlib"} & set(outcome.err.split())


def test_price_loads_only_what_it_needs_and_shows_no_bar_in_a_pipe(tmp_path):
    config = write_config(tmp_path)
    mlmc("price", config)  # fills the kernel cache
    outcome = separately("price", config, prelude=f"{LIST_MODULES}\n{NO_DELAY}")
    assert outcome.code == 0
    assert "llvmlite" in outcome.err.split()
    assert not {"matplotlib", "scipy", "tqdm", "distributed", "numpy.ma"} & set(outcome.err.split())


def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    ours, theirs = pty.openpty()
    with started("price", write_config(tmp_path), "--json", prelude=NO_DELAY, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux tells of the end
            while more := os.read(ours, 4096):
                shown += more
        os.close(ours)
        assert finish(process).json["converged"]
    assert all(part in shown for part in (b"eps 0.05:", b"%|", b" left"))
    assert not shown.rstrip(b"\r").rpartition(b"\r")[2].strip(), "the bar was not erased"


def test_the_backend_that_jupyter_names_is_not_needed():
    script = "import os, mlmc_cli.report.figures; print(os.environ['MPLBACKEND'])"
    with running("-c", script, env=os.environ | {"MPLBACKEND": "absent"}) as process:
        assert finish(process) == (0, "absent\n", "")


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with running("-m", "mlmc_cli", "example", stdout=writer) as process:
        os.close(writer)
        assert finish(process) == (1, None, "")


def test_a_closed_pipe_loses_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with running(
        "-m", "mlmc_cli", "strong", "example:european", "--samples", 256, "--out", tmp_path, stdout=writer
    ) as process:
        os.close(writer)
        assert finish(process)[0] == 0
    assert (tmp_path / "european" / "strong.csv").is_file()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_to_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        outcome = separately("example", stdout=full)
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert os.strerror(errno.ENOSPC) in outcome.err


def test_a_disk_that_fills_up_keeps_the_earlier_results_and_the_work(tmp_path, monkeypatch):
    command = "run", write_config(tmp_path), "--out", tmp_path, "--repeats", 1  # so that the checkpoint fits
    without_figures(monkeypatch)
    mlmc(*command, "--seed", 1)
    before = contents(tmp_path / "call")
    small_files = """
import resource, mlmc_cli.report.files as files
files.study_files = lambda study: files.study_data(study) | {"figure.png": bytes(200_000)}
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
"""
    outcome = separately(*command, prelude=small_files)
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert str(tmp_path / "call") in outcome.err
    assert os.strerror(errno.EFBIG) in outcome.err
    after = contents(tmp_path / "call")
    assert after.pop("checkpoint.json")
    assert after == before

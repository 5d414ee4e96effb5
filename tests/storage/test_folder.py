"""The result folder shows the old files or the new ones, whatever happens on the way."""

import errno
import itertools
import os
import signal
import sys
import threading

import pytest
from commands import PATIENCE, contents

from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.storage import atomic_swap, lock, staging
from mlmc_cli.storage.folder import ResultFolder

OLD = {"a.csv": b"old a", "b.csv": b"old b"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "c.csv": b"new c"}
THEIRS = {"notes.txt": b"mine", "drafts/one.txt": b"also mine"}
UNHARMED, HARMED = 10, 11
CHANGES = ("os.rename", "os.mkdir", "os.link", "os.remove", "os.rmdir", "ctypes.dlopen")  # the last is the exchange


def failing(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


def interrupt():
    raise KeyboardInterrupt


FAULTS = {
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "full disk": failing(errno.ENOSPC),
    "interrupt": interrupt,
}


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def used_folder(path):
    (path / "drafts").mkdir(parents=True)
    for name, content in (OLD | THEIRS).items():
        (path / name).write_bytes(content)
    return path


def publish_with_fault(path, fault, step):
    """In a child, which meets the fault at its step-th change to the disk. Returns whether it got that far."""
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (UNHARMED, HARMED, -signal.SIGKILL), "the fault came out as an exception of another kind"
        return code != UNHARMED
    code, calls = 1, itertools.count()

    def hook(event, arguments):
        if (event in CHANGES or (event == "open" and arguments[1] == "x")) and next(calls) == step:
            fault()

    try:
        try:
            with ResultFolder(path) as folder:
                sys.addaudithook(hook)
                folder.publish(NEW)
        except (RunError, KeyboardInterrupt):
            code = HARMED
        else:
            code = HARMED if next(calls) > step else UNHARMED
    finally:
        os._exit(code)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(("fault", "can_exchange"), [*((fault, True) for fault in FAULTS), ("kill", False)])
def test_a_fault_at_any_step_leaves_one_whole_set(tmp_path, monkeypatch, fault, can_exchange):
    if can_exchange:
        try:
            atomic_swap.exchange(used_folder(tmp_path / "x"), used_folder(tmp_path / "y"))
        except OSError:
            pytest.skip("this file system cannot exchange two folders")
    else:
        monkeypatch.setattr(atomic_swap, "exchange", failing(errno.EINVAL))
    outcomes = set()
    for step in itertools.count():
        path = used_folder(tmp_path / str(step) / "call")
        harmed = publish_with_fault(path, FAULTS[fault], step)
        seen = {name: content for name, content in contents(path).items() if not name.startswith(".")}
        if can_exchange and fault != "full disk":  # which can also stop the exchange
            assert seen in (OLD | THEIRS, NEW | THEIRS), step
        assert any(THEIRS.items() <= seen.items() <= (files | THEIRS).items() for files in (OLD, NEW)), step
        with ResultFolder(path):
            pass
        assert contents(path) in (OLD | THEIRS, NEW | THEIRS), step
        assert os.listdir(path.parent) == ["call"], step
        outcomes.add(contents(path)["a.csv"])
        if not harmed:
            break
    assert step > 10
    assert outcomes == {b"old a", b"new a"}


def test_a_disk_that_fills_up_keeps_the_old_files(tmp_path, monkeypatch):
    path = used_folder(tmp_path / "call")
    with ResultFolder(path) as folder:
        monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
        with pytest.raises(RunError, match="No space left"):
            folder.publish(NEW)
    assert contents(path) == OLD | THEIRS


def test_the_folder_keeps_its_identity(tmp_path):
    path = used_folder(tmp_path / "call")
    before = path.stat()
    with ResultFolder(path) as folder:
        folder.publish(NEW)
    assert os.path.samestat(before, path.stat())


@pytest.mark.parametrize(("number", "kind"), [(errno.EACCES, ConfigError), (errno.ENOSPC, RunError)])
def test_a_place_that_cannot_be_written_is_found_on_entry(tmp_path, monkeypatch, number, kind):
    monkeypatch.setattr(staging, "write_durably", failing(number))
    with pytest.raises(kind, match=os.strerror(number)), ResultFolder(tmp_path / "results" / "call"):
        pass
    assert os.listdir(tmp_path) == []


def test_a_folder_deleted_during_the_run_is_made_again(tmp_path):
    with ResultFolder(tmp_path / "call") as folder:
        (tmp_path / "call").rename(tmp_path / "gone")
        folder.publish(NEW)
    assert contents(tmp_path / "call") == NEW


def test_a_second_run_waits_for_the_first(tmp_path):
    waiting = threading.Event()

    def second():
        with ResultFolder(tmp_path / "call", lambda message: waiting.set()) as folder:
            folder.publish(NEW)

    thread = threading.Thread(target=second)
    with ResultFolder(tmp_path / "call") as folder:
        thread.start()
        assert waiting.wait(PATIENCE)
        folder.publish(OLD)
        assert folder.holds(OLD)
    thread.join(PATIENCE)
    assert contents(tmp_path / "call") == NEW


@pytest.mark.parametrize(
    "code", [errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EINVAL, 524]
)  # 524: Linux's ENOTSUPP
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, code):
    monkeypatch.setattr(lock, "_try_lock", failing(code))
    said = []
    with ResultFolder(tmp_path, said.append) as folder:
        folder.publish(NEW)
    assert contents(tmp_path) == NEW
    assert ["without locks" in message for message in said] == [True]

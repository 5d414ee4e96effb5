"""Which checkpoints a command takes up, which it sets aside, and which places it refuses."""

import errno
import json
import os
import threading
from pathlib import Path

import pytest
from commands import PATIENCE, RESULT_FILES, contents, mlmc, write_config
from interruptions import CONTRACTS, chunks_drawn, drawn_again, interrupt

from mlmc_cli.cli.checkpoint_locks import named_checkpoint
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.signals import Interruption
from mlmc_cli.config.schema import MLMC
from mlmc_cli.report import files
from mlmc_cli.storage import checkpoint

PRICE = "price", "call.yaml", "--json", "--checkpoint", "saved.json"
SAVED = Path("saved.json")

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_config")


def with_another_mean(content):
    stored = json.loads(content)
    next(iter(stored["requests"].values()))[0][1] += 1
    return json.dumps(stored).encode()


DAMAGE = {
    "empty": (lambda content: b"", "damaged"),
    "cut short": (lambda content: content[:-20], "damaged"),
    "one number changed": (with_another_mean, "damaged"),
    "binary": (lambda content: bytes(range(256)), "damaged"),
    "other JSON": (lambda content: b"[1, 2]", "some other file"),
    "deep JSON": (lambda content: b"[" * 100_000, "damaged"),
    "notes": (lambda content: b"Do not lose this.", "some other file"),
    "later format": (lambda content: content.replace(b'"format": 2', b'"format": 3'), "has format 3"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_is_set_aside(damage):
    unbroken, (harm, message) = mlmc(*PRICE), DAMAGE[damage]
    interrupt(*PRICE)
    SAVED.write_bytes(content := harm(SAVED.read_bytes()))
    Path("saved.json.unused").write_text("set aside earlier")
    outcome = mlmc(*PRICE)
    assert (outcome.code, outcome.json) == (0, unbroken.json)
    assert message in outcome.err
    left = contents(".")
    del left["call.yaml"]
    assert left == {"saved.json.unused": b"set aside earlier", "saved.json.unused1": content}


@pytest.mark.parametrize("change", ["--seed 1", "--eps 0.1", "--set option.strike=101", "--greeks"])
def test_another_jobs_checkpoint_is_set_aside_until_that_job_returns(change):
    ours, theirs = mlmc(*PRICE), mlmc(*PRICE, *change.split())
    interrupt(*PRICE)
    outcome = mlmc(*PRICE, *change.split())
    assert outcome.json == theirs.json
    assert "belongs to another" in outcome.err
    outcome = mlmc(*PRICE)
    assert (outcome.json, outcome.err) == (ours.json, "Going on from saved.json\n")
    assert os.listdir() == ["call.yaml"]


@pytest.mark.parametrize("name", CONTRACTS)
def test_every_kind_of_run_goes_on_to_the_same_bits_and_under_another_build_to_the_same_error(name, monkeypatch):
    text, flags = CONTRACTS[name]
    write_config(".", text=text)
    command = *PRICE, *flags.split()
    with chunks_drawn() as chunks:
        unbroken = mlmc(*command)
    countdown = iter(range((len(chunks) - 1) * 2 // 3, -1, -1))
    interrupt(*command, when=lambda self: not next(countdown))
    saved = SAVED.read_bytes()
    for build in (checkpoint.build_digest(), "another"):
        SAVED.write_bytes(saved)
        monkeypatch.setattr(checkpoint, "build_digest", lambda build=build: build)
        with chunks_drawn() as chunks:
            outcome = mlmc(*command)
        assert (outcome.code, outcome.err.count("Going on from saved.json")) == (0, 1)
        assert not drawn_again(chunks, saved)
        assert build == "another" or (chunks and outcome.json == unbroken.json)
        assert outcome.json["method"] == unbroken.json["method"]
        assert abs(outcome.json["value"] - unbroken.json["value"]) <= 4 * unbroken.json["eps"]


def test_another_builds_samples_are_a_head_start_however_often_that_happens(monkeypatch):
    command, saved = (*PRICE, "--eps", 0.005), []
    for build in ("first", "second"):
        monkeypatch.setattr(checkpoint, "build_digest", lambda build=build: build)
        interrupt(*command, when=lambda self: len(self._tallies) > 4)
        saved.append(SAVED.read_bytes())
    monkeypatch.setattr(checkpoint, "build_digest", lambda: "third")
    with chunks_drawn() as chunks:
        outcome = mlmc(*command)
    assert (outcome.code, outcome.err) == (0, "Going on from saved.json\n")
    assert json.loads(saved[1])["inherited"] == json.loads(saved[0])["requests"]
    assert not any(drawn_again(chunks, content) for content in saved)


def test_samples_drawn_by_later_rules_are_set_aside(monkeypatch):
    interrupt(*PRICE)
    saved = SAVED.read_bytes()
    monkeypatch.setattr("mlmc_cli.experiments.sampling.EDITION", json.loads(saved)["method"]["edition"] - 1)
    outcome = mlmc(*PRICE)
    assert (outcome.code, outcome.json) == (0, mlmc(*PRICE).json)
    assert "later version" in outcome.err
    assert Path("saved.json.unusable").read_bytes() == saved


def test_a_changed_default_neither_hides_a_checkpoint_nor_changes_its_method(monkeypatch):
    interrupt(*PRICE)
    monkeypatch.setitem(MLMC, "scheme", MLMC["scheme"].optional("exact"))
    assert mlmc("price", "call.yaml", "--json").json["method"]["scheme"] == "exact"
    outcome = mlmc(*PRICE)
    assert (outcome.err, outcome.json["method"]["scheme"]) == ("Going on from saved.json\n", "milstein")


@pytest.mark.parametrize("place", ["call.yaml", "link", "other.csv", "folder", ".", "pipe", "missing/saved.json"])
def test_a_place_that_is_no_checkpoints_is_refused(place):
    Path("folder").mkdir()
    Path("link").symlink_to("call.yaml")
    Path("other.csv").write_text("1")
    os.mkfifo("pipe")
    before = sorted(os.listdir()), contents(".")
    outcome = mlmc("price", "call.yaml", "--checkpoint", place)
    assert (outcome.code, outcome.out) == (2, "")
    assert place in outcome.err
    assert (sorted(os.listdir()), contents(".")) == before


def test_a_refused_command_leaves_the_checkpoint_alone():
    Path("heston.yaml").write_text(mlmc("example", "heston").out)
    interrupt(*PRICE)
    before = contents(".")
    assert mlmc("price", "heston.yaml", "--wrt", "sde.sigma", "--checkpoint", SAVED).code == 2
    assert contents(".") == before


def test_other_commands_leave_a_runs_checkpoint_alone():
    interrupt("run", "call.yaml")
    saved = Path("results/call/checkpoint.json").read_bytes()
    for command in (["run", "--quick"], ["strong", "--samples", 32]):
        assert "checkpoint" not in mlmc(*command, "call.yaml").err
        assert Path("results/call/checkpoint.json").read_bytes() == saved


def test_a_finished_config_is_not_drawn_again_unless_its_files_have_changed(monkeypatch):
    command = "run", *(write_config(".", name) for name in "abc")
    interrupt(*command, when=lambda self: self.path.parent.name == "c")
    Path("results/b/samples.csv").write_text("from another run")
    drawn, study_files = [], files.study_files
    monkeypatch.setattr(files, "study_files", lambda study: drawn.append(study.name) or study_files(study))
    assert mlmc(*command).out.count(": complexity") == 3
    assert drawn == ["b", "c"]
    assert all(set(contents(f"results/{name}")) == RESULT_FILES for name in "abc")


def test_a_second_run_waits_for_the_checkpoint():
    waiting = threading.Event()
    order = []
    later = Invocation(interruption=Interruption())
    later.terminal.say = lambda message: waiting.set()

    def second():
        with named_checkpoint(SAVED, Path("call.yaml"), lambda number: ["job"], later):
            order.append("second")

    thread = threading.Thread(target=second)
    with named_checkpoint(SAVED, Path("call.yaml"), lambda number: ["job"], Invocation(interruption=Interruption())):
        thread.start()
        assert waiting.wait(PATIENCE)
        order.append("first")
    thread.join(PATIENCE)
    assert order == ["first", "second"]
    assert os.listdir() == ["call.yaml"]


def test_a_full_disk_keeps_the_last_checkpoint(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    interrupt(*PRICE)
    before = contents(".")
    monkeypatch.setattr(checkpoint, "_INTERVAL", 0)
    monkeypatch.setattr(os, "fsync", full)
    outcome = mlmc(*PRICE)
    assert outcome.code == 1
    assert "Cannot write the checkpoint saved.json: No space left on device." in outcome.err
    assert contents(".") == before

"""Shows from outside how many of a checkpoint's samples a result rests on.

A command goes on from the checkpoint twice: as it is, and with every stored sample raised by `NUDGE`. That is too
little to change a decision, so a mean of N samples, of which n are stored, rises by NUDGE · n / N. This needs only the
file's format, which docs/storage.md gives.
"""

import hashlib
import json
from collections import Counter
from pathlib import Path

import pytest
from commands import mlmc

NUDGE = 1e-9
MEAN, REPLICATES = 1, 5  # their places in a stored series


def stored_counts(checkpoint):
    """For each stream of random numbers, in the order of their first use, the stored samples on each level."""
    streams = {}
    for request, series in json.loads(Path(checkpoint).read_text())["requests"].items():
        stream, level, _, _ = request.split()
        streams.setdefault(stream, Counter())[int(level)] += series[0][0]
    return list(streams.values())


def _nudged(text, only_level):
    content = json.loads(text)
    del content["digest"]
    for request, tally in content["requests"].items():
        if only_level not in (None, int(request.split()[1])):
            continue
        for series in tally:
            series[MEAN] += NUDGE
            series[REPLICATES] = [mean + NUDGE for mean in series[REPLICATES]]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    return json.dumps(content | {"digest": digest})


def go_on(checkpoint, *command):
    """The JSON of a command that must take the checkpoint, finish, and remove it."""
    outcome = mlmc(*command, "--json", "--threads", 1)
    assert outcome.code == 0
    assert f"Going on from {checkpoint}\n" in outcome.err
    assert "set aside" not in outcome.err
    assert not Path(checkpoint).exists()
    return outcome.json


def go_on_twice(checkpoint, *command, only_level=None):
    """The JSON from the checkpoint as it is, and that from a copy in which one level, or each, is nudged."""
    text = Path(checkpoint).read_text()
    Path(checkpoint).write_text(_nudged(text, only_level))
    nudged = go_on(checkpoint, *command)
    Path(checkpoint).write_text(text)
    return go_on(checkpoint, *command), nudged


def assert_rests_on(counts, result, nudged):
    """Each level of the price has all the stored samples of that level, once, and the price is their sum."""
    assert result["converged"]
    assert counts[result["levels"][0]["level"]] > 0
    for level, raised in zip(result["levels"], nudged["levels"], strict=True):
        assert raised["samples"] == level["samples"]
        stored_share = (raised["mean"] - level["mean"]) / NUDGE
        assert stored_share == pytest.approx(counts[level["level"]] / level["samples"], abs=1e-3)
    assert result["value"] == pytest.approx(sum(level["mean"] for level in result["levels"]))
    assert result["cost"] >= sum(samples * 2**level for level, samples in counts.items())

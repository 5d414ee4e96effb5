"""For the tests of checkpoints and clusters: a run of each kind, a way to stop it, and a record of what it draws."""

import json
from contextlib import contextmanager

import pytest
from commands import CALL, mlmc

from mlmc_cli.execution.workers import Threads
from mlmc_cli.storage.checkpoint import CheckpointFile

SYSTEM = """\
sde:
  model: system
  rate: 0
  equations: {dF: vol * F^beta * dW, dvol: nu * vol * dZ}
  noises: [dW, dZ]
  correlation: -0.4
  start: {F: 100, vol: 1}
  parameters: {beta: 0.7, nu: 0.5}
  absorbed: [F]
option: {type: european, strike: 100, maturity: 1}
"""
EVENTS = """\
sde: {model: gbm, rate: 0.03, sigma: [0.2, 0.3]}
basket: {spot: 100, correlation: 0.5}
option:
  type: events
  maturity: 3
  dates: [0.5, 1, 1.5, 2, 2.5, 3]
  variables: {owed: 0}
  events:
    - {set: {owed: owed + 4}}
    - {if: worst >= 70%, pay: owed, set: {owed: 0}}
    - {if: worst >= 100%, pay: 100, stop: true}
    - {dates: [3], pay: "if(worst < 60%, 100 * worst, 100)"}
"""
HESTON = """\
sde: {model: heston, rate: 0.05, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.6, rho: -0.7}
basket: {spot: 100}
option: {type: european, strike: 100, maturity: 1}
"""
JUMPS = """\
sde: {model: gbm, rate: 0.05, sigma: 0.2, jumps: {intensity: 1, mean: -0.1, sd: 0.2}, cash_dividends: {6M: 3}}
basket: {spot: 100}
option: {type: barrier, knock: down-and-out, barrier: 85, strike: 100, maturity: 1}
"""
BERMUDAN = """\
sde: {model: gbm, rate: 0.06, sigma: 0.2}
basket: {spot: 36}
option: {type: bermudan, right: put, strike: 40, dates: {count: 4}, maturity: 1}
"""
CONTRACTS = {  # a config, and the flags of `price`
    "system": (SYSTEM, "--eps 0.1"),
    "events": (EVENTS, "--eps 0.1"),
    "exact heston": (HESTON, "--eps 0.05 --set mlmc.scheme=exact"),
    "jumps": (JUMPS, "--eps 0.1"),
    "early exercise": (BERMUDAN, "--eps 0.002"),
    "fast": (CALL, "--eps 0.0002 --fast"),
    "gamma": (CALL.replace("[0.2, 0.3]", "0.2").replace(", correlation: 0.25", ""), "--eps 0.1 --gamma"),
}


def interrupt(*command, when=lambda self: len(self._tallies) > 5):
    record = CheckpointFile.record

    def record_and_stop(self, *arguments):
        record(self, *arguments)
        if when(self):
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CheckpointFile, "record", record_and_stop)
        with pytest.raises(KeyboardInterrupt):
            mlmc(*command)


@contextmanager
def chunks_drawn():
    """Maps each (key, level, first, count) to its sampler."""
    chunks, submit = {}, Threads.submit

    def noted(self, sampler, chunk, *times):
        chunks[chunk] = sampler
        return submit(self, sampler, chunk, *times)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Threads, "submit", noted)
        yield chunks


def stored(checkpoint):
    """The tallies in a checkpoint's bytes, by (key, level, first, count)."""
    named = {tuple(name.split()): tally for name, tally in json.loads(checkpoint)["requests"].items()}
    return {(int(key, 16), int(level), int(first), x[0][0]): x for (key, level, first, _), x in named.items()}


def drawn_again(chunks, checkpoint):
    return [
        chunk
        for key, level, first, count in stored(checkpoint)
        for chunk in chunks
        if chunk[:2] == (key, level) and first - chunk[3] < chunk[2] < first + count
    ]

"""Traces a program once for its structure. One with other numbers gets the same graph, and its inputs from a tape."""

from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.lanes.block import Noise, Program
from mlmc_cli.lanes.parts import Parts
from mlmc_cli.lanes.tape import Tape
from mlmc_cli.lanes.trace import Graph

_STRUCTURES = 32  # that are remembered
_BRANCHES = 8  # recordings of each, which differ in their guards


class Traced(NamedTuple):
    """A graph, and what it is given to stand for one program."""

    graph: Graph
    inputs: list[Any]  # a number or an array for each of `graph.inputs`
    noises: tuple[Noise, ...]  # by stream


class _Recording:
    """A graph, and the tape that leads from a program's numbers to its inputs and to its noises' lengths."""

    def __init__(self, parts: Parts, assets: int, quasi: bool) -> None:
        self._tape = tape = Tape(parts.numbers)
        try:
            self._graph = Graph(parts.with_numbers(tape.inputs), assets, quasi)
            self._inputs = [tape.place_of(node.detail) for node in self._graph.inputs]
            self._noises = [(noise, tape.place_of(noise.length)) for noise in _noises(self._graph)]
        finally:
            tape.stop()
        self._latest = (parts.fingerprints, tape.values)  # the next program is likely to be most like this one

    def traced(self, parts: Parts) -> Traced | None:
        """None if the program would take another way through its code."""
        fingerprints, before = self._latest
        pairs = enumerate(zip(parts.fingerprints, fingerprints, strict=True))
        changed = {place: parts.numbers[place] for place, (new, old) in pairs if new != old}
        with np.errstate(all="ignore"):
            values = self._tape.replay(before, changed)
        if values is None:
            return None
        self._latest = (parts.fingerprints, values)
        noises = tuple([noise._replace(length=int(values[place])) for noise, place in self._noises])
        return Traced(self._graph, [values[place] for place in self._inputs], noises)


@lru_cache(maxsize=_STRUCTURES)
def _recordings(structure: Hashable, assets: int, quasi: bool) -> deque[_Recording]:
    """The latest first."""
    return deque(maxlen=_BRANCHES)


def trace(program: Program, assets: int, quasi: bool) -> Traced:
    """The result does not depend on what has been traced before."""
    parts = Parts(program)
    if parts.structure:
        recordings = _recordings(parts.structure, assets, quasi)
        for recording in recordings.copy():  # another thread may add one
            if traced := recording.traced(parts):
                return traced
        with suppress(Exception):  # an error of the program's own comes again below, where no tape clouds it
            recording = _Recording(parts, assets, quasi)
            if traced := recording.traced(parts):
                recordings.appendleft(recording)
                return traced
    return trace_plainly(program, assets, quasi)


def trace_plainly(program: Program, assets: int, quasi: bool) -> Traced:
    """For a program that cannot be recorded."""
    graph = Graph(program, assets, quasi)
    noises = tuple([noise._replace(length=int(noise.length)) for noise in _noises(graph)])
    return Traced(graph, [node.detail for node in graph.inputs], noises)


def _noises(graph: Graph) -> list[Noise]:
    return [graph.noises[stream] for stream in sorted(graph.noises)]

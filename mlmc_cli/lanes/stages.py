"""The order in which a kernel works out a graph's operations.

Operations on per-asset values are fused into as few loops over the assets as their sums allow, so the length of the
code does not grow with the number of assets. The operations are sorted into *stages*, which count down to 0. An odd
stage is one loop over the assets, and an even one is the straight code between two such loops.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from mlmc_cli.lanes.emit import Vec
from mlmc_cli.lanes.trace import DRAWS, Graph, Operation

_REDUCTIONS = ("total", "least")
_READ_FROM_MEMORY = ("matvec", "row", "repeat")  # these need all assets of their arguments at once
_WRITTEN_TO_MEMORY = ("matvec", "result", *DRAWS)  # these make all assets of their value at once


class Sink(NamedTuple):
    """A value that a piece of code must deliver at its end."""

    node: Operation
    per_asset: bool  # whether it is delivered once for each asset
    take: Callable[[Vec], None]  # writes the code that receives it

    @property
    def stage(self) -> int:
        return 1 if self.per_asset else 0


def is_asset_loop(stage: int) -> bool:
    return stage % 2 == 1


def assign_stages(nodes: list[Operation], sinks: list[Sink]) -> dict[Operation, int]:
    """Each node's stage, which is as late as it can be. The nodes come with their arguments first."""
    needed_by: dict[Operation, int] = {}  # the earliest stage that reads the node
    for sink in sinks:
        needed_by[sink.node] = max(needed_by.get(sink.node, 0), sink.stage)
    stages = {}
    for node in reversed(nodes):
        stage = needed_by.get(node, 0)
        if node.op in _REDUCTIONS:
            stage += 1  # its value is ready only after its loop
        elif node.op in _READ_FROM_MEMORY:
            stage = max(stage, 2)  # before the last loop over the assets, which may overwrite what it reads
        if is_asset_loop(stage) != _runs_for_each_asset(node):
            stage += 1
        stages[node] = stage
        for arg in node.args:
            needed_by[arg] = max(needed_by.get(arg, 0), stage)
    return stages


def read_later(stages: dict[Operation, int], sinks: list[Sink]) -> set[Operation]:
    """The nodes that are read after their own stage. Those of a loop over the assets must go to scratch memory."""
    later = {arg for node, stage in stages.items() for arg in node.args if stages.get(arg, stage) != stage}
    return later | {sink.node for sink in sinks if stages.get(sink.node, 1) != 1}


def depending_on(graph: Graph, places: Iterable[int]) -> set[Operation]:
    """The inputs at these places, the operations outside all loops that they reach, and those that give an output."""
    reached = {graph.inputs[place] for place in places}
    for node in graph.body:
        if node in graph.effects or not reached.isdisjoint(node.args):
            reached.add(node)
    return reached


def _runs_for_each_asset(node: Operation) -> bool:
    return node.op in _REDUCTIONS or (node.per_asset and node.op not in _WRITTEN_TO_MEMORY)

"""Turns a graph into one function, which runs it on block after block of paths and collects its outputs."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

from mlmc_cli.lanes import special
from mlmc_cli.lanes.block import NotSharedError
from mlmc_cli.lanes.draws import PhiloxDraws, SobolDraws
from mlmc_cli.lanes.emit import Code, Memory, Variable, Vec
from mlmc_cli.lanes.layout import (
    ARGUMENTS,
    POWER_VECTORS,
    SOBOL_ARGUMENTS,
    Collect,
    Header,
    Shape,
    Varying,
    input_places,
    padded,
)
from mlmc_cli.lanes.stages import Sink, assign_stages, depending_on, is_asset_loop, read_later
from mlmc_cli.lanes.trace import DRAWS, INPUTS, Graph, LoopBody, Operation

_ELEMENTWISE: dict[str, Callable[..., Vec]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "max": Vec.at_least,
    "min": Vec.at_most,
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
    "block_maximum": Vec.largest_lane,
    "exp": special.exp,
    "log": special.log,
    "sin": special.sin,
    "cos": special.cos,
    "tanh": special.tanh,
    "normal_cdf": special.normal_cdf,
    "one_minus_decay": special.one_minus_decay,
    "where": lambda condition, a, b: (condition > 0.0).choose(a, b),
}
_GIVEN = (*INPUTS, "index", "slot")  # these need no code of their own
_FOLDED_WIDTH = 8  # lanes into which the higher powers are added up; no kernel is narrower
_LONGEST_UNROLLED = 25  # operations, over all assets


class _Reduction(NamedTuple):
    start: float
    combine: Callable[[Vec, Vec], Vec]


# A sum starts from −0, since only that can be left out of an unrolled one.
_REDUCTIONS = {"total": _Reduction(-0.0, operator.add), "least": _Reduction(math.inf, Vec.at_most)}


class KernelSource(NamedTuple):
    """A kernel before it is compiled."""

    text: str
    scratch_size: int  # doubles
    random_size: int  # floats


def generate(graph: Graph, shape: Shape, collect: Collect, varying: Varying = None) -> KernelSource:
    writer = _Writer(graph, shape, varying)
    writer.write(collect)
    return KernelSource(writer.code.text(), writer.scratch_size, writer.draws.size)


class _Collector:
    """Writes the code that takes an output's entry on one block, after `done` of the call's `count` paths."""

    def __init__(self, collect: Collect, results: Memory, shape: Shape, done: Vec, count: Vec) -> None:
        self._results = results
        self._width = shape.width
        self._groups = shape.groups
        self._first_group = done & (shape.groups - 1)
        self._done = done
        self._count = count
        self.take = {
            Collect.POWER_SUMS: self._add_powers,
            Collect.LANE_SUMS: self._add_to_lanes,
            Collect.SAMPLES: self._store,
        }[collect]

    def _store(self, entry: Vec, x: Vec) -> None:
        self._results.store(entry * self._count + self._done, x.spread(self._width))

    def _add_to_lanes(self, entry: Vec, x: Vec) -> None:
        self._add(entry * self._groups + self._first_group, x.spread(self._width))

    def _add_powers(self, entry: Vec, x: Vec) -> None:
        """Powers are taken about the call's first sample, so they do not cancel when the mean is large."""
        width = self._width
        place = entry * (POWER_VECTORS * self._groups)
        shift = (self._done > 0).choose(self._results.load(place), x.spread(1))
        self._results.store(place, shift)
        lane = x.code.sequence("double", range(width))
        is_wanted = lane < (self._count - self._done).to("double")  # the last block may reach beyond the count
        deviation = is_wanted.choose(x - shift, 0.0)
        square = deviation * deviation
        higher_powers = [square, square * deviation, square * square]
        # Only the first power is wanted lane by lane, and narrower sums of the others are quicker.
        folded = [reduce(operator.add, power.pieces(_FOLDED_WIDTH)) for power in higher_powers]
        self._add(place + self._groups + self._first_group, deviation)
        for k, term in enumerate(folded, start=2):
            self._add(place + k * self._groups, term)

    def _add(self, place: Vec, term: Vec) -> None:
        self._results.store(place, self._results.load(place, term.width) + term)


class _Writer:
    """Writes the function, and keeps track of where each node's value is."""

    def __init__(self, graph: Graph, shape: Shape, varying: Varying) -> None:
        self.graph = graph
        self.is_joint = varying is not None
        self.varying = {graph.inputs[place] for place in varying or ()}
        self.own = depending_on(graph, varying or ())  # what each variant works out for itself
        self.assets = graph.assets
        self.shape = shape
        self.width = shape.width

        kinds = ARGUMENTS | SOBOL_ARGUMENTS if graph.quasi else ARGUMENTS
        self.code = Code(*kinds.values())
        self.memory = dict(zip(kinds, self.code.arguments, strict=True))
        self.inputs = self.memory["inputs"]
        self.scratch = self.memory["scratch"]
        self.draws = SobolDraws(self.memory, shape) if graph.quasi else PhiloxDraws(self.memory, shape)

        # A value is in one of five places.
        self.registers: dict[Operation, Vec] = {}
        self.drawn: dict[Operation, Vec] = {}  # where a draw starts among the random numbers
        self.input_places = input_places(graph)
        self.stored: dict[Operation, int] = {}  # where a per-asset value starts in the scratch memory
        self.variables: dict[Operation, Variable] = {}  # the slots without an asset axis
        self.scratch_size = 0

        self.first_asset = self.code.constant("i64", 0)
        self.asset = self.first_asset  # inside a loop over the assets, its counter
        self.variant = self.first_asset  # and the same for the variants

    def write(self, collect: Collect) -> None:
        first = self.memory["header"].load(Header.FIRST)
        count = self.memory["header"].load(Header.COUNT)
        with self.code.loop(0, count, self.width) as done:
            self.draws.start_block(first + done)
            self.collector = _Collector(collect, self.memory["results"], self.shape, done, count)
            sinks = [
                Sink(node, node.per_asset, partial(self.take_returned, self.graph.entries[name].start))
                for name, node in self.graph.returned.items()
            ]
            if self.is_joint:
                self.write_variants(sinks)
            else:
                self.write_scope(self.graph.body, sinks)

    def write_variants(self, sinks: list[Sink]) -> None:
        """What the variants have in common, and then a loop over them for the rest."""
        own = [node for node in self.graph.body if node in self.own]
        needed = {arg for node in own for arg in node.args} | {sink.node for sink in sinks}
        self.write_scope([node for node in self.graph.body if node not in self.own], [], needed)
        with self.code.loop(0, self.memory["header"].load(Header.VARIANTS)) as self.variant:
            self.write_scope(own, sinks)

    def take(self, entry: Vec, x: Vec) -> None:
        self.collector.take(self.variant * self.graph.entry_count + entry, x)

    def take_returned(self, first_entry: int, x: Vec) -> None:
        self.take(self.asset + first_entry, x)

    def write_scope(self, nodes: list[Operation], sinks: list[Sink], needed: Iterable[Operation] = ()) -> None:
        """The code of the whole program or of one loop's turn, stage by stage. Later code reads the `needed` nodes."""
        nodes = [node for node in nodes if node.op not in _GIVEN]
        stages = assign_stages(nodes, sinks)
        kept = read_later(stages, sinks).union(needed)
        for stage in range(max([1, *stages.values()]), -1, -1):
            now = [node for node in nodes if stages[node] == stage]
            due = [sink for sink in sinks if sink.stage == stage]
            if not is_asset_loop(stage):
                for node in now:
                    self.evaluate(node)
                self.deliver(due)
            elif now or due:
                self.write_asset_loop(now, kept, due)

    def deliver(self, sinks: list[Sink]) -> None:
        values = [self.get(sink.node) for sink in sinks]  # all are read before any is overwritten
        for sink, value in zip(sinks, values, strict=True):
            sink.take(value)

    def write_asset_loop(self, nodes: list[Operation], kept: set[Operation], sinks: list[Sink]) -> None:
        """One loop for all the nodes. After it there remain the reductions, and in memory the nodes that are `kept`."""
        totals = {node: self.variable(_REDUCTIONS[node.op].start) for node in nodes if node.op in _REDUCTIONS}
        outer_registers = dict(self.registers)
        for node in nodes:
            if node in kept and node not in totals:
                self.reserve(node)
        for asset in self.asset_turns(len(nodes)):
            self.asset = asset
            for node in nodes:
                if node in totals:
                    combine = _REDUCTIONS[node.op].combine
                    totals[node].set(combine(totals[node].get(), self.get(node.args[0])))
                    continue
                self.evaluate(node)
                if node in kept:
                    self.put(node, self.registers[node])
            self.deliver(sinks)
        self.asset = self.first_asset
        self.registers = outer_registers | {node: total.get() for node, total in totals.items()}

    def asset_turns(self, operations: int) -> Iterator[Vec]:
        """The counter of a loop over the assets. A short loop is unrolled, and then gives each asset's number."""
        if self.assets * max(operations, 1) <= _LONGEST_UNROLLED:
            for asset in range(self.assets):
                yield self.code.constant("i64", asset)
        else:
            with self.code.loop(0, self.assets) as counter:
                yield counter

    def variable(self, start: float) -> Variable:
        return Variable(self.code.constant("double", start, self.width))

    def reserve(self, node: Operation) -> None:
        """Gives a per-asset value its room in the scratch memory."""
        self.stored[node] = self.scratch_size
        self.scratch_size += padded(self.assets) * self.width

    def put(self, node: Operation, value: Vec, asset: Vec | None = None) -> None:
        if node.per_asset:
            self.scratch.store((asset or self.asset) * self.width + self.stored[node], value.spread(self.width))
        else:
            self.variables[node].set(value)

    def get(self, node: Operation, asset: Vec | None = None) -> Vec:
        """The node's value, for the given asset or else the present one. It has one lane if all paths share it."""
        asset = asset or self.asset
        if node in self.registers:
            return self.registers[node]
        if node in self.drawn:
            start = self.drawn[node]
            place = start + asset * self.width if node.per_asset else start
            return self.memory["random"].load(place, self.width).to("double")
        if node in self.varying:
            start = self.inputs.load(self.input_places[node]).to("i64") + self.variant * node.rows
            return self.inputs.load(start + asset if node.per_asset else start)
        if node in self.input_places:
            offset = self.input_places[node]
            return self.inputs.load(asset + offset if node.per_asset else offset)
        if node.per_asset:
            return self.scratch.load(asset * self.width + self.stored[node], self.width)
        return self.variables[node].get()

    def shared(self, node: Operation, what: str) -> Vec:
        """A count or an index, as the one integer that all paths share."""
        value = self.get(node)
        if value.width > 1 or node.per_asset:
            raise NotSharedError(what)
        return value.to("i64")

    def table_start(self, table: Operation) -> Vec:
        return self.get(table).to("i64")

    def evaluate(self, node: Operation) -> None:
        """Writes the node's own code. Its arguments have been worked out."""
        op = node.op
        args = node.args
        if op in _ELEMENTWISE:
            self.registers[node] = _ELEMENTWISE[op](*map(self.get, args))
        elif op in DRAWS:
            index = self.shared(args[0], "A draw's index")
            self.drawn[node] = self.draws.draw(node.detail, index, node.rows, exponential=op == "exponential")
        elif op == "lookup":
            place = self.table_start(args[0]) + self.shared(args[1], "A lookup's index")
            self.registers[node] = self.inputs.load(place)
        elif op == "gather":
            self.registers[node] = self.inputs.gather(self.table_start(args[1]), self.get(args[0]))
        elif op == "output":
            entry = self.shared(args[0], "An output's index") + self.graph.returned_entries
            self.take(entry, self.get(args[1]))
        elif op == "row":
            self.registers[node] = self.get(args[0], self.code.constant("i64", node.detail))
        elif op == "matvec":
            self.write_matvec(node, args[0], self.table_start(args[1]))
        elif op == "repeat":
            loop = node.detail
            self.write_repeat(loop, self.shared(args[0], "A loop's count"), args[1 : 1 + len(loop.slots)])
        elif op == "result" and node.per_asset:
            self.stored[node] = self.stored[node.detail]
        elif op == "result":
            self.registers[node] = self.get(node.detail)
        else:
            raise ValueError(f"A kernel has no operation {op!r}.")

    def write_matvec(self, result: Operation, x: Operation, matrix: Vec) -> None:
        """Several rows at a time, so that each entry of x is loaded once for all of them. See `layout._pack_matrix`."""
        self.reserve(result)
        with self.code.loop(0, self.assets, self.shape.matrix_rows) as first_row:
            sums = [self.variable(0.0) for _ in range(self.shape.matrix_rows)]
            start = matrix + padded(self.assets) + first_row * self.assets
            columns = self.inputs.load(matrix + first_row).to("i64")
            with self.code.loop(0, columns) as column:
                entry = self.get(x, column)
                for r, row_sum in enumerate(sums):
                    row_sum.set(row_sum.get() + self.inputs.load(start + column + r * self.assets) * entry)
            for r, row_sum in enumerate(sums):
                self.put(result, row_sum.get(), first_row + r)

    def write_repeat(self, loop: LoopBody, count: Vec, first_values: Sequence[Operation]) -> None:
        def assignments(values: Sequence[Operation]) -> list[Sink]:
            pairs = zip(loop.slots, values, strict=True)
            return [Sink(value, slot.per_asset, partial(self.put, slot)) for slot, value in pairs]

        for slot in loop.slots:
            if slot.per_asset:
                self.reserve(slot)
            else:
                self.variables[slot] = self.variable(0.0)
        self.write_scope([], assignments(first_values))
        with self.code.loop(0, count) as turn:
            self.registers[loop.index] = turn.to("double")
            self.write_scope(loop.body, assignments(loop.updates))

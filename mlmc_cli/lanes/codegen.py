"""Turns a graph into one function, which runs it on block after block of paths and sums the outputs' powers.

Operations on per-asset values are fused into as few loops over the assets as their sums allow, so the length of
the code does not depend on the number of assets. What has to outlive such a loop goes to scratch memory.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce

from mlmc_cli.lanes import special
from mlmc_cli.lanes.draws import PhiloxDraws, SobolDraws
from mlmc_cli.lanes.emit import Code, Variable, Vec
from mlmc_cli.lanes.layout import ARGUMENTS, SOBOL_ARGUMENTS, SUMS, Job, Shape, input_places, padded
from mlmc_cli.lanes.trace import Graph, Loop, Node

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
    "exp": special.exp,
    "log": special.log,
    "sin": special.sin,
    "cos": special.cos,
    "tanh": special.tanh,
    "cdf": special.normal_cdf,
    "rise": special.one_minus_decay,
    "where": lambda condition, a, b: (condition > 0.0).choose(a, b),
}
_REDUCTIONS: dict[str, tuple[float, Callable[[Vec, Vec], Vec]]] = {
    "total": (0.0, operator.add),
    "least": (math.inf, Vec.at_most),
}
_WHOLE = ("matvec", "row", "repeat")  # read their per-asset arguments from memory
_DRAWS = ("normal", "exponential")
_GIVEN = ("number", "table", "index", "slot")  # are there already

# A value that a scope must deliver: whether it does so for each asset, and what then takes it.
Sink = tuple[Node, bool, Callable[[Vec], None]]


def _stages(nodes: list[Node], sinks: list[Sink]) -> dict[Node, int]:
    """When each node runs, counted back from the end and as late as it can. Odd stages are loops over the assets."""
    latest: dict[Node, int] = {}
    for node, wide, _ in sinks:
        latest[node] = max(latest.get(node, 0), int(wide))
    stages = {}
    for node in reversed(nodes):
        stage = latest.get(node, 0)
        looped = node.op in _REDUCTIONS or (node.wide and node.op not in ("matvec", "result", *_DRAWS))
        stage = stage + 1 if node.op in _REDUCTIONS else max(stage, 2) if node.op in _WHOLE else stage
        stages[node] = stage = stage + (stage % 2 != looped)
        for arg in node.args:
            latest[arg] = max(latest.get(arg, 0), stage)
    return stages


class _Writer:
    def __init__(self, graph: Graph, shape: Shape) -> None:
        self.assets, self.width, self.matrix_rows = graph.assets, shape.width, shape.matrix_rows
        self.code = code = Code(*ARGUMENTS, *(SOBOL_ARGUMENTS if graph.quasi else ()))
        self.numbers, self.job, self.sums, self.scratch, self.rows, *tables = code.arguments
        self.draws: SobolDraws | PhiloxDraws = (
            SobolDraws(code, self.job, self.rows, tables, shape.draws)
            if graph.quasi
            else PhiloxDraws(code, self.job, self.rows, shape.width, shape.draws)
        )
        self.drawn: dict[Node, Vec] = {}  # where a draw starts among the rows
        self.places = input_places(graph)
        self.registers: dict[Node, Vec] = {}
        self.stored: dict[Node, int] = {}  # where a per-asset value starts in the scratch memory
        self.variables: dict[Node, Variable] = {}
        self.scratch_size, self.series, self.keeps = 0, graph.series, shape.keeps
        self.no_asset = self.asset = code.constant("i64", 0)

    def write(self, graph: Graph) -> None:
        first, count = self.job.load(Job.FIRST), self.job.load(Job.COUNT)
        take = self.keep if self.keeps else self.accumulate
        with self.code.loop(0, count, self.width) as done:
            self.draws.start_block(first + done)
            sinks: list[Sink] = []
            series = 0
            for node in graph.outputs:
                sinks.append((node, node.wide, partial(take, series, done, count)))
                series += self.assets if node.wide else 1
            self.scope(graph.body, sinks)

    def keep(self, series: int, done: Vec, count: Vec, x: Vec) -> None:
        self.sums.store((self.asset + series) * count + done, x.spread(self.width))

    def accumulate(self, series: int, done: Vec, count: Vec, x: Vec) -> None:
        """Powers are taken about the call's first sample, so they do not cancel when the mean is large."""
        place = (self.asset + series) * (SUMS * self.width)
        shift = (done > 0).choose(self.sums.load(place), x.spread(1))
        self.sums.store(place, shift)
        wanted = self.code.sequence("double", range(self.width)) < (count - done).to("double")
        d = wanted.choose(x - shift, 0.0)
        square = d * d
        folded = (reduce(operator.add, x.pieces(8)) for x in (square, square * d, square * square))
        for k, term in enumerate((d, *folded), start=1):  # only the first power is wanted lane by lane
            self.sums.store(place + k * self.width, self.sums.load(place + k * self.width, term.width) + term)

    def scope(self, nodes: list[Node], sinks: list[Sink]) -> None:
        nodes = [node for node in nodes if node.op not in _GIVEN]
        stages = _stages(nodes, sinks)
        kept = {arg for node in nodes for arg in node.args if stages.get(arg, stages[node]) != stages[node]}
        kept |= {node for node, _, _ in sinks if stages.get(node, 1) != 1}
        for stage in range(max([1, *stages.values()]), -1, -1):
            now = [node for node in nodes if stages[node] == stage]
            due = [sink for sink in sinks if int(sink[1]) == stage]
            if stage % 2 == 0:
                for node in now:
                    self.evaluate(node)
                self.deliver(due)
            elif now or due:
                self.asset_loop(now, kept, due)

    def deliver(self, sinks: list[Sink]) -> None:
        values = [self.get(node) for node, _, _ in sinks]  # all read before any is overwritten
        for (_, _, take), value in zip(sinks, values, strict=True):
            take(value)

    def asset_loop(self, nodes: list[Node], kept: set[Node], sinks: list[Sink]) -> None:
        reductions = {node: _REDUCTIONS[node.op] for node in nodes if node.op in _REDUCTIONS}
        totals = {node: Variable(self.code.constant("double", x, self.width)) for node, (x, _) in reductions.items()}
        outer = dict(self.registers)
        with self.code.loop(0, self.assets) as self.asset:
            for node in nodes:
                if node in totals:
                    totals[node].set(reductions[node][1](totals[node].get(), self.get(node.args[0])))
                else:
                    self.evaluate(node)
                    if node in kept:
                        self.put(self.reserve(node), self.registers[node])
            self.deliver(sinks)
        self.asset = self.no_asset
        self.registers = outer | {node: variable.get() for node, variable in totals.items()}

    def reserve(self, node: Node) -> Node:
        self.stored[node] = self.scratch_size
        self.scratch_size += padded(self.assets) * self.width
        return node

    def put(self, node: Node, value: Vec, asset: Vec | None = None) -> None:
        if node.wide:
            self.scratch.store((asset or self.asset) * self.width + self.stored[node], value.spread(self.width))
        else:
            self.variables[node].set(value)

    def get(self, node: Node, asset: Vec | None = None) -> Vec:
        asset = asset or self.asset
        if node in self.registers:
            return self.registers[node]
        if node in self.drawn:
            place = self.drawn[node] + asset * self.width if node.wide else self.drawn[node]
            return self.rows.load(place, self.width).to("double")
        if node in self.places:
            return self.numbers.load(asset + self.places[node] if node.wide else self.places[node])
        if node.wide:
            return self.scratch.load(asset * self.width + self.stored[node], self.width)
        return self.variables[node].get()

    def whole(self, node: Node) -> Vec:
        return self.get(node).spread(1).to("i64")

    def evaluate(self, node: Node) -> None:
        op, args = node.op, node.args
        if op in _ELEMENTWISE:
            self.registers[node] = _ELEMENTWISE[op](*map(self.get, args))
        elif op in _DRAWS:
            rows = self.assets if node.wide else 1
            self.drawn[node] = self.draws.draw(node.detail, op != "normal", self.whole(args[0]), rows)
        elif op == "lookup":
            self.registers[node] = self.numbers.load(self.whole(args[0]) + self.whole(args[1]))
        elif op == "gather":
            self.registers[node] = self.numbers.gather(self.whole(args[1]), self.get(args[0]))
        elif op == "record":
            place = (self.whole(args[1]) + self.series * SUMS) * self.width
            self.sums.store(place, self.sums.load(place, self.width) + self.get(args[2]))
            self.registers[node] = self.get(args[0])
        elif op == "row":
            self.registers[node] = self.get(args[0], self.code.constant("i64", node.detail))
        elif op == "matvec":
            self.matvec(self.reserve(node), args[0], self.whole(args[1]))
        elif op == "repeat":
            self.repeat(node.detail, self.whole(args[0]), args[1:])
        elif node.wide:  # the result of a loop
            self.stored[node] = self.stored[node.detail]
        else:
            self.registers[node] = self.get(node.detail)

    def matvec(self, result: Node, x: Node, table: Vec) -> None:
        """Several rows at a time, so that each entry of x is loaded once for all of them."""
        with self.code.loop(0, self.assets, self.matrix_rows) as i:
            sums = [Variable(self.code.constant("double", 0.0, self.width)) for _ in range(self.matrix_rows)]
            start = table + padded(self.assets) + i * self.assets
            with self.code.loop(0, self.numbers.load(table + i).to("i64")) as k:
                entry = self.get(x, k)
                for r, partial_sum in enumerate(sums):
                    partial_sum.set(partial_sum.get() + self.numbers.load(start + k + r * self.assets) * entry)
            for r, partial_sum in enumerate(sums):
                self.put(result, partial_sum.get(), i + r)

    def repeat(self, loop: Loop, count: Vec, first: Sequence[Node]) -> None:
        def assignments(values: Sequence[Node]) -> list[Sink]:
            return [(x, slot.wide, partial(self.put, slot)) for slot, x in zip(loop.slots, values, strict=False)]

        for slot in loop.slots:
            if slot.wide:
                self.reserve(slot)
            else:
                self.variables[slot] = Variable(self.code.constant("double", 0.0, self.width))
        self.scope([], assignments(first))
        with self.code.loop(0, count) as n:
            self.registers[loop.index] = n.to("double")
            self.scope(loop.body, assignments(loop.updates))


def generate(graph: Graph, shape: Shape) -> tuple[str, int, int]:
    """The function's text, the doubles of scratch memory that it needs, and the floats for its random numbers."""
    writer = _Writer(graph, shape)
    writer.write(graph)
    return writer.code.text(), writer.scratch_size, writer.draws.size

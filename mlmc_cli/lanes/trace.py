"""Runs a program on values that record their operations, which gives its graph.

Whatever does not depend on the path is an ordinary number or array, which NumPy works out on the spot. It enters
the graph as a run-time input, so that a new strike, volatility or level reuses the compiled kernel. With
`recordings.py` it reuses the graph too.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mlmc_cli.lanes.block import Block, Noise, Program, State
from mlmc_cli.lanes.carry import flatten, unflatten
from mlmc_cli.lanes.functions import Array, Lanes, Symbolic, exp, least

INPUTS = ("number", "table")
DRAWS = ("normal", "exponential")


class Operation(Symbolic):
    """A node of the graph, and the lane value that it makes.

    `op` is an operation of `functions.py`, or one of these:

        op                    args                             detail
        number, table                                          the input's value
        normal, exponential   the index                        the stream
        lookup                the table, the index
        row                   the value                        the asset
        output                the entry, the value
        repeat                see `LoopBody`                   the `LoopBody`
        index, slot           (a loop's turn; a part of its state)
        result                the repeat                       the slot whose last value this is

    A `per_asset` value has an asset axis. `depth` counts the loops whose turns change the value: it is worked out
    outside any deeper ones.
    """

    __slots__ = ("args", "depth", "detail", "graph", "op", "per_asset")
    order = 0

    def __init__(
        self, graph: "Graph", op: str, args: tuple["Operation", ...], *, per_asset: bool, depth: int, detail: Any = None
    ) -> None:
        self.graph = graph
        self.op = op
        self.args = args
        self.per_asset = per_asset
        self.depth = depth
        self.detail = detail

    @property
    def rows(self) -> int:
        """How many numbers the value has on each path."""
        return self.graph.assets if self.per_asset else 1

    def apply(self, op: str, args: tuple[Any, ...]) -> Lanes:
        graph = self.graph
        if op in ("total", "least", "row"):
            if not self.per_asset:
                return self
            if op == "least" and (exponent := self._exponent()) is not None:
                return exp(least(exponent))  # one exponential, for one an asset
            return graph.operation(op, (self,), per_asset=False, detail=int(args[1]) if op == "row" else None)
        if op in ("matvec", "gather"):
            return graph.operation(op, (self, graph.table(args[1])), per_asset=op == "matvec" or self.per_asset)
        operands = tuple([graph.lift(arg) for arg in args])
        if op == "mul":
            operands = graph.factors(*operands)
        return graph.operation(op, operands, per_asset=any(operand.per_asset for operand in operands))

    def _exponent(self) -> Lanes | None:
        """x + log c, if this value is c·exp(x) with positive numbers c."""
        if self.op != "mul":
            return None
        factor, power = self.args
        if factor.op == "number" and power.op == "exp" and np.all(factor.detail > 0):
            exponent: Lanes = power.args[0] + np.log(factor.detail)
            return exponent
        return None


class LoopBody:
    """The inside of a `repeat`, whose arguments are the count, the slots' first values, and then `outside`."""

    def __init__(
        self, index: Operation, slots: list[Operation], updates: list[Operation], effects: list[Operation]
    ) -> None:
        """Each turn gives the `slots` their `updates`, and carries out the `effects`."""
        self.index = index
        self.slots = slots
        self.updates = updates
        reached = _in_order([*updates, *effects], index.depth)
        self.body = [node for node in reached if node.depth == index.depth]
        self.outside = [node for node in reached if node.depth < index.depth]  # read here, but worked out before


def _in_order(roots: list[Operation], depth: int = 0) -> list[Operation]:
    """The roots and what they are made from, arguments first. Nodes outside `depth` loops are not opened."""
    done: dict[Operation, None] = {}
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, opened = stack.pop()
        if node in done:
            continue
        if opened or node.depth < depth or not node.args:
            done[node] = None
        else:
            stack.append((node, True))
            stack += [(arg, False) for arg in reversed(node.args)]
    return list(done)


class Graph(Block):
    """A traced program. It is the `Block` that the program runs on.

    Attributes:
        returned: The outputs that the program returns.
        entries: Where each output's entries stand among those of all: the returned ones, then those of `output`.
        body: The operations outside all loops, arguments first.
        inputs: The numbers and tables that the kernel is given when it runs.
        noises: The random sequences that the program draws from, by stream.
    """

    def __init__(self, program: Program, assets: int, quasi: bool) -> None:
        self.assets = assets
        self.quasi = quasi
        self.noises: dict[int, Noise] = {}
        self._known: dict[Any, Operation] = {}
        self._depth = 0
        self.effects: list[Operation] = []  # of the innermost open loop: what must run though no value needs it
        self._indexed: dict[str, slice] = {}  # the entries of the outputs that are given by `output`
        with np.errstate(all="ignore"):
            self.returned = {name: self.lift(value) for name, value in program(self).items()}
        self.body = _in_order([*self.returned.values(), *self.effects])
        self.inputs = [node for node in self.body if node.op in INPUTS]

        self.entries: dict[str, slice] = {}
        self.returned_entries = 0
        for name, node in self.returned.items():
            self.entries[name] = slice(self.returned_entries, self.returned_entries + node.rows)
            self.returned_entries += node.rows
        for name, place in self._indexed.items():
            if name in self.returned:
                raise ValueError(f"The program has two outputs named {name!r}.")
            self.entries[name] = slice(self.returned_entries + place.start, self.returned_entries + place.stop)

    @cached_property
    def entry_count(self) -> int:
        return int(max(place.stop for place in self.entries.values()))

    def operation(self, op: str, args: tuple[Operation, ...], *, per_asset: bool, detail: Any = None) -> Operation:
        """The node for an operation, made only once."""
        key = (op, args, detail)
        node = self._known.get(key)
        if node is None:
            depth = max([arg.depth for arg in args])
            node = self._known[key] = Operation(self, op, args, per_asset=per_asset, depth=depth, detail=detail)
        return node

    def factors(self, a: Operation, b: Operation) -> tuple[Operation, Operation]:
        """The factors of a·b, with a number first. c·(d·x) becomes (c·d)·x, which saves a product on every path."""
        if a.op == "number":
            number, x = a, b
        elif b.op == "number":
            number, x = b, a
        else:
            return a, b
        is_multiple = x.op == "mul" and x.args[0].op == "number"
        if not is_multiple or (number.per_asset and not x.per_asset):
            return number, x
        key = ("product", number, x.args[0])
        if key not in self._known:
            self._known[key] = self.lift(number.detail * x.args[0].detail)
        return self._known[key], x.args[1]

    def lift(self, x: Lanes) -> Operation:
        """The value as a node: a number or an array becomes an input."""
        if isinstance(x, Operation):
            return x
        if isinstance(x, int):
            x = float(x)  # equal integers may be one object, and would then be one input
        return self._input("number", x, per_asset=_is_per_asset(x))

    def table(self, values: Array) -> Operation:
        return self._input("table", values, per_asset=False)

    def _input(self, op: str, value: Any, *, per_asset: bool) -> Operation:
        # Known by identity, not by value: two numbers that happen to be equal must not change the kernel.
        node = self._known.get(id(value))
        if node is None:
            node = self._known[id(value)] = Operation(self, op, (), per_asset=per_asset, depth=0, detail=value)
        return node

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        stream = int(noise.stream)
        self.noises[stream] = noise._replace(stream=stream)
        op = "exponential" if noise.exponential else "normal"
        return self.operation(op, (self.lift(index),), per_asset=noise.rows(self.assets) > 1, detail=stream)

    def lookup(self, table: Array, index: Lanes) -> Lanes:
        return self.operation("lookup", (self.table(table), self.lift(index)), per_asset=False)

    def output(self, name: str, value: Lanes, index: Lanes, length: int) -> None:
        if _is_per_asset(value):
            raise ValueError(f"An entry of the output {name!r} has an asset axis. Give each asset a name of its own.")
        if name not in self._indexed:
            start = max((place.stop for place in self._indexed.values()), default=0)
            self._indexed[name] = slice(start, start + int(length))
        entry = self.lift(index + float(self._indexed[name].start))
        self.effects.append(Operation(self, "output", (entry, self.lift(value)), per_asset=False, depth=self._depth))

    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        first = flatten(state)
        layout = {part: _is_per_asset(x) for part, x in first.items()}
        outer_effects = self.effects
        self._depth += 1
        while True:  # a turn can add derivatives or an asset axis to the state: trace until it adds none
            self.effects = []
            index = Operation(self, "index", (), per_asset=False, depth=self._depth)
            slots = {part: Operation(self, "slot", (), per_asset=layout[part], depth=self._depth) for part in layout}
            after = flatten(body(index, unflatten(slots, like=state)))
            grown = layout | {part: layout.get(part, False) or _is_per_asset(x) for part, x in after.items()}
            if grown == layout:
                break
            layout = grown
        self._depth -= 1

        # A derivative that is missing before or after a turn is zero.
        updates = [self.lift(after.get(part, 0.0)) for part in layout]
        loop = LoopBody(index, list(slots.values()), updates, self.effects)
        starts = [first.get(part, 0.0) for part in layout]
        exponentials = self._carry_exponentials(loop, starts)
        if exponentials:
            loop = LoopBody(index, loop.slots, loop.updates, self.effects)
        args = (self.lift(count), *map(self.lift, starts), *loop.outside)
        node = Operation(self, "repeat", args, per_asset=False, depth=self._depth, detail=loop)
        if self.effects:
            outer_effects.append(node)
        self.effects = outer_effects
        results = {
            slot: Operation(self, "result", (node,), per_asset=slot.per_asset, depth=self._depth, detail=slot)
            for slot in loop.slots
        }
        for slot, exponential in exponentials.items():
            self._known["exp", (results[slot],), None] = results[exponential]
        return unflatten({part: results[slot] for part, slot in slots.items()}, like=state)

    def _carry_exponentials(self, loop: LoopBody, starts: list[Lanes]) -> dict[Operation, Operation]:
        """Where a turn takes the exponential of a slot's new value, as of a log price, that gets a slot too.

        The next turn and the code after the loop then need not take it again. It adds to the loop's slots and updates
        and to the `starts`, and returns each new slot under the old one.
        """
        taken = {node.args[0]: node for node in loop.body if node.op == "exp"}
        carried = {}
        for slot, update, start in list(zip(loop.slots, loop.updates, starts, strict=True)):
            if update in taken and update not in loop.slots:
                exponential = self.operation("exp", (slot,), per_asset=slot.per_asset)
                exponential.op = "slot"  # in place, for all that read it
                exponential.args = ()
                carried[slot] = exponential
                loop.slots.append(exponential)
                loop.updates.append(taken[update])
                starts.append(exp(start))
        return carried

    @cached_property
    def size(self) -> int:
        """The operations outside the loops, or a quarter of those in the longest loop, where speed is worth more."""
        return max([len(self.body), *[len(loop.body) // 4 for loop in _loops(self.body)]])

    @cached_property
    def carried(self) -> int:
        """The most values that a loop carries from turn to turn."""
        return max((len(loop.slots) for loop in _loops(self.body)), default=0)

    def signature(self) -> str:
        """Equal for two graphs only if one kernel serves both. It leaves out the inputs' values and the names."""
        return self._signature

    @cached_property
    def _signature(self) -> str:
        labels: dict[Operation, int] = {}

        def describe(nodes: list[Operation]) -> Iterator[Any]:
            for node in nodes:
                detail = node.detail
                if node.op == "repeat":
                    yield from describe([detail.index, *detail.slots, *detail.body])
                    detail = [labels[x] for x in (*detail.slots, *detail.updates)]
                elif node.op == "result":
                    detail = labels[detail]
                elif node.op in INPUTS:
                    detail = None
                labels.setdefault(node, len(labels))
                yield node.op, node.per_asset, detail, [labels[arg] for arg in node.args]

        operations = list(describe(self.body))
        return repr((self.assets, self.quasi, operations, [labels[node] for node in self.returned.values()]))


def _loops(nodes: Iterable[Operation]) -> Iterator[LoopBody]:
    """The loops among the nodes, and those inside them."""
    for loop in [node.detail for node in nodes if node.op == "repeat"]:
        yield loop
        yield from _loops(loop.body)


def _is_per_asset(x: Lanes) -> bool:
    if isinstance(x, Operation):
        return x.per_asset
    return isinstance(x, np.ndarray) and x.size > 1

"""Runs a program on values that record their operations.

Whatever does not depend on the path is an ordinary number or array, which NumPy works out on the spot. It enters
the graph as a run-time number, so that a new strike, volatility or level reuses the compiled kernel.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mlmc_cli.lanes.block import Noise, Program, State
from mlmc_cli.lanes.dual import Direction, Dual
from mlmc_cli.lanes.functions import Array, Lanes, Symbolic, Tree


class Node(Symbolic):
    """One operation. `wide` values have an asset axis. `depth` counts the loops whose turns change the value."""

    __slots__ = ("args", "depth", "detail", "graph", "op", "wide")
    order = 0

    def __init__(self, graph: "Graph", op: str, args: tuple["Node", ...], wide: bool, depth: int, detail: Any = None):
        self.graph, self.op, self.args, self.wide, self.depth, self.detail = graph, op, args, wide, depth, detail

    def apply(self, op: str, args: tuple[Any, ...]) -> Lanes:
        graph = self.graph
        if op in ("total", "least", "row"):
            return graph.node(op, (self,), False, args[1] if op == "row" else None) if self.wide else self
        if op in ("matvec", "gather"):
            return graph.node(op, (self, graph.table(args[1])), op == "matvec" or self.wide)
        nodes = tuple([graph.lift(arg) for arg in args])
        if op == "mul" and "number" in (nodes[0].op, nodes[1].op):
            nodes = graph.scaled(*(nodes if nodes[0].op == "number" else nodes[::-1]))
        return graph.node(op, nodes, any(node.wide for node in nodes))


class Loop:
    """The inside of a `repeat` node, whose arguments are the count, the slots' first values, and what else it reads."""

    def __init__(self, index: Node, slots: list[Node], updates: list[Node]) -> None:
        self.index, self.slots, self.updates = index, slots, updates
        reached = ordered(updates, index.depth)
        self.body = [node for node in reached if node.depth == index.depth]
        self.outside = [node for node in reached if node.depth < index.depth]


def ordered(roots: Iterable[Node], depth: int = 0) -> list[Node]:
    """The roots and what they are made from, arguments first. Nodes outside `depth` loops are not opened."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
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


class Graph:
    """A traced program. It is the `Block` that the program runs on."""

    def __init__(self, program: Program, assets: int, quasi: bool) -> None:
        self.assets, self.quasi = assets, quasi
        self.noises: dict[int, Noise] = {}
        self._known: dict[Any, Node] = {}
        self._depth = 0
        with np.errstate(all="ignore"):
            self.outputs = [self.lift(output) for output in program(self)]
        self.body = ordered(self.outputs)
        self.inputs = [node for node in self.body if node.op in ("number", "table")]

    def node(self, op: str, args: tuple[Node, ...], wide: bool, detail: Any = None) -> Node:
        """The node for an operation, made only once."""
        key = (op, args, detail)
        if key not in self._known:
            self._known[key] = Node(self, op, args, wide, max([arg.depth for arg in args]), detail)
        return self._known[key]

    def scaled(self, number: Node, x: Node) -> tuple[Node, Node]:
        """The factors of number·x. Where x is itself a multiple, its number joins this one, which saves a product."""
        if x.op != "mul" or x.args[0].op != "number" or (number.wide and not x.wide):
            return number, x
        key = ("product", number, x.args[0])
        if key not in self._known:
            self._known[key] = self.lift(number.detail * x.args[0].detail)
        return self._known[key], x.args[1]

    def lift(self, x: Lanes) -> Node:
        if isinstance(x, Node):
            return x
        return self._input("number", float(x) if isinstance(x, int) else x, _is_wide(x))  # equal ints share an identity

    def table(self, values: Array) -> Node:
        return self._input("table", values, False)

    def _input(self, op: str, value: Any, wide: bool) -> Node:
        # Known by identity, not by value: two numbers that happen to be equal must not change the kernel.
        if id(value) not in self._known:
            self._known[id(value)] = Node(self, op, (), wide, 0, value)
        return self._known[id(value)]

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        self.noises[noise.stream] = noise
        op = "exponential" if noise.exponential else "normal"
        return self.node(op, (self.lift(index),), noise.per_asset and self.assets > 1, noise.stream)

    def lookup(self, table: Array, index: Lanes) -> Lanes:
        return self.node("lookup", (self.table(table), self.lift(index)), False)

    def record(self, token: Lanes, index: Lanes, value: Lanes) -> Lanes:
        return self.node("record", (self.lift(token), self.lift(index), self.lift(value)), False)

    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        first = _parts(state)
        layout = {place: _is_wide(x) for place, x in first.items()}
        self._depth += 1
        while True:  # a turn can add derivatives or an asset axis to the state: trace until it adds none
            index = Node(self, "index", (), False, self._depth)
            slots = {place: Node(self, "slot", (), wide, self._depth) for place, wide in layout.items()}
            after = _parts(body(index, _assemble(state, slots)))
            grown = layout | {place: layout.get(place, False) or _is_wide(x) for place, x in after.items()}
            if grown == layout:
                break
            layout = grown
        self._depth -= 1
        loop = Loop(index, list(slots.values()), [self.lift(after.get(place, 0.0)) for place in layout])
        args = (self.lift(count), *[self.lift(first.get(place, 0.0)) for place in layout], *loop.outside)
        node = Node(self, "repeat", args, False, self._depth, loop)
        last = {place: Node(self, "result", (node,), slot.wide, self._depth, slot) for place, slot in slots.items()}
        return _assemble(state, last)

    @property
    def series(self) -> int:
        return sum(self.assets if node.wide else 1 for node in self.outputs)

    def _loops(self) -> list[Loop]:
        loops = [node.detail for node in self.body if node.op == "repeat"]
        for loop in loops:
            loops += [node.detail for node in loop.body if node.op == "repeat"]
        return loops

    @property
    def size(self) -> int:
        """The operations outside the loops, or a quarter of those in the longest loop, where speed is worth more."""
        return max([len(self.body), *[len(loop.body) // 4 for loop in self._loops()]])

    @property
    def carried(self) -> int:
        """The most values that a loop carries from turn to turn."""
        return max((len(loop.slots) for loop in self._loops()), default=0)

    def signature(self) -> str:
        """Equal for two graphs only if one kernel serves both."""
        names: dict[Node, int] = {}

        def describe(nodes: list[Node]) -> Iterator[Any]:
            for node in nodes:
                detail = node.detail
                if node.op == "repeat":
                    yield from describe([detail.index, *detail.slots, *detail.body])
                    detail = [names[x] for x in (*detail.slots, *detail.updates)]
                elif node.op in ("number", "table", "result"):
                    detail = names[detail] if node.op == "result" else None
                names.setdefault(node, len(names))
                yield node.op, node.wide, detail, [names[arg] for arg in node.args]

        return repr((self.assets, self.quasi, list(describe(self.body)), [names[node] for node in self.outputs]))


def _is_wide(x: Lanes) -> bool:
    return x.wide if isinstance(x, Node) else isinstance(x, np.ndarray) and x.size > 1


Place = tuple[int, Direction | None]  # a leaf of the state, and its value or one of its derivatives


def _leaves(tree: Tree) -> list[Lanes]:
    return [leaf for branch in tree for leaf in _leaves(branch)] if isinstance(tree, tuple) else [tree]


def _parts(tree: Tree) -> dict[Place, Lanes]:
    parts: dict[Place, Lanes] = {}
    for i, leaf in enumerate(_leaves(tree)):
        parts[i, None] = leaf.value if isinstance(leaf, Dual) else leaf
        if isinstance(leaf, Dual):
            parts.update({(i, by): slope for by, slope in leaf.tangents.items()})
    return parts


def _assemble(like: State, parts: dict[Place, Node]) -> State:
    """The inverse of `_parts`."""
    tangents: dict[int, dict[Direction, Lanes]] = {}
    for (i, by), node in parts.items():
        if by is not None:
            tangents.setdefault(i, {})[by] = node
    numbers = iter(range(len(parts)))

    def build(tree: Any) -> Any:
        if isinstance(tree, tuple):
            return tuple.__new__(type(tree), [build(branch) for branch in tree])
        i = next(numbers)
        return Dual(parts[i, None], tangents[i]) if i in tangents else parts[i, None]

    state: State = build(like)
    return state

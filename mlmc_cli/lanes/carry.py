"""The state that a loop carries, taken apart into single values and put together again."""

import itertools
from collections.abc import Mapping
from typing import Any

from mlmc_cli.lanes.block import State
from mlmc_cli.lanes.dual import Direction, Dual
from mlmc_cli.lanes.functions import Lanes, Tree

# A leaf of the state by its number, and None for its value or else the direction of one of its derivatives.
Part = tuple[int, Direction | None]


def _leaves(tree: Tree) -> list[Lanes]:
    if isinstance(tree, tuple):
        return [leaf for branch in tree for leaf in _leaves(branch)]
    return [tree]


def flatten(state: Tree) -> dict[Part, Lanes]:
    """Every value and every derivative in the state."""
    parts: dict[Part, Lanes] = {}
    for i, leaf in enumerate(_leaves(state)):
        if isinstance(leaf, Dual):
            parts[i, None] = leaf.value
            for by, slope in leaf.tangents.items():
                parts[i, by] = slope
        else:
            parts[i, None] = leaf
    return parts


def unflatten(parts: Mapping[Part, Lanes], like: State) -> State:
    """The inverse of `flatten`, with the nesting and the kinds of tuple of `like`."""
    tangents: dict[int, dict[Direction, Lanes]] = {}
    for (i, by), slope in parts.items():
        if by is not None:
            tangents.setdefault(i, {})[by] = slope
    leaf_numbers = itertools.count()

    def build(tree: Any) -> Any:
        if isinstance(tree, tuple):
            return tuple.__new__(type(tree), [build(branch) for branch in tree])  # named tuples too
        i = next(leaf_numbers)
        return Dual(parts[i, None], tangents[i]) if i in tangents else parts[i, None]

    state: State = build(like)
    return state

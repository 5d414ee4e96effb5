"""Where things stand in the arrays that Python and a kernel share."""

from collections.abc import Collection, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.lanes.functions import Array
from mlmc_cli.lanes.trace import Graph, Operation

# The arrays that a kernel is called with, in order, and the type of each one's numbers.
ARGUMENTS = {
    "inputs": "double",  # see `pack_inputs`
    "header": "i64",  # see `Header`
    "results": "double",  # see `Collect`
    "scratch": "double",  # per-asset values that outlive a loop over the assets
    "random": "float",  # rows of random numbers, each with one for every lane
}
SOBOL_ARGUMENTS = {"directions": "i32", "seeds": "i32", "point": "i32", "places": "i64", "weights": "float"}

POWER_VECTORS = 5  # for each entry of an output: the shift in the first lane, then the sums of (x − shift)^1..4
ROW_GROUP = 4  # a matrix is padded to whole groups of rows

# The places of the inputs that differ between the variants of a `JointKernel`. None for any other kernel.
Varying = tuple[int, ...] | None


class Collect(Enum):
    """What a kernel makes of each entry of each output. `Kernel` has a method for each."""

    POWER_SUMS = "power sums"
    LANE_SUMS = "lane sums"
    SAMPLES = "samples"


class Shape(NamedTuple):
    """How a kernel is fitted to a processor's registers."""

    width: int  # paths in a block
    groups: int  # of paths, whose sums are kept apart. On Sobol points several blocks in turn may fill them
    draws: int  # random numbers that are made side by side
    matrix_rows: int  # rows of a product that are summed side by side


class Header:
    """Places in the array of integers that says which paths to run."""

    FIRST = 0  # path
    COUNT = 1  # of paths
    LEVEL = 2
    VARIANTS = 3  # of a `JointKernel`
    # Then, with Philox:
    KEYS = 4  # the first of the round keys
    # Or, with Sobol points:
    NORMALS = 4  # how many of the dimensions are normal; the rest are exponential
    DIMENSIONS = 5
    OFFSETS = 6  # for each stream, its first row


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def padded(assets: int) -> int:
    """The rows of a matrix, in whole groups."""
    return round_up(assets, ROW_GROUP)


def input_places(graph: Graph) -> dict[Operation, int]:
    """Each input's place in `pack_inputs`."""
    places = {}
    size = 0
    for node in graph.inputs:
        places[node] = size
        size += node.rows
    return places


def pack_inputs(graph: Graph, values: Sequence[Any], varying: Collection[int] = ()) -> Array:
    """The numbers in order, and then the tables. A table's size can vary, so its own place holds where it starts.

    A number at one of the `varying` places is a table too, of its values in all variants.
    """
    head: list[float] = []
    tables: list[Array] = []
    end = sum([node.rows for node in graph.inputs])
    for place, (node, value) in enumerate(zip(graph.inputs, values, strict=True)):
        if node.op == "table" or place in varying:
            table = value if value.ndim == 1 else _pack_matrix(value)
            head += [end] * node.rows
            tables.append(table)
            end += len(table)
        elif isinstance(value, np.ndarray):
            head += value.ravel().tolist()
        else:
            head.append(value)
    return np.concatenate([np.array(head, dtype=float), *tables, [0.0]])  # an empty array would have no address


def _pack_matrix(matrix: Array) -> Array:
    """For each row, how many columns its group uses; then the rows."""
    size = len(matrix)
    rows = np.zeros((padded(size), size))
    rows[:size] = matrix
    columns_to_here = np.where(rows != 0, np.arange(1, size + 1), 0)
    used = columns_to_here.reshape(-1, ROW_GROUP * size).max(axis=1)
    return np.concatenate([np.repeat(used, ROW_GROUP), rows.ravel()])

"""Where things stand in the arrays that Python and a kernel share."""

from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes.functions import Array
from mlmc_cli.lanes.trace import Graph, Node

# numbers, job, sums, scratch, rows of random numbers; and for Sobol points: directions, seeds, point, places, weights
ARGUMENTS = ("double", "i64", "double", "double", "float")
SOBOL_ARGUMENTS = ("i32", "i32", "i32", "i64", "float")
SUMS = 5  # vectors for each series: the shift in its first lane, then the sums of (x − shift)^1..4
ROW_GROUP = 4  # a matrix is padded to whole groups of rows


class Shape(NamedTuple):
    """How a kernel is fitted to a processor's registers."""

    width: int  # paths in a block
    draws: int  # random numbers that are made side by side
    matrix_rows: int  # rows of a product that are summed side by side
    keeps: bool = False  # whether it stores its samples in place of their sums


class Job:
    """Places in the array of integers."""

    FIRST, COUNT, LEVEL, KEYS = range(4)
    NORMALS, DIMENSIONS, OFFSETS = range(KEYS, KEYS + 3)  # with Sobol points, in place of the keys


def padded(assets: int) -> int:
    return -(-assets // ROW_GROUP) * ROW_GROUP


def input_places(graph: Graph) -> dict[Node, int]:
    """Each input's place among the numbers. A table's size can vary, so its place holds where it starts."""
    places, size = {}, 0
    for node in graph.inputs:
        places[node] = size
        size += graph.assets if node.wide else 1
    return places


def pack_inputs(graph: Graph) -> Array:
    head: list[float] = []
    tables: list[Array] = []
    end = sum(graph.assets if node.wide else 1 for node in graph.inputs)
    for node in graph.inputs:
        if node.op == "table":
            head.append(end)
            tables.append(node.detail if node.detail.ndim == 1 else _pack_matrix(node.detail))
            end += len(tables[-1])
        else:
            head += node.detail.ravel().tolist() if isinstance(node.detail, np.ndarray) else [node.detail]
    return np.concatenate([np.array(head, dtype=float), *tables])


def _pack_matrix(matrix: Array) -> Array:
    """For each row, how many columns its group uses; then the rows."""
    rows = np.pad(matrix, ((0, padded(len(matrix)) - len(matrix)), (0, 0)))
    used = ((rows != 0) * np.arange(1, len(matrix) + 1)).reshape(-1, ROW_GROUP * len(matrix)).max(axis=1)
    return np.concatenate([np.repeat(used, ROW_GROUP), rows.ravel()])

"""Looking lane values up in tables."""

import numpy as np

from mlmc_cli.lanes.dual import primal
from mlmc_cli.lanes.functions import Array, Lanes, gather, per_asset, where_positive

_MOST_COMPARED = 8  # starts; up to here, comparing with each is quicker than a search by halves


def piece(starts: Array, x: Lanes) -> Lanes:
    """The index of the last of the ascending `starts` that is at most x; 0 below them all."""
    x = primal(x)
    index = per_asset([0.0])
    if len(starts) <= _MOST_COMPARED:
        for i, start in enumerate(starts.tolist()[1:], 1):
            index = where_positive(start - x, index, float(i))
        return index
    # A search by halves, which takes the same turns on every path.
    size = 1 << (len(starts) - 1).bit_length()
    padded = np.pad(starts, (0, size - len(starts)), constant_values=starts[-1])
    stride = size // 2
    while stride:
        further = index + float(stride)
        index = where_positive(gather(padded, further) - x, index, further)
        stride //= 2
    last = float(len(starts) - 1)
    return where_positive(index - last, last, index)


class Rows:
    """A table whose every row has one number, or one for each asset. Called with an index, it gives that row."""

    def __init__(self, table: Array) -> None:
        self._flat = np.ascontiguousarray(table, dtype=float).ravel()
        self._columns = table[0].size
        self._offsets = per_asset(range(self._columns)) if self._columns > 1 else 0

    def __call__(self, index: Lanes) -> Lanes:
        return gather(self._flat, index * self._columns + self._offsets)

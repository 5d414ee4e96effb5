"""A table of one or two arguments: linear between its points, and flat beyond them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mlmc_cli.lanes import Lanes, gather, maximum, minimum, piece, propagate_nan


@dataclass(frozen=True)
class Table:
    rows: tuple[float, ...]  # ascending
    columns: tuple[float, ...]  # ascending; empty where there is one argument
    values: tuple[float, ...]  # row by row

    @property
    def axes(self) -> list[tuple[float, ...]]:
        return [self.rows, self.columns] if self.columns else [self.rows]

    def plain(self) -> dict[str, Any]:
        """As a config has it."""
        if not self.columns:
            return {"rows": list(self.rows), "values": list(self.values)}
        values = np.reshape(self.values, (len(self.rows), -1)).tolist()
        return {"rows": list(self.rows), "columns": list(self.columns), "values": values}

    def __call__(self, row: Lanes, column: Lanes = 0) -> Lanes:
        """Interpolates along the row before the argument and along the row after it, and then between the two."""
        stride = max(len(self.columns), 1)
        values = np.pad(self.values, (0, stride + 1))  # for the neighbours of an axis of one point, which weigh nothing
        i, down = _place(self.rows, row)
        j, across = _place(self.columns, column) if self.columns else (0, 0)

        def along(index: Lanes) -> Lanes:
            left = gather(values, index)
            if not self.columns:
                return left
            return left + across * (gather(values, index + 1) - left)

        upper = along(i * stride + j)
        return upper + down * (along((i + 1) * stride + j) - upper)


def _place(axis: tuple[float, ...], x: Lanes) -> tuple[Lanes, Lanes]:
    """The point before x, and x's share of the way to the next."""
    if len(axis) == 1:
        return 0, propagate_nan(0, x)
    starts = np.array(axis[:-1])
    i = piece(starts, x)
    share = (x - gather(starts, i)) * gather(1 / np.diff(axis), i)
    return i, minimum(maximum(share, 0.0), 1.0)

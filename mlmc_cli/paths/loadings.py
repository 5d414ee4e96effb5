"""The volatility of a system's assets, which the bridges of its steps have."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mlmc_cli import lanes
from mlmc_cli.lanes import Lanes, Noise, per_asset, sqrt
from mlmc_cli.paths.dynamics import BRIDGE_STREAM, Increments, Volatility
from mlmc_cli.paths.grid import Grid
from mlmc_cli.paths.rotation import Matrix, dot


@dataclass(frozen=True)
class Loadings(Volatility):
    """Of the assets on the independent noises."""

    rows: Matrix
    weights: Sequence[float] | None  # None for each asset by itself
    of_states: Callable[[], Matrix] = list  # the same loadings, of the states

    @cached_property
    def _rows(self) -> Matrix:
        if self.weights is None:
            return self.rows
        return [[dot(self.weights, column) for column in zip(*self.rows, strict=True)]]

    @cached_property
    def variance(self) -> Lanes:
        return stacked([dot(row, row) for row in self._rows])

    def shift(self, dw: Increments) -> Lanes:
        return stacked([dot(row, dw) for row in self._rows])

    def shock(self, grid: Grid, index: Lanes, count: int, *, summed: bool = False) -> Lanes:
        return sqrt(self.variance) * grid.draw(Noise(BRIDGE_STREAM, count, summed=summed), index)

    def each(self) -> Volatility:
        return Loadings(self.rows, None)

    def along(self, by_assets: Lanes, by_states: Sequence[Lanes]) -> Volatility:
        assets = len(self.rows)
        slopes = [*(lanes.row(by_assets, j, assets) for j in range(assets)), *by_states]
        rows = [*self.rows, *self.of_states()[: len(by_states)]]
        return Loadings([[dot(slopes, column) for column in zip(*rows, strict=True)]], None)


def stacked(values: Sequence[Lanes]) -> Lanes:
    """One value for each asset, from separate ones."""
    return values[0] if len(values) == 1 else dot(map(per_asset, np.eye(len(values))), [x + 0.0 for x in values])

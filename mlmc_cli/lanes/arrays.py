"""Runs a program on NumPy arrays: the readable reference that the compiled kernel is tested against."""

from collections.abc import Callable

import numpy as np

from mlmc_cli.lanes import philox
from mlmc_cli.lanes.block import Noise, Program, State
from mlmc_cli.lanes.functions import Array, Lanes
from mlmc_cli.lanes.sobol import SobolPlan


class ArrayBlock:
    """Paths `first` to `first + count` of a level. `first` is a multiple of four."""

    def __init__(self, assets: int, key: int, level: int, first: int, count: int, plan: SobolPlan | None = None):
        self._assets, self._key, self._level, self._first, self._count = assets, key, level, first, count
        self.quasi = plan is not None
        self.ledger: dict[int, Lanes] = {}
        self._points = plan.sequences(key, level, first, count) if plan else {}

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        rows = self._assets if noise.per_asset else 1
        if self.quasi:
            numbers = self._points[noise.stream][_whole(index)]
        else:
            words = philox.words(self._key, self._level, noise.stream, _whole(index), rows, self._first, self._count)
            numbers = (philox.exponentials(words) if noise.exponential else philox.normals(words))[:, : self._count]
        return np.asarray(numbers if rows > 1 else numbers[0])

    def lookup(self, table: Array, index: Lanes) -> Lanes:
        value: float = table[_whole(index)]
        return value

    def record(self, token: Lanes, index: Lanes, value: Lanes) -> Lanes:
        self.ledger[_whole(index)] = self.ledger.get(_whole(index), 0.0) + value
        return token

    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        for n in range(_whole(count)):
            state = body(n, state)
        return state

    def run(self, program: Program) -> Array:
        """The samples, of shape (series, paths)."""
        with np.errstate(all="ignore"):  # as in the kernel, a fault shows as a sample that is not finite
            return np.vstack([np.asarray(output) + np.zeros(self._count) for output in program(self)])


def _whole(x: Lanes) -> int:
    return int(np.asarray(x))

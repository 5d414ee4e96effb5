"""Runs a program on NumPy arrays: the readable reference that the compiled kernel is tested and timed against."""

from collections.abc import Callable

import numpy as np

from mlmc_cli.lanes import philox
from mlmc_cli.lanes.block import Block, Noise, NotSharedError, Program, State
from mlmc_cli.lanes.functions import Array, Lanes


class ArrayBlock(Block):
    """Paths `first` to `first + count` of a level, on Philox's numbers. `first` is a multiple of four."""

    quasi = False

    def __init__(self, assets: int, key: int, level: int, first: int, count: int) -> None:
        self._assets = assets
        self._key = key
        self._level = level
        self._first = first
        self._count = count
        self._indexed: dict[str, Array] = {}  # the outputs that are given entry by entry

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        rows = noise.rows(self._assets)
        entry = _shared(index, "A draw's index")
        words = philox.words(self._key, self._level, noise.stream, entry, rows, self._first, self._count)
        numbers = philox.exponentials(words) if noise.exponential else philox.normals(words)
        numbers = numbers[:, : self._count]
        return np.asarray(numbers if rows > 1 else numbers[0])

    def lookup(self, table: Array, index: Lanes) -> Lanes:
        value: float = table[_shared(index, "A lookup's index")]
        return value

    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        for n in range(_shared(count, "A loop's count")):
            state = body(n, state)
        return state

    def output(self, name: str, value: Lanes, index: Lanes, length: int) -> None:
        if name not in self._indexed:
            self._indexed[name] = np.zeros((length, self._count))
        self._indexed[name][_shared(index, "An output's index")] = np.asarray(value)

    def samples(self, program: Program) -> dict[str, Array]:
        """Each output's samples, of shape (entries, paths), as `Kernel.samples` gives them."""
        self._indexed = {}
        with np.errstate(all="ignore"):  # as in the kernel, a fault shows as a sample that is not finite
            returned = program(self)
        paths = np.zeros((1, self._count))
        return {name: np.asarray(value) + paths for name, value in returned.items()} | self._indexed

    def run(self, program: Program) -> Array:
        """The samples of all outputs, one below the other."""
        return np.vstack(list(self.samples(program).values()))


def _shared(x: Lanes, what: str) -> int:
    """The whole number that all paths share."""
    if np.size(np.asarray(x)) > 1:
        raise NotSharedError(what)
    return int(np.asarray(x))

"""What a program is, and what it may ask of the block of paths that it runs on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from mlmc_cli.lanes.functions import Array, Lanes, Tree

State = TypeVar("State", bound=Tree)


class Noise(NamedTuple):
    """A sequence of independent random numbers on each path: standard normal, or standard exponential."""

    stream: int  # tells a program's sequences apart; below 256
    length: int
    per_asset: bool = False  # whether each entry has one number for each asset
    exponential: bool = False
    summed: bool = False  # its partial sums matter most, so Sobol points fill it by Brownian bridge
    turns: int = 1  # equal parts, of which ever fewer paths use the later ones, so Sobol points serve them in order

    def rows(self, assets: int) -> int:
        """How many numbers one entry has on each path."""
        return assets if self.per_asset else 1


class NotSharedError(ValueError):
    """A count or an index is not plainly the same on all paths, which move through a block in step."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} must be the same on every path and asset. "
            "Make it from numbers, tables and loop indices, not from random numbers or a loop's state."
        )


class Block(ABC):
    """Paths that run side by side. `ArrayBlock` works a program out at once, and `Graph` records it for a kernel.

    All paths take the same turns through the program, so a count or an index that differs by path is a
    `NotSharedError`. A path that has nothing to do on a turn keeps its state by `where_positive`.
    """

    quasi: bool  # whether the numbers come from Sobol points

    @abstractmethod
    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        """One entry of a random sequence. The same entry is the same number, however often it is drawn.

        Args:
            noise: The sequence.
            index: The entry's place, from 0 to `noise.length` − 1.
        """

    @abstractmethod
    def lookup(self, table: Array, index: Lanes) -> Lanes:
        """table[index]. For an index that differs by path, use `gather`.

        Args:
            table: Numbers that are known before any path is drawn, along one axis.
            index: A whole number inside the table.
        """

    @abstractmethod
    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        """`for n in range(count): state = body(n, state)`, and then the last state.

        Args:
            count: The number of turns.
            body: One turn. It may be called more or less often than `count`, so it must change nothing outside itself.
            state: Lane values in nested tuples. Every turn returns the same nesting.
        """

    @abstractmethod
    def output(self, name: str, value: Lanes, index: Lanes, length: int) -> None:
        """Gives one entry of a named output. This is how a value from inside a loop gets out of the program.

        Args:
            name: The output's name, which the program does not also return.
            value: One number for each path, without derivatives.
            index: The entry's place. The program gives each entry once.
            length: How many entries the output has.
        """


class Redrawn(Block):
    """Another block, with other random numbers. A subclass says how to `draw` them."""

    def __init__(self, block: Block) -> None:
        self.block = block

    def lookup(self, table: Array, index: Lanes) -> Lanes:
        return self.block.lookup(table, index)

    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        return self.block.repeat(count, body, state)

    def output(self, name: str, value: Lanes, index: Lanes, length: int) -> None:
        self.block.output(name, value, index, length)


# A program returns its outputs by name. Each has one entry, or one for each asset. `Block.output` adds further ones.
Program = Callable[[Block], Mapping[str, Lanes]]

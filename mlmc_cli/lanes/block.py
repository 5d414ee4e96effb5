"""What a program may ask of the block of paths that it runs on."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from mlmc_cli.lanes.functions import Array, Lanes, Tree

State = TypeVar("State", bound=Tree)


class Noise(NamedTuple):
    """A sequence of independent random numbers on each path: standard normal, or standard exponential."""

    stream: int  # tells a program's sequences apart; below 256
    length: int
    per_asset: bool = False
    exponential: bool = False
    summed: bool = False  # its partial sums matter most, so Sobol points fill it by Brownian bridge


class Block(Protocol):
    quasi: bool  # whether the numbers come from Sobol points

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        """Entry `index` of the sequence. The same entry is the same number, however often it is drawn."""

    def lookup(self, table: Array, index: Lanes) -> Lanes:
        """table[index], where the index is the same on every path."""

    def record(self, token: Lanes, index: Lanes, value: Lanes) -> Lanes:
        """Adds the value to entry `index` of a ledger, and returns the token, which must reach an output."""

    def repeat(self, count: Lanes, body: Callable[[Lanes, State], State], state: State) -> State:
        """`for n in range(count): state = body(n, state)`. The state is lane values in nested tuples."""


# A program returns its outputs. Each is one series of samples, or one series for each asset.
Program = Callable[[Block], Sequence[Lanes]]

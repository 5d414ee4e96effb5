"""What the driver needs of a problem, and of whoever draws its samples."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from mlmc_cli.driver.moments import Tally

GRAIN = 32  # paths are drawn in multiples of this, which is also the number of quasi-random replicates


def stream_key(seed: int, *purpose: object) -> int:
    """A 64-bit key. Different seeds or purposes give independent samples."""
    return int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()[:8], "little")


class Rarity(NamedTuple):
    """What is known of paths that are rare and yet carry the value."""

    samples: float = 0.0  # that it takes to meet them
    cause: str = ""  # as the end of a sentence


class Sampler:
    lowest = 0  # the coarsest level that may be drawn; its correction is the payoff itself
    resolving = 0  # the finest level must be at least this one before the corrections say anything of the bias
    telling = 0  # below this level, samples that never vary may all be wrong together
    settling = 0  # and below this one, the corrections may still change their course
    unbiased = False  # whether the lowest level is exact, and so the only one
    smooth = False  # whether the first series is known to be continuous in the random numbers
    largest = 0.0  # what one sample might come to, where the problem tells
    weak_order: float | None = None  # α, where theory gives it
    variance_order: float | None = None  # the least β that theory gives
    brief_cost = 1e6  # about what a second buys: the most that is spent on a request that cannot be met
    smallest_chunk, largest_chunk = GRAIN, 2**30  # paths

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        """Paths `first` to `first + count`. The result depends on the arguments alone."""
        raise NotImplementedError

    def cost(self, level: int) -> float:
        return 1 << level

    def seconds(self, level: int) -> float:
        """A rough time for one path, the same on every machine."""
        raise NotImplementedError

    def constant(self, level: int) -> bool:
        """Whether all of the level's samples are known to be equal."""
        return False

    def doubles(self, level: int) -> bool:
        """Whether the level is quasi-random, so that its count should be a power of two."""
        return False

    def rarity(self, eps: float) -> Rarity:
        return Rarity()

    def fits(self, level: int, tally: Tally) -> bool:
        """Whether stored moments have the form of its own."""
        return True

    def prepare(self, level: int) -> None:
        """Set-up that does not count as sampling time."""

    def likely_cause(self, level: int) -> str:
        """Of a sample that is not finite, as the end of a sentence."""
        return "the samples are too large for their fourth powers to be summed."


class Request(NamedTuple):
    level: int
    first: int
    paths: int


class Supply(Protocol):
    def draw(self, sampler: Sampler, key: int, requests: Sequence[Request], ahead: float = 0.0) -> list[Tally]:
        """One tally for each request. `ahead` is the cost that is likely still to come, these requests included."""

    def head_start(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        """Each level's first samples, where they have been drawn before."""

    def prepare(self, sampler: Sampler, level: int) -> None: ...

    def clock(self) -> float:
        """Seconds. It stands still while a sampler compiles."""

    def report(self, value: float, error: float) -> None:
        """Takes the estimate so far."""

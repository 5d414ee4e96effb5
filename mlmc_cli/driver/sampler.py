"""What the driver needs of a problem, and of whoever draws its samples."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mlmc_cli.driver.moments import Moments, Tally

GRAIN = 32  # paths are drawn in multiples of this, which is also the number of quasi-random replicates
VALUE = "value"  # the name of a sampler's main output


def stream_key(seed: int, *purpose: object) -> int:
    """A 64-bit key. Different seeds or purposes give independent samples."""
    return int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()[:8], "little")


@dataclass(frozen=True, kw_only=True)
class LevelHints:
    """What is known of a problem's levels before any sample is drawn. The defaults claim nothing."""

    coarsest_level: int = 0  # the first that may be drawn; its correction is the payoff itself
    min_finest_level: int = 0  # until a run has this level, its corrections say nothing of the bias
    drift_resolved_level: int = 0  # below it the drift's error is above the noise, so all samples may err together
    asymptotic_level: int = 0  # below it, the corrections may still change their course
    unbiased: bool = False  # whether the coarsest level is exact, and so the only one
    continuous: bool = False  # whether the value is known to be continuous in the normals
    has_counts: bool = False  # whether a random count enters, with which even a `continuous` value takes steps
    weak_order: float | None = None  # α in |E[P_l − P]| ∝ 2^(−αl), where theory gives it
    variance_order: float | None = None  # the least β in V[P_l − P_{l−1}] ∝ 2^(−βl) that theory gives

    @classmethod
    def of_differences(cls, parts: Sequence["LevelHints"]) -> "LevelHints":
        """For differences between problems that share a coarsest level. Those have the bias of the worst of them, but
        neither the size nor the variances of their payoffs."""
        return cls(
            coarsest_level=parts[0].coarsest_level,
            min_finest_level=max(part.min_finest_level for part in parts),
            unbiased=all(part.unbiased for part in parts),
            weak_order=min(part.weak_order or 0 for part in parts) or None,
        )


class Rarity(NamedTuple):
    """What is known of paths that are rare and yet carry the value."""

    samples: float = 0.0  # that it takes to meet them
    cause: str = ""  # as the end of a sentence


class FarPayoffs(NamedTuple):
    """The range of the samples on paths that are about as rare as `chance`."""

    chance: float
    least: float
    largest: float


class Sampler(ABC):
    """A problem with levels. Level l approximates each output by P_l, and finer levels cost more."""

    outputs: tuple[str, ...] = (VALUE,)  # the names of the quantities that one path gives
    hints = LevelHints()
    brief_cost = 1e6  # about what a second buys: the most that is spent on a goal that cannot be met
    smallest_chunk = GRAIN  # paths in one call of `sample`
    largest_chunk = 2**30

    @abstractmethod
    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        """The moments of the corrections P_l − P_{l−1} and of the values P_l, for each of the `outputs`.

        The result depends on the arguments alone.

        Args:
            key: Chooses the random numbers.
            level: The l. On the coarsest level the correction is the value itself.
            first: The number of the first path, a multiple of `GRAIN`.
            count: The number of paths.
        """

    @abstractmethod
    def seconds(self, level: int) -> float:
        """A rough time for one path, the same on every machine. It sizes the chunks."""

    def cost(self, level: int) -> float:
        """C_l, the cost of one path, in the unit of `max_cost`."""
        return 1 << level

    def total_cost(self, counts: Mapping[int, float]) -> float:
        """Σ N_l C_l, for the number of paths on each level."""
        return sum(self.cost(level) * n for level, n in counts.items())

    def constant(self, level: int) -> bool:
        """Whether all of the level's samples are known to be equal."""
        return False

    def is_quasi_random(self, level: int) -> bool:
        """Whether the level runs on Sobol points, so that its moments have `replicates`."""
        return False

    def rarity(self, eps: float) -> Rarity:
        """The paths that are needed on the coarsest level, so that those left out are worth well under `eps`."""
        return Rarity()

    def far_payoffs(self) -> Sequence[FarPayoffs]:
        """What the value comes to on rarer and rarer paths, where the problem can tell."""
        return ()

    def screening(self) -> Moments | None:
        """The value on many paths that are no part of any run, where the problem can afford them."""
        return None

    def fits(self, level: int, tally: Tally) -> bool:
        """Whether moments from a checkpoint have the form of its own."""
        return True

    def prepare(self, level: int) -> None:  # noqa: B027
        """Set-up that does not count as sampling time, such as compiling."""

    def likely_cause(self, level: int) -> str:
        """Of a sample that is not finite, as the end of a sentence."""
        return "the samples are too large for their fourth powers to be summed."


class Request(NamedTuple):
    """Paths `first` to `first + paths` of a level."""

    level: int
    first: int
    paths: int


class Supply(Protocol):
    """Draws a sampler's paths for the driver: on threads, on a cluster, or from a checkpoint."""

    def draw(self, sampler: Sampler, key: int, requests: Sequence[Request], ahead: float = 0.0) -> list[Tally]:
        """One tally for each request. `ahead` is the cost that is likely still to come, these requests included."""

    def head_start(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        """Each level's first samples, where they have been drawn before."""

    def looked_ahead(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        """The same for the look-ahead levels, where a run on these paths has finished before."""

    def prepare(self, sampler: Sampler, level: int) -> None:
        """Calls the sampler's `prepare`, with the clock stopped."""

    def clock(self) -> float:
        """Seconds. It stands still while a sampler compiles."""

    def report(self, value: float, error: float) -> None:
        """Takes the estimate so far."""

"""The coefficients of a system dX_i = a_i dt + Σ_k b_ik dW_k, as a model gives them to `system.py`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mlmc_cli.lanes import (
    Array,
    Lanes,
)


class Equations(ABC):
    """The coefficients. Their argument `x` has the states as they are seen: at least 0, where that is asked for."""

    names: tuple[str, ...] = ()  # of the states, if a payoff may use them
    start: tuple[Lanes, ...]
    correlation: Array
    entries: Sequence[tuple[int, int]]  # the (i, k) of each b_ik that is there
    nonnegative: frozenset[int] = frozenset()  # the states that are seen as 0 while they are below it
    absorbed: frozenset[int] = frozenset()  # and those that then never move again
    logarithmic: frozenset[int] = frozenset()  # those whose logarithm takes the step; a and b are multiples of them

    @abstractmethod
    def drift(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        """a_i for each state, at the states `x` and the time `t`."""

    @abstractmethod
    def diffusion(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        """b_ik for each of the `entries`, at the states `x` and the time `t`."""

    @abstractmethod
    def underlying(self, x: Sequence[Lanes]) -> Sequence[Lanes]:
        """The value of each asset, at the states `x`."""

    def short_rate(self, x: Sequence[Lanes], t: Lanes) -> Lanes:
        """The rate that discounts this path, at the states `x` and the time `t`. The integer 0 means none."""
        return 0

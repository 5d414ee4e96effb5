"""What a run is asked for."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from mlmc_cli.driver.sampler import VALUE

AIM = 0.9  # of ε: the error that a run aims at. The rest is room for the error in the estimate of the error


class Goal(NamedTuple):
    """Which outputs must reach which RMS error, and within what limits."""

    eps: float
    rel_eps: float  # of the output's value; the looser of the two counts
    max_level: int
    max_cost: float
    outputs: Mapping[str, float] = MappingProxyType({VALUE: 1.0})  # each with the unit in which its `eps` is measured

    def eps_for(self, output: str, value: float) -> float:
        """The error that the output must reach, given its estimate so far."""
        return max(self.eps * self.outputs[output], self.rel_eps * abs(value))

"""Several problems that differ only in some numbers, sampled together on one set of paths."""

import threading
from collections.abc import Sequence
from typing import Any

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.lanes.joint import JointKernel, families
from mlmc_cli.problem.sampler import PathSampler, moments_of

_PAYOFF_SECONDS = 1e-8  # roughly, for one more payoff on a path that is there
FEWEST_MEMBERS = 4  # for each joint kernel; fewer are not worth its compilation


class SharedPaths(Sampler):
    """Its tally is that of the first of the `members`, then that of the second, and so on. See `tally_of`.

    Each is the tally that the member would draw alone, but for rounding. The members have one coarsest level.
    """

    def __init__(self, members: Sequence[PathSampler]) -> None:
        self.members = members
        self.hints = members[0].hints
        self.outputs = tuple(f"{output} {i}" for i, member in enumerate(members) for output in member.outputs)
        self._kernels: dict[int, list[tuple[list[int], JointKernel]]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.members,)

    def tally_of(self, member: int, tally: Tally) -> Tally:
        size = len(tally) // len(self.members)
        return tally[member * size : (member + 1) * size]

    def pays(self) -> bool:
        """Whether the members share much of their work: the steps, or else the making of Sobol points."""
        level = self.hints.coarsest_level
        if not self.members[0].kernel(level).random:
            return False
        kernels = [kernel for _, kernel in self.kernels(level if self.hints.unbiased else level + 1)]
        if FEWEST_MEMBERS * len(kernels) > len(self.members):
            return False
        return all(kernel.shares_loops or kernel.plan for kernel in kernels)

    def kernels(self, level: int) -> list[tuple[list[int], JointKernel]]:
        """Each with the places of its members. There are several where the program branches on a number."""
        with self._lock:
            if level not in self._kernels:
                own = [member.kernel(level) for member in self.members]
                self._kernels[level] = [(places, JointKernel([own[i] for i in places])) for places in families(own)]
            return self._kernels[level]

    def cost(self, level: int) -> float:
        return self.members[0].cost(level)

    def seconds(self, level: int) -> float:
        alone = self.members[0].seconds(level)
        seconds = 0.0
        for places, kernel in self.kernels(level):
            seconds += alone + len(places) * (_PAYOFF_SECONDS if kernel.shares_loops else alone)
        return seconds

    def prepare(self, level: int) -> None:
        for _, kernel in self.kernels(level):
            kernel.compile()

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        tallies: dict[int, Tally] = {}
        for places, kernel in self.kernels(level):
            sums = kernel.all_power_sums(key, level, first, count)
            moments = tuple(moments_of(sums, count, quasi=kernel.plan is not None))
            size = len(moments) // len(places)
            tallies |= {place: moments[i * size : (i + 1) * size] for i, place in enumerate(places)}
        copies = 2 if level == self.hints.coarsest_level else 1  # there the corrections are the values
        return tuple([moments for place in sorted(tallies) for _ in range(copies) for moments in tallies[place]])

    def fits(self, level: int, tally: Tally) -> bool:
        return all(member.fits(level, self.tally_of(i, tally)) for i, member in enumerate(self.members))

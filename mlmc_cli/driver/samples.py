"""The samples that a run has drawn, and the drawing of more."""

import math
from collections import deque

from mlmc_cli.driver.allocation import PILOT, Counts
from mlmc_cli.driver.estimate import Estimate
from mlmc_cli.driver.moments import Statistics, merge, split
from mlmc_cli.driver.sampler import GRAIN, Request, Sampler, Supply

_SOBOL_COUNTS = 4  # that a level may have between one power of two and the next
_RECENT_ESTIMATES = 3  # that are kept: those of one round, and the first of the next


class Samples:
    """The state of a run. `key` chooses the random numbers, and `spent` is a cost from before the run."""

    def __init__(self, sampler: Sampler, supply: Supply, key: int, spent: float = 0.0) -> None:
        self.sampler = sampler
        self.supply = supply
        self._key = key
        self.tallies = supply.head_start(sampler, key)  # by level, up to the finest
        self.look_ahead = supply.looked_ahead(sampler, key)  # the levels beyond the finest
        self.coarsest = sampler.hints.coarsest_level
        counts = {level: self.count(level) for level in self.tallies | self.look_ahead}
        self.cost = float(spent) + sampler.total_cost(counts)
        self._places = {output: place for place, output in enumerate(sampler.outputs)}
        self._recent: deque[Estimate] = deque(maxlen=_RECENT_ESTIMATES)

    def statistics(self, output: str) -> Statistics:
        return {level: split(tally, self._places[output]) for level, tally in self.tallies.items()}

    def look_ahead_statistics(self, output: str) -> Statistics:
        return {level: split(tally, self._places[output]) for level, tally in self.look_ahead.items()}

    def estimate(self, levels: Statistics) -> Estimate:
        """From these of its statistics. A round that only looks ahead, or takes a level in, has had it before."""
        for known in self._recent:
            if known.coarsest == self.coarsest and known.levels == levels:
                return known
        self._recent.appendleft(Estimate(self.sampler, levels, self.coarsest))
        return self._recent[0]

    def count(self, level: int) -> int:
        tally = self.tallies.get(level) or self.look_ahead.get(level)
        return tally[0].n if tally else 0

    def take_in(self, level: int) -> None:
        """Makes a look-ahead level a part of the estimate."""
        self.tallies[level] = self.look_ahead.pop(level)

    def grow(self, counts: Counts, budget: float, expected_cost: float = 0.0, look_ahead: bool = False) -> bool:
        """Brings the levels to these counts, or as near as the budget allows. False if nothing was drawn.

        `budget` and `expected_cost` are totals for the run. The second only serves the progress report.
        """
        drawn = {level: self.count(level) for level in counts}
        extra = {level: self._rounded(level, n) - drawn[level] for level, n in counts.items() if n > drawn[level]}
        cost = self.sampler.total_cost(extra)
        left = max(budget - self.cost, 0.0)
        if cost > left:
            for level, n in extra.items():
                extra[level] = self._rounded(level, drawn[level] + n * left / cost, up=False) - drawn[level]
        requests = [Request(level, drawn[level], n) for level, n in extra.items() if n > 0]
        requests = [request for request in requests if request.first + request.paths >= PILOT]
        if requests:
            self.draw(requests, min(expected_cost, budget) - self.cost, look_ahead)
        return bool(requests)

    def draw(self, requests: list[Request], cost_ahead: float = 0.0, look_ahead: bool = False) -> None:
        into = self.look_ahead if look_ahead else self.tallies
        tallies = self.supply.draw(self.sampler, self._key, requests, cost_ahead)
        for request, tally in zip(requests, tallies, strict=True):
            into[request.level] = merge(into.get(request.level, ()), tally)
            self.cost += self.sampler.cost(request.level) * request.paths

    def _rounded(self, level: int, count: float, up: bool = True) -> int:
        """To a count that the level can have. Sobol points are most even on a few large powers of two."""
        self.supply.prepare(self.sampler, level)
        unit = GRAIN
        if self.sampler.is_quasi_random(level):
            unit = max((1 << int(math.log2(max(count, 1)))) // _SOBOL_COUNTS, GRAIN)
        return unit * (math.ceil(count / unit) if up else math.floor(count / unit))

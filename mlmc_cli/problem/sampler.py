"""A problem's compiled kernels, as the sampler that the driver asks for."""

import threading
from typing import Any, NamedTuple

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import Rarity, Sampler
from mlmc_cli.lanes import sobol
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.findings import examine, likely_cause
from mlmc_cli.problem.problem import Problem, Simulation

# Levels above the lowest, with up to two assets and with more. Beyond them, Sobol points gain less than they cost.
_SOBOL_LEVELS = 5, 3
_WITH_GREEKS = 4  # times the work of a price


class Levels(NamedTuple):
    """Those that may be drawn."""

    low: int = 0
    high: int = 20
    forced: bool = False  # whether to start from `low` even if it is unstable


class PathSampler(Sampler):
    def __init__(self, problem: Problem, method: Method, levels: Levels, greeks: bool = False) -> None:
        """With `greeks`, those that the paths have come along as further series."""
        self._arguments = problem, method, levels, greeks
        self.problem, self.method, self.levels = problem, method, levels
        self.simulation = simulation = Simulation(problem, method)
        self.findings = findings = examine(simulation, levels.high)
        if greeks and (findings.continuous or method.edition == 1):
            self.simulation = Simulation(problem, method, greeks=True)
        self.lowest = levels.low if levels.forced else min(max(findings.stable_level, levels.low), levels.high)
        self.resolving, self.telling = findings.resolving_level, findings.telling_level
        self.settling = findings.settling_level
        self.weak_order, self.unbiased, self.warnings = findings.weak_order, simulation.unbiased, findings.warnings
        self.smooth, self.largest = findings.continuous, findings.largest
        self.variance_order = _variance_order(simulation, findings.continuous)
        self._step_seconds, self._path_seconds = _rough_seconds(self.simulation)
        self.brief_cost = 1 / self._step_seconds
        self._kernels: dict[int, Kernel] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the problem, and compiles for its own processor."""
        return type(self), self._arguments

    def cost(self, level: int) -> float:
        return (self.simulation.timeline.steps << level) + self.simulation.visited

    def seconds(self, level: int) -> float:
        return self._step_seconds * (self.simulation.timeline.steps << level) + self._path_seconds

    def constant(self, level: int) -> bool:
        fixed = self.findings.deterministic and not self.simulation.greeks  # vega varies even where sigma is 0
        return fixed or (level == 0 and not self.kernel(0).random)

    def doubles(self, level: int) -> bool:
        return self.kernel(level).plan is not None

    def rarity(self, eps: float) -> Rarity:
        tail = self.findings.tail
        return tail(eps) if tail and not (self.unbiased and self.constant(self.lowest)) else Rarity()

    def prepare(self, level: int) -> None:
        self.kernel(level).summing  # noqa: B018

    def kernel(self, level: int) -> Kernel:
        with self._lock:
            if level not in self._kernels:
                program = self.simulation.program(level, coupled=level > self.lowest)
                self._kernels[level] = Kernel(program, self.simulation.assets, self.dimensions(level))
            return self._kernels[level]

    def dimensions(self, level: int) -> int:
        """The most Sobol dimensions that pay on the level."""
        if self.method.sampler != "sobol" or level > self.lowest + _SOBOL_LEVELS[self.simulation.assets > 2]:
            return 0
        return sobol.MOST_DIMENSIONS if level == self.lowest and self.method.edition > 1 else sobol.DIMENSIONS

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        kernel = self.kernel(level)
        sums = kernel.power_sums(key, level, first, count)
        tally = []
        for i, (shift, *powers) in enumerate(sums.sum(axis=2).tolist()):
            replicates = (sums[i, 1] * (kernel.width / count) + shift).tolist() if kernel.plan else ()
            tally.append(Moments.from_power_sums(count, shift, powers, replicates))
        return tuple(tally if level > self.lowest else tally * 2)

    def fits(self, level: int, tally: Tally) -> bool:
        series = 1 + sum(self.simulation.assets if by.per_asset else 1 for by in self.simulation.greeks)
        replicates = sobol.RANDOMISATIONS * self.doubles(level) if level >= self.lowest else -1
        return len(tally) == 2 * series and all(len(moments.replicates) == replicates for moments in tally)

    def likely_cause(self, level: int) -> str:
        return likely_cause(self.simulation, level)


def _variance_order(simulation: Simulation, continuous: bool) -> float:
    """The least β to be expected once the levels are fine enough."""
    method, demand = simulation.method, simulation.demand
    if method.scheme == "euler" or demand.jumps or demand.rough:
        return 0.4  # ½, less the noise of so heavy a tail
    if method.exact:
        return 1.5 if simulation.order is not None else 0.5
    tangled = simulation.problem.model.couplings(simulation.problem.basket, demand) != ("plain",)
    if tangled and method.coupling != "rotated":
        return 0.5 if method.coupling == "plain" else 1.0 if demand.edges else 1.5
    return 1.2 if demand.smoothed else 1.5  # a digital's is barely 1.5, and its kurtosis makes the fit noisy


def _rough_seconds(simulation: Simulation) -> tuple[float, float]:
    """For a step, and for the rest of a path. It sizes the chunks, so it must not depend on the machine."""
    problem, demand = simulation.problem, simulation.demand
    per_asset = problem.model.effort(problem.basket, simulation.method) + problem.basket.correlation.effort
    step = 1e-9 * (1 + simulation.assets * per_asset) * (_WITH_GREEKS if simulation.greeks else 1)
    formulas = 1e-10 * sum(len(formula.text) for formula in problem.option.formulas.values())
    if demand.itemised:  # its formulas are worked out on every date
        return step + formulas, 0.0
    return step, (step + 2e-10 * demand.visited) * demand.visited + formulas

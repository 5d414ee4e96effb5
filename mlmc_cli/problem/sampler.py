"""A problem's compiled kernels, as the sampler that the driver asks for."""

import threading
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.driver.evidence import CERTAIN, varies
from mlmc_cli.driver.moments import Moments, Tally, split
from mlmc_cli.driver.sampler import GRAIN, VALUE, FarPayoffs, LevelHints, Rarity, Sampler, stream_key
from mlmc_cli.lanes import Array, Direction, sobol
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.far_paths import far_payoffs, level_for_rare_paths
from mlmc_cli.problem.findings import Findings, examine, likely_cause
from mlmc_cli.problem.problem import Problem, Simulation

# Levels above the coarsest that run on Sobol points. On finer ones they gain less than they cost.
_SOBOL_LEVELS_UP_TO_TWO_ASSETS = 5
_SOBOL_LEVELS = 3
WITH_GREEKS = 4  # times the work of a price
_SCREENING_SECONDS = 0.03  # roughly
_FEWEST_SCREENED = 4096  # paths; fewer show no more than a pilot


class Levels(NamedTuple):
    """Those that may be drawn."""

    low: int = 0
    high: int = 20
    forced: bool = False  # whether to start from `low` even if it is unstable


class PathSampler(Sampler):
    """The discounted payoff of a problem. With `greeks`, its pathwise derivatives are further outputs."""

    def __init__(self, problem: Problem, method: Method, levels: Levels, greeks: bool = False) -> None:
        self._arguments = problem, method, levels, greeks
        self.problem = problem
        self.method = method
        self.levels = levels
        self.simulation = Simulation(problem, method)
        self._price_alone = self.simulation
        self.findings = examine(self.simulation, levels.high)
        self.warnings = self.findings.warnings
        self.notes = self.findings.notes
        self.hints = _hints(self.findings, levels, self.simulation)
        if greeks and (self.findings.continuous or not method.rules.pathwise_needs_continuity):
            self.simulation = Simulation(problem, method, greeks=True)
        self.outputs = (VALUE, *[name for by in self.simulation.greeks for name in self.outputs_of(by)])
        self._step_seconds, self._path_seconds = _rough_seconds(self.simulation)
        self.brief_cost = 1 / self._step_seconds
        self._costs: dict[int, float] = {}
        self._kernels: dict[int, Kernel] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the problem, and compiles for its own processor."""
        return type(self), self._arguments

    def outputs_of(self, greek: Direction) -> list[str]:
        """Its name, or one name for each asset."""
        if greek.per_asset:
            return [f"{greek.name}[{i}]" for i in range(self.simulation.assets)]
        return [greek.name]

    def cost(self, level: int) -> float:
        if level not in self._costs:
            self._costs[level] = self.simulation.work(level) + self.simulation.visited
        return self._costs[level]

    def seconds(self, level: int) -> float:
        return self._step_seconds * self.simulation.work(level) + self._path_seconds

    def constant(self, level: int) -> bool:
        if self.findings.deterministic and not self.simulation.greeks:  # vega varies even where sigma is 0
            return True
        return level == 0 and not self.kernel(0).random

    def is_quasi_random(self, level: int) -> bool:
        return self.kernel(level).plan is not None

    def rarity(self, eps: float) -> Rarity:
        closed_form = self.hints.unbiased and self.constant(self.hints.coarsest_level)
        if self.findings.tail is None or closed_form:
            return Rarity()
        return self.findings.tail(eps)

    def far_payoffs(self) -> list[FarPayoffs]:
        return self._far_payoffs

    @cached_property
    def _far_payoffs(self) -> list[FarPayoffs]:
        return far_payoffs(self._price_alone, self.hints.coarsest_level)

    def screening(self) -> Moments | None:
        return self._screening

    @cached_property
    def _screening(self) -> Moments | None:
        """A formula can have a rare part in any direction, which far paths need not find. Random paths do."""
        if not self.problem.option.formulas or self.findings.deterministic:
            return None
        level = level_for_rare_paths(self._price_alone, self.hints.coarsest_level)
        paths = int(min(_SCREENING_SECONDS / self.seconds(level), CERTAIN)) // GRAIN * GRAIN
        if paths < _FEWEST_SCREENED:
            return None
        payoff = split(self.sample(stream_key(0, "screening"), level, 0, paths)).payoff
        return payoff if payoff.finite and varies(payoff, payoff) else None

    def prepare(self, level: int) -> None:
        self.kernel(level).compile()

    def kernel(self, level: int) -> Kernel:
        if level in self._kernels:
            return self._kernels[level]
        with self._lock:
            if level not in self._kernels:
                program = self.simulation.program(level, coupled=level > self.hints.coarsest_level)
                self._kernels[level] = Kernel(program, self.simulation.assets, self.dimensions(level))
            return self._kernels[level]

    def dimensions(self, level: int) -> int:
        """The most Sobol dimensions that pay on the level."""
        height = level - self.hints.coarsest_level
        highest = _SOBOL_LEVELS if self.simulation.assets > 2 else _SOBOL_LEVELS_UP_TO_TWO_ASSETS
        if self.method.sampler != "sobol" or height > highest:
            return 0
        if height == 0 and self.method.rules.extend_sobol_dimensions:
            return sobol.MOST_DIMENSIONS
        return sobol.DIMENSIONS

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        kernel = self.kernel(level)
        sums = kernel.all_power_sums(key, level, first, count)  # the program's order is the tally's
        tally = moments_of(sums, count, quasi=kernel.plan is not None)
        if level == self.hints.coarsest_level:  # the corrections are the values
            return (*tally, *tally)
        return tuple(tally)

    def fits(self, level: int, tally: Tally) -> bool:
        if level < self.hints.coarsest_level or len(tally) != 2 * len(self.outputs):
            return False
        replicates = sobol.RANDOMISATIONS if self.is_quasi_random(level) else 0
        return all(len(moments.replicates) == replicates for moments in tally)

    def likely_cause(self, level: int) -> str:
        return likely_cause(self.simulation, level)


@np.errstate(all="ignore")  # an overflow shows as moments that are not finite
def moments_of(sums: Array, count: int, *, quasi: bool) -> list[Moments]:
    """Of each entry of `Kernel.all_power_sums`, over `count` paths. On Sobol points each lane is a replicate."""
    totals = sums.sum(axis=2).tolist()
    lane_means = sums[:, 1] * (sums.shape[2] / count) + sums[:, 0, :1]
    replicates = lane_means.tolist() if quasi else [()] * len(sums)
    pairs = zip(totals, replicates, strict=True)
    return [Moments.from_power_sums(count, shift, powers, means) for (shift, *powers), means in pairs]


def _hints(findings: Findings, levels: Levels, simulation: Simulation) -> LevelHints:
    first = max(findings.stable_level, findings.cheapest_level, levels.low)
    coarsest = levels.low if levels.forced else min(first, levels.high)
    return LevelHints(
        coarsest_level=coarsest,
        min_finest_level=findings.min_finest_level,
        drift_resolved_level=findings.drift_resolved_level,
        asymptotic_level=findings.asymptotic_level,
        unbiased=simulation.unbiased,
        continuous=findings.continuous,
        has_counts=simulation.dynamics.jumps is not None,
        weak_order=findings.weak_order,
        variance_order=findings.variance_order,
    )


def _rough_seconds(simulation: Simulation) -> tuple[float, float]:
    """For a step, and for the rest of a path. It sizes the chunks, so it must not depend on the machine."""
    problem = simulation.problem
    per_asset = problem.model.effort(problem.basket, simulation.method) + problem.basket.correlation.effort
    step = 1e-9 * (1 + simulation.assets * per_asset) * (WITH_GREEKS if simulation.greeks else 1)
    formulas = 1e-10 * sum(len(formula.text) for formula in problem.option.formulas.values())
    if problem.option.dated_outputs:  # its formulas are worked out on every date
        return step + formulas, 0.0
    dates = simulation.demand.estimator.dates_drawn_singly
    return step, (step + 2e-10 * dates) * dates + formulas

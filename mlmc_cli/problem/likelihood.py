"""Greeks by likelihood ratios, for a payoff that sees only the ends of exact normal steps. See docs/greeks.md.

A number θ of the model changes the density p of those ends, and not the payoff P of given ends. So
∂E[P]/∂θ = E[(P − c)·∂log p/∂θ] for any constant c, however P jumps. Its factor ∂log p/∂θ is the *score*.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.lanes import (
    Block,
    Dual,
    Lanes,
    exp,
    matvec,
    numbers,
    per_asset,
    primal,
    tangent,
    total,
    value_and_slope,
)
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.carry import flatten
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.models.model import DELTA, RHO, VEGA
from mlmc_cli.options.option import Setting
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.dynamics import Dynamics, Increments
from mlmc_cli.paths.estimator import Estimator, View
from mlmc_cli.paths.gaussian import Gaussian
from mlmc_cli.paths.grid import Grid, Step
from mlmc_cli.paths.lognormal import Lognormal
from mlmc_cli.paths.loop import PathLoop
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.problem import Problem, Simulation
from mlmc_cli.problem.sampler import Levels, PathSampler

GAMMA = "gamma"
WITH_SCORES = 1.5  # times the work of a price
_SINGULAR = 1e-9  # an eigenvalue of the correlation
_MOST_STEPS = 1000  # beyond them, hardly any score is steady enough to be worth trying
_TRIAL_PATHS = 256  # that show a score's variance

_Carried = tuple[Lanes, tuple[Lanes, ...]]  # the state, and each neighbour's score so far


class Neighbour(NamedTuple):
    """The problem with the rate, or with the sigma of every asset, larger by a tiny `amount`."""

    problem: Problem
    amount: float


class Scores:
    """The scores of delta and gamma, and of each Greek that has one of the `neighbours`.

    A step is x′ = m(x) + b·ΔW for each asset, where ΔW is N(0, hΣ). With u = Σ⁻¹ΔW/h, it adds
    u·(∂x′/∂θ)/b − (∂b/∂θ)/b to the score of that asset's own θ. The rate is every asset's own.
    """

    def __init__(self, simulation: Simulation, neighbours: Mapping[str, Neighbour]) -> None:
        self._simulation = simulation
        self._dynamics = simulation.dynamics
        self._amounts = {name: neighbour.amount for name, neighbour in neighbours.items()}
        self._moved = {name: Simulation(x.problem, simulation.method).dynamics for name, x in neighbours.items()}
        self._independent = simulation.problem.basket.correlation.independent
        self._inverse = np.linalg.inv(simulation.problem.basket.correlation.matrix).astype(float)

    @np.errstate(all="ignore")
    def variances(self) -> dict[str, float]:
        """Of each score that gives its Greek, for the asset where it is largest. NaN where a step has no noise."""
        grid = _trial_grid(self._simulation)
        scores = self.on(grid)
        if _remembers_the_spot(self._simulation, grid):
            del scores[DELTA.name], scores[GAMMA]
        if any("sigma" in formula.names for formula in self._simulation.problem.option.formulas.values()):
            scores.pop(VEGA.name, None)  # the payoff of given ends moves with it
        return {name: float(np.var(numbers(score), axis=-1).max()) for name, score in scores.items()}

    def on(self, grid: Grid) -> dict[str, Lanes]:
        """On the same random numbers as the paths of this grid, which has one step for each span."""
        start: _Carried = self._dynamics.start(), (0.0,) * len(self._moved)
        _, sums = grid.block.repeat(grid.timeline.spans, partial(self._add_step, grid), start)
        scores = dict(zip(self._moved, sums, strict=True))
        if RHO.name in scores:
            scores[RHO.name] = total(scores[RHO.name])
        return self._by_the_spot(grid.first_step(0)) | scores

    def _add_step(self, grid: Grid, span: Lanes, before: _Carried) -> _Carried:
        state, sums = before
        step = grid.first_step(span)
        dw = self._dynamics.increments(step)
        u = self._whitened(dw, step)
        end, b = _end_and_loading(self._dynamics, state, step, dw)
        scores = []
        for (name, dynamics), so_far in zip(self._moved.items(), sums, strict=True):
            moved_end, moved_b = _end_and_loading(dynamics, state, step, dw)
            scores.append(so_far + (u * (moved_end - end) - (moved_b - b)) * (1 / (b * self._amounts[name])))
        return end, tuple(scores)

    def _by_the_spot(self, first: Step) -> dict[str, Lanes]:
        """Only the first step depends on it. With g = (∂x′/∂S)/b, delta's score is s = u·g.

        Gamma's is s² + ∂s/∂S at a fixed x′, which is s² − g²(Σ⁻¹)_jj/h, less s/S where x is log S.
        """
        dynamics = self._dynamics
        spot = dynamics.basket.spot
        logarithmic = isinstance(dynamics, Lognormal)
        dw = dynamics.increments(first)
        _, b = _end_and_loading(dynamics, dynamics.start(), first, dw)
        _, slope = value_and_slope(lambda x: dynamics.move(x, first, dw).state, dynamics.start())
        g = slope / (b * spot) if logarithmic else slope / b
        delta = self._whitened(dw, first) * g
        gamma = delta * delta - g * g * per_asset(np.diag(self._inverse)) / first.h
        return {DELTA.name: delta, GAMMA: gamma - delta / spot if logarithmic else gamma}

    def _whitened(self, dw: Increments, step: Step) -> Lanes:
        """u = Σ⁻¹ΔW/h."""
        return (dw[0] if self._independent else matvec(self._inverse, dw[0])) * (1 / step.h)


def has_scores(simulation: Simulation) -> bool:
    """Whether the paths are what `Scores` takes them for: on each span one normal for each asset, and nothing else.

    The dynamics must be these very classes, since a subclass or a wrapper may add to a step.
    """
    dynamics = simulation.dynamics
    if type(dynamics) not in (Lognormal, Gaussian) or dynamics.integrated:
        return False
    if not simulation.unbiased or simulation.demand.observes.between or simulation.timeline.steps > _MOST_STEPS:
        return False
    if len(dynamics.increments(_trial_grid(simulation).first_step(0))) > 2:  # several nodes, and the spare normal
        return False
    return bool(np.linalg.eigvalsh(simulation.problem.basket.correlation.matrix).min() > _SINGULAR)


class RatioSampler(PathSampler):
    """Its outputs are the entries of these `greeks`. `price` is the constant c, which lowers the variance."""

    def __init__(
        self, problem: Problem, method: Method, neighbours: Mapping[str, Neighbour], greeks: Sequence[str], price: float
    ) -> None:
        super().__init__(problem, method, Levels(0, 0))
        self._own_arguments = problem, method, neighbours, greeks, price
        scores = Scores(self.simulation, {name: neighbours[name] for name in greeks if name in neighbours})
        program = partial(_sample, self.simulation, scores, tuple(greeks), np.float64(price))
        self._kernel = Kernel(program, self.simulation.assets, self.dimensions(0))
        assets = range(self.simulation.assets)
        self.outputs = tuple(f"{name}[{i}]" for name in greeks for i in ([0] if name == RHO.name else assets))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._own_arguments

    def kernel(self, level: int) -> Kernel:
        return self._kernel

    def seconds(self, level: int) -> float:
        return WITH_SCORES * super().seconds(level)


def _sample(
    simulation: Simulation, scores: Scores, greeks: Sequence[str], price: Lanes, block: Block
) -> dict[str, Lanes]:
    """The rate also discounts the payments of given paths. That part of rho comes from a dual number."""
    grid = Grid(block, simulation.timeline, level=0, coupled=False)
    rate = simulation.problem.model.discounting
    rate = replace(rate, flat=Dual(rate.flat, {RHO: 1}))
    payoffs = PathLoop(simulation.dynamics, _estimator(simulation, grid, rate), grid, rate, bridged=False).payoffs()
    value = exp(-rate.integral(np.float64(grid.timeline.maturity))) * payoffs.fine
    weights = scores.on(grid)
    samples = {name: (primal(value) - price) * weights[name] for name in greeks}
    if RHO.name in samples:
        samples[RHO.name] = samples[RHO.name] + tangent(value, RHO)
    return samples


def _end_and_loading(dynamics: Dynamics[Lanes], state: Lanes, step: Step, dw: Increments) -> tuple[Lanes, Lanes]:
    """x′ and b."""
    end, b = value_and_slope(lambda noise: dynamics.move(state, step, (noise, *dw[1:])).state, dw[0])
    assert b is not None, "a normal step depends on its noise"
    return end, b


def _remembers_the_spot(simulation: Simulation, grid: Grid) -> bool:
    """Whether the contract takes a number from today's spot, such as a strike. The payoff of given ends then moves."""
    basket = simulation.dynamics.basket
    spot = Dual(basket.spot, {DELTA: 1})
    today = View(np.float64(0), basket.value(spot), spot, states={}, compounding=1.0)
    estimator = _estimator(simulation, grid, simulation.problem.model.discounting)
    memory = estimator.start(today)
    if grid.timeline.stopping:
        memory = estimator.visit(memory, 0, today)
    return any(numbers(part).any() for (_, by), part in flatten(memory).items() if by)


def _estimator(simulation: Simulation, grid: Grid, rate: Curve) -> Estimator[Any]:
    dynamics = simulation.dynamics
    return simulation.problem.option.estimator(Setting(grid, dynamics.basket, dynamics.scale, simulation.floor, rate))


def _trial_grid(simulation: Simulation) -> Grid:
    block = ArrayBlock(simulation.assets, key=0, level=0, first=0, count=_TRIAL_PATHS)
    return Grid(block, simulation.timeline, level=0, coupled=False)

"""The squared strong errors of the basket on one level, as a sampler. It runs on NumPy, to see inside every step."""

from typing import Any

import numpy as np

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import GRAIN, Sampler
from mlmc_cli.lanes import Array, Lanes, Noise, numbers
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.paths.dynamics import Dynamics, Increments
from mlmc_cli.paths.grid import Grid, Step, Timeline
from mlmc_cli.paths.method import Demand, Method
from mlmc_cli.problem.findings import likely_cause
from mlmc_cli.problem.problem import Problem, Simulation

SUBSTEPS = 32  # points of the Brownian path in each step
_CHUNK = 2048  # paths times assets: a step's arrays then stay in the cache
_SHARES = np.arange(1, SUBSTEPS + 1) / SUBSTEPS  # the paper's λ


class _Normals(ArrayBlock):
    """Fresh numbers for every draw."""

    def __init__(self, assets: int, count: int, rng: np.random.Generator) -> None:
        super().__init__(assets, 0, 0, 0, count)
        self._rng = rng

    def draw(self, noise: Noise, index: Lanes) -> Lanes:
        wide = noise.per_asset and self._assets > 1
        return self._rng.standard_normal((self._assets, self._count) if wide else self._count)


class StrongSampler(Sampler):
    """Its series: Euler and Milstein at maturity; the interpolants' supremum, integral, and each step's midpoint."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._simulation = problem, Simulation(problem, Method())
        model, basket, demand = problem.model, problem.basket, Demand(problem.option.maturity)
        with np.errstate(all="ignore"):
            self.exact = model.solved and not self._simulation.timing.kinks
            schemes = "euler", "milstein", "exact" if self.exact else "milstein"
            self._dynamics = [model.dynamics(basket, demand, Method(scheme)) for scheme in schemes]
            self.commuting = model.couplings(basket, demand) == ("plain",)
        self.smallest_chunk = self.largest_chunk = max(_CHUNK >> (basket.assets - 1).bit_length(), GRAIN)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._problem,)

    def seconds(self, level: int) -> float:
        return 2e-8 * SUBSTEPS * self._problem.basket.assets * (1 << level)

    def likely_cause(self, level: int) -> str:
        return likely_cause(self._simulation, level)

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        with np.errstate(all="ignore"):
            errors = self._errors(np.random.default_rng([level, first, key]), level, count)
            return tuple(Moments.of(error * error + np.zeros(count)) for error in errors)

    def _errors(self, rng: np.random.Generator, level: int, count: int) -> list[Array]:
        """All of a step's substeps stand side by side, as if they were further paths."""
        euler, milstein, true = self._dynamics
        block = _Normals(self._problem.basket.assets, SUBSTEPS * count, rng)
        grid = Grid(block, Timeline(self._problem.option.maturity), level, coupled=False)
        h, share, states = grid.lengths[0], _SHARES.repeat(count), [x.start() for x in self._dynamics]
        supremum, integral, midpoints = np.zeros(count), np.zeros(count), []
        for n in range(grid.steps):
            step, s = Step(grid, 0, n, n * h, h), _tiled(states[1])
            parts = [_by_substep(x) for x in milstein.increments(step._replace(h=h / SUBSTEPS))]
            sums = [x.cumsum(axis=-2) for x in parts]
            w, whole = tuple(x.reshape(*x.shape[:-2], -1) for x in sums), tuple(x[..., -1, :] for x in sums)
            for k in range(SUBSTEPS):
                substep = step._replace(t=(n + k / SUBSTEPS) * h, h=h / SUBSTEPS)
                states[2] = true.move(states[2], substep, tuple(x[..., k, :] for x in parts)).state
            states[:2] = (x.move(state, step, whole).state for x, state in zip((euler, milstein), states, strict=False))
            start, end = _basket(milstein, s), _basket(milstein, _tiled(states[1]))
            bridge: Increments = tuple(x - share * _tiled(total) for x, total in zip(w, whole, strict=True))
            brownian = start + share * (end - start) + numbers(milstein.volatility(s, step.t).shift(bridge))
            gap = brownian - _basket(milstein, milstein.move(s, step._replace(h=share * h), w).state)  # Kloeden–Platen
            size = (
                np.abs(numbers(milstein.basket.weights * milstein.assets(s)))
                .reshape(self._problem.basket.assets, -1)
                .sum(axis=0)
            )
            gap = _by_substep(np.where(np.abs(gap) < 1e-13 * (size + np.abs(end)), 0.0, gap))  # or it is only rounding
            supremum, integral = np.maximum(supremum, np.abs(gap).max(axis=0)), integral + h * gap.mean(axis=0)
            midpoints.append(gap[SUBSTEPS // 2 - 1].copy())
        ends = [_basket(dynamics, state) for dynamics, state in zip(self._dynamics, states, strict=True)]
        return [ends[0] - ends[2], ends[1] - ends[2], supremum, integral, *midpoints]


def _basket(dynamics: Dynamics[Any], state: Any) -> Array:
    return numbers(dynamics.basket.value(dynamics.assets(state)))


def _by_substep(x: Lanes) -> Array:
    return numbers(x).reshape(*numbers(x).shape[:-1], SUBSTEPS, -1)


def _tiled(state: Any) -> Any:
    """Once for each substep."""
    if isinstance(state, tuple):
        return tuple(map(_tiled, state))
    return np.tile(state, SUBSTEPS) if np.ndim(state) and np.shape(state)[-1] > 1 else state

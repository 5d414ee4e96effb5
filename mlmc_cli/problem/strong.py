"""The squared strong errors of the basket on one level, as a sampler. It runs on NumPy, to see inside every step."""

from typing import Any

import numpy as np

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import GRAIN, Sampler
from mlmc_cli.errors import ConfigError
from mlmc_cli.lanes import Array, Lanes, Noise, numbers
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Discretised, Dynamics, Increments
from mlmc_cli.paths.grid import Grid, Step, Timeline
from mlmc_cli.paths.method import Method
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
    """Its tally has no corrections, but the squared errors of Euler and of Milstein at maturity; then those of the
    interpolants' gap: its supremum, its integral, and its value at each step's midpoint."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._simulation = Simulation(problem, Method())
        _refuse_jumps(self._simulation)
        model = problem.model
        basket = problem.basket
        demand = Demand(problem.option.maturity)
        with np.errstate(all="ignore"):
            self.exact = model.has_strong_solution and not self._simulation.timing.kinks
            schemes = "euler", "milstein", "exact" if self.exact else "milstein"
            self._dynamics = [model.dynamics(basket, demand, Method(scheme)) for scheme in schemes]
            self.commuting = model.noises_commute(basket)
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
        h = grid.lengths[0]
        euler_state, milstein_state, true_state = (dynamics.start() for dynamics in self._dynamics)
        supremum = np.zeros(count)
        integral = np.zeros(count)
        midpoints = []
        for n in range(grid.steps):
            step = Step(grid, 0, n, n * h, h)
            parts = [_by_substep(x) for x in milstein.increments(step._replace(h=h / SUBSTEPS))]
            for k in range(SUBSTEPS):
                substep = step._replace(t=(n + k / SUBSTEPS) * h, h=h / SUBSTEPS)
                true_state = true.move(true_state, substep, tuple(x[..., k, :] for x in parts)).state
            sums = [x.cumsum(axis=-2) for x in parts]
            dw = tuple(x[..., -1, :] for x in sums)
            before = milstein_state
            euler_state = euler.move(euler_state, step, dw).state
            milstein_state = milstein.move(milstein_state, step, dw).state
            gap = self._interpolant_gap(step, before, milstein_state, sums)
            supremum = np.maximum(supremum, np.abs(gap).max(axis=0))
            integral = integral + h * gap.mean(axis=0)
            midpoints.append(gap[SUBSTEPS // 2 - 1].copy())
        exact = _basket(true, true_state)
        at_maturity = [_basket(euler, euler_state) - exact, _basket(milstein, milstein_state) - exact]
        return [*at_maturity, supremum, integral, *midpoints]

    def _interpolant_gap(self, step: Step, before: Any, after: Any, sums: list[Array]) -> Array:
        """On each substep, the Brownian interpolant S_n + λ(S_{n+1} − S_n) + b_n(W(t) − W_n − λΔW) less that of Kloeden
        and Platen, which is a Milstein step of length λh. `sums` has W(t) − W_n for each noise."""
        milstein = self._dynamics[1]
        assert isinstance(milstein, Discretised)
        basket = self._problem.basket
        share = _SHARES.repeat(sums[0].shape[-1])
        state = _tiled(before)
        w = tuple(x.reshape(*x.shape[:-2], -1) for x in sums)
        bridge: Increments = tuple(x - share * _tiled(total[..., -1, :]) for x, total in zip(w, sums, strict=True))
        start = _basket(milstein, state)
        end = _basket(milstein, _tiled(after))
        brownian = start + share * (end - start) + numbers(milstein.volatility(state, step.t).shift(bridge))
        gap = brownian - _basket(milstein, milstein.move(state, step._replace(h=share * step.h), w).state)
        size = np.abs(numbers(basket.weights * milstein.assets(state))).reshape(basket.assets, -1).sum(axis=0)
        only_rounding = np.abs(gap) < 1e-13 * (size + np.abs(end))
        return _by_substep(np.where(only_rounding, 0.0, gap))


def _refuse_jumps(simulation: Simulation) -> None:
    for key, given in (("jumps", simulation.dynamics.jumps), ("cash_dividends", simulation.dynamics.dividends)):
        if given:
            raise ConfigError(
                f"`strong` has no meaning with sde.{key}: it measures a diffusion's steps on an even grid. "
                f"Leave the key out with `--set sde.{key}=null`, or see the orders of this problem with `mlmc run`."
            )


def _basket(dynamics: Dynamics[Any], state: Any) -> Array:
    return numbers(dynamics.basket.value(dynamics.assets(state)))


def _by_substep(x: Lanes) -> Array:
    return numbers(x).reshape(*numbers(x).shape[:-1], SUBSTEPS, -1)


def _tiled(state: Any) -> Any:
    """Once for each substep."""
    if isinstance(state, tuple):
        return tuple(map(_tiled, state))
    return np.tile(state, SUBSTEPS) if np.ndim(state) and np.shape(state)[-1] > 1 else state

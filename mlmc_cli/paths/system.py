"""A system dX_i = a_i dt + Σ_k b_ik dW_k, stepped by Euler, or by Milstein without Lévy areas.

Only the terms that are there are worked out: an absent one is the integer 0, which costs nothing.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes import (
    Array,
    Lanes,
    exp,
    jacobian,
    maximum,
    minimum,
    numbers,
    positive,
    sqrt,
    where_positive,
)
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.dynamics import Discretised, Increments, Move, Volatility, stream
from mlmc_cli.paths.equations import Equations
from mlmc_cli.paths.estimator import TINY
from mlmc_cli.paths.grid import Step
from mlmc_cli.paths.loadings import Loadings, stacked
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.rotation import Matrix, dot, rotated
from mlmc_cli.paths.schemes import taming_factor

State = tuple[Lanes, ...]  # the states, and last the integral of the short rate
_SINGULAR = 1e-12  # a noise with less variance of its own is made of those before it
_NUDGE = 1e-3  # a move of a noise over which a second difference is neither coarse nor rounding
_COMMUTING = 1e-9  # of the size of M_ijk: a commutator this small is rounding


class Steep(NamedTuple):
    """Which coefficients grow faster than the states, so that the steps must be tamed."""

    drift: bool = False
    noise: bool = False


class _LocalDiffusion(NamedTuple):
    """The diffusion at one point, by the correlated noises."""

    b: Matrix
    slopes: dict[tuple[int, int], dict[int, Lanes]]  # ∂b_ik/∂X_l


class System(Discretised[State]):
    """Its increments are those of independent Brownian motions."""

    per_asset = False

    def __init__(self, equations: Equations, basket: Basket, method: Method, steep: Steep | None = None) -> None:
        self.equations = equations
        self.basket = basket
        self._steep = steep or Steep()
        self.tamed = any(self._steep)
        self._second_order_term = method.stepping.strong_order >= 1
        self.antithetic = method.coupling == "antithetic"
        self._weights = numbers(basket.weights).ravel().tolist()
        self._cholesky = _cholesky(equations.correlation)
        self._columns = _with_whole_numbers(self._cholesky.T)
        self._correlation = _with_whole_numbers(self._cholesky @ self._cholesky.T)
        self._rotating = method.coupling == "rotated" and bool(self.non_commuting)

    def start(self) -> State:
        return (*self.equations.start, 0)

    def increments(self, step: Step) -> Increments:
        return tuple(sqrt(step.h) * step.draw(stream(j)) for j in range(len(self._columns)))

    def move(self, state: State, step: Step, dw: Increments) -> Move[State]:
        return self._move(state, step, self._local_diffusion(state, step.t, step.h), dw)

    def coarse_move(
        self, state: State, step: Step, dw: tuple[Increments, Increments], fine: list[State]
    ) -> Move[State]:
        local = self._local_diffusion(state, step.t, step.h)
        u, w = dw
        if self._rotating:
            b = self._independent(local.b)
            u, w = rotated(b, self._commutators(b, local), 0.5 * step.h, step.grid.steps, u, w)
        move = self._move(state, step, local, tuple(x + y for x, y in zip(u, w, strict=True)))
        return move._replace(gap=tuple(x - y for x, y in zip(u, w, strict=True)))

    def _move(self, state: State, step: Step, local: _LocalDiffusion, z: Increments) -> Move[State]:
        """`z` has the independent increments. The short rate is integrated by the trapezoidal rule."""
        h = step.h
        equations = self.equations
        if self.tamed:
            pace = taming_factor(h * self._steepness(state, step.t))
            h = h * pace
            z = tuple(x * sqrt(pace) for x in z)
        dw = [dot(row, z) for row in zip(*self._columns, strict=True)]
        shocks = [dot(row, dw) for row in local.b]
        x = [x + a * h + shock for x, a, shock in zip(state, self.drifts(state, step.t), shocks, strict=False)]
        if self._second_order_term:
            self._add_milstein_term(x, local, shocks, dw, h)
        for i in sorted(equations.logarithmic):
            x[i] = self._in_logarithm(state[i], x[i], local.b[i], shocks[i], h)
        rates = equations.short_rate(self.seen(state), step.t) + equations.short_rate(self.seen(x), step.t + step.h)
        return Move((*x, state[-1] + rates * (0.5 * step.h)), lambda: self._volatility(state, local.b))

    def _add_milstein_term(
        self, x: list[Lanes], local: _LocalDiffusion, shocks: list[Lanes], dw: list[Lanes], h: Lanes
    ) -> None:
        """Adds ½ Σ_jk M_ijk (ΔW_j ΔW_k − h Σ_jk) to each x_i, where M_ijk = Σ_l b_lj ∂b_ik/∂X_l.

        `shocks` has Σ_j b_lj ΔW_j for each state l, so the sum over j is made once for each l and k.
        """
        needed = dict.fromkeys((by, k) for (_, k), slopes in local.slopes.items() for by in slopes)
        sums = {(by, k): 0.5 * (shocks[by] * dw[k] - h * dot(local.b[by], self._correlation[k])) for by, k in needed}
        for (i, k), slopes in local.slopes.items():
            x[i] = x[i] + dot(slopes.values(), [sums[by, k] for by in slopes])

    def _in_logarithm(self, start: Lanes, end: Lanes, b: Sequence[Lanes], shock: Lanes, h: Lanes) -> Lanes:
        """The same scheme's step for log X, from its `end` for X. By Itô's formula, Δlog X = ΔX/X − ½(ΔX/X)².

        Milstein's scheme takes (b ΔW)² for (ΔX)², and Euler's takes its mean.
        """
        variance = dot(b, [dot(b, row) for row in self._correlation])
        square = shock * shock if self._second_order_term else variance * h
        inverse = 1.0 / maximum(start, TINY)
        return start * exp((end - start - 0.5 * square * inverse) * inverse)

    def seen(self, state: Sequence[Lanes]) -> list[Lanes]:
        """The states as the coefficients and the payoff see them."""
        clipped = self.equations.nonnegative | self.equations.absorbed
        return [positive(state[i]) if i in clipped else state[i] for i in range(len(self.equations.start))]

    def unless_absorbed(self, state: Sequence[Lanes], i: int, coefficient: Lanes) -> Lanes:
        """A step that lands an absorbed state below zero leaves it there, and it is seen as zero."""
        return where_positive(state[i], coefficient, 0.0) if i in self.equations.absorbed else coefficient

    def drifts(self, state: Sequence[Lanes], t: Lanes) -> list[Lanes]:
        return [self.unless_absorbed(state, i, a) for i, a in enumerate(self.equations.drift(self.seen(state), t))]

    def _diffusion(self, state: Sequence[Lanes], t: Lanes) -> list[Lanes]:
        values = self.equations.diffusion(self.seen(state), t)
        return [self.unless_absorbed(state, i, b) for (i, _), b in zip(self.equations.entries, values, strict=True)]

    def _local_diffusion(self, state: State, t: Lanes, h: Lanes | None = None) -> _LocalDiffusion:
        """Given the step `h`, an absorbed state's own slope is held within ±1/√h."""
        entries = self.equations.entries
        values, slopes = jacobian(lambda x: self._diffusion(x, t), state[:-1])
        b: Matrix = [[0] * len(self._correlation) for _ in state[:-1]]
        for (i, k), value, slope in zip(entries, values, slopes, strict=True):
            b[i][k] = value
            if h is not None and i in self.equations.absorbed and i in slope:  # or a dying path is thrown far out
                slope[i] = maximum(minimum(slope[i], 1 / sqrt(h)), -1 / sqrt(h))
        return _LocalDiffusion(b, dict(zip(entries, slopes, strict=True)))

    def _steepness(self, state: State, t: Lanes) -> Lanes:
        """A size of the drift's Jacobian that does not depend on the states' units, and of a steep noise's."""
        slopes = jacobian(lambda x: self.drifts(x, t), state[:-1])[1]
        pairs = [(slope, slopes[j][i]) for i, row in enumerate(slopes) for j, slope in row.items() if i in slopes[j]]
        steepness = sqrt(sum([abs(a * b) for a, b in pairs], 0.0))
        return sum(self.own_noise_slopes(state, t), steepness) if self._steep.noise else steepness

    def own_noise_slopes(self, state: State, t: Lanes) -> list[Lanes]:
        """Σ_k (∂b_ik/∂X_i)² for each state i."""
        squares: list[Lanes] = [0] * (len(state) - 1)
        for (i, _), slopes in self._local_diffusion(state, t).slopes.items():
            squares[i] = squares[i] + slopes.get(i, 0) * slopes.get(i, 0)
        return squares

    def _independent(self, rows: Matrix) -> Matrix:
        """Loadings on the independent noises, from those on the correlated ones."""
        return [[dot(row, column) for column in self._columns] for row in rows]

    def _commutators(self, b: Matrix, local: _LocalDiffusion) -> dict[tuple[int, int], list[Lanes]]:
        """½(M_ijk − M_ikj) for each i, by the independent noises."""
        along: list[Matrix] = [[[0] * len(self._correlation) for _ in b] for _ in self._columns]
        for (i, k), slopes in local.slopes.items():
            for j, matrix in enumerate(along):
                matrix[i][k] = dot(slopes.values(), [b[by][j] for by in slopes])
        m = [self._independent(matrix) for matrix in along]
        return {
            (j, k): [0.5 * (m[j][i][k] - m[k][i][j]) if there else 0 for i, there in enumerate(rows)]
            for (j, k), rows in self.non_commuting.items()
        }

    @cached_property
    def non_commuting(self) -> dict[tuple[int, int], list[bool]]:
        """The pairs of noises that do not commute, each with the equations where they do not.

        It is found at points around the start. A pair that is missed costs variance, never bias.
        """
        if len(self._columns) < 2:
            return {}
        rng = np.random.default_rng(0)
        start = self.equations.start
        points = 16
        # Each state is scattered by a factor, or from a start of zero into (0, 1).
        state = tuple(x * rng.lognormal(0, 0.3, points) + rng.random(points) * (numbers(x) == 0) for x in start)
        with np.errstate(all="ignore"):
            local = self._local_diffusion((*state, 0), rng.random(points))
            b = np.nan_to_num([[np.broadcast_to(numbers(x), points) for x in row] for row in local.b])
            slopes = np.zeros((len(start), len(self._correlation), len(start), points))
            for (i, k), row in local.slopes.items():
                for by, slope in row.items():
                    slopes[i, k, by] = np.nan_to_num(numbers(slope))
            # M_ijk at each point p, by the independent noises j and k.
            m = np.einsum("lcp,cj,idlp,dk->jkip", b, self._cholesky, slopes, self._cholesky, optimize=True)
            rounding = _COMMUTING * np.abs(m).max(axis=(0, 1), initial=0)
            there = (np.abs(m - m.swapaxes(0, 1)) > rounding).any(axis=-1)
        return {(j, k): there[j, k].tolist() for k in range(len(m)) for j in range(k) if there[j, k].any()}

    def assets(self, state: State) -> Lanes:
        return stacked(self.equations.underlying(self.seen(state)))

    def named_states(self, state: State) -> Mapping[str, Lanes]:
        return dict(zip(self.equations.names, self.seen(state), strict=False))

    def discount(self, state: State, t: Lanes, ahead: Lanes) -> Lanes:
        rate = self.equations.short_rate(self.seen(state), t)
        return 1 if isinstance(rate, int) else exp(-state[-1] - rate * ahead)

    def gradients(self, state: State) -> list[dict[int, Lanes]]:
        """Of each asset, by the states."""
        return jacobian(self.equations.underlying, self.seen(state))[1]

    def drift(self, state: State, t: Lanes) -> Lanes:
        """Without Itô's term for a curved underlying, which over one step changes no order."""
        a = self.drifts(state, t)
        return stacked([dot(slopes.values(), [a[i] for i in slopes]) for slopes in self.gradients(state)])

    def convexity(self, state: State, t: Lanes) -> Lanes:
        """Itô's term ½ Σ_k b_kᵀ (∂²S/∂X²) b_k, by differences. Only for numbers known before any path is drawn."""
        bend: Lanes = 0.0
        for column in zip(*self._independent(self._local_diffusion(state, t).b), strict=True):
            up = self.assets((*[x + _NUDGE * b for x, b in zip(state, column, strict=False)], 0))
            down = self.assets((*[x - _NUDGE * b for x, b in zip(state, column, strict=False)], 0))
            bend = bend + (up + down - 2 * self.assets(state)) / (2 * _NUDGE**2)
        return bend

    def variances(self, state: State, t: Lanes) -> list[Lanes]:
        """Of each state, per unit of time."""
        return [dot(row, row) for row in self._independent(self._local_diffusion(state, t).b)]

    def volatility(self, state: State, t: Lanes) -> Volatility:
        return self._volatility(state, self._local_diffusion(state, t).b)

    def _volatility(self, state: State, b: Matrix) -> Volatility:
        noises = range(len(self._correlation))
        rows = [[dot(slopes.values(), [b[i][k] for i in slopes]) for k in noises] for slopes in self.gradients(state)]
        return Loadings(self._independent(rows), self._weights, lambda: self._independent(b))


def _cholesky(correlation: Array) -> Array:
    """Cholesky's L, with one column for each noise that is not made of those before it."""
    left = correlation.copy()
    columns = []
    for k in range(len(left)):
        if left[k, k] > _SINGULAR:
            columns.append(np.where(np.arange(len(left)) < k, 0.0, left[k] / math.sqrt(left[k, k])))
            left -= np.outer(columns[-1], columns[-1])
    return np.array(columns).reshape(len(columns), len(left)).T


def _with_whole_numbers(matrix: Iterable[Array]) -> Matrix:
    """Its entries 0 and 1 become integers, which cost nothing in a product."""
    return [[int(x) if x in (0, 1) else x for x in row.tolist()] for row in matrix]

"""What was random in a span between two stops. The control variates are made of it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.lanes import Lanes, exp, maximum, numbers, sqrt
from mlmc_cli.paths.dynamics import Dynamics, Increments, Move
from mlmc_cli.paths.estimator import TINY
from mlmc_cli.paths.grid import Grid, Step
from mlmc_cli.paths.jumps import Jump, Process

_NUDGE = 1e-4  # over a jump's size: the step of the differences that give its mean and its mean square


class Shocked(NamedTuple):
    """A model's state, with the sums of what has moved it since the last stop."""

    state: Any
    shocks: Increments  # see `Dynamics.shocks`
    jumps: tuple[Lanes, ...]  # the sizes, for each process


class SummingShocks(Dynamics[Shocked]):
    """A model's dynamics, which also add up the shocks and the jumps."""

    def __init__(self, dynamics: Dynamics[Any], grid: Grid) -> None:
        self._dynamics = dynamics
        self.basket = dynamics.basket
        self.antithetic = dynamics.antithetic
        self.jumps = dynamics.jumps
        self.dividends = dynamics.dividends
        step = grid.first_step(0)
        start = dynamics.start()
        self._shock_count = len(dynamics.shocks(start, start, step, dynamics.increments(step)))

    def afresh(self, state: Any) -> Shocked:
        """The model's state, with sums of 0."""
        processes = self.jumps.processes if self.jumps else ()
        return Shocked(state, (0.0,) * self._shock_count, (0.0,) * len(processes))

    def start(self) -> Shocked:
        return self.afresh(self._dynamics.start())

    def increments(self, step: Step) -> Increments:
        return self._dynamics.increments(step)

    def move(self, state: Shocked, step: Step, dw: Increments) -> Move[Shocked]:
        return self._with_shocks(state, self._dynamics.move(state.state, step, dw), step, dw)

    def coarse_move(
        self, state: Shocked, step: Step, dw: tuple[Increments, Increments], fine: list[Shocked]
    ) -> Move[Shocked]:
        move = self._dynamics.coarse_move(state.state, step, dw, [each.state for each in fine])
        return self._with_shocks(state, move, step, _added(*dw))

    def _with_shocks(self, before: Shocked, move: Move[Any], step: Step, dw: Increments) -> Move[Shocked]:
        shocks = self._dynamics.shocks(before.state, move.state, step, dw)
        return move._replace(state=Shocked(move.state, _added(before.shocks, shocks), before.jumps))

    def end_span(self, state: Shocked, grid: Grid, span: Lanes) -> Shocked:
        return state._replace(state=self._dynamics.end_span(state.state, grid, span))

    def rescaled(self, state: Shocked, log_factor: Lanes) -> Shocked:
        return state._replace(state=self._dynamics.rescaled(state.state, log_factor))

    def jumped(self, state: Shocked, t: Lanes, jumps: Sequence[Jump]) -> Shocked:
        sizes = _added(state.jumps, [jump.fires * jump.size for jump in jumps])
        return Shocked(self._dynamics.jumped(state.state, t, jumps), state.shocks, sizes)

    def assets(self, state: Shocked) -> Lanes:
        return self._dynamics.assets(state.state)

    def named_states(self, state: Shocked) -> Mapping[str, Lanes]:
        return self._dynamics.named_states(state.state)

    def discount(self, state: Shocked, t: Lanes, ahead: Lanes) -> Lanes:
        return self._dynamics.discount(state.state, t, ahead)


def _added(a: Sequence[Lanes], b: Sequence[Lanes]) -> tuple[Lanes, ...]:
    return tuple(x + y for x, y in zip(a, b, strict=True))


class JumpControls:
    """Functions of one process's jumps in a span, each with the mean 0 and a variance near 1.

    With λ the intensity, Δ the span's length and M(p) = E[exp(pJ)], the sum X of the sizes has the mean λΔ·M′(0), the
    variance λΔ·M″(0), and E[exp(pX)] = exp(λΔ(M(p) − 1)).
    """

    def __init__(self, process: Process) -> None:
        law = process.law
        self._intensity = process.intensity
        with np.errstate(all="ignore"):
            size = abs(law.quantile(np.float64(2))) + abs(law.quantile(np.float64(-2)))
            p = _NUDGE / max(float(numbers(size).max()), 1e-30)
            self._mean = (law.moment(p) - law.moment(-p)) / (2 * p)
            self._mean_square = maximum((law.moment(p) - 2.0 + law.moment(-p)) / (p * p), 0.0)
            # A price is linear in exp(X), which is then the better control, unless its own tail is heavy.
            self._exponential = process.per_asset and bool(np.isfinite(numbers(law.moment(4))).all())
            self._moments = (law.moment(1), law.moment(2)) if self._exponential else ()

    def of(self, count: Lanes, total_size: Lanes, length: Lanes) -> list[Lanes]:
        """From the span's number of jumps and the sum of their sizes. The most useful comes first."""
        expected = self._intensity * length
        variance = expected * self._mean_square
        centred = total_size - expected * self._mean
        per_count = 1.0 / sqrt(expected + TINY)
        linear = centred * (1.0 / sqrt(variance + TINY))
        if self._exponential:
            mean, mean_square = (exp(expected * (moment - 1.0)) for moment in self._moments)
            linear = (exp(total_size) - mean) * (1.0 / sqrt(maximum(mean_square - mean * mean, 0.0) + 1e-14))
        square = (centred * centred - variance) * (1.0 / (self._mean_square * sqrt(expected) * (1.0 + expected) + TINY))
        return [linear, (count - expected) * per_count, square]

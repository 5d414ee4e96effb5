"""Fits an exercise rule, backwards through the stops, on paths of its own.

This is the regression of Longstaff and Schwartz (2001), with two additions on each stop.

1. The next stop's fitted value is regressed on the controls of the span between, each times the terms. That has the
   mean 0 whatever its quality, and is taken off the cash flows to come. It removes most of their noise.
2. Those cash flows are regressed on the terms: once on all paths, and twice more with weights that favour the paths
   near the exercise boundary. The rule needs no more than the right sign elsewhere.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.errors import NotFiniteError
from mlmc_cli.exercise.basis import Basis, basis_for
from mlmc_cli.exercise.programs import LANES, Programs, Sizes
from mlmc_cli.exercise.regression import combined, control_fit, inverse_of, jump_fit, weighted_fit
from mlmc_cli.exercise.rule import Rule
from mlmc_cli.exercise.walk import sign_of
from mlmc_cli.lanes import Array, Mask
from mlmc_cli.problem.findings import likely_cause
from mlmc_cli.problem.problem import Simulation

_STORED_BYTES = 350e6  # for the paths
_MOST_TERM_BYTES = 250e6  # for one stop's terms on all of them
_CHUNK_NUMBERS = 2**19  # that the kernel gives in one call
_SAMPLE = 1024  # paths by which a basis is laid out
_MOST_FOR_CONTROLS = 2**15  # paths. Their target has no noise of its own, so more gain little
_NEARNESS = (0.5, 0.25)  # for each weighted fit, the share of the open choices that count as near the boundary
_SHARP = 0.08  # the share of the paths that count as lying where the value bends sharply
_CLOSED = 0.003  # the weight of a path on which the choice is not open. It steadies a fit that few paths carry
_BLAS_LOCK = threading.Lock()


class Effort(NamedTuple):
    """What a rule is given."""

    level: int  # of the paths' steps
    paths: int
    ridges: int


def most_paths(sizes: Sizes, ridges: int) -> int:
    """As many as there is memory for."""
    controls = sizes.diffusive + sizes.of_jumps
    stored = 4 * sizes.stops * (sizes.regressors + controls + 3.5)
    working = 8 * (1 + 3 * sizes.regressors + ridges + controls + 4 * sizes.of_jumps + 10)
    return max(int(min(_STORED_BYTES / stored, _MOST_TERM_BYTES / working)) // 32 * 32, 32)


class _Paths(NamedTuple):
    """The facts of `Outlook`, by stop and path. The first two have a middle axis."""

    regressors: NDArray[np.float32]
    controls: NDArray[np.float32]
    payment: NDArray[np.float32]  # on the stop itself
    exercise_value: NDArray[np.float32]
    discount: NDArray[np.float32]
    alive: Mask
    open: Mask


class _Function(NamedTuple):
    basis: Basis
    weights: Array


class _Outcome(NamedTuple):
    """Of one stop's fit. The arrays have an entry for each of its paths, in today's money."""

    overall: _Function  # the fit on all paths
    cash_flows: Array  # still to come, less their controls
    fitted: Array  # their value by `overall`
    going_on: Array  # and by the rule
    unexplained: Array  # the size of what the controls leave of the next span's change in value


def fit_rule(simulation: Simulation, sizes: Sizes, effort: Effort, key: int) -> Rule:
    """The same arguments give the same bits."""
    paths = _draw(simulation, sizes, effort, key)
    rule = Rule.empty(sizes.stops, sizes.regressors, sizes.diffusive + sizes.of_jumps, effort.ridges)
    sign = sign_of(simulation)
    rng = np.random.default_rng(key)
    # Of going on from the present stop: each path's controlled cash flows, and their two fits.
    to_come = np.zeros(effort.paths)
    fitted = np.zeros(effort.paths)
    near_boundary = np.zeros(effort.paths)
    unexplained = np.zeros(effort.paths)
    later: _Function | None = None
    with _one_blas_thread(), np.errstate(all="ignore"):
        for stop in reversed(range(sizes.stops - 1)):
            payment = paths.payment[stop + 1]
            offer = paths.exercise_value[stop + 1].astype(float)
            is_open = paths.open[stop + 1]
            cash_flows = payment + np.where(is_open & (sign * (offer - near_boundary) > 0), offer, to_come)
            next_value = payment + np.where(is_open & (sign * (offer - fitted) > 0), offer, fitted)
            to_come, fitted, near_boundary = np.zeros((3, effort.paths))
            alive = paths.alive[stop]
            if alive.any():
                rows = slice(None) if alive.all() else np.flatnonzero(alive)
                fit = _StopFit(paths, stop, rows, cash_flows, next_value)
                if not fit.is_finite():
                    cause = likely_cause(simulation, effort.level)
                    raise NotFiniteError(f"A sample on level {effort.level} is not finite. Likely cause: {cause}")
                if later is None:  # a first pass shows where the knots belong
                    later = fit.first_guess(effort.ridges, rng)
                    unexplained[rows] = fit.into(rule, later.basis, sizes.of_jumps).unexplained
                outcome = fit.into(rule, fit.basis(later, unexplained[rows], effort.ridges, rng), sizes.of_jumps)
                later = outcome.overall
                to_come[rows] = outcome.cash_flows
                fitted[rows] = outcome.fitted
                near_boundary[rows] = outcome.going_on
                unexplained[rows] = outcome.unexplained
    return rule


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """With more, the sums' order would depend on their number. The limit holds for the process, hence the lock."""
    from threadpoolctl import threadpool_limits

    with _BLAS_LOCK, threadpool_limits(limits=1, user_api="blas"):
        yield


def _draw(simulation: Simulation, sizes: Sizes, effort: Effort, key: int) -> _Paths:
    kernel = Programs(simulation).paths(effort.level)
    control_count = sizes.diffusive + sizes.of_jumps
    shape = (sizes.stops, effort.paths)
    paths = _Paths(
        regressors=np.empty((sizes.stops, sizes.regressors, effort.paths), np.float32),
        controls=np.empty((sizes.stops, control_count, effort.paths), np.float32),
        payment=np.empty(shape, np.float32),
        exercise_value=np.empty(shape, np.float32),
        discount=np.empty(shape, np.float32),
        alive=np.empty(shape, bool),
        open=np.empty(shape, bool),
    )
    numbers = sizes.stops * (sizes.regressors + control_count + 6)
    chunk = (_CHUNK_NUMBERS // numbers // 64 * 2 + 1) * 2 * LANES  # an odd multiple, whose rows share no cache lines
    with np.errstate(all="ignore"):
        for first in range(0, effort.paths, chunk):
            part = slice(first, min(first + chunk, effort.paths))
            samples = kernel.samples(key, effort.level, first, part.stop - first)
            for i in range(sizes.regressors):
                paths.regressors[:, i, part] = samples[f"regressor {i}"]
            for i in range(control_count):
                paths.controls[:, i, part] = samples[f"control {i}"]
            paths.payment[:, part] = np.diff(samples["paid"], axis=0, prepend=0.0)
            for name in ("exercise_value", "discount", "alive", "open"):
                getattr(paths, name)[:, part] = samples[name]
    return paths


class _StopFit:
    """The regressions of one stop, on the `rows` where the contract is alive, in money of the stop's own time."""

    def __init__(
        self, paths: _Paths, stop: int, rows: slice | NDArray[np.intp], cash_flows: Array, next_value: Array
    ) -> None:
        self._stop = stop
        self._regressors = paths.regressors[stop][:, rows].astype(float)
        self._controls = paths.controls[stop][:, rows].astype(float)
        self._discount = np.maximum(paths.discount[stop, rows].astype(float), 1e-30)
        self._exercise_value = paths.exercise_value[stop, rows] / self._discount
        self._open = paths.open[stop, rows]
        self._cash_flows = cash_flows[rows] / self._discount
        self._next_value = next_value[rows] / self._discount

    def is_finite(self) -> bool:
        return bool(np.isfinite(self._regressors.sum() + self._controls.sum() + self._cash_flows.sum()))

    def first_guess(self, ridges: int, rng: np.random.Generator) -> _Function:
        """The value of going on, with ridge functions in any direction."""
        sample = self._regressors[:, : 8 * _SAMPLE]
        basis = basis_for(sample, [], None, sample.shape[1], ridges, rng)
        terms = basis.terms(sample)
        return _Function(basis, inverse_of(terms @ terms.T + basis.penalty) @ (terms @ self._next_value[: 8 * _SAMPLE]))

    def basis(self, guess: _Function, unexplained: Array, ridges: int, rng: np.random.Generator) -> Basis:
        """Its knots gather near the exercise boundary, and where the value bends sharply.

        Args:
            guess: At the value of going on, such as the next stop's.
            unexplained: For each path, what the controls and the fit have left of the next span's change in value.
            ridges: How many ridge functions there are to be.
            rng: Picks their directions.
        """
        size = max(_SAMPLE, len(self._open) // 32)
        sample = self._regressors[:, :size]
        near = self._open[:size].copy()
        if near.any():
            distance = np.abs(self._exercise_value[:size] - guess.weights @ guess.basis.terms(sample))
            near &= distance <= _quantile(distance[near], _NEARNESS[0])
        sharp = unexplained[:size] > _quantile(unexplained[:size], 1 - _SHARP)
        slopes = guess.basis.slopes(guess.weights, sample[:, : 4 * ridges])
        return basis_for(sample, [near, sharp], slopes, len(self._open), ridges, rng)

    def into(self, rule: Rule, basis: Basis, of_jumps: int) -> _Outcome:
        """Writes the stop's share of the rule."""
        terms = basis.terms(self._regressors)
        penalty = basis.penalty
        gram = terms @ terms.T + penalty
        inverse = inverse_of(gram)
        coefficients = self._coefficients(terms, gram, penalty, inverse, of_jumps)
        control = combined(coefficients, terms, self._controls)
        cash_flows = self._cash_flows - control
        overall = inverse @ (terms @ cash_flows)
        fitted = overall @ terms

        weights = overall
        going_on = fitted
        if self._open.any():
            for share in _NEARNESS:
                distance = np.abs(self._exercise_value - going_on)
                width = _quantile(distance[self._open], share) + 1e-100
                closeness = np.where(self._open, 1.0 / (1.0 + np.square(distance / width)), _CLOSED)
                weights = weights + weighted_fit(terms, cash_flows - going_on, closeness, penalty)
                going_on = weights @ terms
            closeness *= self._open
            rule.noise[self._stop] = np.sqrt(closeness @ np.square(cash_flows - going_on) / (closeness.sum() + 1e-300))
            rule.usual_margin[self._stop] = width
        for array, values in zip(rule, (*basis, np.column_stack([weights, coefficients])), strict=False):
            array[self._stop] = values
        amounts = (cash_flows, fitted, going_on, np.abs(self._next_value - control - fitted))
        return _Outcome(_Function(basis, overall), *(self._discount * amount for amount in amounts))

    def _coefficients(self, terms: Array, gram: Array, penalty: Array, inverse: Array, of_jumps: int) -> Array:
        """Of the controls, the last `of_jumps` of which come from jumps."""
        controls = self._controls
        paths = terms.shape[1]
        coefficients = np.zeros((len(terms), len(controls)))
        value = inverse @ (terms @ self._next_value)
        surprise = self._next_value - value @ terms
        if not of_jumps:
            some = slice(_MOST_FOR_CONTROLS)
            return control_fit(terms[:, some], gram / paths, penalty / paths, controls[:, some], surprise[some])
        # Each kind hides the other, so they take turns.
        for _ in range(2):
            of_few = jump_fit(terms, value, controls[-of_jumps:], surprise)
            coefficients[:, -of_jumps:] += of_few
            surprise -= combined(of_few, terms, controls[-of_jumps:])
            shift = inverse @ (terms @ surprise)
            value = value + shift
            surprise -= shift @ terms
            of_all = control_fit(terms, gram / paths, penalty / paths, controls, surprise)
            coefficients += of_all
            surprise -= combined(of_all, terms, controls)
        return coefficients


def _quantile(values: Array, share: float) -> float:
    """Of the first few thousand, which is near enough."""
    some = values[: 4 * _SAMPLE]
    place = int(share * len(some))
    return float(np.partition(some, place)[place])

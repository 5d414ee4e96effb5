"""An exercise rule: on each stop, fitted functions of the regressors, for the value of going on and for the controls.

Each function is a constant, plus a linear part in the standardised regressors u, plus a sum of *ridge functions*

    ramp(w·u + b, c),   where ramp(x, c) is 0 up to x = 0, then x² up to x = c, and a straight line from there on.

Along one direction w they make up a natural spline, which no far path can sway much. Their number is an input of the
kernel, so a richer rule needs no new code.
"""

import base64
import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes import Array, Block, Lanes, minimum, positive

FORMAT = 1  # of a stored rule. It changes with the regressors, the controls or the form above


class Rule(NamedTuple):
    """Each array has a first axis for the stops. The amounts are in money of the stop's own time."""

    centres: Array  # of the regressors
    scales: Array  # 1 over their deviations, or 0 for one that does not vary
    directions: Array  # w, by ridge function and regressor
    offsets: Array  # b
    caps: Array  # c
    weights: Array  # by term (the constant, the linear ones, the ridge functions) and by output (value, controls)
    noise: Array  # the deviation of a path's controlled cash flows, near the exercise boundary
    usual_margin: Array  # the lower quartile of the distance between the exercise value and that of going on

    @classmethod
    def empty(cls, stops: int, regressors: int, controls: int, ridges: int = 1) -> "Rule":
        """All its functions are 0."""
        return cls(
            centres=np.zeros((stops, regressors)),
            scales=np.zeros((stops, regressors)),
            directions=np.zeros((stops, ridges, regressors)),
            offsets=np.zeros((stops, ridges)),
            caps=np.zeros((stops, ridges)),
            weights=np.zeros((stops, 1 + regressors + ridges, 1 + controls)),
            noise=np.zeros(stops),
            usual_margin=np.zeros(stops),
        )

    def as_text(self) -> str:
        """For a checkpoint: NumPy's .npz, in Base64."""
        file = io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, **self._asdict())
        return base64.b64encode(file.getvalue()).decode()

    @classmethod
    def from_text(cls, text: str) -> "Rule":
        with np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False) as arrays:
            return cls(**arrays)


class RuleTables:
    """A rule as a kernel reads it. The loop over the ridge functions has a table for each number that it needs."""

    def __init__(self, rule: Rule) -> None:
        _, ridges, regressors = rule.directions.shape
        self._ridges = np.float64(ridges)
        self._centres = _columns(rule.centres)
        self._scales = _columns(rule.scales)
        self._linear = [_columns(rule.weights[:, term]) for term in range(1 + regressors)]
        self._directions = _columns(rule.directions)
        self._offsets = rule.offsets.ravel()
        self._caps = rule.caps.ravel()
        self._weights = _columns(rule.weights[:, 1 + regressors :])

    def outputs(self, block: Block, stop: Lanes, regressors: Sequence[Lanes]) -> tuple[Lanes, ...]:
        """The value of going on, and then the coefficient of each control."""
        scaling = zip(regressors, self._centres, self._scales, strict=True)
        u = [(x - block.lookup(centre, stop)) * block.lookup(scale, stop) for x, centre, scale in scaling]
        sums = [block.lookup(table, stop) for table in self._linear[0]]
        for x, tables in zip(u, self._linear[1:], strict=True):
            sums = [so_far + block.lookup(table, stop) * x for so_far, table in zip(sums, tables, strict=True)]

        def add_ridge(n: Lanes, before: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
            place = stop * self._ridges + n
            along = block.lookup(self._offsets, place)
            for x, table in zip(u, self._directions, strict=True):
                along = along + block.lookup(table, place) * x
            along = positive(along)
            curved = minimum(along, block.lookup(self._caps, place))
            term = curved * (along + along - curved)
            return tuple(x + block.lookup(table, place) * term for x, table in zip(before, self._weights, strict=True))

        return block.repeat(self._ridges, add_ridge, tuple(sums))


def _columns(array: Array) -> list[Array]:
    """For each place on the last axis, all its numbers in a row."""
    return list(np.ascontiguousarray(array.reshape(-1, array.shape[-1]).T))

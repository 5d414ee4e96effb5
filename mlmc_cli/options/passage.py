"""Which of several conditions a path meets first, and when. Each is a barrier on its own formula."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mlmc_cli.formula.evaluate import ROUNDING, Scope, value_of
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import (
    Direction,
    Dual,
    Lanes,
    jacobian,
    per_asset,
    primal,
    tangent,
    value_and_slope,
    where_positive,
)
from mlmc_cli.options.crossing import clear_of
from mlmc_cli.options.option import Setting
from mlmc_cli.paths.estimator import Bridge, View

_BY_ASSETS = Direction("assets", per_asset=True)


class Passed(NamedTuple):
    """What is known of a path's first passage, given its values at the ends of its steps so far."""

    waiting: Lanes  # the chance that it has met no condition
    first: tuple[Lanes, ...]  # for each condition, the chance that it has met this one first
    time: Lanes  # the mean of the time of its first passage, or of the present if that is sooner


def distance(condition: Formula, scope: Scope) -> Lanes:
    """How far the formula is from the level that it must reach. It is 0 or below where the condition holds."""
    formula, level = (value_of([side], scope) for side in condition.root.args)
    short_by = level - formula if condition.root.kind == ">=" else formula - level
    return short_by - ROUNDING * abs(level)


class PassageWatch:
    """Follows the conditions from bridge to bridge.

    Within a step, a formula is taken for a Brownian bridge with the volatility that Itô's formula gives it at the
    step's start, so the paper's crossing probability applies. A formula with no noise of its own is a straight line.
    """

    def __init__(self, conditions: Sequence[Formula], setting: Setting, scope: Callable[[View], Scope]) -> None:
        self._conditions = conditions
        self._setting = setting
        self._scope = scope

    def start(self, view: View) -> Passed:
        scope = self._scope(view)
        clear = [where_positive(distance(condition, scope), 1.0, 0.0) for condition in self._conditions]
        return _after(Passed(1.0, (0.0,) * len(clear), 0.0), _outcomes(clear), h=0)

    def step(self, passed: Passed, bridge: Bridge) -> Passed:
        return _after(passed, _outcomes([_clear(own) for own in self._bridges(bridge)]), bridge.step.h)

    def coarse_step(self, passed: Passed, first: Bridge, second: Bridge) -> Passed:
        """Each condition's chance to clear both halves has the mean of its chance to clear the whole step. Products of
        those lack that mean, since the midpoints are correlated, so the midpoints enter to first order only."""
        step = first.step._replace(h=2 * first.step.h)
        whole = []
        changes = []
        for own in self._bridges(first._replace(step=step)):
            middle = 0.5 * (own.start + own.end + own.volatility.shift(own.gap))
            halves = _clear(own._replace(step=first.step, end=middle))
            halves = halves * _clear(own._replace(step=second.step, start=middle))
            if len(self._conditions) == 1:
                return _after(passed, _outcomes([halves]), step.h)
            whole.append(_clear(own))
            changes.append(halves - whole[-1])
        outcomes, slopes = jacobian(
            lambda x: _outcomes([c + x[0] * d for c, d in zip(whole, changes, strict=True)]), [0]
        )
        return _after(passed, [outcome + slope[0] for outcome, slope in zip(outcomes, slopes, strict=True)], step.h)

    def _bridges(self, bridge: Bridge) -> list[Bridge]:
        """Of each condition's distance, over the path's own step."""
        before, after = bridge.views()
        by_states = [Direction(name) for name in before.states]
        at_start = self._scope(self._differentiable(before))
        at_end = self._scope(after)
        zeros = per_asset([0.0] * self._setting.basket.assets)
        bridges = []
        for condition in self._conditions:
            start = distance(condition, at_start)
            slopes = start.tangents if isinstance(start, Dual) else {}
            by_assets = tangent(start, _BY_ASSETS) + zeros
            volatility = bridge.volatility.along(by_assets, [slopes.get(by, 0) for by in by_states])
            bridges.append(bridge._replace(start=primal(start), end=distance(condition, at_end), volatility=volatility))
        return bridges

    def _differentiable(self, view: View) -> View:
        """With derivatives by the states, and by the assets on the scale of the bridges."""
        scale = self._setting.scale
        _, slope = value_and_slope(scale.inverse, scale.of(view.assets))
        assert slope is not None
        assets = Dual(view.assets, {_BY_ASSETS: slope})
        states = {name: Dual(value, {Direction(name): 1}) for name, value in view.states.items()}
        return view._replace(basket=self._setting.basket.value(assets), assets=assets, states=states)


def _clear(bridge: Bridge) -> Lanes:
    return clear_of(bridge, 0, down=True)


def _outcomes(clear: Sequence[Lanes]) -> list[Lanes]:
    """From the chance c_j to stay clear of each condition in a step: that of meeting none, and of meeting each first.

    Within one step the conditions are taken as independent, and their order as random. So j comes first with the
    chance (1 − c_j) ∫₀¹ Π_(k≠j) (1 − u(1 − c_k)) du, which Gauss's rule gives exactly.
    """
    nodes, weights = np.polynomial.legendre.leggauss((len(clear) + 1) // 2)
    met = [1.0 - chance for chance in clear]
    none: Lanes = 1
    firsts = []
    for j, chance in enumerate(clear):
        none = none * chance
        integral: Lanes = 0
        for node, weight in zip(nodes.tolist(), weights.tolist(), strict=True):
            term: Lanes = weight / 2
            for other in met[:j] + met[j + 1 :]:
                term = term * (1.0 - (1 + node) / 2 * other)
            integral = integral + term
        firsts.append(met[j] * integral)
    return [none, *firsts]


def _after(passed: Passed, outcomes: Sequence[Lanes], h: Lanes) -> Passed:
    """A step of length h with these `_outcomes`. The time is ∫ waiting dt, by the trapezoidal rule."""
    none, *firsts = outcomes
    waiting = passed.waiting * none
    first = tuple(so_far + passed.waiting * chance for so_far, chance in zip(passed.first, firsts, strict=True))
    return Passed(waiting, first, passed.time + 0.5 * h * (passed.waiting + waiting))

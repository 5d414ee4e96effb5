"""Paths that follow an exercise rule from stop to stop, on one block. All amounts are in today's money."""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.exercise.regressors import Controls, Regressors
from mlmc_cli.exercise.rule import RuleTables
from mlmc_cli.exercise.shocks import SummingShocks
from mlmc_cli.lanes import Lanes, block_maximum, exp, floor, maximum, minimum, propagate_nan, where_positive
from mlmc_cli.options.choices import HOLDER, Choosing
from mlmc_cli.options.option import Setting
from mlmc_cli.paths.grid import Grid
from mlmc_cli.paths.loop import PathLoop
from mlmc_cli.problem.problem import Simulation

_STRIDE = 16.0  # spans that a block skips at once, when all its paths have ended


class Position(NamedTuple):
    """Where a path stands, just after a stop."""

    state: Any  # the model's
    memory: Any  # the contract's


class Outlook(NamedTuple):
    """What is known on a stop, before the choice."""

    paid: Lanes
    alive: Lanes
    open: Lanes
    exercise_value: Lanes
    discount: Lanes  # the path's own factor, from the stop's time to today
    variables: tuple[Lanes, ...]
    regressors: list[Lanes]
    ranking: list[Lanes]
    margin: Lanes  # by how much the chooser prefers exercise, by the rule
    coefficients: list[Lanes]  # of the next span's controls


class _Account(NamedTuple):
    """What a path has come to under the rule."""

    holding: Lanes  # 1 until the contract ends, and then 0
    received: Lanes  # once it has ended
    control: Lanes  # the sum of the controls, times their coefficients, while it was held


Positions = tuple[Position, ...]  # the fine path, any coarse one, and then any antithetic pair
_Carried = tuple[Positions, tuple[_Account, ...]]


def sign_of(simulation: Simulation) -> float:
    """1 where the chooser wants a high value, and −1 where a low one."""
    return 1.0 if simulation.problem.option.chooser == HOLDER else -1.0


class Walk:
    """The path loop, taken one span at a time. Without `tables` there is no rule yet."""

    def __init__(self, simulation: Simulation, regressors: Regressors, tables: RuleTables | None, grid: Grid) -> None:
        dynamics = simulation.dynamics
        self._simulation = simulation
        self._regressors = regressors
        self._tables = tables
        self._grid = grid
        self._rate = simulation.problem.model.discounting
        self._summing = SummingShocks(dynamics, grid)
        setting = Setting(grid, dynamics.basket, dynamics.scale, simulation.floor, self._rate)
        contract = simulation.problem.option.estimator(setting)
        assert isinstance(contract, Choosing)
        self._contract = contract
        self._loop = PathLoop(self._summing, contract, grid, self._rate, bridged=False)
        self._start = self._loop.start()
        self.last_stop = np.float64(grid.timeline.spans)

    def start(self) -> Positions:
        return tuple(Position(path.state.state, path.memory) for pair in self._start for path in pair)

    def outlook(self, position: Position, stop: Lanes, *, final: bool = False) -> Outlook:
        """On the `final` stop, going on is worth nothing."""
        simulation = self._simulation
        state = position.state
        standing = self._contract.standing(position.memory)
        t = self._grid.at(self._grid.timeline.times, stop)
        discount = exp(-self._rate.integral(t)) * simulation.dynamics.discount(state, t, 0)
        exercise_value = simulation.discount * standing.exercise_value
        ranking = self._regressors.ranking(state)
        regressors = [*self._regressors.of_state(state, ranking), *standing.variables, exercise_value / discount]
        going_on: Lanes = 0.0
        coefficients: list[Lanes] = []
        if self._tables and not final:
            going_on, *coefficients = (discount * x for x in self._tables.outputs(self._grid.block, stop, regressors))
        margin = sign_of(simulation) * (exercise_value - where_positive(standing.alive, going_on, 0.0))
        return Outlook(
            paid=simulation.discount * standing.paid,
            alive=standing.alive,
            open=standing.open,
            exercise_value=exercise_value,
            discount=discount,
            variables=standing.variables,
            regressors=regressors,
            ranking=ranking,
            margin=margin,
            coefficients=coefficients,
        )

    def cross(self, positions: Positions, outlooks: list[Outlook], span: Lanes) -> tuple[Positions, list[Controls]]:
        """Each path's position after the span, and the span's controls. The `outlooks` are those before it."""
        waiting = iter(positions)

        def placed(path: Any) -> Any:
            position = next(waiting)
            return path._replace(state=self._summing.afresh(position.state), memory=position.memory)

        pairs = self._loop.span(span, tuple(tuple(map(placed, pair)) for pair in self._start))
        ends = [path for pair in pairs for path in pair]
        controls = [
            self._regressors.controls(self._grid, span, position.state, outlook.ranking, end.state)
            for position, outlook, end in zip(positions, outlooks, ends, strict=True)
        ]
        return tuple(Position(end.state.state, end.memory) for end in ends), controls

    def values(self, positions: Positions, first: Lanes, first_choice: Lanes) -> list[Lanes]:
        """What the contract pays in all on each path under the rule, less the controls, which leave its mean alone.

        Args:
            positions: Just after the stop `first`.
            first: A stop before the last.
            first_choice: The first stop on which the choice may be taken.
        """
        block = self._grid.block

        def is_held(carried: _Carried) -> Lanes:
            return block_maximum(reduce(maximum, [account.holding for account in carried[1]]))

        def one_span(start: Lanes, n: Lanes, carried: _Carried) -> _Carried:
            return block.repeat(is_held(carried), lambda _, x: self._turn(start + n, first_choice, x), carried)

        def one_stride(n: Lanes, carried: _Carried) -> _Carried:
            start = first + n * _STRIDE
            return block.repeat(
                is_held(carried) * minimum(self.last_stop - start, _STRIDE), partial(one_span, start), carried
            )

        start: _Carried = positions, tuple(_Account(1.0, 0.0, 0.0) for _ in positions)
        strides = floor((self.last_stop - first + (_STRIDE - 0.5)) / _STRIDE)
        values = []
        for position, account in zip(*block.repeat(strides, one_stride, start), strict=True):
            outlook = self.outlook(position, self.last_stop, final=True)
            account = _after_choice(account, outlook._replace(alive=0.0), may_choose=1.0)
            values.append(account.received - account.control)
        return values

    def _turn(self, stop: Lanes, first_choice: Lanes, carried: _Carried) -> _Carried:
        """The choice on a stop, and the span after it."""
        positions, accounts = carried
        outlooks = [self.outlook(position, stop) for position in positions]
        positions, controls = self.cross(positions, outlooks, stop)
        after = []
        for account, outlook, (diffusive, of_jumps) in zip(accounts, outlooks, controls, strict=True):
            account = _after_choice(account, outlook, may_choose=stop - first_choice + 1.0)
            terms = [a * b for a, b in zip(outlook.coefficients, [*diffusive, *of_jumps], strict=True)]
            control = where_positive(account.holding, sum(terms, account.control), account.control)
            after.append(account._replace(control=control))
        return positions, tuple(after)


def _after_choice(account: _Account, outlook: Outlook, may_choose: Lanes) -> _Account:
    """A path that is not finite while the contract is held gets a value that is not, whatever the rule makes of it."""
    exercises = where_positive(may_choose, where_positive(outlook.margin, outlook.open, 0.0), 0.0)
    in_all = propagate_nan(outlook.paid, outlook.margin) + where_positive(exercises, outlook.exercise_value, 0.0)
    ends = where_positive(outlook.alive, exercises, 1.0)
    received = where_positive(account.holding, propagate_nan(in_all, account.received), account.received)
    return _Account(where_positive(ends, 0.0, account.holding), received, account.control)

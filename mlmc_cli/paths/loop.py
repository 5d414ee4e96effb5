"""The one loop that runs a fine path and a coarse path on the same Brownian motion.

    for each span between two stops:
        take both paths past its jumps, if any, with steps like the following between them
        for each two fine steps in it:
            draw their increments ΔW₁ and ΔW₂
            move the fine path by ΔW₁, and then by ΔW₂
            move the coarse path by both at once
        pay any cash dividend
        show the estimator the stop

The model's `Dynamics` move a path's state, and the option's `Estimator` updates its memory from what the
`Viewer` shows it.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeAlias

import numpy as np

from mlmc_cli.lanes import Lanes, number, primal, propagate_nan
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.dynamics import Discretised, Dynamics, Increments, Move, NoVolatility, State
from mlmc_cli.paths.estimator import Estimator, Memory
from mlmc_cli.paths.grid import Grid, Step
from mlmc_cli.paths.jumps import Jump
from mlmc_cli.paths.viewer import Viewer, halves


class Path(NamedTuple, Generic[State, Memory]):
    """All that one path carries from step to step."""

    state: State  # the model's
    bridge_value: Lanes  # `Dynamics.bridge_value` of the state, where the next bridge starts; 0 without bridges
    memory: Memory  # the estimator's


# The fine path, and then the coarse one if the grid is coupled.
Pair: TypeAlias = tuple[Path[State, Memory], ...]
# A pair, and then its antithetic pair if the dynamics have one. A sample is their average.
Pairs: TypeAlias = tuple[Pair[State, Memory], ...]


class Coupled(NamedTuple):
    """A quantity on the two paths of a sample. Without a coarse path, `coarse` is 0."""

    fine: Lanes
    coarse: Lanes = 0

    @property
    def correction(self) -> Lanes:
        return self.fine - self.coarse


def coarse_of(name: str) -> str:
    """The name of an output's value on the coarse path. Its own name stands for its value on the fine path."""
    return f"{name}.coarse"


def correction_of(name: str) -> str:
    """The name of an output's fine value less its coarse value."""
    return f"{name}.correction"


class PathLoop(Generic[State, Memory]):
    """One sample of one level."""

    def __init__(
        self,
        dynamics: Dynamics[State],
        estimator: Estimator[Memory],
        grid: Grid,
        rate: Curve,
        *,
        bridged: bool,
        dated_outputs: Collection[str] = (),
    ) -> None:
        """Joins a model to an option.

        Args:
            dynamics: Moves the paths.
            estimator: Makes a payoff of each.
            grid: The level's steps, on a block of paths.
            rate: The interest rate, at which payments are compounded to maturity.
            bridged: Whether the estimator sees every step. If not, it sees only the stops.
            dated_outputs: The outputs to give to the block, with one entry for each stop. Each is a name from
                `Estimator.outputs`, or `coarse_of` or `correction_of` one.
        """
        self.dynamics = dynamics
        self.estimator = estimator
        self.grid = grid
        self.bridged = bridged
        self.dated_outputs = dated_outputs
        self._viewer = Viewer(dynamics, rate, number(grid.timeline.maturity))

    def payoffs(self) -> Coupled:
        """Runs the paths, and returns their payoffs in money at maturity."""
        pairs = self.start()
        spans = self.grid.timeline.spans
        pairs = self.span(0, pairs) if spans == 1 else self.grid.block.repeat(spans, self.span, pairs)
        return _average([self._finish(pair) for pair in pairs])

    def _pairs_at(self, state: State, memory: Memory) -> Pairs[State, Memory]:
        """Paths that all start from this state and memory."""
        path = Path(state, self._bridge_value(state), memory)
        if not self.grid.coupled:
            return ((path,),)
        if self.dynamics.antithetic:
            return ((path, path), (path, path))
        return ((path, path),)

    def start(self) -> Pairs[State, Memory]:
        """The paths at time 0, after the visit of that stop."""
        state = self.dynamics.start()
        path = Path(state, self._bridge_value(state), self.estimator.start(self._viewer.view(state, np.float64(0))))
        pairs = self._pairs_at(state, self._visit(path, 0).memory)
        self._give_outputs(pairs, 0)
        return pairs

    def span(self, span: Lanes, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        """From just after the visit of the stop `span`, to just after that of the next."""
        pairs, first = self._past_jumps(self.grid.first_step(span), pairs)
        pairs = self._steps(first, pairs)
        pairs = _each(partial(self._end_span, span=span), pairs)
        pairs = self._past_dividends(first, pairs)
        stop = span + 1
        pairs = _each(partial(self._visit, stop=stop), pairs)
        self._give_outputs(pairs, stop)
        return pairs

    def _steps(self, first: Step, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        """Those of a span or a piece. On a smoothed grid, the last turn of the last span is left to `_finish`."""
        grid = first.grid
        span = first.span
        counts = grid.counts
        if grid.smoothed:
            counts = np.append(counts[:-1], counts[-1] - 1)
        if grid.level > 0:  # even without a coarse path, so that all such levels share a kernel
            return grid.block.repeat(grid.at(counts // 2, span), partial(self._two_steps, first), pairs)
        if counts.min() == counts.max() == 1:
            return self._one_step(first, 0, pairs)
        if counts.any():
            return grid.block.repeat(grid.at(counts, span), partial(self._one_step, first), pairs)
        return pairs

    def _one_step(self, first: Step, turn: Lanes, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        """A turn on level 0, which has the fine path alone."""
        ((fine,),) = pairs
        step = first.later(turn)
        return ((self._fine_step(fine, step, self.dynamics.increments(step)),),)

    def _two_steps(self, first: Step, turn: Lanes, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        """A turn on a higher level. The antithetic pair takes the two increments in the other order."""
        steps = (first.later(2 * turn), first.later(2 * turn + 1))
        dw1 = self.dynamics.increments(steps[0])
        dw2 = self.dynamics.increments(steps[1])
        moved = self._move_pair(pairs[0], steps, (dw1, dw2))
        if len(pairs) == 1:
            return (moved,)
        return moved, self._move_pair(pairs[1], steps, (dw2, dw1))

    def _move_pair(
        self, pair: Pair[State, Memory], steps: tuple[Step, Step], dw: tuple[Increments, Increments]
    ) -> Pair[State, Memory]:
        halfway = self._fine_step(pair[0], steps[0], dw[0])
        fine = self._fine_step(halfway, steps[1], dw[1])
        if not self.grid.coupled:
            return (fine,)
        return fine, self._coarse_step(pair[1], steps, dw, [halfway.state, fine.state])

    def _fine_step(self, path: Path[State, Memory], step: Step, dw: Increments) -> Path[State, Memory]:
        return self._after(path, self.dynamics.move(path.state, step, dw), step)

    def _after(self, path: Path[State, Memory], move: Move[State], step: Step) -> Path[State, Memory]:
        """The path after a move, which the estimator is shown as one bridge."""
        if not self.bridged:
            return path._replace(state=move.state)
        bridge = self._viewer.bridge(path.state, path.bridge_value, move, step)
        return Path(move.state, bridge.end, self.estimator.step(path.memory, bridge))

    def _coarse_step(
        self, path: Path[State, Memory], steps: tuple[Step, Step], dw: tuple[Increments, Increments], fine: list[State]
    ) -> Path[State, Memory]:
        """One step of 2h, shown to the estimator as two bridges that meet at its midpoint."""
        step = steps[0]._replace(h=2 * steps[0].h)
        move = self.dynamics.coarse_move(path.state, step, dw, fine)
        if not self.bridged:
            return path._replace(state=move.state)
        whole = self._viewer.bridge(path.state, path.bridge_value, move, step)
        first, second = halves(whole, steps, move.gap)
        return Path(move.state, whole.end, self.estimator.coarse_step(path.memory, first, second))

    def _past_jumps(self, first: Step, pairs: Pairs[State, Memory]) -> tuple[Pairs[State, Memory], Step]:
        """The paths after all the jumps of the span that starts with `first`, and the first step still to be taken."""
        jumps = self.dynamics.jumps
        if jumps is None:
            return pairs, first
        if jumps.timed:
            return jumps.one_by_one(first, self._piece, pairs)
        return self._jump(first.instant(first.t), jumps.together(self.grid, first.span), pairs), first

    def _piece(self, first: Step, end: Step, jumps: list[Jump], pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        return self._jump(end, jumps, self._steps(first, pairs))

    def _jump(self, instant: Step, jumps: list[Jump], pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        return _each(lambda path: self._moved(path, self.dynamics.jumped(path.state, instant.t, jumps), instant), pairs)

    def _past_dividends(self, step: Step, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        """At the end of the step's span."""
        dynamics = self.dynamics
        dividends = dynamics.dividends
        if dividends is None:
            return pairs
        stop = step.span + 1
        instant = step.instant(self.grid.at(self.grid.timeline.times, stop))

        def drop(path: Path[State, Memory]) -> Path[State, Memory]:
            assets = dynamics.assets(path.state)
            return self._moved(path, dynamics.rescaled(path.state, dividends.log_drop(assets, stop)), instant)

        return self.grid.block.repeat(self.grid.at(dividends.due, stop), lambda _, paths: _each(drop, paths), pairs)

    def _moved(self, path: Path[State, Memory], state: State, instant: Step) -> Path[State, Memory]:
        """The path, put into another state in no time."""
        return self._after(path, Move(state, NoVolatility), instant)

    def _end_span(self, path: Path[State, Memory], span: Lanes) -> Path[State, Memory]:
        """This leaves `bridge_value` as it is, so dynamics that move the basket here cannot be bridged."""
        return path._replace(state=self.dynamics.end_span(path.state, self.grid, span))

    def _visit(self, path: Path[State, Memory], stop: Lanes) -> Path[State, Memory]:
        timeline = self.grid.timeline
        if not timeline.stopping:
            return path
        view = self._viewer.view(path.state, self.grid.at(timeline.times, stop))
        return path._replace(memory=self.estimator.visit(path.memory, stop, view))

    def _give_outputs(self, pairs: Pairs[State, Memory], stop: Lanes) -> None:
        """Gives the block this stop's entry of each of the `dated_outputs`."""
        if not self.dated_outputs:
            return
        outputs = [[self.estimator.outputs(path.memory) for path in pair] for pair in pairs]
        offered: dict[str, Lanes] = {}
        for name in outputs[0][0]:
            quantity = _average([[of_path[name] for of_path in of_pair] for of_pair in outputs])
            offered[name] = quantity.fine
            offered[coarse_of(name)] = quantity.coarse
            offered[correction_of(name)] = quantity.correction
        for name in self.dated_outputs:
            self.grid.block.output(name, primal(offered[name]), stop, len(self.grid.timeline.times))

    def _finish(self, pair: Pair[State, Memory]) -> list[Lanes]:
        """Each path's payoff."""
        grid = self.grid
        if not grid.smoothed:
            return [self._payoff(path) for path in pair]
        first = grid.first_step(grid.timeline.spans - 1)
        if self.dynamics.jumps and self.dynamics.jumps.timed:
            first = self.dynamics.jumps.after_the_last(first)
        count = grid.counts[-1]
        if grid.level == 0:
            return [self._expected_payoff(pair[0], first.later(int(count) - 1), steps_left=1)]
        last = first.later(count - 1)
        last_but_one = first.later(count - 2)  # the first half of the coarse path's last step
        dw = self.dynamics.increments(last_but_one)
        fine = self._expected_payoff(self._fine_step(pair[0], last_but_one, dw), last, steps_left=1)
        if not grid.coupled:
            return [fine]
        return [fine, self._expected_payoff(pair[1], last_but_one, steps_left=2, known=dw)]

    def _payoff(self, path: Path[State, Memory]) -> Lanes:
        """It is NaN where the path is not finite, even if the payoff would have hidden that."""
        final = self._viewer.final_view(path.state)
        return propagate_nan(self.estimator.value(path.memory, final), final.basket)

    def _expected_payoff(self, path: Path[State, Memory], step: Step, steps_left: int, known: Increments = ()) -> Lanes:
        """The payoff's mean over the last h of noise, with the drift a and the volatility b frozen from `step` on.

        The final basket is then normal, with variance b²h. Its mean is S + a·h on the fine path, and
        S + 2a·h + b·ΔW on the coarse one, where ΔW is `known`. These are the paper's equations (23) and (24).
        """
        dynamics = self.dynamics
        assert isinstance(dynamics, Discretised), "an exact step is never smoothed"
        state = path.state
        time_left = steps_left * step.h
        volatility = dynamics.volatility(state, step.t)
        mean = dynamics.basket.value(dynamics.assets(state) + dynamics.drift(state, step.t) * time_left)
        if known:
            mean = mean + volatility.shift(known)
        variance = volatility.variance * step.h
        value = self.estimator.expectation(mean, variance) * dynamics.discount(state, step.t, time_left)
        return propagate_nan(value, mean + variance)

    def _bridge_value(self, state: State) -> Lanes:
        return self.dynamics.bridge_value(state) if self.bridged else 0.0


def _each(
    change: Callable[[Path[State, Memory]], Path[State, Memory]], pairs: Pairs[State, Memory]
) -> Pairs[State, Memory]:
    return tuple(tuple(map(change, pair)) for pair in pairs)


def _average(values: Sequence[Sequence[Lanes]]) -> Coupled:
    """From a value for each path of each pair: the fine and the coarse one, each averaged with its antithetic."""
    if len(values) == 1:
        return Coupled(*values[0])
    return Coupled(*[0.5 * (own + antithetic) for own, antithetic in zip(*values, strict=True)])

"""The one loop that runs a fine path and a coarse path on the same Brownian motion."""

from collections.abc import Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeAlias

import numpy as np

from mlmc_cli.lanes import Lanes, exp, primal
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.dynamics import Dynamics, Increments, Move, State
from mlmc_cli.paths.estimator import Bridge, Estimator, Memory, View
from mlmc_cli.paths.grid import Grid, Step


class Path(NamedTuple, Generic[State, Memory]):
    state: State  # the model's
    track: Lanes  # the basket on the scale of the bridges
    memory: Memory  # the estimator's


# The fine path and the coarse one, if there is one; and then the same for an antithetic twin.
Pairs: TypeAlias = tuple[tuple[Path[State, Memory], ...], ...]


class Loop(Generic[State, Memory]):
    def __init__(
        self, dynamics: Dynamics[State], estimator: Estimator[Memory], grid: Grid, rate: Curve, bridged: bool
    ) -> None:
        """Without `bridged`, the estimator sees only the stops."""
        self.dynamics, self.estimator, self.grid, self.rate, self.bridged = dynamics, estimator, grid, rate, bridged
        self.basket, self.maturity = dynamics.basket, np.float64(grid.timeline.maturity)

    def payoffs(self, recorded: bool = False) -> tuple[Lanes, Lanes]:
        """The fine and the coarse payoff, in money at maturity. Without a coarse path, the second is 0.

        With `recorded`, the corrections to the estimator's ledger on each stop go into that of the block.
        """
        grid, state, spans = self.grid, self.dynamics.start(), self.grid.timeline.spans
        start = Path(state, self._track(state), self.estimator.start(self._view(state, np.float64(0))))
        twins = 2 if self.dynamics.antithetic and grid.coupled else 1
        pairs: Pairs[State, Memory] = ((self._visit(start, 0),) * (1 + grid.coupled),) * twins

        def span(k: Lanes, carried: tuple[Pairs[State, Memory], Lanes]) -> tuple[Pairs[State, Memory], Lanes]:
            after = self._span(k, carried[0])
            return after, self._record(after, k + 1, carried[1]) if recorded else carried[1]

        carried = pairs, self._record(pairs, 0, 0.0) if recorded else 0.0
        pairs, token = span(0, carried) if spans == 1 else grid.block.repeat(spans, span, carried)
        fine, coarse = _averaged([self._finish(pair) for pair in pairs])
        return fine + token if recorded else fine, coarse

    def _span(self, k: Lanes, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        grid, first = self.grid, self.grid.first_step(k)
        counts = grid.counts.copy()
        counts[-1] -= grid.smoothed
        if grid.level:
            pairs = grid.block.repeat(grid.at(counts // 2, k), partial(self._two_steps, first), pairs)
        elif counts.min() == counts.max() == 1:
            pairs = self._one_step(first, 0, pairs)
        elif counts.any():
            pairs = grid.block.repeat(grid.at(counts, k), partial(self._one_step, first), pairs)
        arrived = [[x._replace(state=self.dynamics.end_span(x.state, grid, k)) for x in pair] for pair in pairs]
        return tuple(tuple(self._visit(path, k + 1) for path in pair) for pair in arrived)

    def _one_step(self, first: Step, i: Lanes, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        step = _later(first, i)
        return ((self._fine_step(pairs[0][0], step, self.dynamics.increments(step)),),)

    def _two_steps(self, first: Step, i: Lanes, pairs: Pairs[State, Memory]) -> Pairs[State, Memory]:
        steps = _later(first, 2 * i), _later(first, 2 * i + 1)
        u, w = map(self.dynamics.increments, steps)
        moved = []
        for (fine, *coarse), dw in zip(pairs, ((u, w), (w, u)), strict=False):
            halfway = self._fine_step(fine, steps[0], dw[0])
            fine = self._fine_step(halfway, steps[1], dw[1])
            moved.append((fine, *[self._coarse_step(x, steps, dw, [halfway.state, fine.state]) for x in coarse]))
        return tuple(moved)

    def _fine_step(self, path: Path[State, Memory], step: Step, dw: Increments) -> Path[State, Memory]:
        move = self.dynamics.move(path.state, step, dw)
        if not self.bridged:
            return path._replace(state=move.state)
        bridge = self._bridge(path, move, step)
        return Path(move.state, bridge.end, self.estimator.step(path.memory, bridge))

    def _coarse_step(
        self, path: Path[State, Memory], steps: tuple[Step, Step], dw: tuple[Increments, Increments], fine: list[State]
    ) -> Path[State, Memory]:
        """One step of 2h, shown as two bridges that meet at the Brownian interpolant's midpoint."""
        double = steps[0]._replace(h=2 * steps[0].h)
        move = self.dynamics.coarse_move(path.state, double, dw, fine)
        if not self.bridged:
            return path._replace(state=move.state)
        whole = self._bridge(path, move, double)

        def midpoint(bridge: Bridge) -> Lanes:
            return 0.5 * (bridge.start + bridge.end + bridge.volatility.shift(move.gap))

        middle = midpoint(whole)
        first = whole._replace(step=steps[0], end=middle, ends=lambda: (whole.ends()[0], midpoint(whole.each())))
        second = whole._replace(step=steps[1], start=middle, ends=lambda: (midpoint(whole.each()), whole.ends()[1]))
        return Path(move.state, whole.end, self.estimator.coarse_step(path.memory, first, second))

    def _bridge(self, path: Path[State, Memory], move: Move[State], step: Step) -> Bridge:
        dynamics = self.dynamics
        return Bridge(
            step,
            path.track,
            self._track(move.state),
            move.volatility(),
            lambda: self._worth(path.state, step.t, 0.5 * step.h),
            lambda: (dynamics.scale.of(dynamics.assets(path.state)), dynamics.scale.of(dynamics.assets(move.state))),
            move.mean() if move.mean else None,
        )

    def _track(self, state: State) -> Lanes:
        return self.dynamics.bridge_value(state) if self.bridged else 0.0

    def _worth(self, state: State, t: Lanes, ahead: Lanes = 0) -> Lanes:
        interest = exp(self.rate.integral(self.maturity) - self.rate.integral(t + ahead))
        return interest * self.dynamics.discount(state, t, ahead)

    def _view(self, state: State, t: Lanes, final: bool = False) -> View:
        dynamics, assets = self.dynamics, self.dynamics.assets(state)
        worth, law = (
            (dynamics.discount(state, t, 0), dynamics.terminal_distribution(state))
            if final
            else (self._worth(state, t), None)
        )
        return View(t, self.basket.value(assets), assets, dynamics.named_states(state), worth, law)

    def _visit(self, path: Path[State, Memory], stop: Lanes) -> Path[State, Memory]:
        if not self.grid.timeline.stopping:
            return path
        view = self._view(path.state, self.grid.at(self.grid.timeline.times, stop))
        return path._replace(memory=self.estimator.visit(path.memory, stop, view))

    def _record(self, pairs: Pairs[State, Memory], stop: Lanes, token: Lanes) -> Lanes:
        ledgers = [[self.estimator.ledger(path.memory) for path in pair] for pair in pairs]
        count = len(ledgers[0][0])
        for i in range(count):
            fine, coarse = _averaged([[ledger[i] for ledger in pair] for pair in ledgers])
            token = self.grid.block.record(token, stop * count + i, fine - coarse)
        return token

    def _finish(self, pair: tuple[Path[State, Memory], ...]) -> list[Lanes]:
        grid = self.grid
        if not grid.smoothed:
            finals = [(path.memory, self._view(path.state, self.maturity, final=True)) for path in pair]
            return [_unless_broken(self.estimator.value(memory, final), final.basket) for memory, final in finals]
        first, count = grid.first_step(grid.timeline.spans - 1), int(grid.counts[-1])
        if not grid.level:
            return [self._expectation(pair[0], _later(first, count - 1), 1)]
        step = _later(first, count - 2)  # the first half of the coarse path's last step
        dw = self.dynamics.increments(step)
        fine = self._expectation(self._fine_step(pair[0], step, dw), _later(first, count - 1), 1)
        return [fine, *[self._expectation(coarse, step, 2, dw) for coarse in pair[1:]]]

    def _expectation(self, path: Path[State, Memory], step: Step, left: int, known: Increments = ()) -> Lanes:
        """With the coefficients frozen over the steps that are left, and all the noise known but its last h."""
        dynamics, state, ahead = self.dynamics, path.state, left * step.h
        volatility = dynamics.volatility(state, step.t)
        mean = self.basket.value(dynamics.assets(state) + dynamics.drift(state, step.t) * ahead)
        mean = mean + volatility.shift(known) if known else mean
        variance = volatility.variance * step.h
        value = self.estimator.expectation(mean, variance) * dynamics.discount(state, step.t, ahead)
        return _unless_broken(value, mean + variance)


def _later(first: Step, i: Lanes) -> Step:
    offset = i * first.h
    return first._replace(n=first.n + i, t=offset if first.grid.timeline.spans == 1 else first.t + offset)


def _averaged(pairs: Sequence[Sequence[Lanes]]) -> tuple[Lanes, Lanes]:
    """The fine and the coarse value, each averaged over the twins."""
    fine, *coarse = pairs[0] if len(pairs) == 1 else [0.5 * (a + b) for a, b in zip(*pairs, strict=True)]
    return fine, coarse[0] if coarse else 0


def _unless_broken(payoff: Lanes, witness: Lanes) -> Lanes:
    """NaN where the path is not finite, even if the payoff would have hidden it."""
    return payoff + 0.0 * primal(witness)

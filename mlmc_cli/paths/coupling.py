"""The one loop that runs a fine path and a coarse path on the same Brownian motion."""

from typing import Any, NamedTuple

from mlmc_cli.lanes import Lanes, primal
from mlmc_cli.payoffs.estimator import Bridge, ConditionalEstimator, Estimator, Final, Grid, Volatility
from mlmc_cli.sde.dynamics import Dynamics, Increments


class Path(NamedTuple):
    state: Any  # the model's
    basket: Lanes
    memory: Any  # the estimator's


Pair = tuple[Path, Path]  # fine and coarse


class Coupling:
    def __init__(self, dynamics: Dynamics, estimator: Estimator, grid: Grid) -> None:
        self.dynamics, self.estimator, self.grid, self.basket = dynamics, estimator, grid, dynamics.basket
        self.steps = grid.steps - isinstance(estimator, ConditionalEstimator)  # those that are simulated

    def payoffs(self) -> tuple[Lanes, Lanes]:
        """The fine and the coarse payoff at maturity. Without a coarse path, the second is 0."""
        state = self.dynamics.start()
        basket = self.basket.value(self.dynamics.assets(state))
        start = Path(state, basket, self.estimator.start(basket))
        pairs: tuple[Pair, ...] = ((start, start),) * (2 if self.dynamics.antithetic and self.grid.coupled else 1)
        if self.grid.steps > 1:
            pairs = self.grid.block.repeat(self.steps // 2, self._two_steps, pairs)
        (fine, coarse), *twin = map(self._finish, pairs)
        return (0.5 * (fine + twin[0][0]), 0.5 * (coarse + twin[0][1])) if twin else (fine, coarse)

    def _increments(self, n: Lanes) -> Increments:
        return self.dynamics.increments(self.grid.block, n, self.steps, self.grid.h)

    def _two_steps(self, k: Lanes, pairs: tuple[Pair, ...]) -> tuple[Pair, ...]:
        n, following = 2 * k, 2 * k + 1
        dw = self._increments(n), self._increments(following)
        return tuple(
            (
                self._fine_step(self._fine_step(fine, n, first), following, second),
                self._coarse_step(coarse, n, following, first, second) if self.grid.coupled else coarse,
            )
            for (fine, coarse), (first, second) in zip(pairs, (dw, dw[::-1]), strict=False)
        )

    def _move(self, path: Path, t: Lanes, h: float, dw: Increments) -> tuple[Any, Lanes, Volatility]:
        state = self.dynamics.advance(path.state, t, h, dw)
        volatility = Volatility(self.grid, self.basket, self.dynamics.volatility(path.state, t))
        return state, self.basket.value(self.dynamics.assets(state)), volatility

    def _fine_step(self, path: Path, n: Lanes, dw: Increments) -> Path:
        h = self.grid.h
        state, end, volatility = self._move(path, n * h, h, dw)
        return Path(
            state, end, self.estimator.step(path.memory, Bridge(n, path.basket, end, volatility, (n + 0.5) * h))
        )

    def _coarse_step(self, path: Path, n: Lanes, following: Lanes, first: Increments, second: Increments) -> Path:
        """One step of 2h, shown as two bridges that meet at the Brownian interpolant's midpoint."""
        h = self.grid.h
        state, end, volatility = self._move(
            path, n * h, 2 * h, tuple(a + b for a, b in zip(first, second, strict=True))
        )
        midpoint = 0.5 * (path.basket + end + self.basket.shift(volatility.b, first[0] - second[0]))
        memory = self.estimator.step(path.memory, Bridge(n, path.basket, midpoint, volatility, following * h))
        return Path(
            state, end, self.estimator.step(memory, Bridge(following, midpoint, end, volatility, following * h))
        )

    def _finish(self, pair: Pair) -> tuple[Lanes, Lanes]:
        (fine, coarse), last, coupled = pair, self.grid.steps - 1, self.grid.coupled
        if not isinstance(self.estimator, ConditionalEstimator):
            if last == 0:
                fine = self._fine_step(fine, 0, self._increments(0))
            return self._value(fine), self._value(coarse) if coupled else 0.0
        if last == 0:
            return self._expectation(self.estimator, fine, 0), 0.0
        dw = self._increments(last - 1)  # the first half of the coarse path's last step
        fine = self._fine_step(fine, last - 1, dw)
        return (
            self._expectation(self.estimator, fine, last),
            self._expectation(self.estimator, coarse, last - 1, dw[0]) if coupled else 0.0,
        )

    def _value(self, path: Path) -> Lanes:
        assets = self.dynamics.assets(path.state)
        final = Final(self.basket.value(assets), assets)
        return _unless_broken(self.estimator.value(path.memory, final), final.basket)

    def _expectation(self, estimator: ConditionalEstimator, path: Path, n: int, known: Lanes | None = None) -> Lanes:
        """With the coefficients frozen from step n to maturity, and all of the Brownian motion known but its last h."""
        h, t = self.grid.h, n * self.grid.h
        a, b = self.dynamics.drift(path.state, t), self.dynamics.volatility(path.state, t)
        mean = self.basket.value(self.dynamics.assets(path.state) + a * ((self.grid.steps - n) * h))
        mean = mean if known is None else mean + self.basket.shift(b, known)
        variance = self.basket.variance(b) * h
        return _unless_broken(estimator.expectation(mean, variance), mean + variance)


def _unless_broken(payoff: Lanes, witness: Lanes) -> Lanes:
    """NaN where the path is not finite, even if the payoff would have hidden it."""
    return payoff + 0.0 * primal(witness)

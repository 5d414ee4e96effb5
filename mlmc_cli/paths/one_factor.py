"""The paper's case: one scalar SDE for each asset, stepped by a scheme."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mlmc_cli.lanes import Lanes, Noise, exp, positive, sqrt, total
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.dynamics import BRIDGE_STREAM, Discretised, Increments, Move, Volatility
from mlmc_cli.paths.grid import Grid, Step
from mlmc_cli.paths.schemes import ScalarStep, Sde, tamed_step


@dataclass(frozen=True)
class AssetVolatility(Volatility):
    """Where each asset has one noise."""

    basket: Basket
    b: Lanes
    own: Lanes | None = None  # each asset's b on the scale of its own bridge, where that differs
    factor: Lanes = 1  # of b, the same for all assets. It stands apart, since it may depend on all of them
    apart: bool = False  # whether each asset is taken by itself, not the basket

    @cached_property
    def variance(self) -> Lanes:
        return self.b * self.b if self.apart else self.basket.variance(self.b) * (self.factor * self.factor)

    def shift(self, dw: Increments) -> Lanes:
        return self.b * dw[0] if self.apart else total(self.basket.weights * self.b * dw[0]) * self.factor

    def shock(self, grid: Grid, index: Lanes, count: int, *, summed: bool = False) -> Lanes:
        z = grid.draw(Noise(BRIDGE_STREAM, count, per_asset=grid.coupled, summed=summed), index)
        if not grid.coupled:  # with no other path to share the vector, one normal has the same distribution
            return sqrt(positive(self.variance)) * z
        return self.shift((self.basket.correlate(z, 1.0, ordered=grid.block.quasi),))

    def each(self) -> Volatility:
        return AssetVolatility(self.basket, self.b if self.own is None else self.own, apart=True)

    def along(self, by_assets: Lanes, by_states: Sequence[Lanes]) -> Volatility:
        return AssetVolatility(replace(self.basket, weights=by_assets), self.b if self.own is None else self.own)


class OneFactor(Discretised[Lanes]):
    """The state is each asset's S."""

    def __init__(self, sde: Sde, scalar_step: ScalarStep, basket: Basket, *, tamed: bool = False) -> None:
        self.sde = sde
        self.tamed = tamed
        self.scalar_step = tamed_step(scalar_step) if tamed else scalar_step
        self.basket = basket.aligned(sde.diffusion(basket.spot, np.float64(0)))

    def start(self) -> Lanes:
        return self.basket.spot

    def increments(self, step: Step) -> Increments:
        return (self.basket.correlate(step.draw(0, per_asset=True), sqrt(step.h), ordered=step.grid.block.quasi),)

    def move(self, state: Lanes, step: Step, dw: Increments) -> Move[Lanes]:
        if self.sde.proportional:  # the step is then a factor, most of which is the same on every path
            end = state * self.scalar_step(self.sde, np.float64(1), step.t, step.h, dw[0])
        else:
            end = self.scalar_step(self.sde, state, step.t, step.h, dw[0])
        return Move(end, lambda: self.volatility(state, step.t))

    def rescaled(self, state: Lanes, log_factor: Lanes) -> Lanes:
        return state * exp(log_factor)

    def assets(self, state: Lanes) -> Lanes:
        return self.sde.observed(state)

    def drift(self, state: Lanes, t: Lanes) -> Lanes:
        return self.sde.drift(state, t)

    def volatility(self, state: Lanes, t: Lanes) -> Volatility:
        return AssetVolatility(self.basket, self.sde.diffusion(state, t))

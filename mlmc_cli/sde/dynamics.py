"""What the path loop needs of a model, and the paper's case: one scalar SDE for each asset."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mlmc_cli.lanes import Block, Lanes, Noise
from mlmc_cli.sde.basket import Basket
from mlmc_cli.sde.models import Sde
from mlmc_cli.sde.schemes import Scheme

Increments = tuple[Lanes, ...]  # the assets' own ΔW first, then any other factor's


class Dynamics(Protocol):
    @property
    def basket(self) -> Basket: ...

    @property
    def antithetic(self) -> bool:
        """Whether each path is averaged with its twin, in which every pair of increments is swapped."""

    def start(self) -> Any:
        """The state at time 0."""

    def increments(self, block: Block, n: Lanes, steps: int, h: float) -> Increments:
        """Over step n, of the `steps` that the path takes. Uses random streams 0 and 1."""

    def advance(self, state: Any, t: Lanes, h: float, dw: Increments) -> Any: ...

    def assets(self, state: Any) -> Lanes: ...

    def drift(self, state: Any, t: Lanes) -> Lanes: ...

    def volatility(self, state: Any, t: Lanes) -> Lanes: ...


@dataclass(frozen=True)
class OneFactor:
    sde: Sde
    scheme: Scheme
    basket: Basket
    spot: Lanes
    antithetic = False

    def start(self) -> Lanes:
        return self.spot

    def increments(self, block: Block, n: Lanes, steps: int, h: float) -> Increments:
        z = block.draw(Noise(0, steps, per_asset=True, summed=True), n)
        return (self.basket.correlate(z, math.sqrt(h), block.quasi),)

    def advance(self, state: Lanes, t: Lanes, h: float, dw: Increments) -> Lanes:
        if self.sde.proportional:  # the step is then a factor, most of which is the same on every path
            return state * self.scheme(self.sde, np.float64(1), t, h, dw[0])
        return self.scheme(self.sde, state, t, h, dw[0])

    def assets(self, state: Lanes) -> Lanes:
        return self.sde.observed(state)

    def drift(self, state: Lanes, t: Lanes) -> Lanes:
        return self.sde.drift(state, t)

    def volatility(self, state: Lanes, t: Lanes) -> Lanes:
        return self.sde.diffusion(state, t)

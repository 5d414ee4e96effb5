"""Constant elasticity of variance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mlmc_cli.lanes import Array, Lanes, minimum, numbers, positive, power, sqrt, where_positive
from mlmc_cli.models.diagnostics import NOT_LIPSCHITZ, Hazard
from mlmc_cli.models.keys import DIVIDEND, SIZE
from mlmc_cli.models.scalar import ABOVE_ZERO
from mlmc_cli.models.scalar_share import ScalarShare
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.method import Method
from mlmc_cli.reading.document.keys import NOT_NEGATIVE, key


@dataclass(frozen=True, kw_only=True)
class Cev(ScalarShare):
    """dS = (r − q) S dt + σ S^β dW.

    A step that lands below zero stays there, since both coefficients then vanish, and is seen as zero.
    """

    sigma: Lanes = key(SIZE.means("The noise is sigma S^beta dW."))
    beta: Lanes = key(SIZE.means("The power of S in the noise."))
    dividend: Curve = key(DIVIDEND)

    law = ("dS = (rate - dividend) * S * dt + sigma * S^beta * dW",)
    spot_key = NOT_NEGATIVE

    @property
    def dividend_yield(self) -> Curve:
        return self.dividend

    @property
    def has_forward(self) -> bool:
        return bool(numbers(self.beta).max() <= 1)

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.growth(t) * positive(s)

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return where_positive(s, self.sigma * power(s, self.beta), 0.0)

    def observed(self, s: Lanes) -> Lanes:
        return positive(s)

    def bounded_slope(self, slope: Lanes, h: Lanes) -> Lanes:
        """Below β = ½, b·b′ has no bound near zero, and would throw a dying path far out."""
        return slope if np.all(numbers(self.beta) >= 0.5) else minimum(slope, 1 / sqrt(h))

    def lower_bound(self, spot: Array, demand: Demand) -> Lanes:
        return self.lowered(np.where((spot > 0) & (numbers(self.beta) >= 1), ABOVE_ZERO, 0.0), demand.maturity)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        yield from super().hazards(basket, demand, method, t)
        if self.reaches_zero(basket, demand, numbers(self.beta)).any():
            yield Hazard(f"The CEV process is likely to reach zero. {NOT_LIPSCHITZ}")

    def effort(self, basket: Basket, method: Method) -> float:
        return 3.0

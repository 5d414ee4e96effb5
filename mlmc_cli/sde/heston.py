"""Heston's model, by the antithetic estimator of Giles and Szpruch (2014).

The Milstein step leaves out the Lévy areas, which would cost it its order. The twin path has them with the opposite
sign, so in the average of the two they cancel. The state is (log S, v); the variance is truncated as under `cir`.
"""

import math
from dataclasses import dataclass

from mlmc_cli.lanes import Block, Lanes, Noise, exp, log, positive, sqrt, where_positive
from mlmc_cli.sde.basket import Basket
from mlmc_cli.sde.dynamics import Increments

State = tuple[Lanes, Lanes]


@dataclass(frozen=True)
class Heston:
    basket: Basket
    spot: float
    growth: float
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    milstein: bool
    antithetic: bool = True

    def start(self) -> State:
        return log(self.spot), self.v0

    def increments(self, block: Block, n: Lanes, steps: int, h: float) -> Increments:
        dw, other = (math.sqrt(h) * block.draw(Noise(stream, steps, summed=True), n) for stream in (0, 1))
        return dw, self.rho * dw + math.sqrt(1 - self.rho**2) * other

    def advance(self, state: State, t: Lanes, h: float, dw: Increments) -> State:
        (x, v), (w, z) = state, dw
        seen = positive(v)
        dx = (self.growth - 0.5 * seen) * h + sqrt(seen) * w
        dv = self.kappa * h * (self.theta - seen) + self.xi * sqrt(seen) * z
        if self.milstein:
            half_slope = where_positive(v, 0.25 * self.xi, 0.0)
            dx = dx + half_slope * (w * z - self.rho * h)
            dv = dv + half_slope * self.xi * (z * z - h)
        return x + dx, v + dv

    def assets(self, state: State) -> Lanes:
        return exp(state[0])

    def drift(self, state: State, t: Lanes) -> Lanes:
        return self.growth * self.assets(state)

    def volatility(self, state: State, t: Lanes) -> Lanes:
        return sqrt(positive(state[1])) * self.assets(state)

    def explosion_time(self) -> float:
        """When E[S²] becomes infinite: the blow-up of its Riccati equation B′ = 1 + χB + ½ξ²B², from B = 0."""
        chi = 2 * self.rho * self.xi - self.kappa
        discriminant = chi * chi - 2 * self.xi * self.xi
        root = math.sqrt(abs(discriminant))
        if discriminant < 0:
            return 2 * math.atan2(root, chi) / root
        if chi <= root:
            return math.inf
        return 2 * math.atanh(root / chi) / root if root else 2 / chi

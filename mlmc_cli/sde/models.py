"""The scalar SDEs dS = a(S, t) dt + b(S, t) dW. Each parameter is one number for each asset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mlmc_cli.formula.evaluate import Scope
from mlmc_cli.lanes import Lanes, minimum, positive, power, sqrt, where_positive


class Sde:
    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        raise NotImplementedError

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        raise NotImplementedError

    def observed(self, s: Lanes) -> Lanes:
        """What the payoff sees of the scheme's state."""
        return s

    def tamed(self, slope: Lanes, h: Lanes) -> Lanes:
        """The ∂b/∂S that the Milstein term uses."""
        return slope


@dataclass(frozen=True)
class Gbm(Sde):
    growth: Lanes
    sigma: Lanes

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.growth * s

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma * s


@dataclass(frozen=True)
class Cev(Sde):
    """A step that lands below zero stays there, since both coefficients then vanish, and is seen as zero."""

    growth: Lanes
    sigma: Lanes
    beta: Lanes

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.growth * positive(s)

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return where_positive(s, self.sigma * power(s, self.beta), 0.0)

    def observed(self, s: Lanes) -> Lanes:
        return positive(s)

    def tamed(self, slope: Lanes, h: Lanes) -> Lanes:
        """Below beta = ½, b·b′ has no bound near zero, and would throw a dying path far out."""
        return slope if np.all(self.beta >= 0.5) else minimum(slope, 1 / np.sqrt(h))


@dataclass(frozen=True)
class Ou(Sde):
    kappa: Lanes
    theta: Lanes
    sigma: Lanes

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.kappa * (self.theta - s)

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma


class Cir(Ou):
    """With full truncation: the state may go below zero, but the coefficients and the payoff see zero there."""

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.kappa * (self.theta - positive(s))

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma * sqrt(positive(s))

    def observed(self, s: Lanes) -> Lanes:
        return positive(s)


@dataclass(frozen=True)
class Custom(Sde):
    a: Callable[[Scope], Lanes]
    b: Callable[[Scope], Lanes]
    parameters: Mapping[str | float, Lanes]

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.a({**self.parameters, "S": s, "t": t})

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.b({**self.parameters, "S": s, "t": t})

"""The scalar SDEs dS = a(S, t) dt + b(S, t) dW. Each parameter is one number for each asset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mlmc_cli.formula.evaluate import Scope
from mlmc_cli.lanes import Lanes, minimum, positive, power, primal, sqrt, where_positive

_ABOVE_ZERO = 1e-300  # the floor of a process that comes near zero but never reaches it


class Sde:
    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        raise NotImplementedError

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        raise NotImplementedError

    @property
    def proportional(self) -> bool:
        """Whether a and b are both multiples of S."""
        return False

    def observed(self, s: Lanes) -> Lanes:
        """What the payoff sees of the scheme's state."""
        return s

    def tamed(self, slope: Lanes, h: Lanes) -> Lanes:
        """The ∂b/∂S that the Milstein term uses."""
        return slope

    def floor(self, spot: Lanes, maturity: float) -> Lanes | None:
        """What the true process never falls below, though a scheme or its interpolant may."""
        return None


@dataclass(frozen=True)
class Gbm(Sde):
    growth: Lanes
    sigma: Lanes
    proportional = True

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.growth * s

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma * s

    def floor(self, spot: Lanes, maturity: float) -> Lanes:
        """Crossed with a chance below 1e-14."""
        growth, sigma = primal(self.growth), primal(self.sigma)
        return 0.5 * spot * np.exp(np.minimum(growth - 0.5 * sigma**2, 0) * maturity - 8 * sigma * np.sqrt(maturity))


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

    def floor(self, spot: Lanes, maturity: float) -> Lanes:
        return _ABOVE_ZERO * ((spot > 0) & (self.beta >= 1))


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

    def floor(self, spot: Lanes, maturity: float) -> Lanes:
        return _ABOVE_ZERO * ((spot > 0) & feller(self.kappa, self.theta, primal(self.sigma)))


def feller(kappa: Lanes, theta: Lanes, sigma: Lanes) -> Lanes:
    """Whether a square-root process stays above zero. Equality counts, also where rounding misses it."""
    return 2 * kappa * theta >= sigma * sigma * (1 - 1e-12)


@dataclass(frozen=True)
class Custom(Sde):
    a: Callable[[Scope], Lanes]
    b: Callable[[Scope], Lanes]
    parameters: Mapping[str | float, Lanes]
    proportional: bool = False

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.a({**self.parameters, "S": s, "t": t})

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.b({**self.parameters, "S": s, "t": t})

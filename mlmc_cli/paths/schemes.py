"""The schemes and their orders, with one time step of a scalar SDE. Asset by asset, a step needs no Lévy areas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes import Lanes, sqrt, value_and_slope


class Sde(ABC):
    """dS = a(S, t) dt + b(S, t) dW."""

    @abstractmethod
    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        """a, for each asset's state `s` at the time `t`."""

    @abstractmethod
    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        """b, for each asset's state `s` at the time `t`."""

    @property
    def proportional(self) -> bool:
        """Whether a and b are both multiples of S."""
        return False

    @property
    def jumping(self) -> bool:
        """Whether S also jumps."""
        return False

    def mean_growth(self, t: Lanes) -> Lanes:
        """The rate at which E[S] grows, where a is a multiple of S. Jumps add to it."""
        return self.drift(np.float64(1), t)

    def observed(self, s: Lanes) -> Lanes:
        """What the payoff sees of the scheme's state `s`."""
        return s

    def bounded_slope(self, slope: Lanes, h: Lanes) -> Lanes:
        """The b′ that Milstein's term uses in a step of length `h`, given the true `slope` ∂b/∂S."""
        return slope


ScalarStep = Callable[[Sde, Lanes, Lanes, Lanes, Lanes], Lanes]  # the next S, from the SDE, S, t, h and ΔW


def euler_step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
    """S + a h + b ΔW."""
    return s + sde.drift(s, t) * h + sde.diffusion(s, t) * dw


def milstein_step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
    """S + a h + b ΔW + ½ b b′ (ΔW² − h), the paper's equation (4)."""
    b, slope = value_and_slope(lambda x: sde.diffusion(x, t), s)
    if slope is None:
        return euler_step(sde, s, t, h, dw)
    half_bb = 0.5 * sde.bounded_slope(slope, h) * b
    return s + (sde.drift(s, t) - half_bb) * h + (b + half_bb * dw) * dw


def slope_at(coefficient: Callable[[Lanes, Lanes], Lanes], s: Lanes, t: Lanes) -> Lanes:
    """∂/∂S of a drift or a diffusion coefficient."""
    _, slope = value_and_slope(lambda x: coefficient(x, t), s)
    return 0 if slope is None else slope


def tamed_step(step: ScalarStep) -> ScalarStep:
    """For coefficients that grow faster than S. Where they are too steep for the step, the clock runs slower.

    Elsewhere that changes the step by a share of O(h²), so the orders stay.
    """

    def slowed(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
        drift_slope = slope_at(sde.drift, s, t)
        diffusion_slope = slope_at(sde.diffusion, s, t)
        pace = taming_factor(h * (abs(drift_slope) + diffusion_slope * diffusion_slope))
        return step(sde, s, t, h * pace, dw * sqrt(pace))

    return slowed


def taming_factor(steepness: Lanes) -> Lanes:
    """1/√(1 + x²): the pace of the clock, where x is h times the coefficients' slope. It keeps that product below 1."""
    return 1.0 / sqrt(1.0 + steepness * steepness)


class Scheme(NamedTuple):
    """A way to take a step. Its orders are those under Lipschitz coefficients."""

    name: str
    strong_order: float  # of the paths' error, where the noises commute
    weak_order: float  # of the error of a smooth payoff's mean
    scalar_step: ScalarStep | None  # None where each model brings its own


EULER = Scheme("euler", strong_order=0.5, weak_order=1.0, scalar_step=euler_step)
MILSTEIN = Scheme("milstein", strong_order=1.0, weak_order=1.0, scalar_step=milstein_step)  # the paper's Theorem 3.2
EXACT = Scheme("exact", strong_order=math.inf, weak_order=math.inf, scalar_step=None)
SCHEMES = {scheme.name: scheme for scheme in (EULER, MILSTEIN, EXACT)}

"""One time step of a scalar SDE. Applied asset by asset, it needs no Lévy areas."""

from collections.abc import Callable

from mlmc_cli.lanes import Lanes, sqrt, value_and_slope


class Sde:
    """dS = a(S, t) dt + b(S, t) dW."""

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

    def bounded(self, slope: Lanes, h: Lanes) -> Lanes:
        """The ∂b/∂S that the Milstein term uses."""
        return slope


Scheme = Callable[[Sde, Lanes, Lanes, Lanes, Lanes], Lanes]


def euler_step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
    """Strong order ½."""
    return s + sde.drift(s, t) * h + sde.diffusion(s, t) * dw


def milstein_step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
    """Strong order 1, where a, b and b·b′ are Lipschitz in S."""
    b, slope = value_and_slope(lambda x: sde.diffusion(x, t), s)
    if slope is None:
        return euler_step(sde, s, t, h, dw)
    half = 0.5 * sde.bounded(slope, h) * b
    return s + (sde.drift(s, t) - half) * h + (b + half * dw) * dw  # S + a h + b ΔW + ½ b b′ (ΔW² − h)


def tamed(scheme: Scheme) -> Scheme:
    """For coefficients that grow faster than S. Where they are too steep for the step, the clock runs slower.

    Elsewhere that changes the step by a share of O(h²), so the orders stay.
    """

    def step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
        slopes = [value_and_slope(lambda x, f=f: f(x, t), s)[1] for f in (sde.drift, sde.diffusion)]  # type: ignore[misc]
        a, b = (0 if slope is None else slope for slope in slopes)
        pace = slowed(h * (abs(a) + b * b))
        return scheme(sde, s, t, h * pace, dw * sqrt(pace))

    return step


def slowed(steepness: Lanes) -> Lanes:
    """The pace of the clock, given h times the coefficients' slope. It keeps that product below 1."""
    return 1.0 / sqrt(1.0 + steepness * steepness)


SCHEMES: dict[str, Scheme] = {"euler": euler_step, "milstein": milstein_step}

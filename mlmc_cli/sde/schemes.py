"""One time step of a scalar SDE. Applied asset by asset, it needs no Lévy areas."""

from collections.abc import Callable

from mlmc_cli.lanes import Lanes, value_and_slope
from mlmc_cli.sde.models import Sde

Scheme = Callable[[Sde, Lanes, Lanes, float, Lanes], Lanes]


def euler_step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
    """Strong order ½."""
    return s + sde.drift(s, t) * h + sde.diffusion(s, t) * dw


def milstein_step(sde: Sde, s: Lanes, t: Lanes, h: Lanes, dw: Lanes) -> Lanes:
    """Strong order 1, where a, b and b·b′ are Lipschitz in S."""
    b, slope = value_and_slope(lambda x: sde.diffusion(x, t), s)
    if slope is None:
        return euler_step(sde, s, t, h, dw)
    half = 0.5 * sde.tamed(slope, h) * b
    return s + (sde.drift(s, t) - half) * h + (b + half * dw) * dw  # S + a h + b ΔW + ½ b b′ (ΔW² − h)


SCHEMES: dict[str, Scheme] = {"euler": euler_step, "milstein": milstein_step}

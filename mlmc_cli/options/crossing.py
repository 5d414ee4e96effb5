"""The chance that a Brownian bridge stays clear of one barrier or two."""

import math

from mlmc_cli.lanes import (
    Lanes,
    exp,
    greatest,
    log,
    maximum,
    minimum,
    one_minus_decay,
    positive,
    sin,
    sqrt,
    total,
    where_positive,
)
from mlmc_cli.paths.dynamics import NoVolatility
from mlmc_cli.paths.estimator import TINY, Bridge

_IMAGES = 3  # on each side; where the variance is below the width squared, the next weighs under 2e-8


def clear_of(bridge: Bridge, level: Lanes, *, down: bool) -> Lanes:
    """1 − exp(−2 (S_n − B)⁺ (S_{n+1} − B)⁺ / (b²h)) for a barrier B below, by the paper's Lemma 3.5."""
    start, end = (positive(x - level if down else level - x) for x in (bridge.start, bridge.end))
    if isinstance(bridge.volatility, NoVolatility):  # a jump, which only its ends can knock out
        return where_positive(start * end, 1.0, 0.0)
    return one_minus_decay(start * end * _sharpness(bridge))


def clear_between(bridge: Bridge, low: Lanes, high: Lanes) -> Lanes:
    """By the method of images, or for a narrow corridor by the first term of the sine series.

    With the width w, the ends a and b measured from `low`, and the bridge's variance v, the images give
    Σ_k exp(−2kw(kw + b − a)/v) − exp(−2(kw + a)(kw + b)/v).
    """
    width = high - low
    sharpness = _sharpness(bridge)
    a, b = (minimum(positive(x - low), width) for x in (bridge.start, bridge.end))
    images = 1.0 - one_minus_decay(_IMAGES * width * (_IMAGES * width + b - a) * sharpness)
    for k in range(-_IMAGES, _IMAGES):
        images = images + one_minus_decay((k * width + a) * (k * width + b) * sharpness)
        images = images - (one_minus_decay(k * width * (k * width + b - a) * sharpness) if k else 0)
    spread = maximum(2.0 / (sharpness * width * width), 1.0)  # the variance over the width squared
    x = a / width
    y = b / width
    decay = exp(0.5 * ((x - y) * (x - y) / spread - math.pi**2 * spread))
    sines = sqrt(8 * math.pi * spread) * sin(math.pi * x) * sin(math.pi * y) * decay
    return where_positive(a * b * (width - a) * (width - b), where_positive(spread - 1.0, sines, images), 0.0)


def jointly(chances: Lanes, *, every: bool) -> Lanes:
    """That every asset stays clear, or that at least one does, from the chance of each.

    It is exact where one asset alone is near the barrier, as it is ever more often on finer levels.
    """
    return exp(total(log(maximum(chances, TINY)))) if every else greatest(chances)


def _sharpness(bridge: Bridge) -> Lanes:
    """2/(b²h)."""
    return 2 / bridge.step.h / maximum(bridge.volatility.variance, TINY)

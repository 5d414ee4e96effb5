"""Special functions as vector polynomials, since LLVM would call the C library once for each lane.

Every polynomial interpolates the standard library's function at Chebyshev points when a kernel is compiled, so
there is no table of coefficients to trust. docs/architecture.md states the accuracy, and the tests hold it.
"""

import math
from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mlmc_cli.lanes.emit import Variable, Vec

LN2 = math.log(2)
# Constants in parts that add up to them. A leading part has so few bits that its product with a whole number is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is then the low bits
_ROOT_HALF = math.sqrt(0.5)
_TAIL = 8.0  # the w from which the normal quantile takes a second polynomial; one number in 6,000 is beyond it


@cache
def _coefficients(f: Callable[[float], float], low: float, high: float, degree: int) -> list[float]:
    fit = Chebyshev.interpolate(np.vectorize(f), degree, (low, high))
    return [float(c) for c in fit.convert(kind=Polynomial).coef]


def _polynomial(x: Vec, f: Callable[[float], float], low: float, high: float, degree: int) -> Vec:
    """f(x) for x from `low` to `high`, by Horner's rule."""
    *lower, leading = _coefficients(f, low, high, degree)
    result = x.code.constant(x.kind, leading, x.width)
    for coefficient in reversed(lower):
        result = result * x + coefficient
    return result


def _expm1_ratio(r: float) -> float:
    return math.expm1(r) / r if r else 1.0


def _power_of_two(rounded: Vec) -> Vec:
    """2^k, given k + _ROUNDER."""
    return ((rounded.view("i64") + 1023) << 52).view("double")


def _reduce(x: Vec) -> tuple[Vec, Vec]:
    """k + _ROUNDER and e^r − 1, where x = k·ln 2 + r."""
    rounded = x * (1 / LN2) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    return rounded, r * _polynomial(r, _expm1_ratio, -LN2 / 2, LN2 / 2, 9)


def exp(x: Vec) -> Vec:
    """At the two bounds the power of two is 0 and ∞. So it underflows below 1e-308, and overflows from 1.3e308."""
    rounded, rest = _reduce(x.at_least(-709.0).at_most(710.0))
    return (rest + 1.0) * _power_of_two(rounded)


def _halving_ratio(r: float) -> float:
    """(2^−r − 1)/r."""
    return -LN2 * _expm1_ratio(-LN2 * r)


def one_minus_decay(x: Vec) -> Vec:
    """The barrier's inner loop: in base two, with no overflow to handle, and to 1e-10."""
    y = (x * (1 / LN2)).at_most(60.0)
    rounded = _ROUNDER - y
    r = y + (rounded - _ROUNDER)
    return 1.0 - _power_of_two(rounded) * (r * _polynomial(r, _halving_ratio, -0.5, 0.5, 6) + 1.0)


def tanh(x: Vec) -> Vec:
    """(e^2x − 1)/(e^2x + 1), with no cancellation near 0."""
    rounded, rest = _reduce((x * 2.0).at_least(-80.0).at_most(80.0))
    scale = _power_of_two(rounded)
    expm1 = scale * rest + (scale - 1.0)
    return expm1 / (expm1 + 2.0)


def _split(x: Vec) -> tuple[Vec, Vec]:
    """e and m, where a positive normal x = 2^e·m and √½ ≤ m < √2."""
    if x.kind == "double":
        integer = "i64"
        fraction_bits = 52
        root_half = int(np.float64(_ROOT_HALF).view(np.int64))
    else:
        integer = "i32"
        fraction_bits = 23
        root_half = int(np.float32(_ROOT_HALF).view(np.int32))
    bits = x.view(integer) - root_half
    e = bits.signed_shift(fraction_bits)
    m = ((bits & ((1 << fraction_bits) - 1)) + root_half).view(x.kind)
    if integer == "i64":
        e = e.to("i32")  # few processors convert vectors of 64-bit integers
    return e.to(x.kind), m


def _atanh_ratio(square: float) -> float:
    """2·atanh(s)/s, given s²."""
    return 2 * math.atanh(math.sqrt(square)) / math.sqrt(square)


def log(x: Vec) -> Vec:
    """e·ln 2 + 2·atanh(s), where x = 2^e·m and s = (m − 1)/(m + 1)."""
    subnormal = x < 2.0**-1000
    e, m = _split(subnormal.choose(x * 2.0**100, x))
    s = (m - 1.0) / (m + 1.0)
    result = subnormal.choose(e - 100.0, e) * LN2 + s * _polynomial(s * s, _atanh_ratio, 0.0, 0.0295, 7)
    edge = (x > 0.0).choose(x, x.intrinsic("sqrt") - math.inf)  # ∞ at ∞, −∞ at 0, NaN below
    return ((x > 0.0) & (x < math.inf)).choose(result, edge)


def _sine_ratio(square: float) -> float:
    """sin(r)/r, given r²."""
    return math.sin(math.sqrt(square)) / math.sqrt(square)


def _sine(x: Vec, phase: float) -> Vec:
    """sin(x + phase·π) = (−1)^n·sin(r), where x + phase·π = n·π + r and |r| ≤ π/2."""
    rounded = (x * (1 / math.pi) + phase) + _ROUNDER
    k = (rounded - _ROUNDER) - phase
    r = x - k * _PI_PARTS[0] - k * _PI_PARTS[1] - k * _PI_PARTS[2]
    value = r * _polynomial(r * r, _sine_ratio, 0.0, 2.47, 8)
    value = (value.view("i64") ^ (rounded.view("i64") << 63)).view("double")
    return (abs(x) < 1e15).choose(value, math.nan)  # out there, neighbouring numbers are a radian apart


def sin(x: Vec) -> Vec:
    return _sine(x, 0.0)


def cos(x: Vec) -> Vec:
    return _sine(x, 0.5)


def _scaled_tail(t: float) -> float:
    """Φ(−z)·exp(z²/2)·(z + 4), where t = (z − 4)/(z + 4)."""
    z = 4 * (1 + t) / (1 - t)
    return 0.5 * math.erfc(z * _ROOT_HALF) * math.exp((z * _ROOT_HALF) ** 2) * (z + 4)


def normal_cdf(x: Vec) -> Vec:
    """Φ(x), from the tail Φ(−|x|), which so keeps its relative accuracy."""
    z = abs(x).at_most(36.0)
    reciprocal = 1.0 / (z + 4.0)
    rounded, rest = _reduce(z * z * -0.5)
    tail = _polynomial((z - 4.0) * reciprocal, _scaled_tail, -1.0, 0.8, 19) * reciprocal
    tail = (abs(x) > 36.0).choose(0.0, tail * (rest + 1.0) * _power_of_two(rounded))
    return (x > 0.0).choose(1.0 - tail, tail)


# The rest turns random words into random numbers, in single precision.


def _minus_log_ratio(f: float) -> float:
    return -math.log1p(f) / f


def _minus_log(u: Vec) -> Vec:
    """−log u, for a u that is positive and not subnormal."""
    e, m = _split(u)
    f = m - 1.0
    return f * _polynomial(f, _minus_log_ratio, _ROOT_HALF - 1, 2 * _ROOT_HALF - 1, 8) - e * LN2


def exponential(word: Vec) -> Vec:
    """−log U, from the word's upper 31 bits."""
    return _minus_log((word >> 1).to("float") * 2.0**-31 + 2.0**-32)


def _scaled_sine(square: float) -> float:
    """√2·sin(πx/2)/x, given x²."""
    return math.sqrt(2) * math.pi / 2 * _sine_ratio(square * math.pi**2 / 4)


def _scaled_cosine(square: float) -> float:
    """√2·cos(πx/2), given x²."""
    return math.sqrt(2) * math.cos(math.pi / 2 * math.sqrt(square))


def box_muller(radial: Vec, angular: Vec) -> tuple[Vec, Vec]:
    """Two normals. The angle covers a half turn, and the radial word's last bit adds the other half."""
    radius = (exponential(radial).intrinsic("sqrt").view("i32") ^ (radial << 31)).view("float")
    x = angular.to("float") * 2.0**-31
    square = x * x
    cosine = _polynomial(square, _scaled_cosine, 0.0, 1.0, 4)
    return radius * cosine, radius * x * _polynomial(square, _scaled_sine, 0.0, 1.0, 4)


def _central_quantile(w: float) -> float:
    """Φ⁻¹((1 + x)/2)/x, given w = −log(1 − x²)."""
    x = math.sqrt(-math.expm1(-w))
    return -NormalDist().inv_cdf(math.exp(-w) / (2 + 2 * x)) / x


def _tail_quantile(root: float) -> float:
    """The same, given √w − 3."""
    return _central_quantile((root + 3) ** 2)


def normal_quantile(word: Vec) -> Vec:
    """Φ⁻¹((word + ½)/2³²), in the variable w = −log(1 − x²) of Giles, "Approximating the erfinv function" (2011)."""
    twice = (word ^ word.signed_shift(31)).to("float") * 2.0**-31 + 2.0**-32  # twice the nearer tail's chance
    w = _minus_log(twice * (2.0 - twice))
    ratio = Variable(_polynomial(w, _central_quantile, 0.0, _TAIL, 10))
    in_tail = w > _TAIL
    with w.code.when(in_tail.any()):
        tail = _polynomial(abs(w).intrinsic("sqrt") - 3.0, _tail_quantile, math.sqrt(_TAIL) - 3, 1.65, 9)
        ratio.set(in_tail.choose(tail, ratio.get()))
    lower = (twice - 1.0) * ratio.get()
    return (lower.view("i32") ^ (word & (1 << 31))).view("float")

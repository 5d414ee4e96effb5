"""The laws of a jump's size. Each field is a key beside `law`."""

from dataclasses import dataclass

import numpy as np

from mlmc_cli.lanes import Lanes, exp, log, normal_cdf, numbers, sqrt, where_positive
from mlmc_cli.paths.jumps import Process, SizeLaw
from mlmc_cli.reading.document.keys import NOT_NEGATIVE, POSITIVE, REAL, Key, key, keys_of


@dataclass(frozen=True)
class Normal(SizeLaw):
    """Merton's law. With sd = 0 the size is fixed."""

    mean: Lanes = key(REAL.means("The mean size of a jump."))
    sd: Lanes = key(NOT_NEGATIVE.means("The standard deviation of the size. With 0 it is fixed."))

    def quantile(self, z: Lanes) -> Lanes:
        return self.mean + self.sd * z

    def moment(self, p: float) -> Lanes:
        return exp(p * self.mean + 0.5 * p * p * self.sd * self.sd)

    def sum_of(self, count: Lanes, z: Lanes) -> Lanes:
        return count * self.mean + sqrt(count) * self.sd * z


@dataclass(frozen=True)
class DoubleExponential(SizeLaw):
    """Kou's law: up with the chance p_up, and exponential on each side with its own rate."""

    p_up: Lanes = key(Key(low=0, high=1).means("The chance that a jump goes up."))
    eta_up: Lanes = key(POSITIVE.means("The inverse of the mean rise."))
    eta_down: Lanes = key(POSITIVE.means("The inverse of the mean fall."))

    def quantile(self, z: Lanes) -> Lanes:
        above = normal_cdf(-z)  # the chance of a larger size
        is_up = self.p_up - above
        further_out = where_positive(is_up, above * (1 / self.p_up), (1.0 - above) * (1 / (1.0 - self.p_up)))
        return log(further_out) * where_positive(is_up, -1 / self.eta_up, 1 / self.eta_down)

    def moment(self, p: float) -> Lanes:
        p_down = 1.0 - self.p_up
        up = where_positive(self.p_up, self.p_up * _exponential_moment(p / self.eta_up), 0.0)
        down = where_positive(p_down, p_down * _exponential_moment(-p / self.eta_down), 0.0)
        return up + down


@dataclass(frozen=True)
class Exponential(SizeLaw):
    """With a mean of either sign."""

    mean: Lanes = key(REAL.means("The mean size of a jump."))

    def quantile(self, z: Lanes) -> Lanes:
        return -self.mean * log(normal_cdf(where_positive(self.mean, -1.0, 1.0) * z))

    def moment(self, p: float) -> Lanes:
        return _exponential_moment(p * self.mean)


def _exponential_moment(x: Lanes) -> Lanes:
    """E[exp(xE)] for a standard exponential E."""
    return where_positive(1.0 - x, 1.0 / (1.0 - x), np.inf)


LAWS: dict[str, type[SizeLaw]] = {"normal": Normal, "double-exponential": DoubleExponential, "exponential": Exponential}


def described(name: str, process: Process, size: str | None) -> str:
    """For `mlmc explain`: the process that the equations call `name`, whose size they call `size`."""
    counts = f"{name} counts jumps, {shown(process.intensity)} in a unit of time"
    if size is None:
        return counts
    law = next(law for law, kind in LAWS.items() if isinstance(process.law, kind))
    keys = ", ".join(f"{key}: {shown(getattr(process.law, key))}" for key in keys_of(LAWS[law]))
    return f"{counts}, and {size} is {law} ({keys})"


def shown(x: Lanes) -> str:
    """One number, or a list where the assets differ."""
    values = [f"{value:.6g}" for value in numbers(x).ravel()]
    return values[0] if len(set(values)) == 1 else f"[{', '.join(values)}]"

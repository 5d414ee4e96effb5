"""What the models with one scalar SDE for each asset share. Such a model need only give its keys, a and b."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mlmc_cli.lanes import Array, Direction, Dual, Lanes, Mask, numbers, value_and_slope
from mlmc_cli.models.model import FAR, RHO, STABLE, VEGA, Exactness, Hazard, Model, Steps, Tail
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Dynamics, Floor
from mlmc_cli.paths.gaussian import MOST_NODES, Gaussian, nodes_needed
from mlmc_cli.paths.lognormal import Lognormal, stays_positive
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.one_factor import OneFactor
from mlmc_cli.paths.schemes import Sde, tamed

ABOVE_ZERO = 1e-300  # the floor of a process that comes near zero but never reaches it
SUPERLINEAR = 1.01  # a power of S from which a coefficient counts as growing faster than S
_OUT = 1e4, 1e6  # times the start: where that power is measured
_LIKELY_ZERO = 2.5  # standard deviations, which leave about one path in 2,000
_NO_VOLATILITY = 1e-14  # of the usual variance
_WIDEST_SCATTER = 0.7  # of log S: wider, and the few lines that are followed would miss the middle


@dataclass(frozen=True, kw_only=True)
class ScalarModel(Model, Sde):
    @property
    def gaussian(self) -> bool:
        """Whether a is linear in S and b is free of it."""
        return False

    @property
    def stepwise(self) -> bool:
        """Whether a and b change in time only at the pillars of curves."""
        return True

    def lowest(self, spot: Array, demand: Demand) -> Lanes | None:
        """What the true process never falls below, though a scheme or its interpolant may."""
        return None

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        if not method.exact:
            (a, outward), (b, _) = (
                self._growth(basket, demand, self.drift),
                self._growth(basket, demand, self.diffusion),
            )
            taming = method.edition > 1 and max(a, b) > SUPERLINEAR and not (outward and a > SUPERLINEAR)
            return OneFactor(
                self, tamed(method.stepping.scalar_step) if taming else method.stepping.scalar_step, basket
            )
        if self.proportional:
            return Lognormal(self, basket, demand, steady=not self.timing(basket, demand.maturity).kinks)
        return Gaussian(self, basket, self._nodes(basket, demand))

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        if not self.stepwise or not (self.proportional or self.gaussian):
            return Exactness("only a lognormal or a normal law with coefficients free of t is recognised")
        if not self.proportional and self._nodes(basket, demand) > MOST_NODES:
            return Exactness("the assets revert too fast, at different speeds")
        if not demand.between:
            return Exactness()
        if not self.proportional:
            return Exactness(order=1, advisable=False)
        if demand.between == "average":
            return Exactness(order=2)
        return Exactness(order=math.inf if basket.assets == 1 and stays_positive(basket) and not demand.inexact else 1)

    def _nodes(self, basket: Basket, demand: Demand) -> int:
        return nodes_needed(self, basket, self.timing(basket, demand.maturity).probes.tolist(), demand.maturity)

    def floor(self, basket: Basket, demand: Demand) -> Floor:
        assets = self.lowest(numbers(basket.spot), demand)
        return Floor(
            assets, numbers(basket.weights * assets).sum() if assets is not None and basket.long_only else None
        )

    def steps(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Steps:
        if method.exact:
            return Steps(1.0)
        maturity, spot = demand.maturity, basket.spot
        a, signed = value_and_slope(lambda s: self.drift(s, t), spot)
        slope = np.nan_to_num(numbers(0.0 if signed is None else signed), posinf=0.0, neginf=0.0)
        memory = maturity / (1 + np.abs(slope) * maturity)
        # The error of the mean for each unit of h, from the drift's change along the path and from its change in time.
        error = np.abs(numbers(basket.value(0.5 * a * np.abs(slope) * memory))).max()
        error += 0.5 * np.ptp(numbers(basket.value(a + 0 * t)))
        variances = [basket.variance(self.diffusion(s, t) * np.sqrt(memory)) for s in (spot, spot + a * memory)]
        noise = np.sqrt(max(0.0, *(float(np.median(numbers(variance))) for variance in variances)))
        return Steps(maturity * float(np.max(-slope)) / STABLE, float(np.nan_to_num(maturity * error / noise)))

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        for name, coefficient in (("drift", self.drift), ("volatility", self.diffusion)):
            if (power := self._growth(basket, demand, coefficient)[0]) > SUPERLINEAR:
                yield Hazard(f"The {name} grows like S^{power:.3g}. A power above 1 is beyond what the paper assumes.")
        if method.exact and not demand.between:
            return
        for name, level, throughout in demand.edges:  # the theorems for the barrier and the digital need b ≠ 0 there
            nearest = basket.spot + basket.weights * (level - basket.value(basket.spot)) / basket.value(basket.weights)
            usual = numbers(basket.value(basket.weights * numbers(self.diffusion(basket.spot, t)) ** 2)).max()
            variance = numbers(
                basket.variance(self.diffusion(nearest, t if throughout else np.float64(demand.maturity)))
            )
            if np.any(variance <= _NO_VOLATILITY * usual) and not self.floor(basket, demand).above(level):
                yield Hazard(
                    f"The volatility b is zero at the {name}, {level:g}. The paper's estimator needs b != 0 there to "
                    "smooth the payoff, so the variance and the bias may fall more slowly than it proves."
                )

    def _growth(
        self, basket: Basket, demand: Demand, coefficient: Callable[[Lanes, Lanes], Lanes]
    ) -> tuple[float, bool]:
        """The highest power of S with which it grows, and whether it is then positive."""
        if self.proportional or self.gaussian:
            return 1.0, False
        size, t = np.abs(numbers(basket.spot)) + 1, np.float64(0.37 * demand.maturity)  # at no special time
        near, far = (np.ravel(numbers(coefficient(out * size, t)) + 0 * size) for out in _OUT)
        powers = np.nan_to_num(np.log(np.abs(far / near)) / math.log(_OUT[1] / _OUT[0]), posinf=0.0)
        powers = np.where(np.isinf(far), math.inf, powers)
        return float(powers.max()), bool(far[powers.argmax()] > 0)

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        spot, maturity = np.where(numbers(basket.spot) > 0, numbers(basket.spot), np.nan), demand.maturity
        t = _midpoints(maturity) if len(t) > 1 else t

        def mean(x: Lanes) -> Array:
            return np.asarray((numbers(x) + 0 * t + 0 * spot).mean(axis=-1, keepdims=True))

        reach = mean(abs(self.drift(spot, t))) * maturity + np.sqrt(
            mean(numbers(self.diffusion(spot, t)) ** 2) * maturity
        )
        far, power = FAR * (spot + reach), self._growth(basket, demand, self.diffusion)[0]
        growth, variance = mean(self.drift(far, t)) / far, mean(numbers(self.diffusion(far, t)) ** 2) / far**2
        if power <= SUPERLINEAR:
            return Tail(spot * np.exp(growth * maturity), np.sqrt(variance * maturity))
        # Weighted by S, paths reach infinity, unless the drift holds them back. It is `distance` deviations away.
        s = spot * np.geomspace(1, _OUT[1] ** 2, 400)
        times = np.diff(s) / np.abs(numbers(self.diffusion(s[..., 1:], np.float64(maturity / 2))))
        distance = times.sum(axis=-1, keepdims=True) / math.sqrt(maturity) - (power - 1) ** -0.5
        lost = np.exp(-0.5 * np.maximum(distance, 0) ** 2) * (growth > -0.5 * variance)
        return Tail(spot, 0.0, lost, f"the volatility grows like S^{power:.3g}")

    def reaches_zero(self, basket: Basket, demand: Demand, beta: Array) -> Mask:
        """For each asset that matters, whether one path in about 2,000 or more does, if b ∝ S^beta.

        Without drift the chance is P(χ² > distance²), with 1/(1 − beta) degrees of freedom.
        """
        b = np.abs(numbers(self.diffusion(basket.spot, np.float64(demand.maturity / 2))))
        distance = numbers(basket.spot) / (b * (1 - beta) * math.sqrt(demand.maturity))
        likely = (beta < 1) & (distance > 0) & (distance < (1 - beta) ** -0.5 + _LIKELY_ZERO)
        return np.asarray(likely & counted(basket, demand))

    def scatter(self, basket: Basket, maturity: float, normals: Callable[[], Array]) -> tuple[Array, dict[str, Array]]:
        spot, z = numbers(basket.spot), np.array([normals() for _ in range(basket.assets)])
        t = _midpoints(maturity)
        reach = np.sqrt(np.mean(numbers(self.diffusion(spot, t)) ** 2 + 0 * t, axis=-1, keepdims=True) * maturity)
        if self.gaussian or np.any(spot <= 0):
            return spot + reach * z, {}
        return spot * np.exp(np.minimum(reach / spot, _WIDEST_SCATTER) * z), {}

    def noiseless(self) -> bool:
        return not numbers(self.diffusion(np.float64(1), np.float64(0))).any()

    def differentiated(self, method: Method) -> Self | None:
        changes = {
            name: varied(getattr(self, name), by)
            for name, by in (("rate", RHO), ("sigma", VEGA))
            if hasattr(self, name)
        }
        return None if any(change is None for change in changes.values()) else replace(self, **changes)  # type: ignore[arg-type]


def _midpoints(maturity: float) -> Array:
    """Times over which a coefficient is averaged."""
    return np.linspace(0, maturity, 65)[1::2]


def varied(x: Lanes | Curve, by: Direction) -> Lanes | Curve | None:
    """As a dual number. A curve with pillars has none, since a shift of its values is no shift of its slopes."""
    if isinstance(x, Curve):
        return Curve(Dual(x.flat, {by: 1})) if type(x) is Curve else None
    return Dual(x, {by: 1})


def counted(basket: Basket, demand: Demand) -> Mask:
    """Whether each asset matters to the payoff."""
    return np.asarray((numbers(basket.weights) != 0) | demand.by_asset)

"""What the models with one scalar SDE for each asset share. Such a model need only give its keys, a and b."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import median  # that of NumPy would load its masked arrays, which takes 10 ms
from typing import Any, NamedTuple, Self

import numpy as np

from mlmc_cli.lanes import Array, Direction, Dual, Lanes, Mask, broadcast, numbers, propagate_nan, value_and_slope
from mlmc_cli.models.diagnostics import FAR, STABILITY_LIMIT, Hazard, StepCounts, Tail
from mlmc_cli.models.model import RHO, VEGA, Exactness, Model
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Dynamics, Floor
from mlmc_cli.paths.gaussian import MOST_NODES, Gaussian, nodes_needed
from mlmc_cli.paths.lognormal import Lognormal, stays_positive
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.one_factor import OneFactor
from mlmc_cli.paths.schemes import Sde

ABOVE_ZERO = 1e-300  # the floor of a process that comes near zero but never reaches it
SUPERLINEAR = 1.01  # a power of S from which a coefficient counts as growing faster than S
_FAR_OUT = 1e4, 1e6  # times the start: where that power is measured
_LIKELY_ZERO = 2.5  # standard deviations, which leave about one path in 2,000
_NO_VOLATILITY = 1e-14  # of the usual variance
_WIDEST_SCATTER = 0.7  # of log S: wider, and the few lines that are followed would miss the middle


class _PowerLaw(NamedTuple):
    """Of a coefficient, as S becomes large."""

    power: float
    positive: bool


@dataclass(frozen=True, kw_only=True)
class ScalarModel(Model, Sde):
    """The paper's equation (1) for each asset, dS = a(S, t) dt + b(S, t) dW. The rest is worked out from a and b."""

    @property
    def gaussian(self) -> bool:
        """Whether a is linear in S and b is free of it."""
        return False

    @property
    def stepwise(self) -> bool:
        """Whether a and b change in time only at the pillars of curves."""
        return True

    def lower_bound(self, spot: Array, demand: Demand) -> Lanes | None:
        """What the true process never falls below, though a scheme or its interpolant may."""
        return None

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        if step := method.stepping.scalar_step:
            return OneFactor(self, step, basket, tamed=method.rules.tame_steps and self._needs_taming(basket, demand))
        if self.proportional:
            return Lognormal(self, basket, demand, self.timing(basket, demand.maturity).kinks)
        return Gaussian(self, basket, self._nodes(basket, demand))

    def _needs_taming(self, basket: Basket, demand: Demand) -> bool:
        """Whether a coefficient grows faster than S. If the drift then points outwards, the blow-up is real."""
        drift = self._growth(basket, demand, self.drift)
        diffusion = self._growth(basket, demand, self.diffusion)
        if drift.power > SUPERLINEAR:
            return not drift.positive
        return diffusion.power > SUPERLINEAR

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        if not self.stepwise or not (self.proportional or self.gaussian):
            return Exactness("only a lognormal or a normal law with coefficients free of t is recognised")
        if not self.proportional and self._nodes(basket, demand) > MOST_NODES:
            return Exactness("the assets revert too fast, at different speeds")
        if not demand.observes.between:
            return Exactness()
        if not self.proportional:
            return Exactness(order=1, advisable=False)
        if demand.observes.between == "average":
            return Exactness(order=2)
        exact_bridges = basket.assets == 1 and stays_positive(basket)  # log S is then a Brownian motion
        if exact_bridges and demand.estimator.bridge_bias_order == math.inf:
            return Exactness()
        return Exactness(order=1)

    def _nodes(self, basket: Basket, demand: Demand) -> int:
        return nodes_needed(self, basket, self.timing(basket, demand.maturity).probes.tolist(), demand.maturity)

    def floor(self, basket: Basket, demand: Demand) -> Floor:
        assets = self.lower_bound(numbers(basket.spot), demand)
        if assets is None or not basket.long_only:
            return Floor(assets)
        return Floor(assets, numbers(basket.weights * assets).sum())

    def step_counts(self, basket: Basket, demand: Demand, method: Method, t: Array) -> StepCounts:
        """Stable steps have h·|∂a/∂S| below 2. The drift is resolved once its error of O(h) is below the noise."""
        if method.exact:
            return StepCounts(1.0)
        maturity = demand.maturity
        spot = basket.spot
        a, signed = value_and_slope(lambda s: self.drift(s, t), spot)
        slope = np.nan_to_num(numbers(0.0 if signed is None else signed), posinf=0.0, neginf=0.0)
        memory = maturity / (1 + np.abs(slope) * maturity)  # the time over which the process forgets a shock
        # The error of the mean for each unit of h, from the drift's change along the path and from its change in time.
        error = np.abs(numbers(basket.value(0.5 * a * np.abs(slope) * memory))).max()
        error += 0.5 * np.ptp(numbers(basket.value(broadcast(a, like=t))))
        variances = [basket.variance(self.diffusion(s, t) * np.sqrt(memory)) for s in (spot, spot + a * memory)]
        noise = np.sqrt(max(0.0, *(median(numbers(variance).ravel().tolist()) for variance in variances)))
        return StepCounts(
            stable=maturity * float(np.max(-slope)) / STABILITY_LIMIT,
            resolved=float(np.nan_to_num(maturity * error / noise)),
        )

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        """The paper assumes linear growth, and in Theorems 3.17 and 3.18 that b ≠ 0 at the barrier or the strike."""
        for name, coefficient in (("drift", self.drift), ("volatility", self.diffusion)):
            if (power := self._growth(basket, demand, coefficient).power) > SUPERLINEAR:
                growth = f"like S^{power:.3g}" if math.isfinite(power) else "faster than any power of S"
                yield Hazard(f"The {name} grows {growth}. A power above 1 is beyond what the paper assumes.")
        if method.exact and not demand.observes.between:
            return
        usual = numbers(basket.value(basket.weights * numbers(self.diffusion(basket.spot, t)) ** 2)).max()
        for name, level, throughout in demand.payoff.smoothed_thresholds:
            nearest = basket.spot + basket.weights * (level - basket.value(basket.spot)) / basket.value(basket.weights)
            times = t if throughout else np.float64(demand.maturity)
            variance = numbers(basket.variance(self.diffusion(nearest, times)))
            if np.any(variance <= _NO_VOLATILITY * usual) and not self.floor(basket, demand).above(level):
                yield Hazard(
                    f"The volatility b is zero at the {name}, {level:g}. The paper's estimator needs b != 0 there to "
                    "smooth the payoff, so the variance and the bias may fall more slowly than it proves."
                )

    def _growth(self, basket: Basket, demand: Demand, coefficient: Callable[[Lanes, Lanes], Lanes]) -> _PowerLaw:
        """That of the asset whose coefficient grows fastest."""
        if self.proportional or self.gaussian:
            return _PowerLaw(1.0, positive=False)
        size = np.abs(numbers(basket.spot)) + 1
        t = np.float64(0.37 * demand.maturity)  # no special time
        near, far = (np.ravel(broadcast(coefficient(out * size, t), like=size)) for out in _FAR_OUT)
        powers = np.nan_to_num(np.log(np.abs(far / near)) / math.log(_FAR_OUT[1] / _FAR_OUT[0]), posinf=0.0)
        powers = np.where(np.isinf(far), math.inf, powers)
        return _PowerLaw(float(powers.max()), positive=bool(far[powers.argmax()] > 0))

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        """That of the geometric Brownian motion which has the same a/S and b/S far above the start."""
        maturity = demand.maturity
        spot = np.where(numbers(basket.spot) > 0, numbers(basket.spot), np.nan)
        t = _midpoints(maturity) if len(t) > 1 else t

        def time_average(x: Lanes) -> Array:
            values = propagate_nan(broadcast(x, like=t), spot)
            return np.asarray(numbers(values).mean(axis=-1, keepdims=True))

        drifted = time_average(abs(self.drift(spot, t))) * maturity
        diffused = np.sqrt(time_average(numbers(self.diffusion(spot, t)) ** 2) * maturity)
        far = FAR * (spot + (drifted + diffused))
        growth = time_average(self.drift(far, t)) / far
        variance = time_average(numbers(self.diffusion(far, t)) ** 2) / far**2
        power = self._growth(basket, demand, self.diffusion).power
        if power <= SUPERLINEAR:
            return Tail(spot * np.exp(growth * maturity), np.sqrt(variance * maturity))
        # Weighted by S, paths reach infinity, unless the drift holds them back. It is ∫dS/b away, in units of W.
        s = spot * np.geomspace(1, _FAR_OUT[1] ** 2, 400)
        pieces = np.diff(s) / np.abs(numbers(self.diffusion(s[..., 1:], np.float64(maturity / 2))))
        deviations = pieces.sum(axis=-1, keepdims=True) / math.sqrt(maturity) - (power - 1) ** -0.5
        lost = np.exp(-0.5 * np.maximum(deviations, 0) ** 2) * (growth > -0.5 * variance)
        return Tail(spot, 0.0, lost, f"the volatility grows like S^{power:.3g}")

    def reaches_zero(self, basket: Basket, demand: Demand, beta: Array) -> Mask:
        """For each asset that matters, whether one path in about 2,000 or more does, if b ∝ S^beta.

        Without drift the chance is P(χ² > distance²), with 1/(1 − beta) degrees of freedom.
        """
        b = np.abs(numbers(self.diffusion(basket.spot, np.float64(demand.maturity / 2))))
        distance = numbers(basket.spot) / (b * (1 - beta) * math.sqrt(demand.maturity))
        likely = (beta < 1) & (distance > 0) & (distance < (1 - beta) ** -0.5 + _LIKELY_ZERO)
        return np.asarray(likely & matters_to_payoff(basket, demand))

    def likely_values(
        self, basket: Basket, maturity: float, normals: Callable[[], Array]
    ) -> tuple[Array, dict[str, Array]]:
        spot = numbers(basket.spot)
        z = np.array([normals() for _ in range(basket.assets)])
        t = _midpoints(maturity)
        variances = broadcast(self.diffusion(spot, t), like=t) ** 2
        reach = np.sqrt(np.mean(variances, axis=-1, keepdims=True) * maturity)
        if self.gaussian or np.any(spot <= 0):
            return spot + reach * z, {}
        return spot * np.exp(np.minimum(reach / spot, _WIDEST_SCATTER) * z), {}

    def noiseless(self) -> bool:
        return not numbers(self.diffusion(np.float64(1), np.float64(0))).any()

    def differentiated(self, method: Method) -> Self | None:
        changes: dict[str, Any] = {"rate": _as_dual(self.rate, RHO)}
        if hasattr(self, "sigma"):
            changes["sigma"] = _as_dual(self.sigma, VEGA)
        if any(change is None for change in changes.values()):
            return None
        return replace(self, **changes)


def _midpoints(maturity: float) -> Array:
    """Times over which a coefficient is averaged."""
    return np.linspace(0, maturity, 65)[1::2]


def _as_dual(x: Lanes | Curve, by: Direction) -> Lanes | Curve | None:
    """As a dual number. A curve with pillars has none, since a shift of its values is no shift of its slopes."""
    if isinstance(x, Curve):
        return Curve(Dual(x.flat, {by: 1})) if type(x) is Curve else None
    return Dual(x, {by: 1})


def matters_to_payoff(basket: Basket, demand: Demand) -> Mask:
    """Whether each asset matters to the payoff."""
    return np.asarray((numbers(basket.weights) != 0) | demand.observes.single_assets)

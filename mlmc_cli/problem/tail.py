"""How many paths it takes before those that carry a heavy-tailed payoff's value are among them."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mlmc_cli.driver.sampler import Rarity
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.models.scalar import counted
from mlmc_cli.problem.problem import Simulation

_HEAVY = 2.0  # deviations of the payoff's logarithm; below it, the samples themselves show the tail
_ALARMING = 2.5  # deviations from which the user is told before the run
_SHARE = 0.25  # of eps, that may lie on paths too rare to be drawn
_FURTHEST = 6.0  # deviations: a billion paths
_STEPS = 4  # for each unit of that logarithm's variance; with fewer, a scheme has no such tail
_LONG = 50  # years


@dataclass(frozen=True)
class HeavyTail:
    values: Array  # what each asset's tail adds to the price
    spreads: Array
    lost: float  # on paths that no scheme follows
    cause: str

    @property
    def steps(self) -> float:
        return _STEPS * float(self.spreads.max()) ** 2

    @property
    def alarming(self) -> bool:
        return bool(self.spreads.max() >= _ALARMING)

    def __call__(self, eps: float) -> Rarity:
        """n paths reach about Φ⁻¹(1 − 1/n) deviations, and a lognormal's mean lies around its spread."""
        chance = NormalDist().cdf
        for z in np.arange(0, _FURTHEST, 0.1).tolist():
            if (
                self.lost + sum(x * chance(s - z) for x, s in zip(self.values, self.spreads, strict=True))
                <= _SHARE * eps
            ):
                return Rarity(1 / chance(-z), self.cause)
        return Rarity(math.inf, self.cause)


def heavy_tail(simulation: Simulation) -> HeavyTail | None:
    basket, demand = simulation.problem.basket, simulation.demand
    tail = simulation.problem.model.tail(basket, demand, simulation.timing.probes) if demand.growth else None
    if tail is None:
        return None
    weights = np.where(demand.by_asset, 1.0, np.abs(numbers(basket.weights))) * counted(basket, demand)
    power, spread = demand.growth, numbers(tail.spread)
    size = numbers(basket.spot) ** (1 - power) if power < 0 else 1.0  # 1/S is taken to be scaled like a price
    values = weights * size * numbers(tail.mean) ** power * np.exp(0.5 * power * (power - 1) * spread**2)
    values, spreads, lost = np.nan_to_num(
        np.broadcast_arrays(values, abs(power) * spread, values * numbers(tail.lost) * (power > 0))
    ).reshape(3, -1)
    spreads = np.where(values > 0, spreads, 0.0)
    if spreads.max() < _HEAVY and not lost.any():
        return None
    cause = tail.cause or f"the payoff has a very heavy tail, with a deviation of {spreads.max():.3g} in its logarithm"
    discount = float(numbers(simulation.discount))
    return HeavyTail(
        discount * values * (spreads >= _HEAVY), spreads, discount * lost.sum(), cause + _days_or_years(demand.maturity)
    )


def _days_or_years(maturity: float) -> str:
    """The end of a sentence."""
    return f". The maturity is {maturity:g} years: if days were meant, write {maturity:g}D" * (maturity > _LONG)

"""How many paths it takes before those that carry a heavy-tailed payoff's value are among them."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mlmc_cli.driver.sampler import Rarity
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.models.scalar import matters_to_payoff
from mlmc_cli.problem.problem import Simulation

_HEAVY = 2.0  # deviations of the payoff's logarithm; below it, the samples themselves show the tail
_ALARMING = 2.5  # deviations from which the user is told before the run
_SHARE = 0.25  # of eps, that may lie on paths too rare to be drawn
_FURTHEST = 6.0  # deviations: a billion paths
_STEPS = 4  # for each unit of that logarithm's variance; with fewer, a scheme has no such tail
_LONG = 50  # years


@dataclass(frozen=True)
class HeavyTail:
    """The part of the price that lies on rare paths, with each asset's payoff taken as lognormal."""

    values: Array  # what each asset's tail adds to the price
    spreads: Array  # the deviation of the logarithm of each
    lost: float  # on paths that no scheme follows
    cause: str

    @property
    def steps(self) -> float:
        """The fewest with which a scheme has such a tail."""
        return _STEPS * float(self.spreads.max()) ** 2

    @property
    def alarming(self) -> bool:
        return bool(self.spreads.max() >= _ALARMING)

    def __call__(self, eps: float) -> Rarity:
        """How many paths leave only a small share of `eps` unseen.

        n paths reach about z = Φ⁻¹(1 − 1/n) deviations. A lognormal with the spread s has the share Φ(s − z) of its
        mean beyond that.
        """
        chance = NormalDist().cdf
        for z in np.arange(0, _FURTHEST, 0.1).tolist():
            unseen = sum(value * chance(spread - z) for value, spread in zip(self.values, self.spreads, strict=True))
            if self.lost + unseen <= _SHARE * eps:
                return Rarity(1 / chance(-z), self.cause)
        return Rarity(math.inf, self.cause)


def heavy_tail(simulation: Simulation) -> HeavyTail | None:
    """None if the samples themselves will show the tail.

    Where the payoff grows like S^p, and S has the mean m and the spread s, E[S^p] = m^p exp(½p(p − 1)s²).
    """
    basket = simulation.problem.basket
    demand = simulation.demand
    if not demand.payoff.growth or simulation.dynamics.by_parity:
        return None
    tail = simulation.problem.model.tail(basket, demand, simulation.timing.probes)
    if tail is None:
        return None
    weights = np.where(demand.observes.single_assets, 1.0, np.abs(numbers(basket.weights))) * matters_to_payoff(
        basket, demand
    )
    power = demand.payoff.growth
    spread = numbers(tail.spread)
    size = numbers(basket.spot) ** (1 - power) if power < 0 else 1.0  # 1/S is taken to be scaled like a price
    values = weights * size * numbers(tail.mean) ** power * np.exp(0.5 * power * (power - 1) * spread**2)
    lost = values * numbers(tail.lost) if power > 0 else np.zeros(1)
    by_asset = np.broadcast_arrays(values, abs(power) * spread, lost)
    values, spreads, lost = np.nan_to_num(by_asset).reshape(3, -1)
    spreads = np.where(values > 0, spreads, 0.0)
    if spreads.max() < _HEAVY and not lost.any():
        return None
    cause = tail.cause or f"the payoff has a very heavy tail, with a deviation of {spreads.max():.3g} in its logarithm"
    if demand.maturity > _LONG:
        cause += f". The maturity is {demand.maturity:g} years: if days were meant, write {demand.maturity:g}D"
    discount = float(numbers(simulation.discount))
    heavy_values = np.where(spreads >= _HEAVY, discount * values, 0.0)
    return HeavyTail(heavy_values, spreads, discount * lost.sum(), cause)

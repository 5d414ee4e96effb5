"""How many paths it takes before those that carry a heavy-tailed payoff's value are among them."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mlmc_cli.driver.sampler import Rarity
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.models.diagnostics import Tail
from mlmc_cli.models.scalar import matters_to_payoff
from mlmc_cli.problem.problem import Simulation

_HEAVY = 2.0  # deviations of the payoff's logarithm; below it, the samples themselves show the tail
_HEAVY_WITH_JUMPS = 1.7  # the same on Sobol points, whose few randomisations show less of the jumps' long tail
_ALARMING = 2.5  # deviations from which the user is told before the run
_SHARE = 0.25  # of eps, that may lie on paths too rare to be drawn
_FURTHEST = 6.0  # deviations: a billion paths
_STEPS = 4  # for each unit of that logarithm's variance; with fewer, a scheme has no such tail
_LONG = 50  # years
_POWERS = 1 + np.geomspace(1e-3, 30, 40)  # of the payoff, whose means bound the tail that jumps give it
_RARE = 1e-7  # the chance at which a lognormal tail is matched to that bound: about the rarest path of a long run
_SLACK = 4.0  # about what the bound exceeds a true tail by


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
    if simulation.dynamics.jumps:
        tail = _with_jumps(tail or Tail(basket.spot, spread=0.0), simulation)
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
    heavy = _HEAVY_WITH_JUMPS if simulation.dynamics.jumps and simulation.method.sampler == "sobol" else _HEAVY
    if spreads.max() < heavy and not lost.any():
        return None
    cause = tail.cause or f"the payoff has a very heavy tail, with a deviation of {spreads.max():.3g} in its logarithm"
    if demand.maturity > _LONG:
        cause += f". The maturity is {demand.maturity:g} years: if days were meant, write {demand.maturity:g}D"
    discount = float(numbers(simulation.discount))
    heavy_values = np.where(spreads >= heavy, discount * values, 0.0)
    return HeavyTail(heavy_values, spreads, discount * lost.sum(), cause)


def _with_jumps(tail: Tail, simulation: Simulation) -> Tail:
    """The lognormal tail that has as much of the payoff's mean on rare paths as the jumps put there.

    By Hölder's inequality, paths with the chance c have at most the share ‖X/E[X]‖_q c^(1 − 1/q) of the mean of X.
    """
    basket = simulation.problem.basket
    power = simulation.demand.payoff.growth
    powers = [power, *(power * _POWERS).tolist()]
    logs = simulation.problem.model.log_jump_moments(basket, simulation.demand.maturity, powers)
    bounds = np.nan_to_num(logs[:, 1:] / _POWERS - logs[:, :1] + math.log(_RARE) * (1 - 1 / _POWERS), nan=0.0)
    shares = np.exp(np.clip(bounds.min(axis=1), math.log(_RARE), 0.0)) / _SLACK
    quantile = NormalDist().inv_cdf
    of_jumps = np.c_[[max(quantile(share) - quantile(_RARE), 0.0) for share in shares]] / abs(power)
    # The mean for which that lognormal has the jumps' own E[Y^p].
    mean = np.maximum(numbers(tail.mean), np.abs(numbers(basket.spot)))
    mean = mean * np.exp(logs[:, :1] / power - 0.5 * (power - 1) * of_jumps**2)
    is_cause = of_jumps.max() > numbers(tail.spread).max()
    cause = "the jumps give the payoff a very heavy tail" if is_cause else tail.cause
    return Tail(mean, np.hypot(numbers(tail.spread), of_jumps), tail.lost, cause)


def warnings_of_jumps(simulation: Simulation) -> list[str]:
    """Where they leave the payoff without a variance, or without a mean."""
    basket = simulation.problem.basket
    demand = simulation.demand
    power = demand.payoff.growth
    if not simulation.dynamics.jumps or not power or simulation.dynamics.by_parity:
        return []
    logs = simulation.problem.model.log_jump_moments(basket, demand.maturity, [power, 2 * power])
    no_mean, no_variance = np.ravel((np.isinf(logs) & matters_to_payoff(basket, demand)).any(axis=0))
    if no_mean:
        return [f"The payoff grows like S^{power:g}, and the jumps may give that an infinite mean. Cap the payoff."]
    if no_variance:
        advice = "Rare paths carry its value, and the error may be well above its estimate. Cap the payoff, if you can."
        return [f"The jumps may give the payoff infinite variance. {advice}"]
    return []

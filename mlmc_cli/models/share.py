"""What the models of a share's price have in common: jumps in its logarithm, and cash dividends. See docs/jumps.md."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlmc_cli.lanes import Array, Lanes, numbers
from mlmc_cli.models.dividend_keys import CASH_DIVIDENDS
from mlmc_cli.models.jump_keys import PRICE_JUMPS
from mlmc_cli.models.jump_laws import described, shown
from mlmc_cli.models.model import Model
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dividends import Schedule
from mlmc_cli.paths.jumps import Process
from mlmc_cli.paths.lognormal import stays_positive
from mlmc_cli.reading.document.keys import key

_HEAVY = 6.0  # log E[Y⁴] for a lognormal Y with the spread 1, from which a call has a heavier tail than its put
_ROUNDING = 1e-12  # of the maturity: a dividend this soon after it is paid on it
_NEVER = 32.0  # −log of a chance that is never met
_POWERS = np.geomspace(1e-3, 1e3, 25).tolist()


@dataclass(frozen=True, kw_only=True)
class Share(Model):
    """At each jump, S becomes S·exp(J). The drift is lowered by the `compensator`, so the forward stays as it was."""

    jumps: Process | None = key(PRICE_JUMPS)
    cash_dividends: tuple[Schedule, ...] | None = key(CASH_DIVIDENDS)

    def processes(self) -> Sequence[Process]:
        return [self.jumps] if self.jumps and numbers(self.jumps.intensity).any() else []

    def dividends(self, maturity: float) -> Sequence[Schedule]:
        last = maturity * (1 + _ROUNDING)
        due = [{t: x for t, x in schedule.items() if x and t <= last} for schedule in self.cash_dividends or ()]
        return due if any(due) else []

    @property
    def compensator(self) -> Lanes:
        """λ(E[exp J] − 1), the mean growth that the jumps bring."""
        return self.jumps.intensity * (self.jumps.law.moment(1) - 1.0) if self.jumps else 0

    def log_jump_moments(self, basket: Basket, maturity: float, powers: Sequence[float]) -> Array:
        return np.hstack([np.reshape(self._log_jump_moment(p, maturity), (-1, 1)) for p in powers])

    def _log_jump_moment(self, p: float, maturity: float) -> Array:
        """T·(λ(E[exp pJ] − 1) − p·compensator)."""
        if not self.jumps:
            return numbers(0.0)
        intensity = numbers(self.jumps.intensity)
        raw = np.where(intensity > 0, intensity * (numbers(self.jumps.law.moment(p)) - 1), 0.0)
        return np.asarray(maturity * (raw - p * numbers(self.compensator)))

    def jumps_call_for_parity(self, basket: Basket, demand: Demand) -> bool:
        """Whether they give a call so heavy a tail that it is better priced as its put and the forward."""
        is_call = bool(demand.estimator.closed_form and demand.payoff.growth and stays_positive(basket))
        return is_call and bool(self._log_jump_moment(4, demand.maturity).max() > _HEAVY)

    def lowered(self, floor: Array, maturity: float) -> Array:
        """A floor of the price, from one that holds without jumps and dividends.

        By Markov's inequality, the jumps' factor Y falls below y with a chance of at most E[Y^−p]·y^p.
        """
        if self.processes():
            falls = [(self._log_jump_moment(-p, maturity) + _NEVER) / p for p in _POWERS]
            floor = np.maximum(floor * np.exp(-np.min(falls, axis=0)), np.minimum(floor, np.finfo(float).tiny))
        if schedules := self.dividends(maturity):
            paid = np.reshape([sum(schedule.values()) for schedule in schedules], floor.shape)
            floor = np.maximum(floor - paid, 0.0)
        return floor

    def written_equations(self) -> Sequence[str]:
        if not self.jumps:
            return self.law
        price, *others = self.law
        return [
            f"{price} + S * ((exp(J) - 1) * dN - c * dt)",
            *others,
            described("dN", self.jumps, "J"),
            f"c = {shown(self.compensator)} keeps the forward as it is without them",
        ]

    def agenda(self, maturity: float) -> Sequence[tuple[float, str]]:
        schedules = self.dividends(maturity)
        alike = all(schedule == schedules[0] for schedule in schedules)
        items = []
        for asset, schedule in enumerate(schedules[:1] if alike else schedules, 1):
            whose = "" if alike else f" of asset {asset}"
            items += [(time, f"a dividend{whose} of {amount:g}") for time, amount in schedule.items()]
        return items

"""Geometric Brownian motion."""

from dataclasses import dataclass

import numpy as np

from mlmc_cli.lanes import Array, Lanes, broadcast, numbers
from mlmc_cli.models.keys import DIVIDEND, VOLATILITY_CURVE
from mlmc_cli.models.scalar_share import ScalarShare
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.reading.document.keys import POSITIVE, key

_NEVER = 8  # standard deviations, which are crossed with a chance below 1e-14


@dataclass(frozen=True, kw_only=True)
class Gbm(ScalarShare):
    """dS = (r − q) S dt + σ S dW."""

    sigma: Curve = key(VOLATILITY_CURVE)
    dividend: Curve = key(DIVIDEND)

    law = ("dS = (rate - dividend) * S * dt + sigma * S * dW",)
    spot_key = POSITIVE
    proportional = True
    has_strong_solution = True
    jumps_commute = True

    @property
    def dividend_yield(self) -> Curve:
        return self.dividend

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.growth(t) * s

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma.at(t) * s

    def lower_bound(self, spot: Array, demand: Demand) -> Lanes | None:
        """The estimators stay the paper's own, unless a formula could fail near zero."""
        if not demand.payoff.restricted_domain:
            return None
        times = np.array([0.0, *self.rate.kinks, *self.dividend.kinks, *self.sigma.kinks])
        by_asset_and_time = spot * times
        growth = broadcast(self.drift(1.0, times), like=by_asset_and_time)
        sigma = broadcast(self.diffusion(1.0, times), like=by_asset_and_time)
        fall = np.minimum(growth - 0.5 * sigma**2, 0).min(axis=-1) * demand.maturity
        floor: Array = np.exp(fall - _NEVER * sigma.max(axis=-1) * np.sqrt(demand.maturity)).reshape(spot.shape)
        return self.lowered(0.5 * spot * floor, demand.maturity)

    def noiseless(self) -> bool:
        return not numbers(self.sigma.at(np.array([0.0, *self.sigma.kinks]))).any()

"""Cash if the basket ends beyond the strike, smoothed by the expectation over the last step. V_l = o(h^(3/2 − δ))."""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes, maximum, normal_cdf, sqrt, where_positive
from mlmc_cli.payoffs.estimator import ROUNDING, TINY, ConditionalEstimator


@dataclass(frozen=True)
class Digital(ConditionalEstimator):
    strike: float
    cash: float
    call: bool

    def expectation(self, mean: Lanes, variance: Lanes) -> Lanes:
        margin = mean - self.strike if self.call else self.strike - mean
        chance = normal_cdf(margin / sqrt(maximum(variance, TINY)))
        beyond = where_positive(margin - ROUNDING * abs(self.strike), 1.0, 0.0)
        return self.cash * where_positive(variance, chance, beyond)

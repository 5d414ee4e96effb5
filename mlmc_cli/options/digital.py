"""Cash if the basket ends beyond the strike, smoothed by the expectation over the last step.

V_l = o(h^(3/2 − δ)), by the paper's Theorem 3.18.
"""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes, maximum, normal_cdf, sqrt, where_positive
from mlmc_cli.options.option import RIGHT, STRIKE, Option, Setting
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Capabilities, Demand, Regularity, Threshold
from mlmc_cli.paths.estimator import ROUNDING, TINY, Estimator, View
from mlmc_cli.reading.document.keys import REAL, key


@dataclass(frozen=True, kw_only=True)
class Digital(Option, Estimator[tuple[()]]):
    right: str = key(RIGHT)
    strike: float = key(STRIKE)
    cash: float = key(REAL.optional(1.0).means("What it pays if it ends in the money."))

    def demand(self, basket: Basket) -> Demand:
        strike = Threshold("strike", self.strike, throughout=False)
        return Demand(
            self.maturity,
            payoff=Regularity(growth=0.0, smoothed_thresholds=(strike,)),
            estimator=Capabilities(closed_form=True, smooths_last_step=True),
        )

    def estimator(self, setting: Setting) -> "Digital":
        return self

    def start(self, view: View) -> tuple[()]:
        return ()

    def value(self, memory: tuple[()], final: View) -> Lanes:
        if final.distribution:
            chance = final.distribution.chance_in_the_money(self.strike, call=self.right == "call")
        else:
            chance = self._in_the_money(final.basket)
        return final.compounding * self.cash * chance

    def expectation(self, mean: Lanes, variance: Lanes) -> Lanes:
        """For a call, the cash times Φ((mean − K)/√variance): the paper's equations (23) and (24)."""
        chance = normal_cdf(self._margin(mean) / sqrt(maximum(variance, TINY)))
        return self.cash * where_positive(variance, chance, self._in_the_money(mean))

    def _margin(self, s: Lanes) -> Lanes:
        return s - self.strike if self.right == "call" else self.strike - s

    def _in_the_money(self, s: Lanes) -> Lanes:
        """1 or 0. A value on the strike is not, also where it passes it by rounding."""
        return where_positive(self._margin(s) - ROUNDING * abs(self.strike), 1.0, 0.0)

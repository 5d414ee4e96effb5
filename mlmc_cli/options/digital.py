"""Cash if the basket ends beyond the strike, smoothed by the expectation over the last step. V_l = o(h^(3/2 − δ))."""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes, maximum, normal_cdf, sqrt, where_positive
from mlmc_cli.options.option import AMOUNT, RIGHT, Option, Setting
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.estimator import ROUNDING, TINY, Estimator, View
from mlmc_cli.paths.method import Demand, Edge
from mlmc_cli.reading.document.keys import REAL, key


@dataclass(frozen=True, kw_only=True)
class Digital(Option, Estimator[tuple[()]]):
    right: str = key(RIGHT)
    strike: float = key(AMOUNT)
    cash: float = key(REAL.optional(1.0))

    def demand(self, basket: Basket) -> Demand:
        edge = Edge("strike", self.strike, throughout=False)
        return Demand(self.maturity, closed=True, smoothed=True, growth=0.0, edges=(edge,))

    def estimator(self, setting: Setting) -> "Digital":
        return self

    def start(self, view: View) -> tuple[()]:
        return ()

    def value(self, memory: tuple[()], final: View) -> Lanes:
        chance = (
            final.law.chance_in_the_money(self.strike, call=self.right == "call")
            if final.law
            else self._beyond(final.basket)
        )
        return final.worth * self.cash * chance

    def expectation(self, mean: Lanes, variance: Lanes) -> Lanes:
        chance = normal_cdf(self._margin(mean) / sqrt(maximum(variance, TINY)))
        return self.cash * where_positive(variance, chance, self._beyond(mean))

    def _margin(self, s: Lanes) -> Lanes:
        return s - self.strike if self.right == "call" else self.strike - s

    def _beyond(self, s: Lanes) -> Lanes:
        return where_positive(self._margin(s) - ROUNDING * abs(self.strike), 1.0, 0.0)

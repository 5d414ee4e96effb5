"""A Lipschitz function of the final values. V_l = O(h²), by the paper's Theorem 3.13."""

from collections.abc import Callable
from dataclasses import dataclass

from mlmc_cli.lanes import Lanes
from mlmc_cli.options.option import RIGHT, STRIKE, Option, Setting, vanilla, vanilla_growth
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Capabilities, Demand, Regularity
from mlmc_cli.paths.estimator import Estimator, View
from mlmc_cli.reading.document.keys import key


@dataclass(frozen=True)
class AtMaturity(Estimator[tuple[()]]):
    """For a payoff that needs no memory of the path."""

    payoff: Callable[[View], Lanes]

    def start(self, view: View) -> tuple[()]:
        return ()

    def value(self, memory: tuple[()], final: View) -> Lanes:
        return final.compounding * self.payoff(final)


@dataclass(frozen=True, kw_only=True)
class European(Option):
    right: str = key(RIGHT)
    strike: float = key(STRIKE)

    def demand(self, basket: Basket) -> Demand:
        growth = vanilla_growth(self.right, self.strike, basket)
        return Demand(self.maturity, payoff=Regularity(growth=growth), estimator=Capabilities(closed_form=True))

    def estimator(self, setting: Setting) -> AtMaturity:
        return AtMaturity(self._payoff)

    def _payoff(self, final: View) -> Lanes:
        if final.distribution:
            return final.distribution.vanilla(self.strike, call=self.right == "call")
        return vanilla(self.right, self.strike, final.basket, final.basket)

"""A Lipschitz function of the final values. V_l = O(h²)."""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes
from mlmc_cli.payoffs.estimator import Estimator, Final, Payoff


@dataclass(frozen=True)
class European(Estimator):
    payoff: Payoff

    def value(self, memory: tuple[()], final: Final) -> Lanes:
        return self.payoff(final, None)

"""A share with one noise, whose drift is the rate less a dividend yield."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from mlmc_cli.lanes import Lanes, exp
from mlmc_cli.models.scalar import ScalarModel
from mlmc_cli.models.share import Share
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Dynamics, TerminalDistribution
from mlmc_cli.paths.lognormal import Lognormal, LognormalDistribution
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.one_factor import OneFactor
from mlmc_cli.paths.schemes import ScalarStep, Sde


@dataclass(frozen=True, kw_only=True)
class ScalarShare(Share, ScalarModel):
    @property
    @abstractmethod
    def dividend_yield(self) -> Curve:
        """q."""

    @property
    def has_forward(self) -> bool:
        """Whether E[S] grows at the rate r − q. A strict local martingale falls short of that."""
        return True

    @property
    def jumping(self) -> bool:
        return bool(self.processes())

    def mean_growth(self, t: Lanes) -> Lanes:
        return self.rate.at(t) - self.dividend_yield.at(t)

    def growth(self, t: Lanes) -> Lanes:
        """That of S between its jumps: r − q, less their compensator."""
        return self.mean_growth(t) - self.compensator

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        if not (self.has_forward and self.jumps_call_for_parity(basket, demand)):
            return super().dynamics(basket, demand, method)
        maturity = demand.maturity
        if step := method.stepping.scalar_step:
            growth = self.rate.integral(maturity) - self.dividend_yield.integral(maturity)
            return _OneFactorByParity(self, step, basket, forward=basket.value(basket.spot * exp(growth)))
        return Lognormal(self, basket, demand, self.timing(basket, maturity).kinks, heavy_jumps=True)


class _OneFactorByParity(OneFactor):
    by_parity = True

    def __init__(self, sde: Sde, scalar_step: ScalarStep, basket: Basket, forward: Lanes) -> None:
        super().__init__(sde, scalar_step, basket)
        self._forward = forward

    def terminal_distribution(self, state: Lanes) -> TerminalDistribution:
        """All the noise has been drawn, so it is a point."""
        return LognormalDistribution(self.basket.value(self.assets(state)), 0.0, mean=self._forward)

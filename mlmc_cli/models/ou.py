"""The Ornstein–Uhlenbeck process."""

from dataclasses import dataclass

from mlmc_cli.lanes import Lanes
from mlmc_cli.models.keys import SIZE, each
from mlmc_cli.models.scalar import ScalarModel
from mlmc_cli.reading.document.keys import REAL, key


@dataclass(frozen=True, kw_only=True)
class Ou(ScalarModel):
    """dS = κ(θ − S) dt + σ dW."""

    kappa: Lanes = key(SIZE.means("The speed of mean reversion."))
    theta: Lanes = key(each(REAL).means("The level to which S reverts."))
    sigma: Lanes = key(SIZE.means("The noise is sigma dW."))

    law = ("dS = kappa * (theta - S) * dt + sigma * dW",)
    gaussian = True

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.kappa * (self.theta - s)

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.sigma

"""A config as mathematics: its dynamics, and for each level the program that gives one sample."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from mlmc_cli.config.types import Config, SdeConfig
from mlmc_cli.formula.evaluate import for_each_asset
from mlmc_cli.lanes import Block, Direction, Dual, Lanes, Program, exp, per_asset, primal, tangent
from mlmc_cli.paths.coupling import Coupling
from mlmc_cli.paths.options import Floor, estimator_for
from mlmc_cli.payoffs.estimator import Grid
from mlmc_cli.sde.basket import Basket
from mlmc_cli.sde.dynamics import Dynamics, OneFactor
from mlmc_cli.sde.heston import Heston
from mlmc_cli.sde.models import Cev, Cir, Custom, Gbm, Ou, Sde
from mlmc_cli.sde.schemes import SCHEMES

DELTA, VEGA, RHO = Direction("delta", per_asset=True), Direction("vega", per_asset=True), Direction("rho")

_MODELS: dict[str, Callable[[SdeConfig, Mapping[str, Lanes]], Sde]] = {
    "gbm": lambda _, p: Gbm(p["rate"] - p["dividend"], p["sigma"]),
    "cev": lambda _, p: Cev(p["rate"] - p["dividend"], p["sigma"], p["beta"]),
    "ou": lambda _, p: Ou(p["kappa"], p["theta"], p["sigma"]),
    "cir": lambda _, p: Cir(p["kappa"], p["theta"], p["sigma"]),
    "custom": lambda sde, p: Custom(
        for_each_asset(sde.drift),
        for_each_asset(sde.diffusion),
        dict(p.items()),
        proportional=all(formula.root.degree("S") == 1 for formula in (*sde.drift, *sde.diffusion)),
    ),
}


class Problem:
    """With `greeks`, the spot, sigma and rate are dual numbers, and everything made from them carries derivatives."""

    def __init__(self, config: Config, greeks: bool = False) -> None:
        self.config, self.assets = config, len(config.basket.spot)
        p = {name: per_asset(values) for name, values in config.sde.parameters.items()}
        p["rate"], spot = np.float64(config.sde.rate), per_asset(config.basket.spot)
        self.greeks = [by for by in (DELTA, VEGA, RHO) if greeks and (by != VEGA or "sigma" in p)]
        if greeks:
            spot, p["rate"] = Dual(spot, {DELTA: 1}), Dual(p["rate"], {RHO: 1})
        if VEGA in self.greeks:
            p["sigma"] = Dual(p["sigma"], {VEGA: 1})
        self.rate = p["rate"]
        with np.errstate(all="ignore"):
            self.dynamics = _dynamics(config, spot, p)
            self.floor = _floor(config, self.dynamics)

    def program(self, level: int, coupled: bool) -> Program:
        """Its outputs are the discounted payoff and its Greeks; when `coupled`, after the corrections to them."""
        return partial(self._sample, 2**level, coupled)

    def _sample(self, steps: int, coupled: bool, block: Block) -> list[Lanes]:
        option = self.config.option
        grid = Grid(block, steps, option.maturity, coupled)
        estimator = estimator_for(option, grid, self.assets, self.rate, self.floor)
        fine, coarse = Coupling(self.dynamics, estimator, grid).payoffs()
        discount = exp(-self.rate * option.maturity)
        quantities = (fine - coarse, fine) if coupled else (fine,)
        return [output for x in quantities for output in self._with_greeks(discount * x)]

    def _with_greeks(self, x: Lanes) -> list[Lanes]:
        zeros = per_asset([0.0] * self.assets)
        return [primal(x), *[tangent(x, by) + zeros if by.per_asset else tangent(x, by) for by in self.greeks]]


def _dynamics(config: Config, spot: Lanes, p: Mapping[str, Lanes]) -> Dynamics:
    weights, correlation, scheme = config.basket.weights, config.basket.correlation, config.mlmc.scheme
    if config.sde.model == "heston":
        variance = {name: p[name] for name in ("v0", "kappa", "theta", "xi", "rho")}
        growth = p["rate"] - p["dividend"]
        return Heston(Basket(weights, 0.0, 1.0), spot, growth, milstein=scheme == "milstein", **variance)
    sde = _MODELS[config.sde.model](config.sde, p)
    basket = Basket(weights, correlation, primal(sde.diffusion(spot, np.float64(0))))
    return OneFactor(sde, SCHEMES[scheme], basket, spot)


def _floor(config: Config, dynamics: Dynamics) -> Floor:
    """Under GBM the estimators stay the paper's own, unless a formula could fail near zero."""
    formula = config.option.payoff
    fragile = formula is not None and formula.partial
    if not isinstance(dynamics, OneFactor) or (isinstance(dynamics.sde, Gbm) and not fragile):
        return Floor()
    assets = dynamics.sde.floor(primal(dynamics.spot), config.option.maturity)
    long_only = assets is not None and min(config.basket.weights) >= 0
    return Floor(assets, np.sum(dynamics.basket.weights * assets) if long_only else None)

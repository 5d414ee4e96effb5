"""How that which a contract watches all the time varies in time, as a moving boundary does.

A grid can pass over its features as it can over those of a coefficient, so it is read in the same way.
"""

import numpy as np

from mlmc_cli.formula.switches import Switches
from mlmc_cli.lanes import Array, Lanes, numbers
from mlmc_cli.models.model import Model, Timing
from mlmc_cli.options.option import Option
from mlmc_cli.options.passage import distance
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.estimator import View


def with_watched(timing: Timing, model: Model, basket: Basket, option: Option) -> Timing:
    """The model's `timing`, joined by that of the assets and of the option's `boundaries`, where those move."""
    boundaries = option.boundaries
    if not timing.clockwork and not any("t" in formula.names for formula in boundaries):
        return timing
    start = model.likely_values(basket, option.maturity, lambda: np.zeros(1))

    def view(t: Lanes) -> View:
        assets, states = timing.clockwork(t) if timing.clockwork else start
        return View(t, basket.value(assets), assets, states, compounding=1)

    def profile(t: Array) -> list[Lanes]:
        coefficients = timing.profile(t) if timing.profile else []
        now = view(t)
        scope = option.boundary_scope(basket, now)
        distances = [distance(formula, scope) for formula in boundaries]
        return [*coefficients, *np.atleast_2d(numbers(now.assets)), *distances]

    scope = option.boundary_scope(basket, view(np.float64(0)))
    switches = Switches(boundaries, scope, scope.keys() - {"t", *option.constants}, option.maturity)
    return Timing(sorted({*timing.kinks, *switches.kinks}), np.union1d(timing.probes, switches.probes), profile)

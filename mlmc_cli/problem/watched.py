"""How that which a contract watches all the time varies in time, as a moving boundary does.

A grid can pass over its features as it can over those of a coefficient, so it is read in the same way.
"""

from functools import partial

import numpy as np

from mlmc_cli.formula.switches import Switches
from mlmc_cli.lanes import Array, Lanes, numbers
from mlmc_cli.models.model import Model, Timing
from mlmc_cli.options.option import Option
from mlmc_cli.options.passage import distance
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.estimator import View

_DEVIATIONS = (0.0, -1.0, 1.0)  # of the states from their starts: at the start itself, a term may vanish


def with_watched(timing: Timing, model: Model, basket: Basket, option: Option) -> Timing:
    """The model's `timing`, joined by that of the assets and of the option's `boundaries`, where those move."""
    boundaries = option.boundaries
    if not timing.clockwork and not any("t" in formula.names for formula in boundaries):
        return timing
    at_rest = {z: model.likely_values(basket, option.maturity, partial(np.full, 1, z)) for z in _DEVIATIONS}

    def view(t: Lanes, deviations: float) -> View:
        assets, states = timing.clockwork(t, deviations) if timing.clockwork else at_rest[deviations]
        return View(t, basket.value(assets), assets, states, compounding=1)

    def profile(t: Array) -> list[Lanes]:
        rows = list(timing.profile(t)) if timing.profile else []
        for deviations in _DEVIATIONS:
            now = view(t, deviations)
            scope = option.boundary_scope(basket, now)
            rows += [*np.atleast_2d(numbers(now.assets)), *(distance(formula, scope) for formula in boundaries)]
        return rows

    scope = option.boundary_scope(basket, view(np.float64(0), 0.0))
    switches = Switches(boundaries, scope, scope.keys() - {"t", *option.constants}, option.maturity)
    return Timing(sorted({*timing.kinks, *switches.kinks}), np.union1d(timing.probes, switches.probes), profile)

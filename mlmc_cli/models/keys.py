"""The kinds of key that models share."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mlmc_cli.lanes import per_asset
from mlmc_cli.paths.curve import Curve, Staircase
from mlmc_cli.reading.document.keys import NOT_NEGATIVE, REAL, STRUCTURE, Key
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.tabular.correlation import read_correlation
from mlmc_cli.reading.tabular.curves import Pillars, or_curve


def each(kind: Key) -> Key:
    """A number for each asset, as a lane value."""
    return kind.each()._replace(make=per_asset)


def _curve(given: float | Pillars | Sequence[float | Pillars], power: int) -> Curve:
    """The instantaneous value, where value^power · t is linear between the pillars.

    The power is 1 for zero rates, which gives forward rates, and 2 for implied volatilities.
    """
    entries = as_tuple(given)
    if not any(isinstance(entry, Pillars) for entry in entries):
        return Curve(per_asset(entries))
    curves = [entry if isinstance(entry, Pillars) else Pillars((1.0,), (entry,)) for entry in entries]
    starts = np.array(sorted({0.0, *(time for curve in curves for time in curve.times[:-1])}))
    columns = []
    for curve in curves:
        times = np.array([0.0, *curve.times])
        slopes = np.diff(np.array([0.0, *curve.values]) ** power * times) / np.diff(times)
        columns.append(slopes[np.searchsorted(times[:-1], starts, side="right") - 1])
    levels = np.array(columns).T
    return Staircase(0.0, starts, np.sqrt(np.maximum(levels, 0.0)) if power == 2 else levels)


NO_CASH = "sde.dividend is a continuous yield, and may be a curve. Amounts of cash go under sde.cash_dividends."
_CASH_FROM = 0.2  # a larger value at a pillar is more likely an amount than a yield
_YIELD = Key(per_cent_from=1)
VOLATILITY = Key(low=0, per_cent_from=3)

SIZE = each(NOT_NEGATIVE)
RATE = (
    or_curve(_YIELD)
    ._replace(make=partial(_curve, power=1))
    .means("The continuously compounded rate that discounts the payoff: a number, a curve or a CSV file.")
)
DIVIDEND = (
    or_curve(_YIELD.each(), doubt=(_CASH_FROM, NO_CASH))
    .optional(0.0)
    ._replace(make=partial(_curve, power=1))
    .means("The continuous dividend yield: a number, a curve or a CSV file.")
)
VOLATILITY_CURVE = (
    or_curve(VOLATILITY.each(), volatility=True)
    ._replace(make=partial(_curve, power=2))
    .means("The volatility, or a curve of implied volatilities.")
)
CORRELATIONS = STRUCTURE.optional()._replace(reader=read_correlation)
SHARES = {  # the keys of every model's `basket`
    "weights": REAL.each().optional().means("Each asset's weight in the basket. They are equal unless given."),
    "initial": REAL.each().extra().means("The values that `worst` and `best` are measured against. Default: spot."),
}

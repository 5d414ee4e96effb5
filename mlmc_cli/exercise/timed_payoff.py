"""How an American payoff changes with time alone: by `t`, or by a state that counts time."""

from functools import partial

import numpy as np

from mlmc_cli.formula.evaluate import Scope, evaluate
from mlmc_cli.formula.switches import Switches
from mlmc_cli.lanes import Array, broadcast, numbers
from mlmc_cli.options.american import American
from mlmc_cli.paths.estimator import View
from mlmc_cli.problem.problem import Simulation

_PARTS = 8  # of each span between two dates, at which the payoff is read


class TimedPayoff:
    """It is read on paths that stand still but for their clocks, some deviations from their start."""

    def __init__(self, simulation: Simulation) -> None:
        self._problem = simulation.problem
        assert isinstance(self._problem.option, American)
        self._option = self._problem.option
        self._clockwork = simulation.timing.clockwork
        payoff = self._option.payoff
        self._formula = payoff if payoff and not payoff.names.isdisjoint(self._clocks(np.zeros(1))) else None

    def switches(self) -> list[float]:
        """The times at which it changes its branch on all paths at once, as `if(t >= 1, ...)` does."""
        if not self._formula:
            return []
        option = self._option
        basket = self._problem.basket
        of_path = self._formula.names - {"t", *option.constants}
        scope: Scope = {**dict.fromkeys(of_path, numbers(basket.value(basket.spot))), **option.constants}
        return Switches([self._formula], scope, of_path, option.maturity, self._clocks).kinks

    def rises_at_peaks(self, dates: Array) -> Array:
        """By span between two dates: how far it rises above the straight line, if it has a peak there.

        A peak that moves with the state does not count, since paths meet it at different times.
        """
        if not self._formula:
            return np.zeros(len(dates) - 1)
        with np.errstate(all="ignore"):
            shared = [np.minimum(self._rises(dates, side), self._rises(dates, 2 * side)) for side in (-1.0, 1.0)]
        return np.nan_to_num(np.maximum(*shared), posinf=0.0)

    def _rises(self, dates: Array, deviations: float) -> Array:
        t = np.linspace(dates[:-1], dates[1:], _PARTS, endpoint=False).T.ravel()
        payoff = np.maximum(self._values(t, deviations), 0.0)
        line = np.interp(t, dates, np.maximum(self._values(dates, deviations), 0.0))
        slopes = np.diff(payoff, prepend=payoff[0], append=payoff[-1])
        is_peak = (slopes[:-1] > 0) & (slopes[1:] < 0)
        rises = (payoff - line).reshape(-1, _PARTS).max(axis=1)
        return np.where(is_peak.reshape(-1, _PARTS).any(axis=1), rises, 0.0)

    def _values(self, t: Array, deviations: float) -> Array:
        assert self._formula
        basket = self._problem.basket
        normals = partial(np.full, 1, deviations)
        assets, states = self._problem.model.likely_values(basket, self._option.maturity, normals)
        view = View(t, basket.value(assets), assets, states, compounding=1)
        scope = {**self._option.plain_scope(basket, view, self._formula.names), **self._clocks(t)}
        return broadcast(evaluate(self._formula, scope), t).ravel()

    def _clocks(self, t: Array) -> Scope:
        states = self._clockwork(t, 0.0)[1] if self._clockwork else {}
        running = {name: x for name, x in states.items() if numbers(x).ndim and name not in self._option.constants}
        return {"t": t, **running}

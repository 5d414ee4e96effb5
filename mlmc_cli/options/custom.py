"""A formula of the final values, and of the average, an extreme or the basket at given times. V_l = O(h²)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mlmc_cli.formula.evaluate import Scope, evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, where_positive
from mlmc_cli.options.asian import Average
from mlmc_cli.options.european import AtMaturity
from mlmc_cli.options.lookback import Extreme
from mlmc_cli.options.option import Market, Setting
from mlmc_cli.options.written import Written, by_asset, names_in, read_formula
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.estimator import Bridge, Estimator, View
from mlmc_cli.paths.grid import Grid
from mlmc_cli.paths.method import Demand
from mlmc_cli.reading.document.keys import FORMULA, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.limits import MAX_TIMES

QUANTITIES = ("average", "minimum", "maximum")
Values = tuple[Lanes, ...]


def read_payoff(section: Section, market: Market) -> list[str]:
    """Parses `payoff`, and gives the quantities of the path that it uses."""
    names = names_in(section, market, QUANTITIES)
    payoff = read_formula(section, "payoff", names, market, section.source.maturity or float("inf"))
    used = payoff.names.intersection(QUANTITIES).difference(market.states) if payoff else ()
    return ["at(t)"] * bool(payoff and payoff.times) + sorted(used)


@dataclass(frozen=True, kw_only=True)
class Custom(Written):
    payoff: Formula = key(FORMULA)

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        quantities, payoff = read_payoff(section, market), section.values["payoff"]
        if len(quantities) > 1:
            reason = "Each is drawn from its own law, not from their joint law, so a mix would give a wrong price."
            advice = "Use one of at(t), average, minimum and maximum; or, on dates, the type events."
            section.fault("payoff", f"uses {' and '.join(quantities)}. {reason} {advice}")
        elif payoff and len(payoff.times) > MAX_TIMES:
            advice = "Use fewer, or the type asian or events with dates."
            section.fault("payoff", f"has {len(payoff.times)} distinct times, and the limit is {MAX_TIMES}. {advice}")

    @property
    def formulas(self) -> Mapping[str, Formula]:
        return {"option.payoff": self.payoff}

    def _quantity(self, basket: Basket) -> str:
        return next((name for name in QUANTITIES if name in self.payoff.names and name not in basket.states), "")

    def demand(self, basket: Basket) -> Demand:
        quantity, payoff = self._quantity(basket), self.payoff
        return Demand(
            self.maturity,
            payoff.times,
            readable=True,
            horizon=float(np.diff(np.unique([0, *payoff.times, self.maturity])).min()),
            visited=len(payoff.times),
            between="" if not quantity else "average" if quantity == "average" else "extremes",
            growth=self.growth([payoff]),
            by_asset=by_asset([payoff]),
            fragile=payoff.partial,
        )

    def estimator(self, setting: Setting) -> Estimator[Any]:
        quantity, grid, times = self._quantity(setting.basket), setting.grid, self.payoff.times

        def paid(final: View, path: Scope) -> Lanes:
            floored = {name: setting.floor.under_basket(value) for name, value in path.items()}
            return evaluate(self.payoff, floored | self.scope(setting, final, self.payoff.names))

        if quantity == "average":
            return Average(grid, lambda final, average: paid(final, {quantity: average}))
        if quantity:
            return Extreme(setting, lambda final, x: paid(final, {quantity: x}), highest=quantity == "maximum")
        if times:
            return (_OnStops if grid.timeline.stopping else _OffBridges)(grid, paid, times)
        return AtMaturity(lambda final: paid(final, {}))


class _Dated(Estimator[Values]):
    """The basket at given times, which are distinct and in order."""

    def __init__(self, grid: Grid, payoff: Callable[[View, Scope], Lanes], times: Sequence[float]) -> None:
        self.grid, self.payoff, self.times = grid, payoff, times

    def start(self, view: View) -> Values:
        return (0.0,) * len(self.times)

    def value(self, memory: Values, final: View) -> Lanes:
        return final.worth * self.payoff(final, dict(zip(self.times, memory, strict=True)))


class _OnStops(_Dated):
    def visit(self, memory: Values, stop: Lanes, view: View) -> Values:
        places = self.grid.timeline.places(self.times).astype(float).tolist()
        return tuple(where_positive(abs(stop - place), x, view.basket) for place, x in zip(places, memory, strict=True))


class _OffBridges(_Dated):
    """Each date is drawn given the one before it in the same step."""

    def __init__(self, grid: Grid, payoff: Callable[[View, Scope], Lanes], times: Sequence[float]) -> None:
        super().__init__(grid, payoff, times)
        n, self._share = grid.locate(times)
        previous = np.where(np.diff(n, prepend=-1) == 0, np.roll(self._share, 1), 0.0)
        self._kept = (1 - self._share) / np.maximum(1 - previous, 1e-300)
        self._spread = np.sqrt(grid.lengths[0] * (self._share - previous) * self._kept)
        self._first = np.searchsorted(n, np.arange(grid.steps + 1)).astype(float)

    def step(self, memory: Values, bridge: Bridge) -> Values:
        block, n = self.grid.block, bridge.step.n
        first = block.lookup(self._first, n)

        def visit(k: Lanes, state: tuple[Lanes, Values]) -> tuple[Lanes, Values]:
            (deviation, values), m = state, first + k
            shock = bridge.volatility.shock(self.grid, m, len(self.times))
            deviation = block.lookup(self._kept, m) * deviation + block.lookup(self._spread, m) * shock
            s = bridge.start + block.lookup(self._share, m) * (bridge.end - bridge.start) + deviation
            return deviation, (*values[1:], s)  # each date is met once and in order, so all end in their places

        start: tuple[Lanes, Values] = 0.0, memory
        return block.repeat(block.lookup(self._first, n + 1) - first, visit, start)[1]

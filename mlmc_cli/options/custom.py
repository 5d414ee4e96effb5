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
from mlmc_cli.options.written import Written, names_in, read_formula, uses_single_assets
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Between, Capabilities, Demand, Observation, Regularity
from mlmc_cli.paths.estimator import Bridge, Estimator, View
from mlmc_cli.paths.grid import Grid
from mlmc_cli.reading.document.keys import FORMULA, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.limits import MAX_TIMES

QUANTITIES = ("average", "minimum", "maximum")
_BETWEEN: dict[str, Between] = {"": None, "average": "average", "minimum": "extremes", "maximum": "extremes"}
Values = tuple[Lanes, ...]


def read_payoff(section: Section, market: Market) -> list[str]:
    """Parses `payoff`, and gives the quantities of the path that it uses."""
    names = names_in(section, market, QUANTITIES)
    payoff = read_formula(section, "payoff", names, market, section.source.maturity or float("inf"))
    if not payoff:
        return []
    used = sorted(payoff.names.intersection(QUANTITIES).difference(market.states))
    return ["at(t)", *used] if payoff.times else used


@dataclass(frozen=True, kw_only=True)
class CustomOption(Written):
    payoff: Formula = key(
        FORMULA.means("A formula of the final values, and of one of at(t), average, minimum and maximum.")
    )

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        quantities = read_payoff(section, market)
        payoff = section.values["payoff"]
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
        """The quantity of the path that the payoff uses, or "". A state of that name hides it."""
        return next((name for name in QUANTITIES if name in self.payoff.names and name not in basket.states), "")

    def demand(self, basket: Basket) -> Demand:
        payoff = self.payoff
        return Demand(
            self.maturity,
            Observation(
                dates=payoff.times,
                between=_BETWEEN[self._quantity(basket)],
                single_assets=uses_single_assets([payoff]),
                shortest_horizon=float(np.diff(np.unique([0, *payoff.times, self.maturity])).min()),
            ),
            Regularity(growth=self.growth([payoff]), restricted_domain=payoff.partial),
            Capabilities(interpolates_dates=True, dates_drawn_singly=len(payoff.times)),
        )

    def estimator(self, setting: Setting) -> Estimator[Any]:
        quantity = self._quantity(setting.basket)
        grid = setting.grid
        times = self.payoff.times

        def paid(final: View, path: Scope) -> Lanes:
            floored = {name: setting.floor.under_basket(value) for name, value in path.items()}
            return evaluate(self.payoff, floored | self.scope(setting, final, self.payoff.names))

        if quantity == "average":
            return Average(grid, lambda final, average: paid(final, {quantity: average}))
        if quantity:
            return Extreme(setting, lambda final, x: paid(final, {quantity: x}), highest=quantity == "maximum")
        if times:
            kind = _ValuesOnStops if grid.timeline.stopping else _ValuesOffBridges
            return kind(grid, paid, times)
        return AtMaturity(lambda final: paid(final, {}))


class _ValuesAtTimes(Estimator[Values]):
    """The basket at given times, which are distinct and in order."""

    def __init__(self, grid: Grid, payoff: Callable[[View, Scope], Lanes], times: Sequence[float]) -> None:
        self.grid = grid
        self.payoff = payoff
        self.times = times

    def start(self, view: View) -> Values:
        return (0.0,) * len(self.times)

    def value(self, memory: Values, final: View) -> Lanes:
        return final.compounding * self.payoff(final, dict(zip(self.times, memory, strict=True)))


class _ValuesOnStops(_ValuesAtTimes):
    """Where a step ends on each of the times."""

    def visit(self, memory: Values, stop: Lanes, view: View) -> Values:
        places = self.grid.timeline.places(self.times).astype(float).tolist()
        return tuple(where_positive(abs(stop - place), x, view.basket) for place, x in zip(places, memory, strict=True))


class _ValuesOffBridges(_ValuesAtTimes):
    """Each date is drawn given the one before it in the same step, from the bridge of the paper's equation (7).

    From the share λ′ of a step to λ, the deviation from the straight line keeps the part k = (1 − λ)/(1 − λ′),
    and gains the variance b²h(λ − λ′)k.
    """

    def __init__(self, grid: Grid, payoff: Callable[[View, Scope], Lanes], times: Sequence[float]) -> None:
        super().__init__(grid, payoff, times)
        n, self._share = grid.locate(times)
        previous = np.where(np.diff(n, prepend=-1) == 0, np.roll(self._share, 1), 0.0)
        self._kept = (1 - self._share) / np.maximum(1 - previous, 1e-300)
        self._spread = np.sqrt(grid.lengths[0] * (self._share - previous) * self._kept)
        self._first_date = np.searchsorted(n, np.arange(grid.steps + 1)).astype(float)

    def step(self, memory: Values, bridge: Bridge) -> Values:
        block = self.grid.block
        n = bridge.step.n
        first = block.lookup(self._first_date, n)

        def visit(k: Lanes, state: tuple[Lanes, Values]) -> tuple[Lanes, Values]:
            deviation, values = state
            date = first + k
            shock = bridge.volatility.shock(self.grid, date, len(self.times))
            deviation = block.lookup(self._kept, date) * deviation + block.lookup(self._spread, date) * shock
            s = bridge.start + block.lookup(self._share, date) * (bridge.end - bridge.start) + deviation
            return deviation, (*values[1:], s)  # each date is met once and in order, so all end in their places

        start: tuple[Lanes, Values] = 0.0, memory
        return block.repeat(block.lookup(self._first_date, n + 1) - first, visit, start)[1]

"""A Lipschitz function of the final values and the minimum or maximum of each bridge.

V_l = O(h² log² h), by the paper's Theorem 3.15.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mlmc_cli.lanes import Lanes, maximum, minimum, positive, sqrt, where_positive
from mlmc_cli.options.option import (
    AMOUNT,
    FLOATING,
    RIGHT,
    STRIKE_OR_FLOATING,
    Option,
    Setting,
    vanilla,
    vanilla_growth,
)
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand, Observation, Regularity
from mlmc_cli.paths.dynamics import BRIDGE_STREAM
from mlmc_cli.paths.estimator import Bridge, Estimator, View
from mlmc_cli.reading.calendar.times import dates_key
from mlmc_cli.reading.document.keys import key
from mlmc_cli.reading.limits import MAX_STOPS

Payoff = Callable[[View, Lanes], Lanes]  # of the final values and the extreme


@dataclass(frozen=True, kw_only=True)
class Lookback(Option):
    right: str = key(RIGHT)
    strike: float | str = key(
        STRIKE_OR_FLOATING.optional(FLOATING).means("The strike, or `floating` for the extreme in its place.")
    )
    dates: tuple[float, ...] | None = key(
        dates_key(MAX_STOPS, "The extreme so far goes under option.extreme.")
        .extra()
        .means("The dates on which the extreme is watched. Without them it is watched all the time.")
    )
    extreme: float | None = key(AMOUNT.extra().means("The minimum or the maximum so far."))

    def demand(self, basket: Basket) -> Demand:
        growth = vanilla_growth(self.right, self.strike, basket)
        observes = Observation(dates=self.dates) if self.dates else Observation(between="extremes")
        return Demand(self.maturity, observes, Regularity(growth=growth))

    def estimator(self, setting: Setting) -> Estimator[Lanes]:
        highest = (self.right == "call") != (self.strike == FLOATING)

        def payoff(final: View, extreme: Lanes) -> Lanes:
            return vanilla(self.right, self.strike, setting.floor.under_basket(final.basket), extreme)

        if self.dates:
            return ExtremeOnStops(setting, payoff, self.dates, highest=highest, so_far=self.extreme)
        return Extreme(setting, payoff, highest=highest, so_far=self.extreme)


class Extreme(Estimator[Lanes]):
    """Over the option's life. The memory is on the scale of the bridges."""

    def __init__(self, setting: Setting, payoff: Payoff, *, highest: bool, so_far: float | None = None) -> None:
        self.setting = setting
        self.payoff = payoff
        self.highest = highest
        self.so_far = so_far
        self.pick = maximum if highest else minimum

    def start(self, view: View) -> Lanes:
        return self.setting.scale.of(view.basket)

    def step(self, memory: Lanes, bridge: Bridge) -> Lanes:
        """A bridge's extreme is ½(S_n + S_{n+1} ± √((S_{n+1} − S_n)² − 2b²h log U)), with U uniform.

        That is the paper's Lemma 3.4, and its equations (15) and (16) for the fine and the coarse path.
        """
        minus_log_u = bridge.step.draw(BRIDGE_STREAM, exponential=True, summed=False)
        rise = bridge.end - bridge.start
        reach = sqrt(rise * rise + 2 * bridge.step.h * positive(bridge.volatility.variance) * minus_log_u)
        ends = bridge.start + bridge.end
        return self.pick(0.5 * (ends + reach if self.highest else ends - reach), memory)

    def value(self, memory: Lanes, final: View) -> Lanes:
        extreme = self.setting.floor.under_basket(self.setting.scale.inverse(memory))
        return final.compounding * self.payoff(
            final, extreme if self.so_far is None else self.pick(extreme, self.so_far)
        )


class ExtremeOnStops(Extreme):
    """Over dates on which the steps end. The memory is a value of the basket."""

    def __init__(
        self, setting: Setting, payoff: Payoff, dates: Sequence[float], *, highest: bool, so_far: float | None
    ) -> None:
        super().__init__(setting, payoff, highest=highest, so_far=so_far)
        self._watched = setting.grid.timeline.count(dates)

    def start(self, view: View) -> Lanes:
        return view.basket if self.so_far is None else self.so_far

    def visit(self, memory: Lanes, stop: Lanes, view: View) -> Lanes:
        return where_positive(self.setting.grid.at(self._watched, stop), self.pick(view.basket, memory), memory)

    def value(self, memory: Lanes, final: View) -> Lanes:
        return final.compounding * self.payoff(final, memory)

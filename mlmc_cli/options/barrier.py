"""A payoff of the final values, times the chance that the bridges stay clear of the barrier.

That is f(S_N) Π(1 − p_n), with the p_n of the paper's equation (21). V_l = o(h^(3/2 − δ)), by its Theorem 3.17.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.formula.evaluate import ROUNDING, evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, numbers, value_and_slope, where_positive
from mlmc_cli.options.crossing import clear_between, clear_of, jointly
from mlmc_cli.options.custom import read_payoff
from mlmc_cli.options.european import AtMaturity
from mlmc_cli.options.option import AMOUNT, RIGHT, STRIKE, Market, Setting, vanilla, vanilla_growth
from mlmc_cli.options.written import EXTREMES, Written, check_initial, is_asset_name, uses_single_assets
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Capabilities, Demand, Observation, Regularity, Threshold
from mlmc_cli.paths.dynamics import Floor
from mlmc_cli.paths.estimator import Bridge, Estimator, View
from mlmc_cli.reading.calendar.times import WINDOW, dates_key
from mlmc_cli.reading.document.keys import FORMULA, Key, key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple, has_per_cent
from mlmc_cli.reading.limits import MAX_STOPS
from mlmc_cli.records import AgendaItem

_KNOCKS = ("down-and-out", "down-and-in", "up-and-out", "up-and-in", "double-out", "double-in")
_UNLIKELY_SHARE = 5  # times the initial value: such a barrier is a price, or a per cent without its sign
Memory = tuple[Lanes, Lanes]  # the chance of no hit so far, and the rebates paid


class _Side(NamedTuple):
    """One barrier."""

    level: float  # moved a hair towards the paths, so that a value that misses it by rounding alone has knocked
    down: bool  # whether it lies below the paths


@dataclass(frozen=True, kw_only=True)
class Barrier(Written):
    knock: str = key(Key("name", names=_KNOCKS).means("Where the barrier lies, and what a hit does."))
    barrier: tuple[float, ...] = key(
        AMOUNT._replace(most=2, make=as_tuple).means("Its level, or [low, high] for a double one.")
    )
    right: str = key(RIGHT)
    strike: float = key(STRIKE)
    payoff: Formula | None = key(
        FORMULA.extra().means("A formula of the final values, in place of `right` and `strike`.")
    )
    rebate: float = key(
        AMOUNT.optional(0.0).means("A knock-out pays it at the hit, and a knock-in that was never hit at maturity.")
    )
    dates: tuple[float, ...] | None = key(
        dates_key(MAX_STOPS, "Give only the dates still to come.")
        .extra()
        .means("The dates on which the barrier is watched. Without them it is watched all the time.")
    )
    window: tuple[float, float] | None = key(
        WINDOW.extra().means("[from, to]: a continuous barrier is watched in that time alone.")
    )
    watch: str = key(
        Key("name", names=("basket", *EXTREMES))
        .extra("basket")
        .means("What meets the barrier: the basket, or its worst or best asset as a share of `basket.initial`.")
    )

    @classmethod
    def keys(cls, section: Section) -> tuple[Mapping[str, Key], str]:
        if "payoff" not in section.nodes:
            return keys_of(cls), " without a payoff"
        return {name: key for name, key in keys_of(cls).items() if name not in ("right", "strike")}, " with a payoff"

    @classmethod
    def defaults_to_auto(cls, section: Section) -> bool:
        return "dates" in section.nodes

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        if quantities := read_payoff(section, market):
            cause = f"uses {' and '.join(quantities)}, but a barrier option's payoff sees only the final values."
            section.fault("payoff", f"{cause} Use only S, S1, S2, ..., or choose the type custom or events.")
        _check_levels(section)
        _check_watch(section, market)
        if "window" in section.nodes and "dates" in section.nodes:
            advice = "Remove one. For dates within a window, write them like {every: daily, from: 6M, to: 9M}."
            section.fault("window", f"is for a barrier that is watched all the time, but it has `dates`. {advice}")

    @property
    def formulas(self) -> Mapping[str, Formula]:
        return {"option.payoff": self.payoff} if self.payoff else {}

    @property
    def out(self) -> bool:
        return self.knock.endswith("out")

    @property
    def sides(self) -> list[_Side]:
        low = _Side(self.barrier[0] + ROUNDING * abs(self.barrier[0]), down=True)
        high = _Side(self.barrier[-1] - ROUNDING * abs(self.barrier[-1]), down=False)
        if self.knock.startswith("double"):
            return [low, high]
        return [low if self.knock.startswith("down") else high]

    @property
    def watches_basket(self) -> bool:
        return self.watch not in EXTREMES

    @property
    def watched_times(self) -> tuple[float, ...]:
        """Its dates, or else the two times between which it is watched."""
        return self.dates or self.window or (0.0, self.maturity)

    def agenda(self, basket: Basket) -> list[AgendaItem]:
        if not self.window:
            return super().agenda(basket)
        return [AgendaItem(self.window[0], "the window opens"), AgendaItem(self.window[1], "the window closes")]

    def demand(self, basket: Basket) -> Demand:
        observes = Observation(
            dates=self.dates or self.window or (),
            between=None if self.dates else "extremes",
            single_assets=not self.watches_basket or uses_single_assets(self.formulas.values()),
        )
        smoothed = self.barrier if self.watches_basket and not self.dates else ()
        payoff = Regularity(
            growth=self._growth(basket),
            discontinuous=bool(self.dates),
            smoothed_thresholds=tuple(Threshold("barrier", level, throughout=True) for level in smoothed),
            restricted_domain=bool(self.payoff and self.payoff.partial),
        )
        return Demand(self.maturity, observes, payoff, Capabilities(bridge_bias_order=self._bridge_bias_order(basket)))

    def _growth(self, basket: Basket) -> float:
        knocked_out_above = self.out and self.watches_basket and basket.long_only and not self.sides[-1].down
        watched_at_maturity = self.watched_times[-1] == self.maturity
        if knocked_out_above and watched_at_maturity:
            return 0.0
        return self.growth([self.payoff]) if self.payoff else vanilla_growth(self.right, self.strike, basket)

    def _bridge_bias_order(self, basket: Basket) -> float:
        if self.dates:
            return math.inf
        if not self.watches_basket:  # the assets' joint chance is approximate
            return 0.5 if basket.assets > 1 else 1.0
        if self.out and self.rebate != 0:  # it is paid in the middle of the step, not at the hit
            return 1.0
        return math.inf

    def estimator(self, setting: Setting) -> Estimator[Any]:
        if self._out_of_reach(setting.floor):
            return AtMaturity(lambda final: self.paid(setting, final) if self.out else self.rebate)
        if self.dates:
            return _OnDates(self, setting, self.dates)
        return _OfBasket(self, setting) if self.watches_basket else _OfAssets(self, setting)

    def decided(self, basket: Basket, floor: Floor) -> bool:
        if not self.out:
            return self._out_of_reach(floor)
        watched_at_start = self.watched_times[0] == 0
        return watched_at_start and not numbers(self.clear(basket, basket.spot)).any()

    def _out_of_reach(self, floor: Floor) -> bool:
        """Whether only the scheme's bridges could hit it."""
        return self.knock.startswith("down") and self.watches_basket and floor.above(self.barrier[0])

    def clear(self, basket: Basket, assets: Lanes) -> Lanes:
        """1 or 0. A value on the barrier has knocked."""
        x = basket.value(assets) if self.watches_basket else EXTREMES[self.watch](assets / basket.initial)
        clear: Lanes = 1.0
        for level, down in self.sides:
            distance = x - level if down else level - x
            clear = where_positive(distance, clear, 0.0)
        return clear

    def paid(self, setting: Setting, final: View) -> Lanes:
        """The payoff at maturity, were there no barrier."""
        if self.payoff:
            return evaluate(self.payoff, self.scope(setting, final, self.payoff.names))
        return vanilla(self.right, self.strike, final.basket, final.basket)


def _check_levels(section: Section) -> None:
    knock = section.values["knock"]
    levels = as_tuple(section.values["barrier"])
    if not knock or not levels:
        return
    if knock.startswith("double"):
        if not levels[0] < levels[-1]:
            section.fault("barrier", f"must be [low, high] for {knock}, with the lower barrier first.")
    elif len(levels) > 1:
        section.fault("barrier", f"has two values, but {knock} has one barrier. For two, use double-out or double-in.")


def _check_watch(section: Section, market: Market) -> None:
    watch = section.values["watch"]
    levels = as_tuple(section.values["barrier"])
    payoff = section.values["payoff"]
    if watch in EXTREMES:
        check_initial(section, "watch", f"is {watch}", market)
        section.keys["barrier"] = section.keys["barrier"]._replace(amount=False)
        if levels and levels[0] >= _UNLIKELY_SHARE and not has_per_cent(section.nodes["barrier"]):
            cause = f"is {levels[0]:g} times basket.initial, since {watch} is watched."
            section.warn("barrier", f"{cause} For 70%, write 0.7.")
    elif "watch" not in section.nodes and market.assets > 1 and payoff and _names_assets(payoff):
        advice = "For the worst or best asset, add `watch: worst` or `best`; `watch: basket` silences this."
        section.warn("payoff", f"uses single assets, but the barrier watches the basket. {advice}")


def _names_assets(payoff: Formula) -> bool:
    return any(name in EXTREMES or is_asset_name(name) for name in payoff.names)


class _Watch(Estimator[Memory]):
    """What the ways of watching a barrier share."""

    def __init__(self, option: Barrier, setting: Setting) -> None:
        self.option = option
        self.setting = setting
        self.rebate_at_hit = option.out and option.rebate != 0

    def start(self, view: View) -> Memory:
        if self.option.watched_times[0] > 0:
            return 1.0, 0.0
        return self.after((1.0, 0.0), self.option.clear(self.setting.basket, view.assets), view.compounding)

    def visit(self, memory: Memory, stop: Lanes, view: View) -> Memory:
        """A path that is beyond the barrier when the window opens has its rebate then, and not half a step later."""
        if not (self.option.window and self.rebate_at_hit):
            return memory
        grid = self.setting.grid
        opens = grid.at(grid.timeline.count(self.option.window[:1]), stop)
        clear = self.option.clear(self.setting.basket, view.assets)
        return self.after(memory, where_positive(opens, clear, 1.0), view.compounding)

    def within_window(self, bridge: Bridge, chance: Lanes) -> Lanes:
        """The chance to clear the bridge, or 1 where nobody watches. The window's ends are stops."""
        if not self.option.window:
            return chance
        grid = self.setting.grid
        opens, closes = grid.timeline.places(self.option.window)
        watched = np.zeros(grid.timeline.spans)
        watched[opens:closes] = 1.0
        return where_positive(grid.at(watched, bridge.step.span), chance, 1.0)

    def after(self, memory: Memory, chance: Lanes, compounding: Lanes) -> Memory:
        """Of a stretch that the path clears with this chance. A knock-out pays its rebate at the hit."""
        clear, paid = memory
        still_clear = clear * chance
        if self.rebate_at_hit:
            paid = paid + self.option.rebate * compounding * (clear - still_clear)
        return still_clear, paid

    def value(self, memory: Memory, final: View) -> Lanes:
        option = self.option
        clear, paid = memory
        alive = clear if option.out else 1 - clear
        value = final.compounding * where_positive(abs(alive), alive * option.paid(self.setting, final), 0.0)
        if not option.rebate:
            return value
        if option.out:
            return value + paid
        return value + final.compounding * option.rebate * clear  # a knock-in that never hit pays it at maturity


class _OfBasket(_Watch):
    """The basket, at all times."""

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        levels = [self.setting.scale.of(side.level) for side in self.option.sides]
        if len(levels) > 1:
            chance = clear_between(bridge, *levels)
        else:
            chance = clear_of(bridge, levels[0], down=self.option.sides[0].down)
        chance = self.within_window(bridge, chance)
        return self.after(memory, chance, bridge.compounding() if self.rebate_at_hit else 0)


class _OfAssets(_Watch):
    """The worst or the best of the assets, each on a bridge of its own."""

    def _chances(self, bridge: Bridge) -> list[Lanes]:
        scale = self.setting.scale
        initial = self.setting.basket.initial
        return [clear_of(bridge, scale.of(level * initial), down=down) for level, down in self.option.sides]

    def _joint(self, chances: list[Lanes]) -> Lanes:
        joint: Lanes = 1
        for chance, (_, down) in zip(chances, self.option.sides, strict=True):
            any_asset_knocks = down == (self.option.watch == "worst")
            joint = joint * jointly(chance, every=any_asset_knocks)
        return joint

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        chance = self.within_window(bridge, self._joint(self._chances(bridge.each())))
        return self.after(memory, chance, bridge.compounding())

    def coarse_step(self, memory: Memory, first: Bridge, second: Bridge) -> Memory:
        """The midpoints are correlated, so the two halves' joint chances lack the mean of the whole step's. Each
        asset's own do have it, and so they enter to first order only."""
        first = first.each()
        second = second.each()
        whole = self._chances(first._replace(step=first.step._replace(h=2 * first.step.h), end=second.end))
        gaps = [a * b - c for a, b, c in zip(self._chances(first), self._chances(second), whole, strict=True)]
        joint, slope = value_and_slope(lambda x: self._joint([c + x * d for c, d in zip(whole, gaps, strict=True)]), 0)
        chance = self.within_window(first, joint if slope is None else joint + slope)
        return self.after(memory, chance, first.compounding())


class _OnDates(_Watch):
    """On dates only, each of which is a stop."""

    def __init__(self, option: Barrier, setting: Setting, dates: Sequence[float]) -> None:
        super().__init__(option, setting)
        self._watched = setting.grid.timeline.count(dates)

    def start(self, view: View) -> Memory:
        return 1.0, 0.0

    def visit(self, memory: Memory, stop: Lanes, view: View) -> Memory:
        clear = self.option.clear(self.setting.basket, view.assets)
        return self.after(
            memory, where_positive(self.setting.grid.at(self._watched, stop), clear, 1.0), view.compounding
        )

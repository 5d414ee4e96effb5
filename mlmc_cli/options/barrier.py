"""A payoff of the final values, times the chance that the bridges stay clear of the barrier. V_l = o(h^(3/2 − δ))."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, numbers, value_and_slope, where_positive
from mlmc_cli.options.crossing import clear_between, clear_of, jointly
from mlmc_cli.options.custom import read_payoff
from mlmc_cli.options.european import AtMaturity
from mlmc_cli.options.option import AMOUNT, RIGHT, Market, Setting, vanilla, vanilla_growth
from mlmc_cli.options.written import EXTREMES, Written, by_asset, check_initial
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.dynamics import Floor
from mlmc_cli.paths.estimator import ROUNDING, Bridge, Estimator, View
from mlmc_cli.paths.method import Demand, Edge
from mlmc_cli.reading.calendar.times import dates_key
from mlmc_cli.reading.document.keys import FORMULA, Key, key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple, has_per_cent
from mlmc_cli.reading.limits import MAX_STOPS

_KNOCKS = ("down-and-out", "down-and-in", "up-and-out", "up-and-in", "double-out", "double-in")
_UNLIKELY_SHARE = 5  # times the initial value: such a barrier is a price, or a per cent without its sign
Memory = tuple[Lanes, Lanes]  # the chance of no hit so far, and the rebates paid


@dataclass(frozen=True, kw_only=True)
class Barrier(Written):
    knock: str = key(Key("name", names=_KNOCKS))
    barrier: tuple[float, ...] = key(AMOUNT._replace(most=2, make=as_tuple))
    right: str = key(RIGHT)
    strike: float = key(AMOUNT)
    payoff: Formula | None = key(FORMULA.extra())
    rebate: float = key(AMOUNT.optional(0.0))
    dates: tuple[float, ...] | None = key(dates_key(MAX_STOPS, "Give only the dates still to come.").extra())
    watch: str = key(Key("name", names=("basket", *EXTREMES)).extra("basket"))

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
        knock, levels, payoff = section.values["knock"], as_tuple(section.values["barrier"]), section.values["payoff"]
        if knock and levels and knock.startswith("double") and not levels[0] < levels[-1]:
            section.fault("barrier", f"must be [low, high] for {knock}, with the lower barrier first.")
        elif knock and len(levels) > 1 and not knock.startswith("double"):
            section.fault(
                "barrier", f"has two values, but {knock} has one barrier. For two, use double-out or double-in."
            )
        if (watch := section.values["watch"]) in EXTREMES:
            check_initial(section, "watch", f"is {watch}", market)
            section.keys["barrier"] = section.keys["barrier"]._replace(amount=False)
            if levels and levels[0] >= _UNLIKELY_SHARE and not has_per_cent(section.nodes["barrier"]):
                section.warn(
                    "barrier", f"is {levels[0]:g} times basket.initial, since {watch} is watched. For 70%, write 0.7."
                )
        elif "watch" not in section.nodes and market.assets > 1 and payoff and _names_assets(payoff):
            advice = "For the worst or best asset, add `watch: worst` or `best`; `watch: basket` silences this."
            section.warn("payoff", f"uses single assets, but the barrier watches the basket. {advice}")

    @property
    def formulas(self) -> Mapping[str, Formula]:
        return {"option.payoff": self.payoff} if self.payoff else {}

    @property
    def out(self) -> bool:
        return self.knock.endswith("out")

    @property
    def sides(self) -> list[tuple[float, bool]]:
        """Each barrier, and whether it lies below."""
        return list(zip(self.barrier, (not self.knock.startswith("up"), False), strict=False))

    def demand(self, basket: Basket) -> Demand:
        on_basket = self.watch not in EXTREMES
        growth = self.growth([self.payoff]) if self.payoff else vanilla_growth(self.right, self.strike, basket)
        capped = self.out and on_basket and basket.long_only and not self.sides[-1][1]
        return Demand(
            self.maturity,
            self.dates or (),
            between="" if self.dates else "extremes",
            inexact=not self.dates and (not on_basket or (self.out and self.rebate != 0)),
            rough=not self.dates and not on_basket and basket.assets > 1,
            growth=0.0 if capped and (self.dates or (self.maturity,))[-1] == self.maturity else growth,
            by_asset=not on_basket or by_asset(self.formulas.values()),
            fragile=bool(self.payoff and self.payoff.partial),
            jumps=bool(self.dates),
            edges=tuple(Edge("barrier", level, True) for level in self.barrier if on_basket and not self.dates),
        )

    def estimator(self, setting: Setting) -> Estimator[Any]:
        if self._out_of_reach(setting.floor):
            return AtMaturity(lambda final: self.paid(setting, final) if self.out else self.rebate)
        if self.dates:
            return _OnStops(self, setting, self.dates)
        return (_OfAssets if self.watch in EXTREMES else _OfBasket)(self, setting)

    def decided(self, basket: Basket, floor: Floor) -> bool:
        if not self.out:
            return self._out_of_reach(floor)
        return not (self.dates or (0,))[0] and not numbers(self.clear(basket, basket.spot)).any()

    def _out_of_reach(self, floor: Floor) -> bool:
        """Whether only the scheme's bridges could hit it."""
        return self.knock.startswith("down") and self.watch not in EXTREMES and floor.above(self.barrier[0])

    def clear(self, basket: Basket, assets: Lanes) -> Lanes:
        """1 or 0. A value on the barrier has knocked, also where it misses it by rounding."""
        x = EXTREMES[self.watch](assets / basket.initial) if self.watch in EXTREMES else basket.value(assets)
        clear: Lanes = 1.0
        for level, down in self.sides:
            clear = where_positive((x - level if down else level - x) - ROUNDING * abs(level), clear, 0.0)
        return clear

    def paid(self, setting: Setting, final: View) -> Lanes:
        if self.payoff:
            return evaluate(self.payoff, self.scope(setting, final, self.payoff.names))
        return vanilla(self.right, self.strike, final.basket, final.basket)


def _names_assets(payoff: Formula) -> bool:
    return any(name in EXTREMES or (name[0] == "S" and name[1:].isdigit()) for name in payoff.names)


class _Watch(Estimator[Memory]):
    def __init__(self, option: Barrier, setting: Setting) -> None:
        self.option, self.setting, self.rebated = option, setting, option.out and option.rebate != 0

    def start(self, view: View) -> Memory:
        return self.after((1.0, 0.0), self.option.clear(self.setting.basket, view.assets), view.worth)

    def after(self, memory: Memory, chance: Lanes, worth: Lanes) -> Memory:
        """Of a stretch that the path clears with this chance. A knock-out pays its rebate at the hit."""
        clear, paid = memory
        still_clear = clear * chance
        return still_clear, paid + self.option.rebate * worth * (clear - still_clear) if self.rebated else paid

    def value(self, memory: Memory, final: View) -> Lanes:
        option, (clear, paid) = self.option, memory
        alive = clear if option.out else 1 - clear
        value = final.worth * where_positive(abs(alive), alive * option.paid(self.setting, final), 0.0)
        return value + (paid if option.out else final.worth * option.rebate * clear) if option.rebate else value


class _OfBasket(_Watch):
    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        levels, down = [self.setting.scale.of(level) for level in self.option.barrier], self.option.sides[0][1]
        chance = clear_between(bridge, *levels) if len(levels) > 1 else clear_of(bridge, levels[0], down)
        return self.after(memory, chance, bridge.worth() if self.rebated else 0)


class _OfAssets(_Watch):
    """The worst or the best of the assets, each on a bridge of its own."""

    def _chances(self, bridge: Bridge) -> list[Lanes]:
        scale, initial = self.setting.scale, self.setting.basket.initial
        return [clear_of(bridge, scale.of(level * initial), down) for level, down in self.option.sides]

    def _joint(self, chances: list[Lanes]) -> Lanes:
        joint: Lanes = 1
        for chance, (_, down) in zip(chances, self.option.sides, strict=True):
            joint = joint * jointly(chance, every=down == (self.option.watch == "worst"))
        return joint

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        return self.after(memory, self._joint(self._chances(bridge.each())), bridge.worth())

    def double_step(self, memory: Memory, first: Bridge, second: Bridge) -> Memory:
        """The midpoints are correlated, so the two halves' joint chances lack the mean of the whole step's. Each
        asset's own do have it, and so they enter to first order only."""
        first, second = first.each(), second.each()
        whole = self._chances(first._replace(step=first.step._replace(h=2 * first.step.h), end=second.end))
        gaps = [a * b - c for a, b, c in zip(self._chances(first), self._chances(second), whole, strict=True)]
        joint, slope = value_and_slope(lambda x: self._joint([c + x * d for c, d in zip(whole, gaps, strict=True)]), 0)
        return self.after(memory, joint if slope is None else joint + slope, first.worth())


class _OnStops(_Watch):
    def __init__(self, option: Barrier, setting: Setting, dates: Sequence[float]) -> None:
        super().__init__(option, setting)
        self._watched = setting.grid.timeline.count(dates)

    def start(self, view: View) -> Memory:
        return 1.0, 0.0

    def visit(self, memory: Memory, stop: Lanes, view: View) -> Memory:
        clear = self.option.clear(self.setting.basket, view.assets)
        return self.after(memory, where_positive(self.setting.grid.at(self._watched, stop), clear, 1.0), view.worth)

"""A call, a put or a formula that its holder may exercise on given dates, and at maturity. See docs/exercise.md."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, positive, where_positive
from mlmc_cli.options.choices import HOLDER, MAX_EXERCISE_DATES, Choosing, Standing
from mlmc_cli.options.custom import QUANTITIES
from mlmc_cli.options.option import RIGHT, STRIKE, Market, Setting, vanilla_growth
from mlmc_cli.options.written import Written, names_in, read_formula, uses_single_assets
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand, Observation, Regularity
from mlmc_cli.paths.estimator import View
from mlmc_cli.reading.calendar.times import dates_key
from mlmc_cli.reading.document.keys import FORMULA, Key, key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.records import AgendaItem

_DATES = dates_key(MAX_EXERCISE_DATES, "Give only the dates still to come.")


@dataclass(frozen=True, kw_only=True)
class Exercisable(Written):
    """What the types `bermudan` and `american` share: the payoff."""

    right: str = key(RIGHT)
    strike: float = key(STRIKE)
    payoff: Formula | None = key(
        FORMULA.extra().means("What exercise pays, as a formula, in place of `right` and `strike`.")
    )

    @classmethod
    def keys(cls, section: Section) -> tuple[Mapping[str, Key], str]:
        if "payoff" not in section.nodes:
            return keys_of(cls), " without a payoff"
        return {name: key for name, key in keys_of(cls).items() if name not in ("right", "strike")}, " with a payoff"

    @classmethod
    def defaults_to_auto(cls, section: Section) -> bool:
        return True

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        names = names_in(section, market, ["t", *QUANTITIES])
        payoff = read_formula(section, "payoff", names, market)
        if payoff and (used := sorted(payoff.names.intersection(QUANTITIES).difference(market.states))):
            cause = f"uses {' and '.join(used)}, but it sees only the values at the time of exercise."
            section.fault("payoff", f"{cause} Keep the past in a variable of the type events, with `exercise: holder`.")

    @property
    def chooser(self) -> str:
        return HOLDER

    @property
    def formulas(self) -> Mapping[str, Formula]:
        return {"option.payoff": self.payoff} if self.payoff else {}

    @property
    def exercise_dates(self) -> tuple[float, ...]:
        return (self.maturity,)

    def demand(self, basket: Basket) -> Demand:
        payoff = self.payoff
        return Demand(
            self.maturity,
            Observation(dates=self.exercise_dates, single_assets=uses_single_assets(self.formulas.values())),
            Regularity(
                growth=self.growth([payoff]) if payoff else vanilla_growth(self.right, self.strike, basket),
                discontinuous=True,  # where the rule changes its mind
                restricted_domain=bool(payoff and payoff.partial),
            ),
        )

    def estimator(self, setting: Setting) -> "_ExerciseValue":
        return _ExerciseValue(self, setting)


@dataclass(frozen=True, kw_only=True)
class Bermudan(Exercisable):
    dates: tuple[float, ...] = key(_DATES.means("The dates on which the holder may exercise, beside the maturity."))

    @property
    def exercise_dates(self) -> tuple[float, ...]:
        return tuple(sorted({*self.dates, self.maturity}))

    def agenda(self, basket: Basket) -> list[AgendaItem]:
        times = [time for time in self.dates if time < self.maturity * (1 - 1e-12)]
        return [AgendaItem(time, "the holder may exercise") for time in (*times, self.maturity)]


class _ExerciseValue(Choosing[Lanes]):
    """The memory is what exercise on the latest stop would pay. The holder never takes 0 or less."""

    def __init__(self, option: Exercisable, setting: Setting) -> None:
        self._option = option
        self._setting = setting
        self._due = setting.grid.timeline.count(option.exercise_dates)

    def start(self, view: View) -> Lanes:
        return 0.0

    def visit(self, memory: Lanes, stop: Lanes, view: View) -> Lanes:
        return where_positive(self._setting.grid.at(self._due, stop), view.compounding * self._payoff(view), 0.0)

    def _payoff(self, view: View) -> Lanes:
        option = self._option
        if option.payoff:
            return evaluate(_without_floor(option.payoff), option.scope(self._setting, view, option.payoff.names))
        basket = self._setting.floor.under_basket(view.basket)
        return basket - option.strike if option.right == "call" else option.strike - basket

    def standing(self, memory: Lanes) -> Standing:
        return Standing(paid=0.0, alive=1.0, open=where_positive(memory, 1.0, 0.0), exercise_value=memory)

    def value(self, memory: Lanes, final: View) -> Lanes:
        return positive(memory)


def _without_floor(payoff: Formula) -> Formula:
    """x for max(x, 0). The holder's choice is that floor, and x is the better regressor without its kink."""
    root = payoff.root
    kept = tuple(term for term in root.args if term.kind != "number" or term.number != 0)
    if root.kind != "max" or not kept:
        return payoff
    return replace(payoff, root=kept[0] if len(kept) == 1 else root._replace(args=kept))

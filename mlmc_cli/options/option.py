"""What every option type has, and what it may know of the market."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, positive
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Floor, Scale
from mlmc_cli.paths.estimator import Estimator, View
from mlmc_cli.paths.grid import Grid
from mlmc_cli.reading.calendar.times import CALENDAR
from mlmc_cli.reading.document.keys import Key, key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.records import AgendaItem

RIGHT = Key("name", names=("call", "put")).optional("call").means("Whether it is a call or a put.")
AMOUNT = Key(amount=True)
STRIKE = AMOUNT.means("The strike.")
FLOATING = "floating"
STRIKE_OR_FLOATING = AMOUNT._replace(names=(FLOATING,))


class Market(NamedTuple):
    """What an option may know of the model and the basket while its keys are read."""

    assets: int
    states: tuple[str, ...]  # that a formula may name
    initial: tuple[float, ...]  # empty where a fault hides it
    parameters: Mapping[str, tuple[float, ...]]  # the model's, with one value or one for each asset
    discounts_by_path: bool = False  # whether each path has a discount factor of its own


class Setting(NamedTuple):
    """What an estimator may know of the level on which it runs."""

    grid: Grid
    basket: Basket
    scale: Scale
    floor: Floor
    rate: Curve  # that discounts all paths alike


@dataclass(frozen=True, kw_only=True)
class Option(ABC):
    """A type of contract. Each field is a key of the section `option`."""

    maturity: float = key(CALENDAR["maturity"])

    dated_outputs: ClassVar[tuple[str, ...]] = ()  # the names of the outputs that its estimator gives for each date

    @classmethod
    def keys(cls, section: Section) -> tuple[Mapping[str, Key], str]:
        """The keys to read from `section`, and for messages any words that follow the type's name."""
        return keys_of(cls), ""

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        """Checks the values of `section` against each other and the `market`, and parses the formulas."""
        return  # most types have nothing to check

    @classmethod
    def defaults_to_auto(cls, section: Section) -> bool:
        """Whether the scheme is `auto` unless one is given."""
        return False

    @property
    def chooser(self) -> str | None:
        """The side that may end the contract early, if any. Its estimator is then a `Choosing`."""
        return None

    @property
    def formulas(self) -> Mapping[str, Formula]:
        """The user's own, each under the name that a message gives it."""
        return {}

    @property
    def constants(self) -> Mapping[str, float]:
        """The named numbers in them."""
        return {}

    @property
    def boundaries(self) -> Sequence[Formula]:
        """Those of its formulas that are conditions, and watched all the time."""
        return ()

    def boundary_scope(self, basket: Basket, view: View) -> Mapping[str, Lanes]:
        """The values of their names on the path that `view` shows."""
        return {}

    @abstractmethod
    def demand(self, basket: Basket) -> Demand:
        """What the contract, written on `basket`, asks of the paths. The model chooses its dynamics by it."""

    @abstractmethod
    def estimator(self, setting: Setting) -> Estimator[Any]:
        """What turns a path into a payoff, on the level that `setting` describes."""

    def agenda(self, basket: Basket) -> list[AgendaItem]:
        """What happens when, for `mlmc explain`."""
        observed = [AgendaItem(time, "observed") for time in self.demand(basket).observes.dates]
        return observed or [AgendaItem(self.maturity, "maturity")]

    def decided(self, basket: Basket, floor: Floor) -> bool:
        """Whether all paths of `basket` pay the same, given that they stay above `floor`."""
        return False


def vanilla(right: str, strike: float | str, final: Lanes, quantity: Lanes) -> Lanes:
    """A call or put on a `quantity` of the path. Where the strike floats, that is the strike, against `final`."""
    underlying = final if isinstance(strike, str) else quantity
    level = quantity if isinstance(strike, str) else strike
    return positive(underlying - level if right == "call" else level - underlying)


def vanilla_growth(right: str, strike: float | str, basket: Basket) -> float:
    """The power of S with which that payoff grows."""
    bounded = right == "put" and strike != FLOATING and basket.long_only
    return 0.0 if bounded else 1.0

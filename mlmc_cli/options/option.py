"""What every option type has, and what it may know of the market."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, positive
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Floor, Scale
from mlmc_cli.paths.estimator import Estimator
from mlmc_cli.paths.grid import Grid
from mlmc_cli.reading.document.keys import Key, key, keys_of
from mlmc_cli.reading.document.sections import Section

RIGHT = Key("name", names=("call", "put")).optional("call")
AMOUNT = Key(amount=True)
FLOATING = "floating"
STRIKE_OR_FLOATING = AMOUNT._replace(names=(FLOATING,))


class Market(NamedTuple):
    """While the keys are read."""

    assets: int
    states: tuple[str, ...]  # that a formula may name
    initial: tuple[float, ...]  # empty where a fault hides it


class Setting(NamedTuple):
    """While a level is traced."""

    grid: Grid
    basket: Basket
    scale: Scale
    floor: Floor


@dataclass(frozen=True, kw_only=True)
class Option:
    """Each field is a key of the section `option`."""

    maturity: float = key(Key())

    dated_outputs: ClassVar[tuple[str, ...]] = ()  # the names of the outputs that its estimator gives for each date

    @classmethod
    def keys(cls, section: Section) -> tuple[Mapping[str, Key], str]:
        """Those to read, and words to follow the type's name where they depend on what was given."""
        return keys_of(cls), ""

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        """Checks the keys against each other, and parses the formulas."""

    @classmethod
    def defaults_to_auto(cls, section: Section) -> bool:
        """Whether the scheme is `auto` unless one is given."""
        return False

    @property
    def formulas(self) -> Mapping[str, Formula]:
        """The user's own, each under the name that a message gives it."""
        return {}

    @property
    def constants(self) -> Mapping[str, float]:
        """The named numbers in them."""
        return {}

    def demand(self, basket: Basket) -> Demand:
        raise NotImplementedError

    def estimator(self, setting: Setting) -> Estimator[Any]:
        raise NotImplementedError

    def decided(self, basket: Basket, floor: Floor) -> bool:
        """Whether all paths pay the same."""
        return False


def vanilla(right: str, strike: float | str, final: Lanes, quantity: Lanes) -> Lanes:
    """A call or put on the path's quantity. Where the strike floats, that quantity is the strike."""
    underlying, level = (final, quantity) if isinstance(strike, str) else (quantity, strike)
    return positive(underlying - level if right == "call" else level - underlying)


def vanilla_growth(right: str, strike: float | str, basket: Basket) -> float:
    return float(right == "call" or strike == FLOATING or not basket.long_only)

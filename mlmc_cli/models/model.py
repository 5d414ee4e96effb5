"""What the rest of the program may ask of a model."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Array, Direction, Lanes
from mlmc_cli.models.keys import CORRELATIONS, RATE, SHARES
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import Dynamics, Floor
from mlmc_cli.paths.method import Method
from mlmc_cli.reading.document.keys import REAL, Key, key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.limits import MAX_ASSETS

STABLE = 1.9  # κh: at 2, a step overshoots the mean by as much as it started from it
FAR = 30.0  # times the start: where the coefficients show what the tail will be
SLOWER = "The paper's Lipschitz assumption fails there, so the run may be long and the bias above its estimate."
DELTA, VEGA, RHO = Direction("delta", per_asset=True), Direction("vega", per_asset=True), Direction("rho")


class Hazard(NamedTuple):
    message: str
    irregular: bool = True  # whether the theorems no longer give the order of the bias, nor paths their derivatives


class Exactness(NamedTuple):
    refusal: str = ""  # why there is no exact step, as the end of a sentence
    order: float | None = math.inf  # of the bias that is left; None if unknown
    advisable: bool = True  # whether `auto` should take it


class Timing(NamedTuple):
    """How the coefficients vary in time."""

    kinks: Sequence[float]
    probes: Array  # times that miss none of their features
    profile: Callable[[Array], Sequence[Lanes]] | None = None  # their values, where they also vary between the kinks


class Steps(NamedTuple):
    """The fewest over the life."""

    stable: float  # with fewer, they overshoot and the paths blow up
    telling: float = 1.0  # with fewer, the drift's error is above the noise, and all paths can miss a strike together


class Tail(NamedTuple):
    """Each asset's upper tail, taken as lognormal."""

    mean: Lanes
    spread: Lanes  # of the logarithm
    lost: Lanes = 0.0  # the share of the mean that no scheme gets right, because it rides on paths that blow up
    cause: str = ""  # of that


class Sensitivity(NamedTuple):
    """The numbers of a config by which a Greek is taken."""

    path: tuple[str, ...]
    names: tuple[str, ...] = ()  # the keys under it, where it is no list


@dataclass(frozen=True, kw_only=True)
class Model:
    """Each field is a key of the section `sde`."""

    rate: Curve = key(RATE)

    spot_key: ClassVar[Key] = REAL
    most_assets: ClassVar[int] = MAX_ASSETS
    regular: ClassVar[bool] = True  # whether its weak order is 1, barring a hazard
    solved: ClassVar[bool] = False  # whether its exact step takes the increments of its schemes, and so the same path

    @classmethod
    def keys(cls, section: Section) -> Mapping[str, Key]:
        return keys_of(cls)

    @classmethod
    def basket_keys(cls) -> Mapping[str, Key]:
        assets = Key("count", low=1, high=MAX_ASSETS).optional()
        return {"assets": assets, "spot": cls.spot_key.each(), **SHARES, "correlation": CORRELATIONS}

    @classmethod
    def validate(cls, section: Section) -> tuple[str, ...]:
        """Checks the keys against each other and parses the formulas. Gives the states that a payoff may name."""
        return ()

    def spot(self, basket: Section) -> tuple[float, ...]:
        spot: tuple[float, ...] = basket.values["spot"]
        return spot

    def defaults_to_auto(self) -> bool:
        """Whether the scheme is `auto` unless one is given."""
        return False

    @property
    def discounting(self) -> Curve:
        return self.rate

    @property
    def formulas(self) -> Mapping[str, Sequence[Formula]]:
        """The user's own, under their keys."""
        return {}

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        raise NotImplementedError

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        return Exactness("its transition law is not known")

    def couplings(self, basket: Basket, demand: Demand) -> tuple[str, ...]:
        """Those that may pay under Milstein's scheme, the likeliest first."""
        return ("plain",)

    def noises_commute(self, basket: Basket) -> bool:
        return self.couplings(basket, Demand(1.0)) == ("plain",)

    def timing(self, basket: Basket, maturity: float) -> Timing:
        curves = [curve for entry in fields(self) if isinstance(curve := getattr(self, entry.name), Curve)]
        kinks = sorted({time for curve in curves for time in curve.kinks if time < maturity})
        return Timing(kinks, np.array([0.0, *kinks]))

    def steps(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Steps:
        return Steps(1.0)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        yield from ()

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        return None

    def floor(self, basket: Basket, demand: Demand) -> Floor:
        return Floor()

    def noiseless(self) -> bool:
        return False

    def scatter(self, basket: Basket, maturity: float, normals: Callable[[], Array]) -> tuple[Array, dict[str, Array]]:
        """Likely final values of the assets and the named states. Each call of `normals` gives a row of numbers."""
        raise NotImplementedError

    def effort(self, basket: Basket, method: Method) -> float:
        """Nanoseconds for an asset's step, roughly. It sizes the chunks, so it must not depend on the machine."""
        return 1.0

    def sensitivities(self) -> dict[str, Sensitivity]:
        vega = {VEGA.name: Sensitivity(("sde", "sigma"))} if "sigma" in keys_of(type(self)) else {}
        return {DELTA.name: Sensitivity(("basket", "spot")), **vega, RHO.name: Sensitivity(("sde", "rate"))}

    def differentiated(self, method: Method) -> Self | None:
        """With `rate` and `sigma` as dual numbers, if its paths have derivatives by them and by the spot."""
        return None

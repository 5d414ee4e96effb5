"""What the rest of the program may ask of a model: its keys, its dynamics and its diagnostics."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Array, Direction, Lanes
from mlmc_cli.models.diagnostics import ModelDiagnostics
from mlmc_cli.models.keys import CORRELATIONS, RATE, SHARES
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dividends import Schedule
from mlmc_cli.paths.dynamics import Dynamics, Floor
from mlmc_cli.paths.jumps import Process
from mlmc_cli.paths.method import Method
from mlmc_cli.reading.document.keys import REAL, Key, key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.limits import MAX_ASSETS

DELTA = Direction("delta", per_asset=True)
VEGA = Direction("vega", per_asset=True)
RHO = Direction("rho")


class Exactness(NamedTuple):
    """What the scheme `exact` can do for a model and a contract."""

    refusal: str = ""  # why there is no exact step, as the end of a sentence
    order: float | None = math.inf  # of the bias that is left; None if unknown
    advisable: bool = True  # whether `auto` should take it


class Timing(NamedTuple):
    """How the coefficients vary in time."""

    kinks: Sequence[float]
    probes: Array  # times that miss none of their features
    profile: Callable[[Array], Sequence[Lanes]] | None = None  # their values, where they also vary between the kinks
    # The assets and the named states at given times, on a path that only its clocks move. Its states lie the given
    # number of deviations from their starts. None if there are no clocks.
    clockwork: Callable[[Lanes, float], tuple[Lanes, Mapping[str, Lanes]]] | None = None


class Sensitivity(NamedTuple):
    """The numbers of a config by which a Greek is taken."""

    path: tuple[str, ...]
    names: tuple[str, ...] = ()  # the keys under it, where it is no list


@dataclass(frozen=True, kw_only=True)
class ModelKeys:
    """How a model is read from a config. Each field is a key of the section `sde`."""

    rate: Curve = key(RATE)

    spot_key: ClassVar[Key] = REAL  # the values that basket.spot may take
    most_assets: ClassVar[int] = MAX_ASSETS
    law: ClassVar[tuple[str, ...]] = ()  # its equations, in the names of its keys
    inner_states: ClassVar[tuple[str, ...]] = ()  # beside the assets: an observed quantity may name them, and no payoff

    @classmethod
    def keys(cls, section: Section) -> Mapping[str, Key]:
        """Those to read from `section`, the config's `sde`. They may depend on which are given."""
        return keys_of(cls)

    @classmethod
    def basket_keys(cls) -> Mapping[str, Key]:
        """Those of the section `basket`."""
        return {
            "assets": Key("count", low=1, high=MAX_ASSETS).optional().means("Their number, where no list sets it."),
            "spot": cls.spot_key.each().means("The assets' values at time 0."),
            **SHARES,
            "correlation": CORRELATIONS.means("Of the assets: one number for all pairs, a matrix or a CSV file."),
        }

    @classmethod
    def validate(cls, section: Section) -> tuple[str, ...]:
        """Checks the values of `section` against each other and parses the formulas.

        It gives the names of the states that a payoff may use.
        """
        return ()

    def spot(self, basket: Section) -> tuple[float, ...]:
        """Each asset's start, given the config's section `basket`."""
        spot: tuple[float, ...] = basket.values["spot"]
        return spot

    def defaults_to_auto(self) -> bool:
        """Whether the scheme is `auto` unless one is given."""
        return False

    @property
    def formulas(self) -> Mapping[str, Sequence[Formula]]:
        """The user's own, under their keys."""
        return {}

    def written_equations(self) -> Sequence[str]:
        """For `mlmc explain`, which puts the numbers in place of the names of keys and parameters."""
        return self.law

    def agenda(self, maturity: float) -> Sequence[tuple[float, str]]:
        """For `mlmc explain`: each time up to `maturity` at which something happens to the assets, and what."""
        return ()

    def sensitivities(self) -> dict[str, Sensitivity]:
        """The keys by which each Greek is taken."""
        sensitivities = {DELTA.name: Sensitivity(("basket", "spot"))}
        if "sigma" in keys_of(type(self)):
            sensitivities[VEGA.name] = Sensitivity(("sde", "sigma"))
        sensitivities[RHO.name] = Sensitivity(("sde", "rate"))
        return sensitivities


class ModelDynamics(ABC):
    """How a model's paths are drawn.

    Throughout, `basket` has the assets' starts, weights and correlation, `demand` is what the contract asks of the
    paths, and `method` has no `auto` left in it.
    """

    # Whether its exact step takes the increments of its schemes, and so follows the same path.
    has_strong_solution: ClassVar[bool] = False
    # Whether a jump and a step give the same in either order, so that only an estimator can need a jump's time.
    jumps_commute: ClassVar[bool] = False

    @abstractmethod
    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        """The steps of its paths. The method is exact only if `exactness` has no refusal."""

    @property
    @abstractmethod
    def discounting(self) -> Curve:
        """The rate that discounts all paths alike."""

    @abstractmethod
    def timing(self, basket: Basket, maturity: float) -> Timing:
        """How the coefficients vary between time 0 and `maturity`. The grid's stops are fitted to it."""

    def processes(self) -> Sequence[Process]:
        """Those at whose jumps `Dynamics.jumped` moves the state. There are none if all intensities are 0."""
        return ()

    def dividends(self, maturity: float) -> Sequence[Schedule]:
        """Each asset's cash dividends after today, up to and on `maturity`. There are none if no asset has any."""
        return ()

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        """Whether it has an exact step, and what bias that leaves."""
        return Exactness("its transition law is not known")

    def noises_commute(self, basket: Basket) -> bool:
        """Whether Milstein's scheme keeps its strong order without Lévy areas."""
        return True

    def couplings(self, basket: Basket, demand: Demand) -> tuple[str, ...]:
        """Those that may pay under Milstein's scheme, the likeliest first."""
        return ("plain",) if self.noises_commute(basket) else ("rotated", "antithetic")

    def floor(self, basket: Basket, demand: Demand) -> Floor:
        """What the true paths never fall below."""
        return Floor()

    def differentiated(self, method: Method) -> Self | None:
        """With `rate` and `sigma` as dual numbers, if its paths have derivatives by them and by the spot."""
        return None


@dataclass(frozen=True, kw_only=True)
class Model(ModelKeys, ModelDynamics, ModelDiagnostics):
    """The three jobs together. Its keys give the rate, and the curves whose pillars are kinks."""

    @property
    def discounting(self) -> Curve:
        return self.rate

    def timing(self, basket: Basket, maturity: float) -> Timing:
        values = [getattr(self, field.name) for field in fields(self)]
        curves = [value for value in values if isinstance(value, Curve)]
        kinks = sorted({time for curve in curves for time in curve.kinks if time < maturity})
        return Timing(kinks, np.array([0.0, *kinks]))

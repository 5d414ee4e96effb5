"""Payoffs that a user writes: the names that they may use, and the values of those on a path."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from mlmc_cli.formula.evaluate import Scope, evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Array, Lanes, broadcast, greatest, least, number, row
from mlmc_cli.options.option import Market, Option, Setting
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.dynamics import Floor
from mlmc_cli.paths.estimator import View
from mlmc_cli.reading.document.formulas import read_formulas, read_names
from mlmc_cli.reading.document.keys import REAL, STRUCTURE, key
from mlmc_cli.reading.document.sections import Section

EXTREMES = {"worst": least, "best": greatest}
_WORDS = ("pi", "π", "not", "and", "or")  # of the formulas themselves
_FAR = np.array([1e9, 1e12])  # values of S at which a formula's growth is measured
_ROUNDING = 0.01  # of a power: within it, growth with S counts before growth with 1/S
_STEEPEST = 4.0  # a power; it stands for any faster growth too


@dataclass(frozen=True, kw_only=True)
class Written(Option):
    """An option with formulas."""

    parameters: Mapping[str, float] = key(STRUCTURE.extra().means("Named numbers for the option's formulas."))

    @property
    def constants(self) -> Mapping[str, float]:
        return self.parameters

    def scope(self, setting: Setting, view: View, names: Iterable[str]) -> dict[str, Lanes]:
        """The values of the formulas' `names` on the path that `view` shows. The user's hide the built-in ones."""
        return self._scope(setting.basket, setting.floor, view, names)

    def boundary_scope(self, basket: Basket, view: View) -> Mapping[str, Lanes]:
        return self.plain_scope(basket, view, {name for formula in self.boundaries for name in formula.names})

    def plain_scope(self, basket: Basket, view: View, names: Iterable[str]) -> dict[str, Lanes]:
        """As `scope`, for values that come from no simulation."""
        return self._scope(basket, Floor(), view, names)

    def _scope(self, basket: Basket, floor: Floor, view: View, names: Iterable[str]) -> dict[str, Lanes]:
        assets = floor.under_assets(view.assets)
        scope: dict[str, Lanes] = {"S": floor.under_basket(view.basket), "t": view.t}
        scope |= {name: pick(assets * (1.0 / basket.initial)) for name, pick in EXTREMES.items() if name in names}
        given = {**view.states, **{name: number(value) for name, value in self.parameters.items()}}
        for name in names:
            if is_asset_name(name) and name not in given:
                scope[name] = row(assets, int(name[1:]) - 1, basket.assets)
        return scope | given

    def growth(self, formulas: Iterable[Formula]) -> float:
        """The steepest power of S with which the formulas grow, as one of their arguments does or as all do.

        It is negative where they grow as S falls to 0.
        """
        powers = [0.0]
        powers += [self._power(formula, far) for formula, far in product(formulas, (_FAR, 1 / _FAR))]
        steepest = max(powers, key=lambda power: abs(power) + _ROUNDING * power)
        return float(np.clip(round(steepest, 2), -_STEEPEST, _STEEPEST))

    def _power(self, formula: Formula, far: Array) -> float:
        """The slope of log|formula| against log S between the two values `far`, or 0 where it does not grow."""
        names = [*sorted(formula.names - {"t", *self.parameters}), *formula.times]
        fixed: Scope = {"t": np.float64(self.maturity), **self.parameters}
        moving = np.vstack([np.ones(len(names)), np.eye(len(names))])  # all names together, and then each alone
        scope = {name: far ** moving[:, [i]] for i, name in enumerate(names)}
        with np.errstate(all="ignore"):
            sizes = np.abs(broadcast(evaluate(formula, {**scope, **fixed}), like=far)).reshape(-1, 2)
            rise: float = np.nan_to_num(np.log(sizes[:, 1] / sizes[:, 0]), posinf=1e3).max()
        return max(rise, 0.0) / math.log(far[1] / far[0])


def is_asset_name(name: str) -> bool:
    """Whether it is one of S1, S2, ..."""
    return name[:1] == "S" and name[1:].isdigit()


def names_in(
    section: Section, market: Market, more: Collection[str] = (), later: Collection[str] = ()
) -> dict[str, None]:
    """Reads `parameters`, and gives all names that the option's formulas may use.

    The model's parameters join the option's, unless a name is taken, in any letter case, or is to be declared `later`.
    """
    built_in = dict.fromkeys(("S", *more, *EXTREMES, *market.states, *(f"S{j + 1}" for j in range(market.assets))))
    parameters = read_names(section, "parameters", REAL, built_in)
    taken = {name.casefold() for name in (*built_in, *parameters.keys, *later, *_WORDS)}
    for name, values in market.parameters.items():
        is_free = name.casefold() not in taken or (name == "T" and name not in (*built_in, *parameters.keys, *later))
        if is_free and len(set(values)) <= 1:
            parameters.read({name: REAL.extra(values[0] if values else None)})
    return {**dict.fromkeys(parameters.keys), **built_in}


def read_formula(
    section: Section, name: str, names: Collection[str], market: Market, maturity: float | None = None
) -> Formula | None:
    """Parses the key `name`, whose formula may use `names`, and at(t) up to any `maturity`. None after a fault."""

    def advice(unknown: str) -> str:
        if is_asset_name(unknown):
            return f"The basket has {market.assets} assets." if market.assets > 1 else "The basket has 1 asset."
        if len(set(market.parameters.get(unknown, ()))) > 1:
            return f"sde.parameters.{unknown} differs between the assets, so give the option a parameter of its own."
        kinds = "`variables` or `parameters`" if "t" in names else "`parameters`"
        return f"A name of your own is declared under the option's {kinds}." if unknown else ""

    formula = next(iter(read_formulas(section, name, names, maturity=maturity, advice=advice)), None)
    if formula and (used := sorted(formula.names.intersection(EXTREMES).difference(market.states))):
        check_initial(section, name, f"uses {used[0]}", market)
    return formula


def check_initial(section: Section, name: str, predicate: str, market: Market) -> None:
    """`worst` and `best` divide by basket.initial. `predicate` says how the key `name` uses them."""
    if min(market.initial, default=1) <= 0:
        section.fault(
            name, f"{predicate}, a share of basket.initial, which is {min(market.initial):g}. Give one above 0."
        )


def uses_single_assets(formulas: Iterable[Formula]) -> bool:
    """Whether they may. Any name but S is taken to do so."""
    return any(formula.names - {"S"} for formula in formulas)

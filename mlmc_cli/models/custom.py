"""A scalar SDE that the user types."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from mlmc_cli.formula.discontinuity import LINES, jumps, line_ends
from mlmc_cli.formula.evaluate import ForEachAsset
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Array, Dual, Lanes, numbers
from mlmc_cli.models.formulas import Typed
from mlmc_cli.models.keys import each
from mlmc_cli.models.model import SLOWER, VEGA, Hazard, Timing
from mlmc_cli.models.scalar import ScalarModel
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.method import Method
from mlmc_cli.reading.document.formulas import read_formulas, read_names, warn_of_unused
from mlmc_cli.reading.document.keys import FORMULA, REAL, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.tabular.tables import read_tables

_NAMES = ("S", "t", "rate")
_FORMULAS = FORMULA.each()._replace(make=ForEachAsset)
_NEAR_ZERO = 1e-9  # of the start
_OPERATIONS_A_NANOSECOND, _MOST_SHAPES = 20, 8  # formulas of more shapes are taken to cost as much as these


@dataclass(frozen=True, kw_only=True)
class Custom(Typed, ScalarModel):
    """dS = a(S, t) dt + b(S, t) dW."""

    a: ForEachAsset = key(_FORMULAS, "drift")
    b: ForEachAsset = key(_FORMULAS, "diffusion")

    @classmethod
    def validate(cls, section: Section) -> tuple[str, ...]:
        parameters = read_names(section, "parameters", each(REAL), _NAMES)
        names = dict.fromkeys((*_NAMES, *parameters.keys))
        tables, faults = read_tables(section, "tables", names), len(section.diagnostics.faults)
        formulas = [
            x for name in ("drift", "diffusion") for x in read_formulas(section, name, names, tables, advice=_advice)
        ]
        if len(section.diagnostics.faults) == faults:
            warn_of_unused(parameters, formulas, "neither the drift nor the diffusion")
        return ()

    @property
    def formulas(self) -> Mapping[str, Sequence[Formula]]:
        return {"sde.drift": self.a.formulas, "sde.diffusion": self.b.formulas}

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        return self.a({**self.scope(t), "S": s})

    def diffusion(self, s: Lanes, t: Lanes) -> Lanes:
        return self.b({**self.scope(t), "S": s})

    @cached_property
    def proportional(self) -> bool:
        return all(formula.root.degree("S") == 1 or formula.root == Term("number") for formula in self.distinct())

    @cached_property
    def gaussian(self) -> bool:
        return all(x.root.affine("S") for x in self.a.formulas) and not any("S" in x.names for x in self.b.formulas)

    @property
    def stepwise(self) -> bool:
        return not self.timed()

    def timing(self, basket: Basket, maturity: float) -> Timing:
        curves, spot = super().timing(basket, maturity), basket.spot
        if not self.timed():
            return curves
        times = np.linspace(0, maturity, 64)
        reach = np.sqrt(
            np.nanmean(numbers(self.diffusion(spot, times)) ** 2 + 0 * times, axis=-1, keepdims=True) * maturity
        )
        sizes = np.abs(numbers(basket.weights)) + 1 / basket.assets

        def profile(t: Array) -> list[Lanes]:
            """A term may vanish at the spot."""
            pairs = [(self.drift(s, t), self.diffusion(s, t)) for s in (spot, spot + reach, spot - reach)]
            return [np.atleast_2d(sizes * numbers(x) + 0 * t).sum(axis=0) for a, b in pairs for x in (a, b * b)]

        return self.read_timing(curves, {"S": spot}, maturity, profile)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        yield from super().hazards(basket, demand, method, t)
        if self.proportional or self.gaussian:
            return
        s, middle = _NEAR_ZERO * numbers(basket.spot), np.float64(demand.maturity / 2)
        a, b = numbers(self.drift(s, middle)), numbers(self.diffusion(s, middle))
        beta = np.log2(numbers(self.diffusion(2 * s, middle)) / b)  # b ∝ S^beta near zero
        attainable = (beta > 0.01) & (2.001 * a * s < b * b)  # Feller's test, with room for rounding
        if np.any(attainable & self.reaches_zero(basket, demand, beta)):
            yield Hazard(f"The process is likely to reach zero, where sde.diffusion has no finite slope. {SLOWER}")
        for name, coefficient in (("drift", self.drift), ("diffusion", self.diffusion)):
            if self._jumps(basket, demand.maturity, coefficient):
                yield Hazard(f"sde.{name} jumps as S moves, or nearly so. {SLOWER}")

    def _jumps(self, basket: Basket, maturity: float, coefficient: Callable[[Lanes, Lanes], Lanes]) -> bool:
        rng = np.random.default_rng(0)
        ends = [self.scatter(basket, maturity, partial(line_ends, rng))[0] for _ in range(2)]
        t = maturity * rng.random(LINES)

        def along(share: Array) -> Lanes:
            s = (ends[0][:, None] + share * (ends[1] - ends[0])[:, None]).reshape(basket.assets, -1)
            return np.reshape((numbers(coefficient(s, np.tile(t, len(share)))) + 0 * s).sum(axis=0), share.shape)

        return jumps(along)

    def noiseless(self) -> bool:
        return self.vanishing(formula.root for formula in self.b.formulas)

    def effort(self, basket: Basket, method: Method) -> float:
        terms = max(sum(1 for _ in formula.root.walk()) for formula in self.distinct())
        return 1 + terms * min(len(self.distinct()), _MOST_SHAPES) / _OPERATIONS_A_NANOSECOND

    def differentiated(self, method: Method) -> Self | None:
        sigma = {"sigma": Dual(self.parameters["sigma"], {VEGA: 1})} if "sigma" in self.parameters else {}
        model = super().differentiated(method)
        return model and replace(model, parameters={**self.parameters, **sigma})


def _advice(name: str) -> str:
    return "For equations that use each other's states, choose the model system." * bool(re.fullmatch(r"S\d+", name))

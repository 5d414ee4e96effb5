"""A scalar SDE that the user types."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from mlmc_cli.formula.discontinuity import LINES, is_discontinuous, line_ends
from mlmc_cli.formula.evaluate import ForEachAsset
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Array, Dual, Lanes, broadcast, numbers
from mlmc_cli.models.calculus import STRATONOVICH, drift_corrections, refuse_circles
from mlmc_cli.models.diagnostics import NOT_LIPSCHITZ, Hazard
from mlmc_cli.models.formulas import FormulaModel, built_in_names
from mlmc_cli.models.keys import each
from mlmc_cli.models.model import VEGA, Timing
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
_OPERATIONS_A_NANOSECOND = 20
_MOST_SHAPES = 8  # formulas of more shapes are taken to cost as much as these


@dataclass(frozen=True, kw_only=True)
class CustomModel(FormulaModel, ScalarModel):
    """dS = a(S, t) dt + b(S, t) dW."""

    a: ForEachAsset = key(
        _FORMULAS.means("The coefficient of dt: a formula of S, t, rate and the parameters."), "drift"
    )
    b: ForEachAsset = key(
        _FORMULAS.means("The coefficient of dW: a formula of S, t, rate and the parameters."), "diffusion"
    )

    @classmethod
    def validate(cls, section: Section) -> tuple[str, ...]:
        parameters = read_names(section, "parameters", each(REAL), _NAMES)
        names = dict.fromkeys(("S", *built_in_names(section), *parameters.keys))
        tables = read_tables(section, "tables", names)
        faults = len(section.diagnostics.faults)
        refuse_circles(section, "diffusion")
        formulas = read_formulas(section, "drift", names, tables, advice=_advice)
        formulas += read_formulas(section, "diffusion", names, tables, advice=_advice)
        if len(section.diagnostics.faults) == faults:
            warn_of_unused(parameters, formulas, "neither the drift nor the diffusion")
        return ()

    @property
    def formulas(self) -> Mapping[str, Sequence[Formula]]:
        return {"sde.drift": self.a.formulas, "sde.diffusion": self.b.formulas}

    def written_equations(self) -> Sequence[str]:
        pairs = zip(self.a.formulas, self.b.formulas, strict=True)
        lines = [f"dS = ({drift.text}) * dt + ({diffusion.text}) * dW" for drift, diffusion in pairs]
        if len(set(lines)) == 1:
            return lines[:1]
        return [f"asset {i}: {line}" for i, line in enumerate(lines, 1)]

    def drift(self, s: Lanes, t: Lanes) -> Lanes:
        """Itô's. In Stratonovich's calculus that is a + ½ b b′."""
        a = self.a({**self.scope(t), "S": s})
        if self.calculus != STRATONOVICH:
            return a
        return a + drift_corrections(lambda x: [self.diffusion(x[0], t)], [s], [(0, 0)], np.ones((1, 1)))[0]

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
        curves = super().timing(basket, maturity)
        spot = basket.spot
        if not self.timed():
            return curves
        times = np.linspace(0, maturity, 64)
        variances = broadcast(self.diffusion(spot, times), like=times) ** 2
        reach = np.sqrt(np.nanmean(variances, axis=-1, keepdims=True) * maturity)
        sizes = np.abs(numbers(basket.weights)) + 1 / basket.assets

        def profile(t: Array) -> list[Lanes]:
            """a and b², summed over the assets. A term may vanish at the spot, so they are also taken beside it."""
            rows: list[Lanes] = []
            for s in (spot, spot + reach, spot - reach):
                b = self.diffusion(s, t)
                for values in (self.drift(s, t), b * b):
                    rows.append(np.atleast_2d(sizes * broadcast(values, like=t)).sum(axis=0))
            return rows

        return self.read_timing(curves, {"S": spot}, maturity, profile)

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        yield from super().hazards(basket, demand, method, t)
        if self.proportional or self.gaussian:
            return
        s = _NEAR_ZERO * numbers(basket.spot)
        middle = np.float64(demand.maturity / 2)
        a = numbers(self.drift(s, middle))
        b = numbers(self.diffusion(s, middle))
        beta = np.log2(numbers(self.diffusion(2 * s, middle)) / b)  # b ∝ S^beta near zero
        attainable = (beta > 0.01) & (2.001 * a * s < b * b)  # Feller's test, with room for rounding
        if np.any(attainable & self.reaches_zero(basket, demand, beta)):
            yield Hazard(
                f"The process is likely to reach zero, where sde.diffusion has no finite slope. {NOT_LIPSCHITZ}"
            )
        for name, coefficient in (("drift", self.drift), ("diffusion", self.diffusion)):
            if self._is_discontinuous(basket, demand.maturity, coefficient):
                yield Hazard(f"sde.{name} jumps as S moves, or nearly so. {NOT_LIPSCHITZ}")

    def _is_discontinuous(self, basket: Basket, maturity: float, coefficient: Callable[[Lanes, Lanes], Lanes]) -> bool:
        """Along lines between likely values of S."""
        rng = np.random.default_rng(0)
        ends = [self.likely_values(basket, maturity, partial(line_ends, rng))[0] for _ in range(2)]
        t = maturity * rng.random(LINES)

        def along(share: Array) -> Lanes:
            s = (ends[0][:, None] + share * (ends[1] - ends[0])[:, None]).reshape(basket.assets, -1)
            values = broadcast(coefficient(s, np.tile(t, len(share))), like=s)
            return np.reshape(values.sum(axis=0), share.shape)

        return is_discontinuous(along)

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
    if re.fullmatch(r"S\d+", name):
        return "For equations that use each other's states, choose the model system."
    return ""

"""What the models that a user types share."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mlmc_cli.formula.evaluate import Scope
from mlmc_cli.formula.switches import Switches
from mlmc_cli.formula.table import Table
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Array, Lanes, numbers
from mlmc_cli.models.calculus import CALCULUS
from mlmc_cli.models.model import VEGA, Model, Sensitivity, Timing
from mlmc_cli.reading.document.keys import STRUCTURE, key
from mlmc_cli.reading.document.sections import Section


@dataclass(frozen=True, kw_only=True)
class FormulaModel(Model):
    """A model whose coefficients are formulas of the states, the time, and named numbers and tables."""

    parameters: Mapping[str, Lanes] = key(STRUCTURE.optional().means("Named numbers for the formulas."))
    tables: Mapping[str, Table] = key(
        STRUCTURE.extra().means("Functions given by tables of values, such as a local volatility.")
    )
    calculus: str = key(CALCULUS)

    regular = False

    def distinct(self) -> list[Formula]:
        """Its formulas, each once."""
        return list({formula.text: formula for formulas in self.formulas.values() for formula in formulas}.values())

    def scope(self, t: Lanes) -> Scope:
        """The values at the time t of all names but the states."""
        return {**self.parameters, "t": t, "rate": self.rate.at(t)}

    def timed(self) -> bool:
        """Whether any formula uses the time."""
        return any("t" in formula.names for formula in self.distinct())

    def read_timing(
        self, curves: Timing, start: Scope, maturity: float, profile: Callable[[Array], Sequence[Lanes]]
    ) -> Timing:
        """No sampling finds a coefficient that differs only between the grid's times. That takes reading it."""
        switches = Switches(self.distinct(), {**self.scope(np.float64(0)), **start}, start, maturity)
        return Timing(sorted({*curves.kinks, *switches.kinks}), switches.probes, profile)

    def vanishing(self, terms: Iterable[Term]) -> bool:
        """Whether each of the terms has a factor that is always zero."""
        zeros = {name for name, values in self.parameters.items() if not numbers(values).any()}
        return all(_vanishes(term, zeros) for term in terms)

    def sensitivities(self) -> dict[str, Sensitivity]:
        vega = {VEGA.name: Sensitivity(("sde", "parameters", "sigma"))} if "sigma" in self.parameters else {}
        return super().sensitivities() | vega


def built_in_names(section: Section) -> tuple[str, ...]:
    """The time, and the rate unless the config may leave it out and does."""
    has_rate = "rate" in section.nodes or section.keys["rate"].required
    return ("t", "rate") if has_rate else ("t",)


def _vanishes(term: Term, zeros: Collection[str]) -> bool:
    if term.kind == "number":
        return term.number == 0
    if term.kind == "name":
        return term.name in zeros
    if term.kind in ("*", "neg"):
        return any(_vanishes(factor, zeros) for factor in term.args)
    return term.kind == "/" and _vanishes(term.args[0], zeros)

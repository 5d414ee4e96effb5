"""Warnings where a formula gives a table arguments that its axes were not made for, or converts its units again."""

import math
from collections.abc import Iterator

import numpy as np

from mlmc_cli.formula.evaluate import Scope, value_of
from mlmc_cli.formula.tree import Term
from mlmc_cli.lanes import numbers
from mlmc_cli.models.formulas import FormulaModel
from mlmc_cli.problem.problem import Problem
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.tabular.tables import WrittenTable

_POINTS = 256  # at which the arguments are worked out
_FAR_OUT = 4.0  # deviations
_FASTEST_CLOCK = 6  # an argument that runs this many times as fast as t counts months, weeks or days
_LIKE_A_PER_CENT = 0.021  # a smaller factor on a table's values is taken for a change of unit
_AXES = ("rows", "columns")
_ORDINALS = ("first", "second")


def check_tables(sde: Section, problem: Problem) -> None:
    """One warning at most for each table."""
    model = problem.model
    if not isinstance(model, FormulaModel) or not model.tables:
        return
    calls = [term for formula in model.distinct() for term in formula.root.walk() if term.kind == "table"]
    starts_at_par = bool(np.isin(numbers(problem.basket.spot), (1, 100)).all())  # so a price may be its moneyness
    doubts: dict[str, str] = {}
    with np.errstate(all="ignore"):
        scope = _likely_scope(model, problem)
        for formula in model.distinct():
            for call, factor in _factors_on_calls(formula.root, model):
                assert isinstance(call.table, WrittenTable)
                if call.table.scaled_from and 0 < factor < _LIKE_A_PER_CENT:
                    doubts.setdefault(call.name, _scaled_twice(call.table.scaled_from, factor))
        for call in calls:
            if call.name not in doubts and (doubt := next(_doubts(call, scope, starts_at_par=starts_at_par), None)):
                doubts[call.name] = doubt
    for name, doubt in doubts.items():
        written = sde.nodes["tables"].value
        assert isinstance(written, dict)
        sde.diagnostics.warn(written[name], f"{sde.label('tables')}.{name} {doubt}")


def _scaled_twice(unit: str, factor: float) -> str:
    cause = (
        f"has values in {unit} by its header, so they are read as decimals, and a formula multiplies them by "
        f"{factor:.3g} as well. Version 0.2.0 took them as they stand."
    )
    advice = f"To do so again, write {{file: ..., unit: decimal}}. If both are meant, write `unit: {unit}`."
    return f"{cause} {advice}"


def _factors_on_calls(term: Term, model: FormulaModel) -> list[tuple[Term, float]]:
    """Each call of a table in the term, with the product of the constants by which it is multiplied there."""
    if term.kind == "table":
        return [(term, 1.0)]
    found = []
    for i, argument in enumerate(term.args):
        factor = 1.0
        if term.kind == "*":
            factor = _constant_factor(term.args[1 - i], model)
        elif term.kind == "/" and i == 0:
            factor = 1 / _constant_factor(term.args[1], model)
        found += [(call, inner * factor) for call, inner in _factors_on_calls(argument, model)]
    return found


def _constant_factor(term: Term, model: FormulaModel) -> float:
    """The size of the numbers and parameters in a product, such as 0.01 in S / 100. Never 0."""
    if term.kind == "number":
        return abs(term.number) or 1.0
    if term.kind == "name" and term.name in model.parameters:
        return float(abs(numbers(model.parameters[term.name])).max()) or 1.0
    factors = [_constant_factor(argument, model) for argument in term.args]
    if term.kind == "/":
        return factors[0] / factors[1] or 1.0
    if term.kind in ("*", "neg"):
        return math.prod(factors) or 1.0
    return 1.0


def _likely_scope(model: FormulaModel, problem: Problem) -> Scope:
    """Each name's values over the option's life, out to where few paths go."""
    rng = np.random.default_rng(0)
    maturity = problem.option.maturity
    assets, states = model.likely_values(problem.basket, maturity, lambda: rng.uniform(-_FAR_OUT, _FAR_OUT, _POINTS))
    return {"S": assets, **model.scope(np.linspace(0, maturity, _POINTS)), **states}


def _doubts(call: Term, scope: Scope, *, starts_at_par: bool) -> Iterator[str]:
    """Each continues a sentence that starts with the table."""
    table = call.table
    assert isinstance(table, WrittenTable)
    uses_time = [any(term.name == "t" for term in argument.walk()) for argument in call.args]
    if table.time_axis is not None and not uses_time[table.time_axis] and any(uses_time):
        cause = (
            f"has its times in the {_AXES[table.time_axis]}, but t is its {_ORDINALS[1 - table.time_axis]} argument."
        )
        yield f"{cause} The first argument picks the row, and the second the column, so swap them."
    for i, (axis, argument) in enumerate(zip(table.axes, call.args, strict=True)):
        values = numbers(value_of([argument], scope))
        values = values[np.isfinite(values)]
        if len(axis) < 2 or not values.size:
            continue
        low, high = values.min(), values.max()
        if i in table.axes_in_years and uses_time[i] and high - low > _FASTEST_CLOCK * numbers(scope["t"]).max():
            yield (
                f"has {_AXES[i]} that are read as years, from {axis[0]:.4g} to {axis[-1]:.4g}, but its {_ORDINALS[i]} "
                f"argument runs up to {high:.4g}, as days or months would. Version 0.2.0 took the numbers under such "
                "a heading as they stand. Pass the time in years, as in vol(t, S)."
            )
        is_unknown = low == high and any(term.kind == "name" for term in argument.walk())  # such as a noiseless state
        if (high < axis[0] or low > axis[-1]) and not is_unknown:
            yield (
                f"has {_AXES[i]} from {axis[0]:.4g} to {axis[-1]:.4g}, but its {_ORDINALS[i]} argument runs from about "
                f"{low:.3g} to {high:.3g}, so only the table's edge is used. Check the order of the arguments and "
                "their units. For moneyness, divide by the spot, as in vol(t, S / 100)."
            )
        if i == table.moneyness_axis and argument.kind == "name" and not starts_at_par:
            cause = f"has moneyness in the {_AXES[i]}, but is given {argument.name} itself."
            yield f"{cause} Divide by the spot, as in vol(t, {argument.name} / 100)."

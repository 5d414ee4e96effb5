"""Warnings where a formula calls a table with arguments that its axes were not made for."""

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
        for call in calls:
            if call.name not in doubts and (doubt := next(_doubts(call, scope, starts_at_par=starts_at_par), None)):
                doubts[call.name] = doubt
    for name, doubt in doubts.items():
        written = sde.nodes["tables"].value
        assert isinstance(written, dict)
        sde.diagnostics.warn(written[name], f"{sde.label('tables')}.{name} {doubt}")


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

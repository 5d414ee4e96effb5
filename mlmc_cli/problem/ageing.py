"""A problem on a later day, for theta: the same contract, market and start, with time counted from that day.

If V(t, S) is the price at the time t with the state S, the problem aged by δ has the price V(δ, S₀). Meanwhile the
state is taken to have stood at S₀, so what was due at time 0 has happened, on the values that it would have seen.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from mlmc_cli.formula.evaluate import ForEachAsset
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Lanes, numbers
from mlmc_cli.models.model import Model
from mlmc_cli.options.asian import Asian
from mlmc_cli.options.bermudan import Exercisable
from mlmc_cli.options.events import Event, Events
from mlmc_cli.options.option import Option
from mlmc_cli.paths.curve import Staircase
from mlmc_cli.paths.estimator import View
from mlmc_cli.problem.problem import Problem

_TIME = Term("name", name="t")
_ROUNDING = 1e-12  # of the maturity: a time this close to 0 is today


def horizon(problem: Problem) -> float:
    """The time to the first date, dividend or payment after today. Theta changes over about this long."""
    demand = problem.option.demand(problem.basket)
    times = [demand.maturity, problem.option.maturity, *demand.observes.dates]
    times += [time for schedule in problem.model.dividends(demand.maturity) for time in schedule]
    times += [item.paid_at for item in problem.option.agenda(problem.basket) if item.paid_at]
    return min(time for time in times if time > _ROUNDING * demand.maturity)


def aged(problem: Problem, years: float) -> Problem | None:
    """So many years on, or back. None where that price is no smooth continuation of today's.

    That is so past a date or a kink of the coefficients, and before today if a formula of the SDE uses the time.
    """
    model = problem.model
    with np.errstate(all="ignore"):
        kinks = model.timing(problem.basket, problem.option.maturity).kinks
    if years >= min([horizon(problem), *(kink for kink in kinks if kink > 0)]):
        return None
    if years < 0 and any("t" in formula.names for formulas in model.formulas.values() for formula in formulas):
        return None
    return Problem(_aged_model(model, years), problem.basket, _aged_option(problem, years))


def _from_then(time: float, years: float) -> float:
    """A time, as counted so many years on. What is due today stays at 0."""
    return time - years if time > 0 else time


def _number(value: float) -> Term:
    return Term("number", number=value)


def _rewritten(value: Any, names: Mapping[str, Term], years: float) -> Any:
    """With these terms for the names in each formula that the value holds, and each at(t) counted from then."""

    def term_of(term: Term) -> Term:
        if term.kind == "at":
            return term._replace(number=_from_then(term.number, years))
        if term.kind == "name":
            return names.get(term.name, term)
        return term._replace(args=tuple(map(term_of, term.args)))

    if isinstance(value, Formula):
        return Formula(value.text, term_of(value.root))
    if isinstance(value, ForEachAsset):
        return ForEachAsset([_rewritten(formula, names, years) for formula in value.by_asset])
    if isinstance(value, dict):
        return {name: _rewritten(item, names, years) for name, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(_rewritten(item, names, years) for item in value)
    return value


def _values_of(record: Any) -> dict[str, Any]:
    assert is_dataclass(record)
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _aged_model(model: Model, years: float) -> Model:
    """Forward rates and volatilities, and coefficients that vary in time, stay with their days."""
    clock = {"t": Term("+", (_TIME, _number(years)))}
    values = _rewritten(_values_of(model), clock, years)
    for name, value in values.items():
        if isinstance(value, Staircase):
            values[name] = replace(value, starts=np.append(0.0, value.starts[1:] - years))
    if schedules := values.get("cash_dividends"):
        values["cash_dividends"] = tuple({time - years: x for time, x in each.items()} for each in schedules)
    return replace(model, **values)


def _aged_option(problem: Problem, years: float) -> Option:
    option = problem.option
    basket = problem.basket
    past_share = years / option.maturity
    start = numbers(basket.value(basket.spot)).item()
    names = {}
    if "average" not in (*option.constants, *basket.states, *getattr(option, "variables", ())):
        to_come = Term("*", (_number(1 - past_share), Term("name", name="average")))
        names["average"] = Term("+", (_number(past_share * start), to_come))
    if isinstance(option, Exercisable):
        names["t"] = _old_time(option.exercise_dates, years)
    values = _rewritten(_values_of(option), names, years)
    values["maturity"] = option.maturity - years
    for name in ("dates", "window"):
        if values.get(name):
            values[name] = tuple(_from_then(time, years) for time in values[name])
    if isinstance(option, Events):
        values["events"] = tuple(_aged_event(event, option.dates_of(event), years) for event in option.events)
    if isinstance(option, Asian) and not option.dates:
        return _SeasonedAsian(**values, past_share=past_share, past_average=start)
    return replace(option, **values)


def _old_time(dates: tuple[float, ...], years: float) -> Term:
    """For `t` in a formula that is worked out on these dates: it sees each under its old time."""
    time = Term("+", (_TIME, _number(years)))
    if dates[0] == 0:
        return Term("if", (Term(">", (_TIME, _number(0.0))), time, _number(0.0)))
    return time


def _aged_event(event: Event, dates: tuple[float, ...], years: float) -> Event:
    values = _rewritten(_values_of(event), {"t": _old_time(dates, years)}, years)
    values["dates"] = tuple(_from_then(date, years) for date in dates)
    if event.lag:
        values["lag"] = replace(event.lag, age=years)
    return Event(**values)


@dataclass(frozen=True, kw_only=True)
class _SeasonedAsian(Asian):
    """A continuous average, of which a share has passed."""

    past_share: float
    past_average: float

    def _payoff(self, final: View, average: Lanes) -> Lanes:
        return super()._payoff(final, self.past_share * self.past_average + (1 - self.past_share) * average)

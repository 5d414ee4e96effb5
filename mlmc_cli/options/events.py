"""A contract as a term sheet has it: on each date, in order, events that pay, set variables and end it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mlmc_cli.formula.evaluate import evaluate, evaluate_condition, evaluate_variable
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, broadcast, primal, propagate_nan, where_positive
from mlmc_cli.options.choices import HOLDER, ISSUER, MAX_EXERCISE_DATES, Choosing, Standing, never_negative
from mlmc_cli.options.lags import MOST_OPEN, Dues, Owed, Payments, most_open
from mlmc_cli.options.option import Market, Setting
from mlmc_cli.options.written import EXTREMES, Written, is_asset_name, names_in, read_formula, uses_single_assets
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Demand, Observation, Regularity
from mlmc_cli.paths.estimator import ENDED, PAID, View
from mlmc_cli.reading.calendar.near_misses import warn_of_near_misses, warn_of_rounded_times
from mlmc_cli.reading.calendar.times import LAG, Lag, dates_key
from mlmc_cli.reading.document.formulas import read_names
from mlmc_cli.reading.document.keys import FORMULA, STRUCTURE, Key, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.limits import MAX_STOPS
from mlmc_cli.records import AgendaItem

MAX_EVENTS = MAX_VARIABLES = 100

_DATES = dates_key(MAX_STOPS, "Give only the dates still to come, and what has happened as starting variables.")
_EVENT = {
    "dates": _DATES.extra().means("When it is due. Without them, on the option's dates."),
    "if": FORMULA.extra().means("A condition. Where it is 0, the event does nothing."),
    "pay": FORMULA.extra().means("A formula for the amount, which is discounted from its date."),
    "lag": LAG.extra().means("The payment comes this much later."),
    "set": STRUCTURE.extra().means("New values for variables, as in {owed: owed + 4}."),
    "stop": Key("name", names=("true", "false", "yes", "no")).extra().means("Whether it ends the contract."),
    "exercise": Key("name", names=(HOLDER, ISSUER))
    .extra()
    .means("The side that may choose to end the contract here, for `pay`."),
}
_SYNONYMS = {
    "dates": ("at", "on"),
    "if": ("when", "condition"),
    "pay": ("payoff", "payment", "coupon", "amount"),
    "lag": ("delay", "paymentlag", "paylag", "settlement", "settlementlag"),
    "set": ("update", "assign"),
    "stop": ("end", "terminate", "redeem"),
    "exercise": ("choice", "exercisedby"),
}


class _Ledger(NamedTuple):
    paid: Lanes
    alive: Lanes  # 1 until a stop, and then 0
    variables: tuple[Lanes, ...]
    owed: Owed  # but not yet paid
    choice: tuple[Lanes, ...]  # in a contract that has one: `open` and `exercise_value` of its `Standing`


@dataclass(frozen=True)
class Event:
    dates: tuple[float, ...] | None
    condition: Formula | None
    pay: Formula | None
    assignments: Mapping[str, Formula]
    stop: bool
    lag: Lag | None
    exercise: str | None  # the side that may end the contract here, for `pay`

    @property
    def formulas(self) -> dict[str, Formula]:
        given = {"if": self.condition, "pay": self.pay} | {f"set.{name}": x for name, x in self.assignments.items()}
        return {name: formula for name, formula in given.items() if formula}


def _event(section: Section) -> Event:
    values = section.made()
    stop = values["stop"] is True
    return Event(values["dates"], values["if"], values["pay"], values["set"], stop, values["lag"], values["exercise"])


@dataclass(frozen=True, kw_only=True)
class Events(Written):
    dated_outputs = (PAID, ENDED)

    dates: tuple[float, ...] | None = key(_DATES.extra().means("The dates of the events that have none of their own."))
    variables: Mapping[str, Formula] = key(
        STRUCTURE.extra().means("What the contract remembers: each name with its starting formula.")
    )
    events: tuple[Event, ...] = key(
        STRUCTURE._replace(make=lambda sections: tuple(map(_event, sections))).means(
            "On each date, those that are due run in the order listed.", _EVENT
        )
    )

    @classmethod
    def defaults_to_auto(cls, section: Section) -> bool:
        return True

    @classmethod
    def validate(cls, section: Section, market: Market) -> None:
        declared = section.nodes["variables"].value if "variables" in section.nodes else None
        names = names_in(section, market, ["t"], later=declared if isinstance(declared, dict) else ())
        variables = read_names(section, "variables", FORMULA, names, MAX_VARIABLES)
        for name in variables.keys:  # each may use those before it
            read_formula(variables, name, names, market)
            names = {name: None, **names}
        node = section.values["events"]
        if node is None:
            return
        if not isinstance(node.value, list) or not 0 < len(node.value) <= MAX_EVENTS:
            section.fault("events", f"must be a list of 1 to {MAX_EVENTS} events, such as - {{if: S > 100, pay: 5}}.")
            return
        label = section.label("events")
        events = [section.part(f"{label}.{i}", item, _SYNONYMS) for i, item in enumerate(node.value, 1)]
        section.values["events"] = events
        for event in events:
            _read_event(event, section, names, market)
        if not section.diagnostics.faults:
            _check_schedule(section, events)
            _check_lags(section, events, market)
            _check_choices(section, events, market)

    @property
    def chooser(self) -> str | None:
        return next((event.exercise for event in self.events if event.exercise), None)

    @property
    def formulas(self) -> Mapping[str, Formula]:
        numbered = enumerate(self.events, 1)
        of_events = {f"option.events.{i}.{name}": x for i, event in numbered for name, x in event.formulas.items()}
        return {f"option.variables.{name}": formula for name, formula in self.variables.items()} | of_events

    def dates_of(self, event: Event) -> tuple[float, ...]:
        return event.dates or self.dates or ()

    @property
    def waits_for_payments(self) -> bool:
        """Whether the paths must go on to each late payment, since its discount factor is not known on its date."""
        return any(event.lag and event.lag.discounted_by_path for event in self.events)

    @cached_property
    def dues(self) -> list[Dues]:
        """Each event's dates, with the times of their payments. An event that pays nothing late has none."""
        return [_dues(event, self.dates_of(event)) for event in self.events]

    def agenda(self, basket: Basket) -> list[AgendaItem]:
        items = []
        for number, (event, dues) in enumerate(zip(self.events, self.dues, strict=True), 1):
            side = event.exercise
            what = f"event {number} (the {side}'s choice)" if side else f"event {number}"
            for time in self.dates_of(event):
                paid = dues.get(time, time)
                items.append(AgendaItem(time, what, number, paid if paid > time else None))
        return items

    def demand(self, basket: Basket) -> Demand:
        formulas = self.formulas.values()
        times = {time for event in self.events for time in self.dates_of(event)}
        if self.waits_for_payments:
            times.update(paid for dues in self.dues for paid in dues.values())
        dates = tuple(sorted(times))
        conditional = any(event.condition or event.exercise for event in self.events)
        return Demand(
            max(self.maturity, dates[-1]),
            Observation(dates=dates, single_assets=uses_single_assets(formulas)),
            Regularity(
                growth=self.growth(event.pay for event in self.events if event.pay),
                discontinuous=conditional or any(formula.branches for formula in formulas),
                restricted_domain=any(formula.partial for formula in formulas),
            ),
        )

    def estimator(self, setting: Setting) -> "_Script":
        return _Script(self, setting)


def _dues(event: Event, dates: tuple[float, ...]) -> Dues:
    return {time: time + event.lag.after(time) for time in dates} if event.lag and event.pay else {}


def _read_event(event: Section, option: Section, names: Collection[str], market: Market) -> None:
    event.read(_EVENT)
    event.values["stop"] = event.values["stop"] in ("true", "yes")
    assignments = read_names(event, "set", FORMULA, (), MAX_VARIABLES)
    for section, name in ((event, "if"), (event, "pay"), *((assignments, name) for name in assignments.keys)):
        read_formula(section, name, names, market)
    if lag := event.values["lag"]:
        event.values["lag"] = replace(lag, discounted_by_path=market.discounts_by_path)
        if "pay" not in event.nodes:
            event.warn("lag", "delays only a payment, and this event has no `pay`. Add one, or remove the lag.")
    for name in assignments.keys:
        if name in option.values["variables"].keys:
            continue
        if name in market.states or name in ("S", *EXTREMES) or is_asset_name(name):
            advice = "To keep a value of your own, declare a variable with another name under option.variables."
            assignments.fault(name, f"is a state of the SDE, and events cannot move a state. {advice}")
        elif name in names and name not in market.parameters:
            assignments.fault(name, "is a parameter or a built-in, which events cannot change. Set a variable instead.")
        else:
            assignments.fault(name, "is not a declared variable. Add it with its start under option.variables.")
    if "dates" not in event.nodes and "dates" not in option.nodes:
        event.missing("dates", "Give the event dates of its own, or give option.dates for all events.")


def _check_schedule(option: Section, sections: list[Section]) -> None:
    """Counts the dates, and warns of events that can never run or that do nothing."""
    events = list(map(_event, sections))
    constants = option.values["parameters"].values
    dates = [np.array(event.dates or option.values["dates"]) for event in events]
    if (count := len(set(np.concatenate(dates).tolist()))) > MAX_STOPS:
        option.fault("events", f"has {count:,} dates in all, and the limit is {MAX_STOPS:,}. Give fewer.")
    warn_of_near_misses(sections, dates)
    for event, section, times in zip(events, sections, dates, strict=True):
        warn_of_rounded_times(section, event.formulas, times, constants)
    end = math.inf, 0  # the date and the event of the first stop that is certain
    for i, event in enumerate(events):
        known = not event.condition or event.condition.names <= {"t", *constants}
        if event.condition and known:
            with np.errstate(all="ignore"):
                scope: dict[str, Lanes] = {
                    "t": dates[i],
                    **{name: np.float64(value) for name, value in constants.items()},
                }
                dates[i] = dates[i][broadcast(evaluate_condition(event.condition, scope), dates[i]) != 0]
        if event.stop and known and len(dates[i]):
            end = min(end, (dates[i][0], i))
    for i, (event, section) in enumerate(zip(events, sections, strict=True)):
        if not len(dates[i]):
            section.warn("if", "holds on none of its dates, so the event can never run.")
        elif (dates[i][0], i) > end:
            cause = f"event {end[1] + 1} always stops the contract first, at time {end[0]:.6g}"
            option.diagnostics.warn(
                section.node, f"{section.name} can never run: {cause}. Check their order and dates."
            )
        elif not (event.pay or event.assignments or event.stop):
            option.diagnostics.warn(section.node, f"{section.name} does nothing. Give it `pay`, `set` or `stop`.")


def _check_lags(option: Section, sections: list[Section], market: Market) -> None:
    if not market.discounts_by_path:
        return
    events = map(_event, sections)
    count = most_open([_dues(event, event.dates or option.values["dates"]) for event in events])
    if count > MOST_OPEN:
        cause = f"has {count:,} late payments open at one time, and under sde.discount the limit is {MOST_OPEN}."
        option.fault("events", f"{cause} Give a shorter `lag`, or add them up in a variable and pay that.")


def _check_choices(option: Section, sections: list[Section], market: Market) -> None:
    choices = [section for section in sections if section.values["exercise"]]
    if not choices:
        return
    first = choices[0]
    for section in choices:
        if (side := section.values["exercise"]) != first.values["exercise"]:
            cause = f"is {side}, but {first.label('exercise')} is {first.values['exercise']}."
            section.fault("exercise", f"{cause} A contract in which both sides choose is not supported. Keep one side.")
        if "pay" not in section.nodes:
            advice = "Add what the holder gets when the contract is ended there, such as pay: 100, or pay: 0."
            section.fault("exercise", f"needs a `pay`. {advice}")
        if section.values["stop"] or "set" in section.nodes:
            cause = "ends the contract if it is taken, and does nothing if it is not, so it takes no `set` or `stop`."
            section.fault("exercise", f"{cause} Remove that, or give it an event of its own.")
    dates = {time for section in choices for time in section.values["dates"] or option.values["dates"]}
    if len(dates) > MAX_EXERCISE_DATES:
        cause = f"has {len(dates):,} exercise dates, and the limit is {MAX_EXERCISE_DATES:,}."
        option.fault("events", f"{cause} Give fewer.")
    for section in sections:
        if section.values["lag"] and market.discounts_by_path:
            cause = "is not supported under sde.discount in a contract with `exercise`: its value is not yet known"
            section.fault("lag", f"{cause} when the choice is made. Remove the lag, or pay a discounted amount.")


class _Script(Choosing[_Ledger]):
    """Every event is worked out on every stop, and takes effect on the paths and the dates where it is due."""

    def __init__(self, option: Events, setting: Setting) -> None:
        self.option = option
        self.setting = setting
        self._names = {name for formula in option.formulas.values() for name in formula.names} - set(option.variables)
        self._due = [setting.grid.timeline.count(option.dates_of(event)) for event in option.events]
        self._last_stop = float(max(np.flatnonzero(due)[-1] for due in self._due))
        self._payments = Payments(option.dues, setting, wait=option.waits_for_payments)

    def start(self, view: View) -> _Ledger:
        scope = self.option.scope(self.setting, view, self._names)
        for name, formula in self.option.variables.items():
            scope[name] = evaluate_variable(formula, scope)
        variables = tuple(scope[name] for name in self.option.variables)
        return _Ledger(0.0, 1.0, variables, self._payments.nothing_owed, (0.0, 0.0) if self.option.chooser else ())

    def visit(self, memory: _Ledger, stop: Lanes, view: View) -> _Ledger:
        paid, alive, values, owed, _ = memory
        paid, owed = self._payments.settle(paid, owed, stop, view)
        scope = self.option.scope(self.setting, view, self._names)
        variables = dict(zip(self.option.variables, values, strict=True))
        offers = []
        for i, (event, due) in enumerate(zip(self.option.events, self._due, strict=True)):
            before = scope | variables
            runs = alive * self.setting.grid.at(due, stop)
            if event.condition:
                holds = abs(primal(evaluate_condition(event.condition, before)))
                paid = where_positive(runs, propagate_nan(paid, holds), paid)
                runs = runs * holds
            if event.pay:
                with_payment = self._payments.pay(paid, owed, stop, view, i, runs, evaluate(event.pay, before))
                if event.exercise:
                    offers.append((runs, with_payment[0]))
                else:
                    paid, owed = with_payment
            for name, formula in event.assignments.items():
                variables[name] = where_positive(runs, evaluate_variable(formula, before), variables[name])
            if event.stop:
                alive = where_positive(runs, 0.0, alive)
        if self.option.waits_for_payments:  # the contract ends on its last date, though the paths go on
            alive = where_positive(self._last_stop - stop, alive, 0.0)
        return _Ledger(paid, alive, tuple(variables.values()), owed, self._best(offers, paid) if offers else ())

    def _best(self, offers: list[tuple[Lanes, Lanes]], paid: Lanes) -> tuple[Lanes, Lanes]:
        """Of a stop's choices, each with its `runs` and all that the contract has paid if it ends there.

        `paid` is what it has paid after the stop if it goes on.
        """
        sign = 1.0 if self.option.chooser == HOLDER else -1.0
        is_open: Lanes = 0.0
        best: Lanes = 0.0
        for runs, in_all in offers:
            value = in_all - paid
            better = where_positive(is_open, where_positive(sign * (best - value), best, value), value)
            best = where_positive(runs, better, best)
            is_open = where_positive(runs, 1.0, is_open)
        payments = [event.pay for event in self.option.events if event.pay and not event.exercise]
        if self.option.chooser == HOLDER and all(never_negative(formula.root) for formula in payments):
            is_open = where_positive(best, is_open, 0.0)  # going on is worth at least 0
        return is_open, best

    def standing(self, memory: _Ledger) -> Standing:
        is_open, exercise_value = memory.choice
        return Standing(memory.paid, memory.alive, is_open, exercise_value, memory.variables)

    def value(self, memory: _Ledger, final: View) -> Lanes:
        return memory.paid

    def outputs(self, memory: _Ledger) -> Mapping[str, Lanes]:
        return {PAID: memory.paid, ENDED: 1.0 - memory.alive}

"""The section `observe`. It takes an option's place in a problem: it looks at the paths, and gives what it saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mlmc_cli.formula.evaluate import Scope, evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, maximum, numbers, where_positive
from mlmc_cli.options.option import Setting
from mlmc_cli.options.passage import PassageWatch, Passed, distance
from mlmc_cli.options.written import Written
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Capabilities, Demand, Observation, Regularity
from mlmc_cli.paths.estimator import Bridge, Estimator, View

PASSAGE_TIME = "passage time"  # an output, beside those that `quantity_output` and `passage_output` name


class _Seen(NamedTuple):
    """Of a path so far."""

    quantities: tuple[Lanes, ...]  # on the last stop
    passed: Passed
    largest: Lanes  # the sum of the quantities' sizes, on the stop where it was largest


def quantity_output(place: int) -> str:
    return f"quantity {place}"


def passage_output(place: int) -> str:
    return f"passage {place}"


@dataclass(frozen=True, kw_only=True)
class Observe(Written):
    """Its `maturity` is the key `until`."""

    times: tuple[float, ...]
    quantities: Mapping[str, Formula]
    quantiles: tuple[float, ...]
    passage: Mapping[str, Formula]

    @property
    def formulas(self) -> Mapping[str, Formula]:
        of_quantities = {f"observe.quantities.{name}": formula for name, formula in self.quantities.items()}
        return of_quantities | {f"observe.passage.{name}": formula for name, formula in self.passage.items()}

    @cached_property
    def shielded(self) -> dict[str, str]:
        """Each condition that can never come first, with one that holds whenever it does."""
        found = {}
        for name, condition in self.passage.items():
            alike = [other for other, x in self.passage.items() if _watch_the_same(x, condition)]
            nearest = min(alike, key=self._remoteness)
            if nearest != name:
                found[name] = nearest
        return found

    def _remoteness(self, name: str) -> float:
        """The condition's distance where its formula is 0."""
        condition = self.passage[name]
        formula, level = condition.root.args
        at_zero = condition.root._replace(args=(formula._replace(kind="number", args=(), number=0.0), level))
        return float(numbers(distance(Formula("", at_zero), self.parameters)))

    @property
    def watched(self) -> dict[str, Formula]:
        """The conditions that can come first."""
        return {name: condition for name, condition in self.passage.items() if name not in self.shielded}

    @property
    def boundaries(self) -> Sequence[Formula]:
        return list(self.watched.values())

    def demand(self, basket: Basket) -> Demand:
        observes = Observation(self.times, between="extremes" if self.passage else None, single_assets=True)
        payoff = Regularity(
            growth=self.growth(self.quantities.values()),
            discontinuous=True,  # a distribution function counts the paths on one side of a value
            restricted_domain=any(formula.partial for formula in self.formulas.values()),
        )
        if not self.passage:
            return Demand(self.maturity, observes, payoff)
        return Demand(self.maturity, observes, payoff, Capabilities(bridge_bias_order=1.0))

    def estimator(self, setting: Setting) -> "_Observer":
        return _Observer(self, setting)


def _watch_the_same(a: Formula, b: Formula) -> bool:
    """Whether two conditions differ in their levels alone."""
    return a.root.kind == b.root.kind and a.root.args[0] == b.root.args[0]


class _Observer(Estimator[_Seen]):
    def __init__(self, observe: Observe, setting: Setting) -> None:
        self._observe = observe
        self._setting = setting
        self._names = sorted({name for formula in observe.formulas.values() for name in formula.names})
        self._observed = setting.grid.timeline.count([*observe.times, observe.maturity])
        self._watch = PassageWatch(observe.boundaries, setting, self._scope)

    def _scope(self, view: View) -> Scope:
        return self._observe.scope(self._setting, view, self._names)

    def _quantities(self, view: View) -> tuple[Lanes, ...]:
        scope = self._scope(view)
        return tuple(evaluate(formula, scope) for formula in self._observe.quantities.values())

    def start(self, view: View) -> _Seen:
        passed = self._watch.start(view) if self._observe.passage else Passed(1.0, (), 0.0)
        return _Seen(self._quantities(view), passed, largest=0.0)

    def step(self, memory: _Seen, bridge: Bridge) -> _Seen:
        return memory._replace(passed=self._watch.step(memory.passed, bridge))

    def coarse_step(self, memory: _Seen, first: Bridge, second: Bridge) -> _Seen:
        return memory._replace(passed=self._watch.coarse_step(memory.passed, first, second))

    def visit(self, memory: _Seen, stop: Lanes, view: View) -> _Seen:
        quantities = self._quantities(view)
        size = sum((abs(x) for x in quantities), 0.0)
        is_observed = self._setting.grid.at(self._observed, stop)
        return _Seen(quantities, memory.passed, maximum(where_positive(is_observed, size, 0.0), memory.largest))

    def value(self, memory: _Seen, final: View) -> Lanes:
        """The size of all that was seen. It shows a level whose paths blow up, and a rare path that goes far."""
        return memory.largest + memory.passed.time

    def outputs(self, memory: _Seen) -> Mapping[str, Lanes]:
        outputs = {quantity_output(place): x for place, x in enumerate(memory.quantities)}
        outputs |= {passage_output(place): chance for place, chance in enumerate(memory.passed.first)}
        return outputs | {PASSAGE_TIME: memory.passed.time}

"""The section `observe`. It takes an option's place in a problem: it looks at the paths, and gives what it saw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from mlmc_cli.formula.evaluate import Scope, evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, numbers
from mlmc_cli.options.option import Setting
from mlmc_cli.options.passage import PassageWatch, Passed, distance
from mlmc_cli.options.written import Written
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.demand import Capabilities, Demand, Observation, Regularity
from mlmc_cli.paths.estimator import Bridge, Estimator, View

PASSAGE_TIME = "passage time"  # an output, beside those that `quantity_output` and `passage_output` name
Memory = tuple[tuple[Lanes, ...], Passed]  # the quantities on the last stop, and the passages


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


class _Observer(Estimator[Memory]):
    def __init__(self, observe: Observe, setting: Setting) -> None:
        self._observe = observe
        self._setting = setting
        self._names = sorted({name for formula in observe.formulas.values() for name in formula.names})
        self._watch = PassageWatch(list(observe.watched.values()), setting, self._scope)

    def _scope(self, view: View) -> Scope:
        return self._observe.scope(self._setting, view, self._names)

    def _quantities(self, view: View) -> tuple[Lanes, ...]:
        scope = self._scope(view)
        return tuple(evaluate(formula, scope) for formula in self._observe.quantities.values())

    def start(self, view: View) -> Memory:
        return self._quantities(view), self._watch.start(view) if self._observe.passage else Passed(1.0, (), 0.0)

    def step(self, memory: Memory, bridge: Bridge) -> Memory:
        return memory[0], self._watch.step(memory[1], bridge)

    def coarse_step(self, memory: Memory, first: Bridge, second: Bridge) -> Memory:
        return memory[0], self._watch.coarse_step(memory[1], first, second)

    def visit(self, memory: Memory, stop: Lanes, view: View) -> Memory:
        return self._quantities(view), memory[1]

    def value(self, memory: Memory, final: View) -> Lanes:
        """The size of all that was seen at the end. It shows a level whose paths blow up."""
        quantities, passed = memory
        return sum((abs(x) for x in quantities), passed.time)

    def outputs(self, memory: Memory) -> Mapping[str, Lanes]:
        quantities, passed = memory
        outputs = {quantity_output(place): x for place, x in enumerate(quantities)}
        outputs |= {passage_output(place): chance for place, chance in enumerate(passed.first)}
        return outputs | {PASSAGE_TIME: passed.time}

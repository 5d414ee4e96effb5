"""The Greeks of a price. Each comes from the first method that suits it: the derivatives of the price's own paths,
likelihood ratios, or bumping."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import TODAY, Parameter, Parameters, Place, parameters, place_of
from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.secondary import refine
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments import ratios
from mlmc_cli.experiments.bumping import Bumper
from mlmc_cli.experiments.precision import Price, budget_for_each
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.models.model import DELTA, RHO, VEGA
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.likelihood import GAMMA
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import ResultRecord

THETA = "theta"

_WITNESSES = 30  # paths that must carry a derivative's variance, or it is as good as a jump
_MORE_WORK = 0.5  # of the price's cost, for the Greeks' own samples
_MORE_SECONDS = 0.02  # or this time, if that is more
_NO_VEGA = "There is no vega: it is the derivative by `sigma`, and the model has none. --wrt takes any other key."


class Greek(NamedTuple):
    """A derivative of this order by one number, or by each of a list or matrix of them."""

    parameters: Parameters
    order: int = 1
    labels: Sequence[str] = ()


Plan = dict[str, Greek | None]  # None for one that the model lacks


class _Found(NamedTuple):
    pairs: dict[str, Any]  # for each Greek, a value and an error, in lists that nest as its parameters do
    cost: int
    warnings: list[str]


def plan_greeks(config: Config, gamma: bool, wrt: Sequence[str], *, theta: bool = False) -> Plan:
    """A key that is no number is refused here, before any simulation."""
    plan: Plan = dict.fromkeys(by.name for by in (DELTA, VEGA, RHO))
    assets = config.problem.basket.names
    for name, (path, states) in config.problem.model.sensitivities().items():
        if path[1] in config.terms[path[0]]:
            each: list[Parameters] = [((*path, state),) for state in states]
            plan[name] = Greek(each or parameters(config, path, listed=True), labels=states or assets)
    if (vega := plan[VEGA.name]) and not isinstance(vega.parameters, list):
        plan[VEGA.name] = Greek([vega.parameters])
    if gamma and (delta := plan[DELTA.name]):
        plan[GAMMA] = delta._replace(order=2)
    if theta:
        plan[THETA] = Greek(TODAY)
    for key in wrt:
        place = place_of(config, key)
        plan[key] = Greek(parameters(config, place), labels=_labels(config, place))
    return plan


def _labels(config: Config, place: Place) -> Sequence[str]:
    """The names of the entries of a list at this place, if they have any."""
    if place[:2] == ("sde", "correlation"):
        return tuple(config.terms["sde"].get("noises") or ())
    return () if place[0] == "option" else config.problem.basket.names


def with_greeks(
    result: ResultRecord,
    plan: Plan,
    config: Config,
    sampler: PathSampler,
    samples: Samples,
    runner: Runner,
) -> ResultRecord:
    """The price with the Greeks of the plan. `samples` are those of the price."""
    started = runner.clock()
    spent = samples.cost
    found = _pathwise(result, sampler, samples, config.mlmc.max_cost)  # each number is a pair: its value and its error
    others = {name: greek for name, greek in plan.items() if greek and name not in found}
    variance = max(level.payoff.variance for level in samples.statistics(VALUE).values())
    price = Price(result.value, result.eps, result.cost, result.levels[0].samples, math.sqrt(variance))
    own = _on_own_paths(others, config, sampler, runner, price) if others else _Found({}, cost=0, warnings=[])
    found |= own.pairs
    labels = {
        name: list(greek.labels)
        for name, greek in plan.items()
        if greek and isinstance(greek.parameters, list) and len(greek.parameters) == len(greek.labels)
    }
    warnings = list(result.warnings)
    if plan[VEGA.name] is None:
        warnings.append(_NO_VEGA)
    return replace(
        result,
        greeks={name: _part(found.get(name), 0) for name in plan},
        greek_errors={name: _part(found.get(name), 1) for name in plan},
        labels=labels or None,
        cost=result.cost + int(samples.cost - spent) + own.cost,
        seconds=result.seconds + runner.clock() - started,
        warnings=warnings + own.warnings,
    )


def _pathwise(result: ResultRecord, sampler: PathSampler, samples: Samples, max_cost: float) -> dict[str, Any]:
    """The Greeks that are secondary outputs of the price's paths; none, where too few paths carry them."""
    if not sampler.simulation.greeks or not sampler.hints.continuous:
        return {}
    work = max(_MORE_WORK * samples.cost, _MORE_SECONDS * sampler.brief_cost)
    outputs = refine(samples, sampler.outputs[1:], min(samples.cost + work, max_cost))
    for output in outputs.values():
        term = output.estimate.terms[samples.coarsest]
        if term.n <= _WITNESSES * term.kurtosis:
            return {}
    found: dict[str, Any] = {}
    for greek in sampler.simulation.greeks:
        pairs = [(outputs[name].estimate.value, outputs[name].rmse) for name in sampler.outputs_of(greek)]
        found[greek.name] = pairs if greek.per_asset else pairs[0]
    flat = all(pair == (0, 0) for pair in found[DELTA.name])
    return {} if flat and result.std_error else found  # a payoff that varies and has no slope is made of steps


def _on_own_paths(
    greeks: dict[str, Greek], config: Config, sampler: PathSampler, runner: Runner, price: Price
) -> _Found:
    """By likelihood ratios where they pay, and the rest by bumping."""
    centre = _without_bias(config, sampler)
    entries = {name: _entries(greek.parameters) for name, greek in greeks.items()}
    budget = budget_for_each(config, centre, price, count=sum(map(len, entries.values())))
    scored = {name: entries[name] for name in ratios.NAMES if name in greeks}
    by_ratios, cost = ratios.by_likelihood_ratios(scored, config, centre, runner, price, budget)
    bumper = Bumper(config, centre, runner, price, budget)
    derivative = cache(bumper.derivative)  # a correlation stands twice in its matrix

    def pairs_of(name: str, entry: Parameters) -> Any:
        if isinstance(entry, list):
            return [pairs_of(name, item) for item in entry]
        if not entry:
            return 0.0, 0.0
        if name in by_ratios:
            return by_ratios[name][entry]
        runner.begin(name)
        return derivative(entry, greeks[name].order)

    pairs = {name: pairs_of(name, greek.parameters) for name, greek in greeks.items()}
    return _Found(pairs, cost + bumper.cost, bumper.warnings)


def _without_bias(config: Config, sampler: PathSampler) -> PathSampler:
    """On exact steps where those need no levels, whatever the price's scheme: a bump magnifies the levels' noise."""
    exactness = config.problem.model.exactness(config.problem.basket, sampler.simulation.demand)
    if sampler.method.exact or exactness.refusal or exactness.order != math.inf:
        return sampler
    return sampler_for(config, method=Method("auto", sampler.method.sampler))


def _entries(parameters: Parameters) -> list[Parameter]:
    """Those that can move."""
    if isinstance(parameters, list):
        return [entry for item in parameters for entry in _entries(item)]
    return [parameters] if parameters else []


def _part(found: Any, i: int) -> Any:
    """Entry i of each pair, in the same nested lists."""
    if isinstance(found, list):
        return [_part(item, i) for item in found]
    return None if found is None else found[i]

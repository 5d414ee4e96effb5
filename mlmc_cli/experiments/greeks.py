"""The Greeks of a price: from the paths' own derivatives where those are right, and otherwise by bumping."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import Parameters, parameters, place_of
from mlmc_cli.driver.adaptive import Driver
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.bumping import Bumper
from mlmc_cli.models.model import DELTA, RHO, VEGA
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.results import Result

_WITNESSES = 30  # paths that must carry a derivative's variance, or it is as good as a jump
_MORE_WORK, _MORE_SECONDS = 0.5, 0.02  # for the Greeks' own samples: of the price's cost, or this time if that is more


class Greek(NamedTuple):
    parameters: Parameters
    order: int = 1
    labels: Sequence[str] = ()


def plan_greeks(config: Config, gamma: bool, wrt: Sequence[str]) -> dict[str, Greek | None]:
    """None for one that the model lacks. A key that is no number is refused here, before any simulation."""
    plan: dict[str, Greek | None] = dict.fromkeys(by.name for by in (DELTA, VEGA, RHO))
    assets = config.problem.basket.names
    for name, (path, states) in config.problem.model.sensitivities().items():
        if path[1] in config.terms[path[0]]:
            each: list[Parameters] = [((*path, state),) for state in states]
            plan[name] = Greek(each or parameters(config, path, listed=True), labels=states or assets)
    if (vega := plan[VEGA.name]) and not isinstance(vega.parameters, list):
        plan[VEGA.name] = Greek([vega.parameters])
    if gamma and (delta := plan[DELTA.name]):
        plan["gamma"] = delta._replace(order=2)
    for key in wrt:
        place = place_of(config, key)
        plan[key] = Greek(parameters(config, place), labels=assets if place[0] != "option" else ())
    return plan


def with_greeks(
    result: Result, plan: dict[str, Greek | None], config: Config, sampler: PathSampler, driver: Driver, runner: Runner
) -> Result:
    started, spent, found = runner.clock(), driver.cost, _along_paths(result, sampler, driver)
    count = sum(_count(greek.parameters) for name, greek in plan.items() if greek and name not in found)
    bumper = Bumper(config, sampler, runner, result, count)
    derivative = cache(bumper.derivative)  # a correlation stands twice in its matrix

    def bumped(name: str, entry: Parameters, order: int) -> Any:
        if isinstance(entry, list):
            return [bumped(name, item, order) for item in entry]
        runner.begin(name)
        return derivative(entry, order) if entry else (0.0, 0.0)

    for name, greek in plan.items():
        found[name] = found.get(name) or (greek and bumped(name, greek.parameters, greek.order))
    labels = {
        name: list(greek.labels)
        for name, greek in plan.items()
        if greek and isinstance(greek.parameters, list) and len(greek.parameters) == len(greek.labels)
    }
    missing = "There is no vega: it is the derivative by `sigma`, and the model has none. --wrt takes any other key."
    return replace(
        result,
        greeks={name: _part(found[name], 0) for name in plan},
        greek_errors={name: _part(found[name], 1) for name in plan},
        labels=labels or None,
        cost=result.cost + int(driver.cost - spent) + bumper.cost,
        seconds=result.seconds + runner.clock() - started,
        warnings=[*result.warnings, *[missing] * (plan[VEGA.name] is None), *bumper.warnings],
    )


def _along_paths(result: Result, sampler: PathSampler, driver: Driver) -> dict[str, Any]:
    """Each is one more series on the price's paths, and gets its own estimate of the bias."""
    sizes = {by: sampler.simulation.assets if by.per_asset else 1 for by in sampler.simulation.greeks}
    if not sizes or not sampler.findings.continuous:
        return {}
    work = max(_MORE_WORK * driver.cost, _MORE_SECONDS * sampler.brief_cost)
    riders = driver.serve(range(1, sum(sizes.values()) + 1), work)
    if any(rider.terms[rider.base].n <= _WITNESSES * rider.terms[rider.base].kurtosis for rider in riders):
        return {}
    pairs = iter([(rider.value, rider.rmse) for rider in riders])
    found: dict[str, Any] = {
        by.name: list(islice(pairs, size)) if by.per_asset else next(pairs) for by, size in sizes.items()
    }
    return found if not result.std_error or any(map(any, found[DELTA.name])) else {}


def _count(entry: Parameters) -> int:
    return sum(map(_count, entry)) if isinstance(entry, list) else bool(entry)


def _part(found: Any, i: int) -> Any:
    return [_part(item, i) for item in found] if isinstance(found, list) else found and found[i]

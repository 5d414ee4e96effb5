"""The Greeks of a contract with early exercise, from whole pricings of its neighbours.

A derivative under a frozen rule leaves out how the rule's own loss moves, and nothing bounds that. So each neighbour
gets a rule and bounds of its own, and the error of a difference follows from theirs.
"""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import TODAY, Parameter, Parameters, moved
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.exercise import ExercisePricing
from mlmc_cli.experiments.greeks import Plan
from mlmc_cli.experiments.precision import scale_of
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.experiments.stencils import Stencil, stencils
from mlmc_cli.problem.ageing import aged
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import ResultRecord

_BUMP = 0.2  # of the number's scale. The pricings are independent, so a narrow bump would be all noise


def with_repriced_greeks(result: ResultRecord, plan: Plan, config: Config, runner: Runner, goal: Goal) -> ResultRecord:
    """The price with the Greeks of the plan. Each neighbour is priced to the price's own error."""
    started = runner.clock()
    repricer = _Repricer(result, config, runner, goal._replace(eps=max(result.eps, result.rmse), rel_eps=0.0))

    def part(entry: Parameters, order: int, i: int) -> Any:
        """The value or the error, in lists that nest as the parameters do."""
        if isinstance(entry, list):
            return [part(item, order, i) for item in entry]
        return repricer.derivative(entry, order)[i] if entry else 0.0

    values: dict[str, Any] = dict.fromkeys(plan)
    errors: dict[str, Any] = dict.fromkeys(plan)
    labels = {}
    for name, greek in plan.items():
        if greek:
            runner.begin(name)
            values[name] = part(greek.parameters, greek.order, 0)
            errors[name] = part(greek.parameters, greek.order, 1)
            if isinstance(greek.parameters, list) and len(greek.parameters) == len(greek.labels):
                labels[name] = list(greek.labels)
    return replace(
        result,
        greeks=values,
        greek_errors=errors,
        labels=labels or None,
        cost=result.cost + repricer.cost,
        seconds=result.seconds + runner.clock() - started,
        warnings=list(dict.fromkeys([*result.warnings, *repricer.warnings])),
    )


class _Repricer:
    def __init__(self, centre: ResultRecord, config: Config, runner: Runner, goal: Goal) -> None:
        self._centre = centre
        self._config = config
        self._runner = runner
        self._goal = goal
        self._price = cache(self._priced)
        self.cost = 0.0
        self.warnings: list[str] = []

    def derivative(self, parameter: Parameter, order: int) -> tuple[float, float]:
        """Its value and its RMS error. The prices' biases may all pull one way, so they add up in full."""
        stencil = self._stencil(parameter, order)
        prices = [self._price(parameter, point * stencil.bump) for point in stencil.points]
        values, std_errors, biases = np.array([(x.value, x.std_error, x.bias) for x in prices]).T
        signs_of_bias = stencil.weights()
        weights = signs_of_bias.pop(VALUE)
        of_bump = max(abs(float(sign @ values)) for sign in signs_of_bias.values())
        error = math.hypot(*(weights * std_errors), float(np.abs(weights) @ biases), of_bump)
        return float(weights @ values), error

    def _stencil(self, parameter: Parameter, order: int) -> Stencil:
        """The first whose configs are all valid."""
        for stencil in stencils(2, _BUMP * scale_of(self._config, parameter), order):
            if all(_neighbour(self._config, parameter, point * stencil.bump) for point in stencil.points if point):
                return stencil
        raise ConfigError(f"{_name(parameter)} cannot be moved either way, so there is no derivative by it.")

    def _priced(self, parameter: Parameter, amount: float) -> ResultRecord:
        if not amount:
            return self._centre
        sampler = _neighbour(self._config, parameter, amount)
        assert sampler
        result = ExercisePricing(self._config, sampler, self._runner, self._goal, parameter, amount).result()
        self.cost += result.cost
        if not result.converged and not result.reachable_eps:
            self.warnings.append(f"The error of the Greek by {_name(parameter)} is unsure. {result.reason}")
        return result


def _neighbour(config: Config, parameter: Parameter, amount: float) -> PathSampler | None:
    """The sampler with the number moved, or None if it cannot be moved so far."""
    if parameter == TODAY:
        problem = aged(config.problem, amount)
        centre = sampler_for(config)
        return PathSampler(problem, centre.method, centre.levels) if problem else None
    try:
        return sampler_for(moved(config, parameter, amount))
    except ConfigError:
        return None


def _name(parameter: Parameter) -> str:
    return ".".join(map(str, parameter[0][:2]))

"""One price for a config, with its Greeks if they are asked for."""

from dataclasses import replace
from typing import Any

from mlmc_cli.config import Config
from mlmc_cli.driver.adaptive import Driver
from mlmc_cli.driver.assessment import passenger
from mlmc_cli.driver.planning import Goal
from mlmc_cli.driver.runner import Runner
from mlmc_cli.errors import ConfigError
from mlmc_cli.experiments.estimation import estimate_with
from mlmc_cli.paths.problem import DELTA, RHO, VEGA, Problem
from mlmc_cli.paths.sampler import sampler_for
from mlmc_cli.results import Result


def goal_of(config: Config, eps: float = 0.0, rel_eps: float = 0.0) -> Goal:
    """Given neither error, the config's smallest."""
    settings = config.mlmc
    return Goal(
        eps if eps or rel_eps else min(settings.eps, default=0.0), rel_eps, settings.max_level, settings.max_cost
    )


def price_config(
    config: Config, runner: Runner, eps: float = 0.0, rel_eps: float = 0.0, greeks: bool = False
) -> Result:
    if greeks and config.sde.model == "heston":
        raise ConfigError(
            "Greeks need a one-factor model, and sde.model is heston: the root of its variance has no derivative at "
            "zero. Price it without Greeks."
        )
    sampler = sampler_for(config, greeks)
    result, driver = estimate_with(sampler, runner, goal_of(config, eps, rel_eps), config.mlmc.seed)
    result = replace(result, warnings=[*sampler.warnings, *result.warnings])
    return _with_greeks(result, driver, sampler.problem) if greeks else result


def _with_greeks(result: Result, driver: Driver, problem: Problem) -> Result:
    """Each Greek is one more series on the price's paths, and gets its own estimate of the bias."""
    values: dict[str, Any] = dict.fromkeys(by.name for by in (DELTA, VEGA, RHO))
    errors, series = dict(values), 1
    for by in problem.greeks:
        count = problem.assets if by.per_asset else 1
        found = [passenger(driver.sampler, driver.tallies, driver.base, series + j) for j in range(count)]
        values[by.name] = [x.value for x in found] if by.per_asset else found[0].value
        errors[by.name] = [x.rmse for x in found] if by.per_asset else found[0].rmse
        series += count
    warnings = list(result.warnings)
    if result.std_error and not any(values[DELTA.name] + errors[DELTA.name]):
        warnings.append(
            "Delta was 0 on every path, though the payoff varies. If the payoff jumps, or is very steep somewhere, the "
            "Greeks miss that and are wrong. The types digital and barrier smooth their jumps."
        )
    return replace(result, greeks=values, greek_errors=errors, warnings=warnings)

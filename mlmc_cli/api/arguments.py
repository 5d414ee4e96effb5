"""Checks of the arguments that the functions share. Each returns what the layers below take, or raises ConfigError."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from mlmc_cli.config import FAST, Config, load
from mlmc_cli.config.loader import Override
from mlmc_cli.config.variants import Over
from mlmc_cli.driver.function import FunctionSampler
from mlmc_cli.driver.goal import Goal
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.workers import Threads
from mlmc_cli.sources import BUNDLED, single_path

ConfigArgument = str | os.PathLike[str] | Mapping[str, Any]
FINEST_LEVEL = 30


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ConfigError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def optional_error(name: str, value: Any) -> float:
    """An error to reach. One that is not given becomes 0."""
    return 0.0 if value is None else positive(name, value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value == int(value)):
        raise ConfigError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def seed(value: Any) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def repeats(value: Any) -> int:
    return whole("repeats", value, 1, 1000)


def workers(threads: Any) -> Threads:
    if threads is None:
        return Threads()
    return Threads(whole("threads", threads, 1, Threads.MOST))


def wrt_keys(wrt: Any) -> list[str]:
    """One key may stand for a list of it."""
    keys = list(wrt) if isinstance(wrt, Iterable) and not isinstance(wrt, str) else [wrt]
    if not all(isinstance(key, str) for key in keys):
        raise ConfigError(f'wrt must be a list of keys, such as ["sde.xi"], not {wrt!r:.60}.')
    return keys


def source(config: ConfigArgument) -> ConfigArgument:
    """With `example:NAME` turned into its path."""
    if isinstance(config, str) and config.startswith(BUNDLED):
        return single_path(Path(config))
    return config


def changes(*, fast: bool, seed_value: Any, overrides: Any) -> list[Override]:
    """To the config. A later one wins."""
    settings: list[Override] = []
    if fast:
        settings += FAST
    if overrides is not None:
        if not isinstance(overrides, Mapping) or not all(isinstance(key, str) for key in overrides):
            example = '{"option.strike": 90}'
            raise ConfigError(f"overrides must map keys to values, such as {example}, not {overrides!r:.60}.")
        settings += overrides.items()
    if seed_value is not None:
        settings.append(f"mlmc.seed={seed(seed_value)}")
    return settings


def loaded(config: ConfigArgument, *, fast: bool, seed_value: Any, overrides: Any = None) -> Config:
    return load(source(config), changes(fast=fast, seed_value=seed_value, overrides=overrides))


def grid(over: Any) -> Over:
    if not isinstance(over, Mapping) or not over:
        raise ConfigError(f'over must map keys to values, such as {{"option.strike": [90, 100]}}, not {over!r:.60}.')
    return list(over.items())


def function_sampler(sample: Any, cost: Any, weak_order: Any, constant_levels: Any) -> FunctionSampler:
    if not callable(sample):
        raise ConfigError(f"sample must be a function of (level, n, rng), not {sample!r}.")
    if cost is not None and not callable(cost):
        raise ConfigError(f"cost must be a function of the level, such as lambda level: 2**level, not {cost!r}.")
    if not isinstance(constant_levels, Iterable):
        raise ConfigError(f"constant_levels must be a list of levels, such as [0], not {constant_levels!r}.")
    constant = {whole("A constant level", level, 0, FINEST_LEVEL) for level in constant_levels}
    order = None if weak_order is None else positive("weak_order", weak_order)
    if order is not None and not 0.01 <= order <= 30:
        raise ConfigError(f"weak_order must be from 0.01 to 30, not {weak_order!r}.")
    return FunctionSampler(sample, cost, order, constant)


def goal(eps: float, rel_eps: float, max_level: Any, max_cost: Any) -> Goal:
    return Goal(eps, rel_eps, whole("max_level", max_level, 0, FINEST_LEVEL), positive("max_cost", max_cost))

"""The Python interface: checks the arguments, and hands them to the experiments."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from mlmc_cli.config import FAST, MlmcConfig, load
from mlmc_cli.driver.function import FunctionSampler, SampleFunction
from mlmc_cli.driver.planning import Goal
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.estimation import estimate_with
from mlmc_cli.experiments.study import complexity, convergence, study_of
from mlmc_cli.results import Result, Study

__all__ = ["Result", "estimate", "price", "study"]


def price(
    config: str | os.PathLike[str] | Mapping[str, Any],
    eps: float | None = None,
    seed: int | None = None,
    *,
    greeks: bool = False,
    threads: int | None = None,
    rel_eps: float | None = None,
    fast: bool = False,
    gamma: bool = False,
    wrt: str | Iterable[str] = (),
) -> Result:
    """Price a config, given as a path or a mapping, to the RMS error `eps`: by default the config's smallest.

    `rel_eps` asks for an error relative to the price; given both, the looser counts. Bad input raises `ConfigError`.
    A run that does not reach its error returns, with `converged` false.
    """
    from mlmc_cli.experiments.price import price_config  # loads LLVM, which `estimate` has no use for

    loaded = load(config, FAST if fast else ())
    if seed is not None:
        loaded = replace(loaded, mlmc=replace(loaded.mlmc, seed=_seed(seed)))
    eps, rel_eps = _optional("eps", eps), _optional("rel_eps", rel_eps)
    with _threads(threads) as workers:
        return price_config(
            loaded, Runner(workers), eps, rel_eps, greeks, gamma, [wrt] if isinstance(wrt, str) else list(wrt)
        )


def estimate(
    sample: SampleFunction,
    eps: float | None = None,
    seed: int = 0,
    cost: Callable[[int], float] | None = None,
    *,
    rel_eps: float | None = None,
    weak_order: float | None = None,
    constant_levels: Iterable[int] = (),
    max_level: int = MlmcConfig.max_level,
    max_cost: float = MlmcConfig.max_cost,
    threads: int = 1,
) -> Result:
    """Estimate the limit of E[P_l] to the RMS error `eps`, for any problem with levels.

    `sample(level, n, rng)` returns two arrays of length n: P_l and P_{l−1}, from the same random input. The second is
    ignored on level 0. `cost(level)` is the cost of one sample, 2**level by default. `weak_order` is the α in
    |E[P_l − P]| ∝ 2^(−αl), where it is known. `constant_levels` are those whose samples are known to be all equal.
    """
    sampler = _sampler(sample, cost, weak_order, constant_levels)
    goal = _goal(_optional("eps", eps), _optional("rel_eps", rel_eps), max_level, max_cost)
    with _threads(threads) as workers:
        return estimate_with(sampler, Runner(workers), goal, _seed(seed))[0]


def study(
    sample: SampleFunction,
    eps: Any,
    seed: int = 0,
    cost: Callable[[int], float] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    name: str = "study",
    levels: int = 6,
    samples: int = 10_000,
    quiet: bool = False,
    weak_order: float | None = None,
    constant_levels: Iterable[int] = (),
    max_level: int = MlmcConfig.max_level,
    max_cost: float = MlmcConfig.max_cost,
    threads: int = 1,
) -> Study:
    """What `mlmc run` does, for the `sample` function of `estimate`.

    It draws `samples` on each level up to `levels`, makes one estimate for each `eps`, and prints the tables unless
    `quiet`. With `out` it writes the CSV files and the four-panel figure, titled `name`, into that folder.
    """
    from mlmc_cli.report.files import study_files
    from mlmc_cli.report.tables import study_tables
    from mlmc_cli.storage.folder import ResultFolder

    sampler, seed = _sampler(sample, cost, weak_order, constant_levels), _seed(seed)
    errors = sorted(
        {_positive("eps", x) for x in np.ravel(list(eps) if isinstance(eps, Iterator | Set) else eps).tolist()}
    )
    if not errors:
        raise ConfigError("eps is empty. Give at least one error to reach.")
    goals = [_goal(error, 0.0, max_level, max_cost) for error in errors]
    levels, samples = min(_whole("levels", levels, 1, 30), goals[0].max_level), _whole("samples", samples, 2, 10**15)
    settings = {"eps": errors, "seed": seed, "levels": levels, "samples": samples, "weak_order": sampler.weak_order}
    settings |= {"max_level": goals[0].max_level, "max_cost": goals[0].max_cost}
    with _threads(threads) as workers, nullcontext() if out is None else ResultFolder(out) as folder:
        runner = Runner(workers)
        rows = convergence(sampler, runner, seed, levels, samples)
        result = replace(study_of(str(name), rows, complexity(sampler, runner, seed, goals)), config=settings)
        if folder:
            folder.publish(study_files(result))
    if not quiet:
        print(study_tables(result), *[f"warning: {warning}" for warning in result.warnings], sep="\n")
    return result


def _sampler(sample: Any, cost: Any, weak_order: Any, constant_levels: Any) -> FunctionSampler:
    if not callable(sample):
        raise ConfigError(f"sample must be a function of (level, n, rng), not {sample!r}.")
    if cost is not None and not callable(cost):
        raise ConfigError(f"cost must be a function of the level, such as lambda level: 2**level, not {cost!r}.")
    if not isinstance(constant_levels, Iterable):
        raise ConfigError(f"constant_levels must be a list of levels, such as [0], not {constant_levels!r}.")
    constant = {_whole("A constant level", level, 0, 30) for level in constant_levels}
    if weak_order is not None and not 0.01 <= _positive("weak_order", weak_order) <= 30:
        raise ConfigError(f"weak_order must be from 0.01 to 30, not {weak_order!r}.")
    return FunctionSampler(sample, cost, None if weak_order is None else float(weak_order), constant)


def _goal(eps: float, rel_eps: float, max_level: Any, max_cost: Any) -> Goal:
    return Goal(eps, rel_eps, _whole("max_level", max_level, 0, 30), _positive("max_cost", max_cost))


def _threads(threads: Any) -> Threads:
    return Threads(None if threads is None else _whole("threads", threads, 1, Threads.MOST))


def _seed(seed: Any) -> int:
    return _whole("seed", seed, 0, 2**64 - 1)


def _optional(name: str, x: Any) -> float:
    return 0.0 if x is None else _positive(name, x)


def _positive(name: str, x: Any) -> float:
    if isinstance(x, bool) or not isinstance(x, Real) or not 0 < float(x) < math.inf:
        raise ConfigError(f"{name} must be a finite number above 0, not {x!r}.")
    return float(x)


def _whole(name: str, x: Any, low: int, high: int) -> int:
    number: Any = x
    if isinstance(x, bool) or not isinstance(x, Real) or not low <= number <= high or number != int(number):
        raise ConfigError(f"{name} must be a whole number from {low} to {high}, not {x!r}.")
    return int(number)

"""The sampler for a config: under the method that it asks for, or the one that its checkpoint was drawn with."""

import pickle
from dataclasses import dataclass, field
from functools import lru_cache
from weakref import WeakValueDictionary

from mlmc_cli.config import Config
from mlmc_cli.execution.runner import Runner
from mlmc_cli.paths.method import EDITION, Method
from mlmc_cli.problem.choice import choose
from mlmc_cli.problem.problem import Problem
from mlmc_cli.problem.sampler import Levels, PathSampler

_IN_USE: WeakValueDictionary[tuple[bytes, Method, Levels, bool], PathSampler] = WeakValueDictionary()


@dataclass(frozen=True)
class _CacheKey:
    """A problem, told from others by its terms."""

    terms: bytes
    problem: Problem = field(compare=False)


@lru_cache(maxsize=4)
def _cached_method(key: _CacheKey, asked: Method, levels: Levels) -> Method:
    return choose(key.problem, asked, levels)


@lru_cache(maxsize=4)
def _cached_sampler(key: _CacheKey, method: Method, levels: Levels, greeks: bool) -> PathSampler:
    return PathSampler(key.problem, method, levels, greeks)


def sampler_for(
    config: Config,
    greeks: bool = False,
    method: Method | None = None,
    coarsest: int | None = None,
    edition: int = EDITION,
) -> PathSampler:
    """Under the config's method and from its first stable level, unless `method` or `coarsest` says otherwise.

    The last few are kept, so that a problem priced again with another seed or error is not set up again. So is any
    that is still in use.
    """
    key = _CacheKey(pickle.dumps(config.terms), config.problem)
    levels = Levels(config.mlmc.min_level, config.mlmc.max_level)
    start = levels if coarsest is None else Levels(coarsest, levels.high, forced=True)
    asked = method or _asked_method(config)._replace(edition=edition)
    sampler = _IN_USE.get((key.terms, asked, start, greeks))
    if sampler is None:
        chosen = _cached_method(key, asked, levels)
        sampler = _IN_USE.get((key.terms, chosen, start, greeks)) or _cached_sampler(key, chosen, start, greeks)
        _IN_USE[key.terms, asked, start, greeks] = _IN_USE[key.terms, chosen, start, greeks] = sampler
    return sampler


def resumed_sampler(config: Config, runner: Runner, greeks: bool = False) -> PathSampler:
    """Under the method that the checkpoint's samples were drawn with, if there are any."""
    stored = runner.checkpoint.method() or {}
    if stored and stored["edition"] > EDITION:
        runner.checkpoint.reject("was drawn by the rules of a later version")
        stored = {}
    method = _asked_method(config)._replace(**{name: stored[name] for name in Method._fields if name in stored})
    sampler = sampler_for(config, greeks, method)
    runner.checkpoint.describe(sampler.method._asdict())
    return sampler


def _asked_method(config: Config) -> Method:
    return Method(config.mlmc.scheme, config.mlmc.sampler, config.mlmc.coupling)


def spread_sampler(config: Config, sampler: PathSampler) -> PathSampler:
    """One whose samples vary as the payoff does, which those of an exact scheme need not."""
    return sampler_for(config, method=Method()) if sampler.method.exact else sampler


def method_used(sampler: PathSampler, coarsest: int) -> dict[str, str]:
    points = "sobol" if sampler.is_quasi_random(coarsest) else "random"
    return {"scheme": sampler.method.scheme, "sampler": points, "coupling": sampler.method.coupling}

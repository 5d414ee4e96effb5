"""The sampler for a config: under the method that it asks for, or the one that its checkpoint was drawn with."""

import pickle
from dataclasses import dataclass, field
from functools import lru_cache

from mlmc_cli.config import Config
from mlmc_cli.execution.runner import Runner
from mlmc_cli.paths.method import EDITION, Method
from mlmc_cli.problem.choice import choose
from mlmc_cli.problem.problem import Problem
from mlmc_cli.problem.sampler import Levels, PathSampler


@dataclass(frozen=True)
class _Known:
    """A problem, told from others by its terms."""

    terms: bytes
    problem: Problem = field(compare=False)


_chosen = lru_cache(maxsize=4)(lambda known, asked, levels: choose(known.problem, asked, levels))
_sampler = lru_cache(maxsize=4)(lambda known, *arguments: PathSampler(known.problem, *arguments))


def sampler_for(
    config: Config, greeks: bool = False, method: Method | None = None, lowest: int | None = None
) -> PathSampler:
    """The last few are kept, so that a problem priced again with another seed or error is not traced again."""
    settings, known = config.mlmc, _Known(pickle.dumps(config.terms), config.problem)
    levels = Levels(settings.min_level, settings.max_level)
    method = _chosen(known, method or Method(settings.scheme, settings.sampler, settings.coupling), levels)
    sampler: PathSampler = _sampler(
        known, method, levels if lowest is None else Levels(lowest, levels.high, True), greeks
    )
    return sampler


def resumed_sampler(config: Config, runner: Runner, greeks: bool = False) -> PathSampler:
    settings, stored = config.mlmc, runner.checkpoint.method()
    if stored and stored["edition"] > EDITION:
        runner.checkpoint.reject("was drawn by the rules of a later version")
        stored = None
    asked = Method(settings.scheme, settings.sampler, settings.coupling)
    sampler = sampler_for(
        config, greeks, asked._replace(**{x: stored[x] for x in Method._fields if x in stored}) if stored else None
    )
    runner.checkpoint.describe(sampler.method._asdict())
    return sampler


def spread_sampler(config: Config, sampler: PathSampler) -> PathSampler:
    """One whose samples vary as the payoff does, which those of an exact scheme need not."""
    return sampler_for(config, method=Method()) if sampler.method.exact else sampler


def method_used(sampler: PathSampler, base: int) -> dict[str, str]:
    points = "sobol" if sampler.doubles(base) else "random"
    return {"scheme": sampler.method.scheme, "sampler": points, "coupling": sampler.method.coupling}

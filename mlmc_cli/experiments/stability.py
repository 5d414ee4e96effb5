"""Starting from a higher level, where the paths of the coarse ones turn out to blow up.

A model's own estimate of its stable level looks at the start of the paths, and they may be steeper where they go.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.driver.moments import split
from mlmc_cli.driver.sampler import GRAIN, stream_key
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.checkpoint import CheckpointSection
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.problem.sampler import PathSampler

_MOST_RESTARTS = 4  # each level makes an overflow far rarer, so one that outlasts these has another cause
_TRIAL_SECONDS = 0.02  # roughly, on each level
_BLOWN_UP = 100.0  # times the payoff's mean square on finer levels: the variance of a correction that shows it
_MOST_TRIED = 4096  # paths on each level

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def from_a_stable_level(
    experiment: Callable[Concatenate[Config, Runner, Arguments], Outcome],
) -> Callable[Concatenate[Config, Runner, Arguments], Outcome]:
    """Raises the experiment's `min_level` above the levels that blow up: after a trial where the steps are tamed, since
    their paths can run off without overflowing, and again whenever a sample is not finite."""

    @wraps(experiment)
    def restarting(config: Config, runner: Runner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        checkpoint = runner.checkpoint
        level = _start_of_tamed_system(config)
        restarts = 0
        while True:
            if level is not None:
                config = replace(config, mlmc=replace(config.mlmc, min_level=level))
                runner.checkpoint = _AfterRestart(checkpoint, level)
            try:
                return experiment(config, runner, *args, **kwargs)
            except NotFiniteError:
                level = _start_after_overflow(config)
                restarts += 1
                if level is None or restarts > _MOST_RESTARTS:
                    raise

    return restarting


def _start_of_tamed_system(config: Config) -> int | None:
    """None to leave it as it is. One tamed equation is always pulled back, but an oscillator gains energy."""
    if len(config.problem.basket.states) < 2:
        return None
    sampler = sampler_for(config)
    if not sampler.simulation.dynamics.tamed:
        return None
    level = _lowest_calm_level(config, sampler)
    return None if level == sampler.hints.coarsest_level + 1 else level


def _start_after_overflow(config: Config) -> int | None:
    """None if no level would help."""
    if not config.problem.model.formulas:  # a built-in model knows its stable level
        return None
    sampler = sampler_for(config)
    return None if sampler.method.exact else _lowest_calm_level(config, sampler)


@np.errstate(all="ignore")
def _lowest_calm_level(config: Config, sampler: PathSampler) -> int | None:
    """Above the coarsest, the first level from which no trial blows up. None if the finest trial does.

    The trials go downwards, since a level can also look calm because it has too few steps to blow up.
    """
    lowest = None
    usual = 0.0  # the payoff's largest mean square on the calm levels
    for level in range(config.mlmc.max_level, sampler.hints.coarsest_level, -1):
        paths = min(_TRIAL_SECONDS / sampler.seconds(level), config.mlmc.max_cost / sampler.cost(level), _MOST_TRIED)
        if paths < GRAIN:
            continue
        correction, payoff = split(sampler.sample(stream_key(0, "stability"), level, 0, int(paths) // GRAIN * GRAIN))
        if not (correction.finite and payoff.finite) or correction.variance > _BLOWN_UP * usual > 0:
            break
        lowest = level
        usual = max(usual, payoff.variance + payoff.mean * payoff.mean)
    return lowest


class _AfterRestart(CheckpointSection):
    """A level's samples depend on which level is the coarsest, so each start has its own section.

    An interrupted run goes through the earlier attempts again, from their stored samples.
    """

    def _own(self, key: int) -> int:
        """Above the number of any section that `whole` may be."""
        return self._number << 128 | key

    def method(self) -> Mapping[str, Any] | None:
        """The rest of the method follows from the edition, as it did in the interrupted run."""
        first = self._whole.method()
        return first and {"edition": first["edition"]}

    def describe(self, method: Mapping[str, Any]) -> None:
        if not self._whole.method():
            self._whole.describe({"edition": method["edition"]})

"""Starting again from a higher level, where the steps of the coarse ones turn out to overflow.

A model's own estimate of its stable level looks at the start of the paths, and they may be steeper where they go.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from mlmc_cli.config import Config
from mlmc_cli.driver.sampler import GRAIN, stream_key
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.checkpoint import CheckpointSection
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.paths.method import Method

_MOST_RESTARTS = 4  # each level makes an overflow far rarer, so one that outlasts these has another cause
_TRIAL_SECONDS = 0.03  # roughly, on each level
_MOST_TRIED = 4096  # paths on each level

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def from_a_stable_level(
    experiment: Callable[Concatenate[Config, Runner, Arguments], Outcome],
) -> Callable[Concatenate[Config, Runner, Arguments], Outcome]:
    """Runs the experiment again with a higher `min_level` whenever a sample is not finite, and finer ones are."""

    @wraps(experiment)
    def restarting(config: Config, runner: Runner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        checkpoint = runner.checkpoint
        restarts = 0
        while True:
            try:
                return experiment(config, runner, *args, **kwargs)
            except NotFiniteError:
                level = _higher_start(config) if restarts < _MOST_RESTARTS else None
                if level is None:
                    raise
            restarts += 1
            config = replace(config, mlmc=replace(config.mlmc, min_level=level))
            runner.checkpoint = _AfterRestart(checkpoint, restarts)

    return restarting


def _higher_start(config: Config) -> int | None:
    """The level above the finest on which a trial fails, or None if no level would help.

    The trials go downwards, since a level can also be finite because it has too few steps to overflow.
    """
    if not config.problem.model.formulas:  # a built-in model knows its stable level
        return None
    method = sampler_for(config).method
    if method.exact:
        return None
    sampler = sampler_for(config, method=Method(method.scheme))
    start = None
    for level in range(config.mlmc.max_level, sampler.hints.coarsest_level, -1):
        paths = min(_TRIAL_SECONDS / sampler.seconds(level), config.mlmc.max_cost / sampler.cost(level), _MOST_TRIED)
        if paths < GRAIN:
            continue
        tally = sampler.sample(stream_key(0, "stability"), level, 0, int(paths) // GRAIN * GRAIN)
        if not all(moments.finite for moments in tally):
            break
        start = level
    return start


class _AfterRestart(CheckpointSection):
    """A level's samples depend on which level is the coarsest, so each attempt keeps its own.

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
        pass

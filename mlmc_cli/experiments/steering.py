"""Brings every output of a `Census` to its error, by giving the driver the few that are furthest from theirs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver import adaptive
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.moments import LevelStatistics, Moments, Statistics, Tally
from mlmc_cli.driver.pilot import draw_pilot
from mlmc_cli.driver.samples import Samples
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.observation import Observations
from mlmc_cli.lanes import Array
from mlmc_cli.problem.census import Census

_CONTENDS = 0.4  # of the hardest output's error: the hardest of another kind steers too if it has that much
_LEAST_TIGHTENING = 0.93
_PATIENCE = 4  # times the cost so far, which the driver may spend on an output that looks out of reach by noise
_USUAL_FALL = 0.4  # of an indicator's variance from level to level: it is a half under Milstein's scheme
_TOKEN = 1e-3  # of an output's allowed error: the least deviation that the driver is shown


class Reached(NamedTuple):
    observations: Observations
    samples: Samples
    reason: str | None  # why some output falls short of its error


def reach_all(census: Census, runner: Runner, goal: Goal, key: int) -> Reached:
    """Runs the driver again and again on the same samples, each time for the outputs that are then the hardest."""
    samples = _CensusSamples(census, runner, key)
    if census.hints.unbiased:
        goal = goal._replace(max_level=samples.coarsest)
    draw_pilot(samples, goal)
    observations = Observations(census, samples, goal.eps)
    tightness = 1.0
    while True:
        allowed = observations.allowed
        units = {str(output): tightness * allowed[output] / goal.eps for output in _hardest(observations)}
        samples.allowed = allowed
        cost = samples.cost
        census.brief_cost = max(census.brief_cost, _PATIENCE * cost)
        results = adaptive.run(samples, goal._replace(outputs=units), seed=0).values()
        reason = next((result.reason for result in results if not result.converged), None)
        observations = Observations(census, samples, goal.eps)
        while reason is None and _dilute_outliers(observations, samples, goal):
            observations = Observations(census, samples, goal.eps)
        excess = float(np.max(observations.curves.rmse / _finite(observations.allowed)))
        if excess <= 1 and (reason is None or tightness < 1):
            return Reached(observations, samples, None)
        if reason is not None:
            return Reached(observations, samples, reason)
        if samples.cost == cost:  # the driver is content with these, though some output is not done
            tightness *= max(min(1 / excess, _LEAST_TIGHTENING), 0.5)


def _dilute_outliers(observations: Observations, samples: Samples, goal: Goal) -> bool:
    """Among so many outputs, some always have an odd sample on a level with few. The driver would plan for the variance
    that this suggests, so such levels are doubled first. False if nothing was drawn."""
    levels = observations.curves.levels_with_outliers(observations.allowed)
    return samples.grow({level: 2 * samples.count(level) for level in levels}, goal.max_cost)


def _finite(allowed: Array) -> Array:
    """So that an unknown error is too large even for an output that nothing rests on."""
    return np.minimum(allowed, np.finfo(float).max)


def _hardest(observations: Observations) -> list[int]:
    """By the sampling error and the evident bias. The rest of the bias is noise, which would pick outputs at random."""
    curves = observations.curves
    with np.errstate(all="ignore"):
        by_variance = np.nan_to_num(curves.std_error / observations.allowed)
        by_bias = np.nan_to_num(curves.evident_bias / observations.allowed)
    chosen = [int(np.hypot(by_variance, by_bias).argmax())]
    for kind in observations.kinds:
        if kind.stop > kind.start and by_variance[kind].max() > _CONTENDS * by_variance.max():
            chosen.append(kind.start + int(by_variance[kind].argmax()))
    if by_bias.max() > _CONTENDS:
        chosen.append(int(by_bias.argmax()))
    return list(dict.fromkeys(chosen))


class _CensusSamples(Samples):
    """Shows the driver any output of the census, under its number."""

    def __init__(self, census: Census, runner: Runner, key: int) -> None:
        super().__init__(census, runner, key)
        self._census = census
        self.allowed = np.ones(len(census.shifts))

    def statistics(self, output: str) -> Statistics:
        return self._of(int(output), self.tallies)

    def look_ahead_statistics(self, output: str) -> Statistics:
        both = self._of(int(output), self.tallies | self.look_ahead)
        return {level: both[level] for level in self.look_ahead}

    def _of(self, output: int, tallies: Mapping[int, Tally]) -> Statistics:
        """An output that does not vary is given a token variance. The driver would search long for a rare event, which
        `Curves` allows for in the error instead. An indicator's fine levels often have no path that changes sides, so
        they are given the variance that the level below suggests."""
        census = self._census
        token = _TOKEN * float(self.allowed[output])
        least = token
        statistics = {}
        for level, tally in sorted(tallies.items()):
            n = tally[0].n
            correction_sums, fine_sums = census.power_sums_of(output, tally)
            fine = _with_deviation(Moments.from_power_sums(n, float(census.shifts[output]), fine_sums), token)
            correction = fine
            if census.paths.is_coupled(level):
                correction = _with_deviation(Moments.from_power_sums(n, 0.0, correction_sums), least)
                is_indicator = output >= census.plain_outputs
                least = math.sqrt(_USUAL_FALL * correction.variance) if is_indicator else least / 2
            statistics[level] = LevelStatistics(correction, fine)
        return statistics


def _with_deviation(moments: Moments, least: float) -> Moments:
    if moments.variance >= least * least:
        return moments
    return moments._replace(m2=moments.n * least**2, m3=0.0, m4=3 * moments.n * least**4)

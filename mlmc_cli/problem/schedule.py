"""Each date's expected payment, and the chance that the contract ends there.

Both are multilevel sums, as the price is: Σ_l E[X_l − X_(l−1)], from fresh paths on the price's own levels. The
squared error is the sum of the levels' variances, and the square of the last correction, which stands for the bias.
"""

import math
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.estimator import ENDED, PAID
from mlmc_cli.paths.loop import correction_of
from mlmc_cli.problem.problem import Simulation
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import DateRow, ResultRecord

_SHARE = 1 / 16  # of the price's samples: each date's payment is known about as well as the price, to a factor of 4
_BRIEF = 1e-3  # seconds, roughly, that it may always take
_LONGEST = 1.0  # seconds, roughly, that it takes at most: it must not hold up a long run
_GROUPS = 32  # of paths, one in each lane. They are independent even on Sobol points, so their spread gives the errors.
_SMALLEST_GROUP = 16  # paths


class _ByDate(NamedTuple):
    means: Array
    errors: Array


def schedule(sampler: PathSampler, result: ResultRecord) -> list[DateRow]:
    """A row for each date of a contract whose estimator has the outputs `PAID` and `ENDED`."""
    simulation = sampler.simulation
    if simulation.greeks:
        simulation = Simulation(sampler.problem, sampler.method)
    timeline = simulation.timeline
    stops = sorted(set(timeline.places(simulation.demand.observes.dates)))
    key = stream_key(result.seed, "schedule")
    share = _share_of_samples(sampler, result)

    paid_by_level = []
    ended_by_level = []
    for row in result.levels:
        coupled = row.level > result.levels[0].level
        program = simulation.program(row.level, coupled, dated_outputs=(correction_of(PAID), correction_of(ENDED)))
        kernel = Kernel(program, simulation.assets, sampler.dimensions(row.level), width=_GROUPS)
        group_size = _group_size(share * row.samples)
        sums = kernel.lane_sums(key, row.level, 0, group_size * _GROUPS)
        paid = sums[correction_of(PAID)][stops] / group_size * numbers(simulation.discount)
        ended = sums[correction_of(ENDED)][stops] / group_size
        ended[-1] = 0.0 if coupled else 1.0  # every path has ended by the last date, so there is nothing to correct
        paid_by_level.append(paid)
        ended_by_level.append(ended)

    columns = (timeline.times[stops], *_by_date(paid_by_level), *_by_date(ended_by_level))
    return [DateRow(*row) for row in np.column_stack(columns).tolist()]


def _share_of_samples(sampler: PathSampler, result: ResultRecord) -> float:
    """How many paths to draw, for each that the price took."""
    seconds = sum(sampler.seconds(row.level) * row.samples for row in result.levels)
    return min(max(_SHARE, _BRIEF / seconds), _LONGEST / seconds, 1.0)


def _group_size(paths: float) -> int:
    """A power of two, which suits Sobol points."""
    return 1 << int(math.log2(max(paths / _GROUPS, _SMALLEST_GROUP)))


def _by_date(totals_by_level: list[Array]) -> _ByDate:
    """What each date adds to a running total, from each level's correction to the total, of shape (dates, groups)."""
    corrections = [np.diff(totals, axis=0, prepend=0) for totals in totals_by_level]
    means = sum(correction.mean(axis=1) for correction in corrections)
    variances = sum(correction.var(axis=1, ddof=1) / _GROUPS for correction in corrections)
    bias = corrections[-1].mean(axis=1) if len(corrections) > 1 else 0.0
    return _ByDate(np.asarray(means), np.sqrt(variances + bias * bias))

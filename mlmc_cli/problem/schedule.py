"""Each date's expected payment, and the chance that the contract ends there."""

import numpy as np

from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.lanes import numbers
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.problem.problem import Simulation
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import DateRow, ResultRecord

_SHARE = 1 / 16  # of the price's samples: each date's payment is known about as well as the price, to a factor of 4
_BRIEF, _LONGEST = 1e-3, 1.0  # seconds, roughly, that it may always take, and at most: it must not hold up a long run
_LANES = 32  # independent groups of paths, whose spread gives the errors
_FEWEST_BLOCKS = 16  # paths in a group


def schedule(sampler: PathSampler, result: ResultRecord) -> list[DateRow]:
    """From fresh paths on the price's levels. The last correction stands for the bias."""
    simulation, timeline = Simulation(sampler.problem, sampler.method), sampler.simulation.timeline  # with no Greeks
    seconds = sum(sampler.seconds(row.level) * row.samples for row in result.levels)
    share = min(max(_SHARE, _BRIEF / seconds), _LONGEST / seconds, 1.0)
    key, places = stream_key(result.seed, "schedule"), np.unique(timeline.places(simulation.demand.dates))
    means, variances, bias = np.zeros((3, len(places), 2))
    for row in result.levels:
        coupled, blocks = row.level > result.levels[0].level, max(share * row.samples / _LANES, _FEWEST_BLOCKS)
        program = simulation.program(row.level, coupled, recorded=True)
        kernel = Kernel(program, simulation.assets, sampler.dimensions(row.level), _LANES)
        totals = kernel.ledger(key, row.level, 1 << int(np.log2(blocks)), 2 * (timeline.spans + 1)).reshape(
            -1, 2, _LANES
        )
        totals[:, 0] *= numbers(simulation.discount)
        totals[places[-1], 1] = not coupled  # whatever has not ended before ends on the last date
        items = np.diff(totals[places], axis=0, prepend=0)
        means, variances = means + items.mean(axis=-1), variances + items.var(axis=-1, ddof=1) / _LANES
        bias = coupled * items.mean(axis=-1)
    errors = np.sqrt(variances + bias * bias)
    columns = timeline.times[places], means[:, 0], errors[:, 0], means[:, 1], errors[:, 1]
    return [DateRow(*row) for row in np.column_stack(columns).tolist()]

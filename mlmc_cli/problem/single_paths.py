"""The two uses of a few whole paths in `mlmc simulate`: to place the thresholds, and to be looked at."""

import math
from dataclasses import replace

import numpy as np

from mlmc_cli.driver.sampler import GRAIN, VALUE, Rarity
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Array
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.options.observe import passage_output, quantity_output
from mlmc_cli.problem.census import Census, ObservedPaths
from mlmc_cli.problem.levels import level_with
from mlmc_cli.problem.problem import Simulation
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.problem.thresholds import place_thresholds
from mlmc_cli.records import Row

_FIRST_PATHS = 2048  # that place the thresholds
_FIRST_PATHS_SERVE = 0.005  # the eps down to which they are enough
_FIRST_VALUES = 2**23  # that they may have in all, which bounds the memory
_FIRST_LEVELS_UP = 3  # above the coarsest, where the distributions are near their true ones
_RARE_PATHS_MET = 5
_HARMLESS = 0.1  # of the error allowed
_ROUNDING = 1e-9  # of a value
_PATH_TIMES = 400  # on a sample path


def planned_census(observed: ObservedPaths, key: int, eps: float, max_cost: float) -> tuple[Census, list[str]]:
    """With thresholds from a first sample of paths; and the passages whose conditions hold at the start."""
    sampler = observed.sampler
    observe = observed.observe
    hints = sampler.hints
    level = hints.coarsest_level
    if not hints.unbiased:
        level = max(min(max(level + _FIRST_LEVELS_UP, hints.min_finest_level), sampler.levels.high), level)
    rows = sum(map(len, observed.stops.values()))
    most = min(_FIRST_PATHS * max(_FIRST_PATHS_SERVE / eps, 1), _FIRST_VALUES / rows, max_cost / sampler.cost(level))
    batch = min(observed.paths_at_once, _FIRST_PATHS, math.ceil(most / GRAIN) * GRAIN)
    count = max(int(most) // batch, 1) * batch
    values = {name: np.empty((len(stops), count)) for name, stops in observed.stops.items()}
    for first in range(0, count, batch):
        drawn = observed.kernel(level).samples(key, level, first, batch)
        for name, stops in observed.stops.items():
            values[name][:, first : first + batch] = drawn[name][stops]
    if not all(np.isfinite(own).all() for own in values.values()):
        raise NotFiniteError(f"A sample on level {level} is not finite. Likely cause: {sampler.likely_cause(level)}")
    met_at_start = [name for i, name in enumerate(observe.watched) if drawn[passage_output(i)][0, 0] > 0]
    arrays = list(values.values())
    quantities = len(observe.quantities)
    thresholds = place_thresholds(arrays[:quantities], arrays[quantities:], observe.quantiles, eps)
    return Census(observed, thresholds, eps, _rare_parts(sampler, drawn[VALUE], eps)), met_at_start


def _rare_parts(sampler: PathSampler, sizes: Array, eps: float) -> Rarity:
    """Paths with the chance p that end a distance d from the rest add p·d² to the variance, and p·d to a mean. If the
    first is above the variance of the first `sizes`, they have not been met. If the second matters, they must be."""
    spread = float(sizes.std())
    samples = 0.0
    for chance, least, largest in sorted(sampler.far_payoffs(), reverse=True):
        distance = largest - least
        is_unmet = chance * distance * distance > spread * spread and distance > _ROUNDING * abs(largest)
        if is_unmet and chance * distance > _HARMLESS * eps * spread:
            samples = _RARE_PATHS_MET / chance
            spread = math.sqrt(chance) * distance
    return Rarity(samples, "a rare event moves a quantity far")


def sample_paths(
    observed: ObservedPaths, finest: int, key: int, count: int
) -> tuple[list[Row], dict[str, list[list[float]]]]:
    """The table of paths, with steps no longer than the finest level's; and the states' paths if there are two."""
    if not count:
        return [], {}
    sampler = observed.sampler
    observe = observed.observe
    states = sampler.problem.basket.states if len(sampler.problem.basket.states) == 2 else ()
    formulas = [*observe.quantities.values(), *(Formula(name, Term("name", name=name)) for name in states)]
    times = np.linspace(0, observe.maturity, _PATH_TIMES + 1).tolist()
    fine = replace(observe, times=tuple(times), quantities={str(i): x for i, x in enumerate(formulas)}, passage={})
    simulation = Simulation(replace(sampler.problem, option=fine), sampler.method)
    level = level_with(sampler.simulation.timeline.steps << finest, simulation.timeline)
    names = [quantity_output(place) for place in range(len(formulas))]
    program = simulation.program(max(level, 1), coupled=False, dated_outputs=names)
    drawn = Kernel(program, simulation.assets).samples(key, level, 0, count)
    stops = simulation.timeline.places(times)
    values: Array = np.array([drawn[name][stops].T for name in names])  # by formula, path and time

    columns = ["path", "time", *observe.quantities]
    cells = values[: len(observe.quantities)].reshape(len(observe.quantities), -1).tolist()
    numbers = np.repeat(np.arange(1, count + 1), len(times)).tolist()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(numbers, times * count, *cells, strict=True)]
    return rows, dict(zip(states, values[len(observe.quantities) :].tolist(), strict=True))

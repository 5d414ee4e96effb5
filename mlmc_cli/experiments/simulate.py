"""What an SDE does: its means, quantiles, final distribution and passages, each with its error, and some paths."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mlmc_cli.config import Config, calendar_in, to_mapping
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.execution.checkpoint import NoCheckpoint
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.packed_checkpoint import PackedCheckpoint
from mlmc_cli.experiments.sampling import method_used, resumed_sampler
from mlmc_cli.experiments.stability import from_a_stable_level
from mlmc_cli.experiments.steering import reach_all
from mlmc_cli.problem.census import HEAVY_TAIL, ObservedPaths
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.problem.single_paths import planned_census, sample_paths
from mlmc_cli.records import Row, SimulatedRecord

DEFAULT_EPS = 0.005
DEFAULT_PATHS = 20
MOST_PATHS = 1000


def simulate_config(
    config: Config, runner: Runner, eps: float = DEFAULT_EPS, paths: int = DEFAULT_PATHS
) -> SimulatedRecord:
    """The config was loaded with `observing`."""
    return _simulate(_with_single_paths(config), runner, eps, paths)


def _with_single_paths(config: Config) -> Config:
    """A distribution is counted path by path, so it takes neither antithetic pairs nor Sobol points."""
    problem = config.problem
    with np.errstate(all="ignore"):
        couplings = problem.model.couplings(problem.basket, problem.option.demand(problem.basket))
    rotates = "rotated" in couplings and config.mlmc.coupling != "plain" and config.mlmc.scheme != "euler"
    return replace(config, mlmc=replace(config.mlmc, sampler="random", coupling="rotated" if rotates else "plain"))


@from_a_stable_level
def _simulate(config: Config, runner: Runner, eps: float, paths: int) -> SimulatedRecord:
    settings = config.mlmc
    sampler = resumed_sampler(config, runner)
    observed = ObservedPaths(sampler)
    runner.begin(f"eps {eps:g}")
    census, met_at_start = planned_census(observed, stream_key(settings.seed, "thresholds"), eps, settings.max_cost)
    if not isinstance(runner.checkpoint, NoCheckpoint):
        runner.checkpoint = PackedCheckpoint(runner.checkpoint, census)
    goal = Goal(eps, 0.0, settings.max_level, settings.max_cost)
    observations, samples, reason = reach_all(census, runner, goal, stream_key(settings.seed, "simulate"))

    finest = max(samples.tallies)
    tables = observations.tables()
    _add_dates(config, tables)
    tables["paths"], phase_plane = sample_paths(observed, finest, stream_key(settings.seed, "paths"), paths)
    warnings = [*config.warnings, *_warnings_of(sampler)]
    warnings += [f"{name} holds at the start, so it has passed at time 0." for name in met_at_start]
    drawn = {*samples.tallies, *samples.look_ahead}
    return SimulatedRecord(
        name=config.name,
        config=_as_given(config),
        method=method_used(sampler, samples.coarsest),
        eps=eps,
        seed=settings.seed,
        until=observed.observe.maturity,
        converged=reason is None,
        reason=reason,
        levels={level: samples.count(level) for level in range(samples.coarsest, finest + 1)},
        cost=int(sampler.total_cost({level: samples.count(level) for level in drawn})),
        warnings=[*warnings, *observations.warnings()],
        tables=tables,
        atoms=observations.atoms(),
        phase_plane=phase_plane,
    )


def _warnings_of(sampler: PathSampler) -> Iterator[str]:
    """The problem's own. That of a heavy tail is worded for a price, so it is said anew."""
    tail = sampler.findings.tail
    for warning in sampler.warnings:
        if tail and tail.cause in warning:
            yield f"Rare paths carry the mean, so the run may be long and the std too small: {HEAVY_TAIL}."
        else:
            yield warning


def _add_dates(config: Config, tables: dict[str, list[Row]]) -> None:
    calendar = calendar_in(config)
    if calendar.today:
        for table in ("means", "quantiles", "passage"):
            for row in tables[table]:
                row["date"] = calendar.date_text(row["time"])


def _as_given(config: Config) -> dict[str, Any]:
    """Without the defaults, which speak of a basket that the user may never have had in mind."""
    sections = {}
    for name, keys in to_mapping(config).items():
        if given := {key: value for key, value in keys.items() if (name, key) in config.stated}:
            sections[name] = given
    return sections

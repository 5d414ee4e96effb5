"""What a problem tells the driver and the user before any path is drawn."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count
from random import Random
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver.allocation import PILOT_LEVELS
from mlmc_cli.formula.discontinuity import LINES, is_discontinuous, line_ends
from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Array, Lanes, numbers
from mlmc_cli.models.diagnostics import StepCounts
from mlmc_cli.problem.levels import feature_resolved_level, level_with
from mlmc_cli.problem.orders import least_variance_order
from mlmc_cli.problem.problem import Problem, Simulation
from mlmc_cli.problem.tail import HeavyTail, heavy_tail, warnings_of_jumps

_DEEPEST_PRECAUTION = 10  # a level; ruling out a rare event takes about a second there
_ROUGH_ORDER = 0.5  # where a coefficient or a barrier is rough; the first levels fall faster, and would flatter it
_PAST_THE_HUMP = 8  # times as many steps as at that hump
_DISCONTINUOUS = "The payoff jumps, or nearly so, and is not Lipschitz as the paper assumes. The run may be long."
_TAMED = "The steps are tamed, since a coefficient grows faster than the state. The bias allows for that."
_SMALLEST = 1e-30  # a basket whose variance is still far above what stands in for zero


class Findings(NamedTuple):
    """The sampler makes the driver's level hints from these."""

    warnings: list[str]
    notes: list[str]  # on how the paths are drawn; none is a reason to doubt the result
    weak_order: float | None  # α; None where the theory does not give it
    variance_order: float  # the least β to be expected once the levels are fine enough
    stable_level: int  # below it, the steps overshoot, or are too few for a heavy tail
    cheapest_level: int  # below it, the levels only add cost
    min_finest_level: int  # all levels below it can agree, and yet be wrong
    drift_resolved_level: int  # below it, the drift's error is above the noise
    asymptotic_level: int  # below it, one step can span the way to a barrier
    deterministic: bool  # all paths pay the same
    continuous: bool  # each sample is, in the parameters, so that its derivatives are the Greeks'
    tail: HeavyTail | None


@np.errstate(all="ignore")
def examine(simulation: Simulation, max_level: int) -> Findings:
    """The simulation has no Greeks. `max_level` is the finest level that may be drawn."""
    problem = simulation.problem
    timeline = simulation.timeline
    formulas = problem.option.formulas.values()
    arguments = (problem.basket, simulation.demand, simulation.method, simulation.timing.probes)
    hazards = list(problem.model.hazards(*arguments))
    steps = problem.model.step_counts(*arguments)
    tail = heavy_tail(simulation)

    regular = not any(hazard.irregular for hazard in hazards)
    declared = simulation.demand.payoff.discontinuous
    undeclared_discontinuity = not declared and any(_is_discontinuous(problem, formula) for formula in formulas)
    warnings = [hazard.message for hazard in hazards] + warnings_of_jumps(simulation)
    if undeclared_discontinuity and not simulation.unbiased:
        warnings.append(_DISCONTINUOUS)
    stable_level = _stable_level(simulation, steps, tail)
    warnings += _warnings_of_scale(problem, stable_level, max_level, tail)

    drift_resolved_level = level_with(steps.resolved, timeline)
    affordable_level = max(_DEEPEST_PRECAUTION - timeline.steps.bit_length() + 1, 0)
    precaution = min(drift_resolved_level, affordable_level, max_level)
    is_still = problem.model.noiseless() and not simulation.dynamics.jumps
    return Findings(
        warnings=warnings,
        notes=[_TAMED] if simulation.dynamics.tamed else [],
        weak_order=_weak_order(simulation, regular=regular, undeclared_discontinuity=undeclared_discontinuity),
        variance_order=least_variance_order(simulation),
        stable_level=stable_level,
        cheapest_level=_cheapest_level(simulation, steps, max_level),
        min_finest_level=max(feature_resolved_level(simulation.features, timeline), precaution),
        drift_resolved_level=drift_resolved_level,
        asymptotic_level=level_with(_steps_past_the_hump(simulation), timeline),
        deterministic=is_still or problem.option.decided(problem.basket, simulation.floor),
        continuous=regular and not undeclared_discontinuity and _estimator_is_continuous(simulation),
        tail=tail,
    )


def _weak_order(simulation: Simulation, *, regular: bool, undeclared_discontinuity: bool) -> float | None:
    """The simulation's own order, unless an assumption fails. `regular` says that none of the model's does."""
    if simulation.unbiased:
        return simulation.order if regular else None
    if not regular or simulation.demand.estimator.bridge_bias_order < 1:
        return _ROUGH_ORDER
    return None if undeclared_discontinuity else simulation.order


def _stable_level(simulation: Simulation, steps: StepCounts, tail: HeavyTail | None) -> int:
    method = simulation.method
    if simulation.unbiased:
        return 0
    if tail and method.rules.skip_levels_without_tail and not method.exact:
        return level_with(max(steps.stable, tail.steps), simulation.timeline)
    return level_with(max(steps.stable, 1), simulation.timeline)


def _cheapest_level(simulation: Simulation, steps: StepCounts, max_level: int) -> int:
    """It leaves room for the levels of a pilot."""
    if not simulation.method.rules.skip_costly_levels:
        return 0
    return max(min(level_with(steps.cheapest, simulation.timeline), max_level - PILOT_LEVELS), 0)


def _estimator_is_continuous(simulation: Simulation) -> bool:
    demand = simulation.demand
    if demand.payoff.discontinuous or demand.estimator.bridge_bias_order < 1:
        return False
    if demand.estimator.smooths_last_step and simulation.method.exact and not simulation.dynamics.integrated:
        return False  # an exact step leaves no last step to smooth
    return not any(formula.branches for formula in simulation.problem.option.formulas.values())


def _warnings_of_scale(problem: Problem, stable_level: int, max_level: int, tail: HeavyTail | None) -> list[str]:
    """Of steps that are too long, a basket that is too small, and a tail that is too heavy."""
    warnings = []
    if stable_level > max_level:
        warnings.append(f"The steps are unstable below level {stable_level}, and mlmc.max_level is {max_level}.")
    size = np.abs(numbers(problem.basket.weights * problem.basket.spot)).max()
    if 0 < size < _SMALLEST:
        cause = f"The basket is as small as {size:.0e}, so its variance may be taken for zero."
        warnings.append(f"{cause} Use larger units.")
    if tail and tail.alarming:
        warnings.append(f"Rare paths carry the value, so the run may be long: {tail.cause}.")
    return warnings


def _steps_past_the_hump(simulation: Simulation) -> float:
    """The corrections of a barrier have a hump where a step's deviation is about its distance from the start."""
    basket = simulation.problem.basket
    demand = simulation.demand
    barriers = [threshold.level for threshold in demand.payoff.smoothed_thresholds if threshold.throughout]
    distances = [abs(barrier - numbers(basket.value(basket.spot))) for barrier in barriers]
    if not distances:
        return 1.0
    rows = map(_row_of_normals, count())
    assets, _ = simulation.problem.model.likely_values(basket, demand.maturity, lambda: next(rows))
    return float(np.nan_to_num(_PAST_THE_HUMP * np.var(numbers(basket.value(assets))) / np.min(distances) ** 2))


@lru_cache(maxsize=64)
def _row_of_normals(row: int) -> Array:
    """The same for every problem. NumPy's generators would take longer to import than a small price takes."""
    generator = Random(row)
    return np.array([generator.gauss() for _ in range(LINES)])


def _is_discontinuous(problem: Problem, formula: Formula) -> bool:
    """Along lines between likely values of its names."""
    normals = partial(line_ends, np.random.default_rng(0))
    a, b = (_likely(problem, formula, normals) for _ in range(2))

    def along(share: Array) -> Lanes:
        return evaluate(formula, {name: a[name] + share * (b[name] - a[name]) for name in a})

    return is_discontinuous(along)


def _likely(problem: Problem, formula: Formula, normals: Callable[[], Array]) -> dict[str | float, Lanes]:
    """Values for its names. One that is not the model's gets those of the basket."""
    basket = problem.basket
    option = problem.option
    draw = partial(problem.model.likely_values, basket, option.maturity, normals)
    assets, states = draw()
    shares = assets / numbers(basket.initial)
    rows = {f"S{j}": row for j, row in enumerate(assets, 1)}
    known = {"S": basket.value(assets), "worst": shares.min(axis=0), "best": shares.max(axis=0), **rows, **states}
    known |= {"t": option.maturity, **option.constants}
    names: list[str | float] = [*sorted(formula.names), *formula.times]
    return {name: known[str(name)] if name in known else basket.value(draw()[0]) for name in names}


def likely_cause(simulation: Simulation, level: int) -> str:
    """Of a sample that is not finite."""
    problem = simulation.problem
    timeline = simulation.timeline
    causes = []
    if names := [name for name, formula in problem.option.formulas.items() if formula.partial]:
        causes.append(f"{' or '.join(names[:3])} takes a log, root or power of a negative number, or divides by zero")
    if names := [name for name, formulas in problem.model.formulas.items() if any(x.partial for x in formulas)]:
        advice = "write sqrt(max(S, 0))"
        if problem.basket.states:
            advice += ", or list the state under sde.nonnegative"
        causes.append(f"a step leaves the domain of {' or '.join(names[:3])}, such as sqrt(S) below zero ({advice})")
    overflow = (
        f"the paths overflow, because the parameters are huge, the solution blows up, or a step of "
        f"{timeline.maturity / timeline.steps / 2**level:g} is too long for the drift. Check the parameters, or skip "
        "the coarse levels with mlmc.min_level."
    )
    return "; or ".join([*causes, overflow])

"""What a problem tells the driver and the user before any path is drawn."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mlmc_cli.formula.discontinuity import LINES, jumps, line_ends
from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Array, Lanes, numbers
from mlmc_cli.models.model import Hazard
from mlmc_cli.problem.levels import level_with, resolving_level
from mlmc_cli.problem.orders import least_variance_order
from mlmc_cli.problem.problem import Problem, Simulation
from mlmc_cli.problem.tail import HeavyTail, heavy_tail

_DEEPEST_PRECAUTION = 10  # a level; ruling out a rare event takes about a second there
_ROUGH_ORDER = 0.5  # where a coefficient or a barrier is rough; the first levels fall faster, and would flatter it
_PAST_THE_HUMP = 8  # times as many steps as at that hump
_FAR_OUT = 4.5  # deviations
_SMALLEST = 1e-30  # a basket whose variance is still far above what stands in for zero


class Findings(NamedTuple):
    warnings: list[str]
    weak_order: float | None  # None where the theory does not give it
    stable_level: int
    min_finest_level: int
    drift_resolved_level: int  # below it, the drift's error is above the noise
    asymptotic_level: int  # below it, one step can span the way to a barrier
    deterministic: bool  # all paths pay the same
    continuous: bool  # each sample is, in the parameters, so that its derivatives are the Greeks'
    tail: HeavyTail | None
    largest_payoff: float  # of the values that the user's formulas take
    variance_order: float

    resolving_level = property(lambda self: self.min_finest_level)  # ALIAS
    telling_level = property(lambda self: self.drift_resolved_level)  # ALIAS
    settling_level = property(lambda self: self.asymptotic_level)  # ALIAS
    largest = property(lambda self: self.largest_payoff)  # ALIAS


def examine(simulation: Simulation, max_level: int) -> Findings:
    """The simulation has no Greeks."""
    problem, method, demand, timeline = simulation.problem, simulation.method, simulation.demand, simulation.timeline
    model, basket, t = problem.model, problem.basket, simulation.timing.probes
    with np.errstate(all="ignore"):
        hazards = list(model.hazards(basket, demand, method, t))
        steps, tail = model.steps(basket, demand, method, t), heavy_tail(simulation)
        resolving = resolving_level(simulation.timing, timeline)
        jumping = not demand.jumps and any(_jumps(problem, x) for x in problem.option.formulas.values())
        settling = level_with(_steps_to_settle(simulation), timeline)
        largest = max((_largest(problem, x) for x in problem.option.formulas.values()), default=0.0)
    rough = demand.rough or any(hazard.irregular for hazard in hazards)
    if jumping and not simulation.unbiased:
        hazards.append(
            Hazard("The payoff jumps, or nearly so, and is not Lipschitz as the paper assumes. The run may be long.")
        )
    regular, warnings = not any(hazard.irregular for hazard in hazards), [hazard.message for hazard in hazards]
    stable = level_with(
        max(steps.stable, tail.steps if tail and method.edition > 1 and not method.exact else 1), timeline
    )
    stable, telling = 0 if simulation.unbiased else stable, level_with(steps.telling, timeline)
    if stable > max_level:
        warnings.append(f"The steps are unstable below level {stable}, and mlmc.max_level is {max_level}.")
    if 0 < (size := np.abs(numbers(basket.weights * basket.spot)).max()) < _SMALLEST:
        warnings.append(
            f"The basket is as small as {size:.0e}, so its variance may be taken for zero. Use larger units."
        )
    if tail and tail.alarming:
        warnings.append(f"Rare paths carry the value, so the run may be long: {tail.cause}.")
    unsmoothed = demand.smoothed and method.exact and not simulation.dynamics.integrated
    return Findings(
        warnings,
        _ROUGH_ORDER if rough and not simulation.unbiased else simulation.order if regular else None,
        stable,
        max(resolving, min(telling, max(_DEEPEST_PRECAUTION - timeline.steps.bit_length() + 1, 0), max_level)),
        telling,
        settling,
        model.noiseless() or problem.option.decided(basket, simulation.floor),
        regular
        and not (jumping or demand.jumps or demand.rough or unsmoothed)
        and not any(formula.branches for formula in problem.option.formulas.values()),
        tail,
        largest,
        least_variance_order(simulation),
    )


def _steps_to_settle(simulation: Simulation) -> float:
    """The corrections of a barrier have a hump where a step's deviation is about its distance from the start."""
    basket, demand, rng = simulation.problem.basket, simulation.demand, np.random.default_rng(0)
    distances = [abs(edge.level - numbers(basket.value(basket.spot))) for edge in demand.edges if edge.throughout]
    if not distances:
        return 1.0
    assets = simulation.problem.model.scatter(basket, demand.maturity, lambda: rng.standard_normal(LINES))[0]
    return float(np.nan_to_num(_PAST_THE_HUMP * np.var(numbers(basket.value(assets))) / np.min(distances) ** 2))


def _jumps(problem: Problem, formula: Formula) -> bool:
    """Along lines between likely values of its names."""
    normals = partial(line_ends, np.random.default_rng(0))
    a, b = (_likely(problem, formula, normals) for _ in range(2))
    return jumps(lambda share: evaluate(formula, {name: a[name] + share * (b[name] - a[name]) for name in a}))


def _largest(problem: Problem, formula: Formula) -> float:
    """Its size, out to where one path in about 100,000 goes."""
    rng = np.random.default_rng(0)
    values = evaluate(formula, _likely(problem, formula, lambda: rng.uniform(-_FAR_OUT, _FAR_OUT, LINES)))
    return float(np.nan_to_num(np.abs(numbers(values))).max())


def _likely(problem: Problem, formula: Formula, normals: Callable[[], Array]) -> dict[str | float, Lanes]:
    """Values for its names. One that is not the model's gets those of the basket."""
    basket, option = problem.basket, problem.option
    scatter = partial(problem.model.scatter, basket, option.maturity, normals)
    assets, states = scatter()
    shares, rows = assets / numbers(basket.initial), {f"S{j}": row for j, row in enumerate(assets, 1)}
    known = {"S": basket.value(assets), "worst": shares.min(axis=0), "best": shares.max(axis=0), **rows, **states}
    known |= {"t": option.maturity, **option.constants}
    names: list[str | float] = [*sorted(formula.names), *formula.times]
    return {name: known[str(name)] if name in known else basket.value(scatter()[0]) for name in names}


def likely_cause(simulation: Simulation, level: int) -> str:
    """Of a sample that is not finite."""
    problem, timeline = simulation.problem, simulation.timeline
    causes = []
    if names := [name for name, formula in problem.option.formulas.items() if formula.partial]:
        causes.append(f"{' or '.join(names[:3])} takes a log, root or power of a negative number, or divides by zero")
    if names := [name for name, formulas in problem.model.formulas.items() if any(x.partial for x in formulas)]:
        advice = "write sqrt(max(S, 0))" + ", or list the state under sde.nonnegative" * bool(problem.basket.states)
        causes.append(f"a step leaves the domain of {' or '.join(names[:3])}, such as sqrt(S) below zero ({advice})")
    overflow = (
        f"the paths overflow, because the parameters are huge, the solution blows up, or a step of "
        f"{timeline.maturity / timeline.steps / 2**level:g} is too long for the drift. Check the parameters, or skip "
        "the coarse levels with mlmc.min_level."
    )
    return "; or ".join([*causes, overflow])

"""The paper's experiment, on any sampler: convergence level by level, and cost against the error."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mlmc_cli.driver import adaptive
from mlmc_cli.driver.allocation import allowed_error
from mlmc_cli.driver.evidence import CERTAIN, beyond_rounding, varies
from mlmc_cli.driver.goal import AIM, Goal
from mlmc_cli.driver.moments import consistency, split
from mlmc_cli.driver.rates import fit_rate
from mlmc_cli.driver.sampler import VALUE, Request, Sampler, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.execution.progress import SizedBy
from mlmc_cli.execution.runner import Runner
from mlmc_cli.records import ComplexityRow, ConvergenceRow, ResultRecord, StudyRecord, Typical

_WELL_SAMPLED = 100  # times the kurtosis: the variance is then sure to a tenth
_MOST_REPEATS = 20  # of a pricing; the mean cost is then sure to about a tenth
_REPEAT_SECONDS = 0.5  # roughly, for the repeats at one eps, so that they add a second or so to a run


def convergence(sampler: Sampler, runner: Runner, seed: int, finest: int, samples: int) -> list[ConvergenceRow]:
    """The moments of the same number of samples on each level up to `finest`: the paper's two upper panels."""
    runner.begin("convergence", SizedBy.CONVERGENCE_SAMPLES)
    coarsest = sampler.hints.coarsest_level
    levels = [coarsest] if sampler.hints.unbiased else range(coarsest, finest + 1)
    tallies = runner.draw(sampler, stream_key(seed, "convergence"), [Request(level, 0, samples) for level in levels])
    rows = []
    below = None
    for level, (correction, payoff) in zip(levels, map(split, tallies), strict=True):
        rows.append(
            ConvergenceRow(
                level=level,
                samples=samples,
                mean_correction=correction.mean,
                variance_correction=correction.variance,
                mean_payoff=payoff.mean,
                variance_payoff=payoff.variance,
                kurtosis=correction.kurtosis,
                consistency=consistency(correction, payoff, below) if below else 0.0,
            )
        )
        below = payoff
    return rows


def constant_first_level(sampler: Sampler, runner: Runner, seed: int, first: ConvergenceRow, max_cost: float) -> bool:
    """Whether it stays the same for as many samples as each pricing would otherwise draw to rule out a rare event."""
    if CERTAIN * sampler.cost(first.level) > max_cost:
        return False
    runner.begin("constant level")
    (tally,) = runner.draw(sampler, stream_key(seed, "constant"), [Request(first.level, 0, CERTAIN)])
    return not varies(*split(tally))


def seems_constant(sampler: Sampler, row: ConvergenceRow) -> bool:
    """Whether the samples of a level are all equal, though it was not known that they would be."""
    return not (sampler.constant(row.level) or beyond_rounding(row.variance_payoff, row.mean_payoff, 0.0))


def complexity(
    sampler: Sampler, runner: Runner, seed: int, goals: Sequence[Goal], repeats: int | None = 1
) -> list[ComplexityRow]:
    """An independent estimate for each goal, and the means over that and its repeats.

    With `repeats` None, the cheap goals get many. They need them most, since one odd sample can double their cost.
    """

    def pricing(goal: Goal, *repeat: int) -> ComplexityRow:
        samples = Samples(sampler, runner, stream_key(seed, "complexity", goal.eps, *repeat))
        result = adaptive.run(samples, goal, seed)[VALUE]
        return ComplexityRow(result, _standard_cost(samples, result))

    rows = []
    for goal in goals:
        runner.begin(f"eps {goal.eps:g}")
        first = pricing(goal)
        seconds = sum(sampler.seconds(level.level) * level.samples for level in first.result.levels)
        count = repeats or min(int(_REPEAT_SECONDS / seconds), _MOST_REPEATS)
        if count > 1 and first.result.converged:
            runner.begin(f"eps {goal.eps:g}, repeats")
            runner.expect((count - 1) * first.result.cost)
            first = replace(first, repeated=_mean([first, *(pricing(goal, i) for i in range(1, count))]))
        rows.append(first)
    return rows


def _mean(rows: Sequence[ComplexityRow]) -> Typical:
    counts: dict[int, list[int]] = {}
    for row in rows:
        for level in row.result.levels:
            counts.setdefault(level.level, []).append(level.samples)
    enough = min(len(rows) / 2, max(map(len, counts.values())))
    levels = sorted(level for level, some in counts.items() if len(some) >= enough)
    return Typical(
        repeats=len(rows),
        mlmc_cost=sum(row.result.cost for row in rows) / len(rows),
        standard_cost=sum(row.standard_cost for row in rows) / len(rows),
        levels=levels,
        samples=[sum(counts[level]) / len(counts[level]) for level in levels],
    )


def _standard_cost(samples: Samples, result: ResultRecord) -> float:
    """V[P_L]·C_L over the sampling variance that the multilevel run was allowed."""
    finest = max(samples.tallies)
    levels = samples.statistics(VALUE)
    payoffs = [levels[level].payoff for level in range(finest, samples.coarsest - 1, -1)]
    # The finest levels have few samples, and V[P_l] has all but settled below them.
    well_sampled = [p for p in payoffs if p.m2 and p.n > _WELL_SAMPLED * p.kurtosis]
    payoff = well_sampled[0] if well_sampled else max(payoffs, key=lambda p: p.variance)
    allowed = max(allowed_error(result.bias, AIM * result.eps), result.std_error, 1e-150)
    return max(math.ceil(payoff.variance / allowed / allowed), 1) * samples.sampler.cost(finest)


def study_of(name: str, rows: list[ConvergenceRow], pricings: list[ComplexityRow], quick: bool = False) -> StudyRecord:
    """The orders are fitted on the finer half of the levels in use, where the paper's asymptotics have set in."""
    coarsest = min(pricings[0].result.levels[0].level, rows[-1].level - 3)
    corrections = [row for row in rows[1:] if row.level > coarsest]
    resolved = [row for row in corrections if row.mean_correction**2 * row.samples > 9 * row.variance_correction]
    varying = [
        row for row in corrections if beyond_rounding(row.variance_correction, row.mean_payoff, row.variance_payoff)
    ]
    means = _finer_half(resolved if len(resolved) > 1 else corrections)
    alpha = fit_rate({row.level: abs(row.mean_correction) for row in means})
    beta = fit_rate({row.level: row.variance_correction for row in _finer_half(varying)})
    warnings = [
        f"The consistency check is {row.consistency:.2f} on level {row.level}: the coarse payoff there may lack the "
        "mean of the fine payoff below. Few samples of a rare payoff can also cause this."
        for row in rows
        if row.consistency > 1
    ]
    if alpha and len(resolved) < 2 and not quick:
        warnings.append(
            "The mean corrections are within their sampling noise, so alpha says little. Draw more samples."
        )
    errors_by_warning: dict[str, list[str]] = {}
    for pricing in pricings:
        for warning in pricing.result.warnings:
            errors_by_warning.setdefault(warning, []).append(f"{pricing.result.eps:g}")
    warnings += [f"At eps {', '.join(errors)}: {warning}" for warning, errors in errors_by_warning.items()]
    return StudyRecord(name, rows, alpha, beta, pricings, warnings)


def _finer_half(rows: list[ConvergenceRow]) -> list[ConvergenceRow]:
    return rows[-max(len(rows) // 2 + 1, 3) :]

"""What a config tells before any path is drawn: which of the paper's assumptions fail, and which levels to trust."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mlmc_cli.config.types import Config, OptionConfig
from mlmc_cli.formula.tree import Term
from mlmc_cli.lanes import Lanes, per_asset, value_and_slope
from mlmc_cli.paths.options import out_of_reach
from mlmc_cli.paths.problem import Problem
from mlmc_cli.payoffs.barrier import starts_clear
from mlmc_cli.sde.dynamics import Dynamics, OneFactor
from mlmc_cli.sde.heston import Heston
from mlmc_cli.sde.models import feller

_TIME_LEVELS = 12  # coefficients are inspected at 2^12 times
_DEEPEST_PRECAUTION = 10  # a level; ruling out a rare event takes about a second there


class Findings(NamedTuple):
    warnings: list[str]
    weak_order: float | None  # None where the theory does not give it
    stable_level: int  # on coarser ones the steps overshoot, and the paths blow up
    resolving_level: int  # coarser ones can all agree and yet be wrong
    deterministic: bool  # all paths pay the same


def examine(problem: Problem) -> Findings:
    """The problem has no Greeks."""
    config, dynamics = problem.config, problem.dynamics
    timed = any("t" in formula.names for formula in (*config.sde.drift, *config.sde.diffusion))
    count = 2**_TIME_LEVELS if timed else 1
    t = np.arange(count) * (config.option.maturity / count)
    with np.errstate(all="ignore"):
        irregular = [*_not_lipschitz(config, dynamics), *_flat_at_the_edge(problem, t), *_jumps(config.option)]
        warnings = irregular + _heavy_tail(config, dynamics)
        stable = _level_for(config.option.maturity * _stiffness(config, dynamics, t), 64)
        resolving = _level_for(_steps_for_drift(problem, t), min(_DEEPEST_PRECAUTION, config.mlmc.max_level))
        if timed:
            a, b = dynamics.drift(dynamics.start(), t), dynamics.volatility(dynamics.start(), t)
            resolving = max(resolving, *(_level_for_time(row) for x in (a, b * b) for row in np.atleast_2d(x + 0 * t)))
    regular = not irregular and config.sde.model != "custom"
    return Findings(warnings, 1.0 if regular else None, stable, resolving, _deterministic(problem))


def _not_lipschitz(config: Config, dynamics: Dynamics) -> list[str]:
    model, p = config.sde.model, {name: per_asset(values) for name, values in config.sde.parameters.items()}
    maturity, warnings = config.option.maturity, []
    slower = "The paper's Lipschitz assumption fails there, so the run may be long and the bias above its estimate."
    if model == "heston" and not feller(p["kappa"], p["theta"], p["xi"]):
        warnings.append(
            f"Heston's variance reaches zero, because 2*kappa*theta < xi^2 (the Feller condition fails). {slower}"
        )
    if not isinstance(dynamics, OneFactor):
        return warnings
    slower += " Greeks may be off by more than their stated errors."
    counts = per_asset(config.basket.weights) != 0 if config.option.payoff is None else True
    if model == "cir" and np.any(counts & ~feller(p["kappa"], p["theta"], p["sigma"])):
        warnings.append(
            f"The CIR process reaches zero, because 2*kappa*theta < sigma^2 (the Feller condition fails). {slower}"
        )
    if model == "cev" and np.any(counts & _near_zero(dynamics, p["beta"], maturity)):
        warnings.append(f"The CEV process is likely to reach zero. {slower}")
    if model == "cev" and np.any(counts & (p["beta"] > 1) & (p["sigma"] > 0)):
        warnings.append("With beta above 1 the volatility grows faster than the paper assumes, and paths may blow up.")
    if model == "custom":
        s, t = 1e-9 * dynamics.spot, np.float64(maturity / 2)
        a, b = dynamics.drift(s, t), dynamics.volatility(s, t)
        beta = np.log2(dynamics.volatility(2 * s, t) / b)  # b ∝ S^beta near zero
        if np.any(counts & (beta > 0.01) & (2.001 * a * s < b * b) & _near_zero(dynamics, beta, maturity)):
            warnings.append(f"The process is likely to reach zero, where sde.diffusion has no finite slope. {slower}")
    return warnings


def _near_zero(dynamics: OneFactor, beta: Lanes, maturity: float) -> Lanes:
    """Whether about one path in 2,000 or more reaches zero, if b ∝ S^beta.

    Without drift the chance is P(χ² > distance²), with 1/(1 − beta) degrees of freedom.
    """
    b = np.abs(dynamics.volatility(dynamics.spot, np.float64(maturity / 2)))
    distance = dynamics.spot / (b * (1 - beta) * math.sqrt(maturity))
    return (beta < 1) & (distance > 0) & (distance < (1 - beta) ** -0.5 + 2.5)


def _flat_at_the_edge(problem: Problem, t: Lanes) -> list[str]:
    """The theorems for the barrier and the digital need b ≠ 0 where the payoff jumps."""
    option, dynamics, basket = problem.config.option, problem.dynamics, problem.dynamics.basket
    if option.type not in ("barrier", "digital") or out_of_reach(option, problem.floor):
        return []
    name, edge, times = ("barrier", option.barrier, t) if option.type == "barrier" else ("strike", option.strike, None)
    times = np.float64(option.maturity) if times is None else times
    spot = dynamics.start()
    nearest = spot + basket.weights * (edge - basket.value(spot)) / basket.value(basket.weights)
    usual = np.max(basket.value(basket.weights * dynamics.volatility(spot, t) ** 2))
    if not np.any(basket.variance(dynamics.volatility(nearest, times)) <= 1e-14 * usual):
        return []
    return [
        f"The volatility b is zero at the {name}, {edge:g}. The paper's estimator needs b != 0 there to smooth the "
        "payoff, so the variance and the bias may fall more slowly than it proves."
    ]


def _jumps(option: OptionConfig) -> list[str]:
    """A formula can only jump by dividing by something that passes through zero, as in abs(S − K)/(S − K)."""

    def changes_sign(term: Term) -> bool:
        if term.kind == "-":
            return any(part.kind in ("name", "at") for part in term.walk())
        return term.kind in ("abs", "neg", "*", "sqrt", "**") and any(map(changes_sign, term.args))

    if not (option.payoff and any(x.kind == "/" and changes_sign(x.args[1]) for x in option.payoff.root.walk())):
        return []
    return [
        "option.payoff divides by a difference. If that can be zero, the payoff is not Lipschitz as the paper assumes: "
        "the variance falls slowly, and Greeks miss any jump. The types digital and barrier smooth their jumps."
    ]


def _heavy_tail(config: Config, dynamics: Dynamics) -> list[str]:
    """Where paths too rare to be drawn carry a payoff's variance, the samples cannot show it."""
    option = config.option
    short = min(config.basket.weights) < 0
    capped = option.type == "digital" or (not short and option.knock == "up-and-out")
    if capped or not (short or option.payoff or option.right == "call" or option.strike is None):
        return []
    advice = "If the payoff grows with S, rare paths carry its value, and the error may be well above its estimate."
    if isinstance(dynamics, Heston) and dynamics.explosion_time() <= option.maturity:
        return [f"S has infinite variance from time {dynamics.explosion_time():.3g} on. {advice}"]
    if config.sde.model == "gbm" and (spread := max(config.sde.parameters["sigma"]) * option.maturity**0.5) > 2.5:
        return [f"sigma*sqrt(maturity) is {spread:.3g}, which gives S a very heavy tail. {advice}"]
    return []


def _level_for(steps: float, deepest: int) -> int:
    """The first level with this many steps."""
    return math.ceil(math.log2(min(max(steps, 1.0), 2.0**deepest)))


def _drift_slope(dynamics: OneFactor, t: Lanes) -> Lanes:
    _, slope = value_and_slope(lambda s: dynamics.drift(s, t), dynamics.spot)
    return np.nan_to_num(0.0 if slope is None else slope, posinf=0.0, neginf=0.0)


def _stiffness(config: Config, dynamics: Dynamics, t: Lanes) -> float:
    """The fewest steps in a year that are stable."""
    if isinstance(dynamics, OneFactor):
        return max(float(np.max(-_drift_slope(dynamics, t))), _reversion(config)) / 1.9
    assert isinstance(dynamics, Heston)
    return max(dynamics.kappa / 1.9, dynamics.xi * (1 + dynamics.rho))  # or exp(ξ ΔW ΔZ/4) has no fourth moment


def _reversion(config: Config) -> float:
    """CIR's kappa, which its drift does not show at a start of zero."""
    return max(config.sde.parameters["kappa"]) if config.sde.model == "cir" else 0.0


def _steps_for_drift(problem: Problem, t: Lanes) -> float:
    """Until the error of the drift is below the noise, every level's paths can be on the wrong side of a strike."""
    dynamics, maturity = problem.dynamics, problem.config.option.maturity
    if not isinstance(dynamics, OneFactor):
        return 1.0
    a, slope = dynamics.drift(dynamics.spot, t), np.abs(_drift_slope(dynamics, t))
    memory = maturity / (1 + slope * maturity)
    error = np.max(np.abs(dynamics.basket.value(0.5 * a * slope * memory)))  # for each unit of h
    variances = [
        float(np.mean(dynamics.basket.variance(dynamics.volatility(s, t) * np.sqrt(memory))))
        for s in (dynamics.spot, dynamics.spot + a * memory)
    ]
    return float(np.nan_to_num(maturity * error / np.sqrt(max(0.0, *variances))))


def _level_for_time(f: Lanes) -> int:
    """The level after the last on which a Riemann sum of f is much further off than its latest changes suggest."""
    sums = np.array([f[:: 2 ** (_TIME_LEVELS - level)].mean() for level in range(_TIME_LEVELS + 1)])
    changes, slack = np.abs(np.diff(sums)), 1e-5 * np.abs(f).mean()
    deceptive = [
        level
        for level in range(3, _TIME_LEVELS - 1)
        if abs(sums[level] - sums[-1]) > 1.5 * max(changes[level - 3 : level] * [0.25, 0.5, 1]) + slack
    ]
    return max(deceptive, default=-1) + 1


def _vanishes(term: Term, zeros: Collection[str]) -> bool:
    if term.kind in ("number", "name"):
        return term.name in zeros if term.name else term.number == 0
    factors = term.args if term.kind in ("*", "neg") else term.args[:1] if term.kind == "/" else ()
    return any(_vanishes(factor, zeros) for factor in factors)


def _noiseless(config: Config) -> bool:
    sde = config.sde
    zeros = {name for name, values in sde.parameters.items() if not any(values)}
    if sde.model == "custom":
        return all(_vanishes(formula.root, zeros) for formula in sde.diffusion)
    return "sigma" in zeros or {"v0", "theta"} <= zeros


def _deterministic(problem: Problem) -> bool:
    config, option = problem.config, problem.config.option
    if _noiseless(config) or (option.knock.endswith("in") and out_of_reach(option, problem.floor)):
        return True
    basket = problem.dynamics.basket.value(per_asset(config.basket.spot))
    return option.knock.endswith("out") and not starts_clear(basket, option.barrier, option.knock.startswith("down"))


def likely_cause(config: Config, level: int) -> str:
    """Of a sample that is not finite."""
    causes = []
    if config.option.payoff:
        causes.append("option.payoff takes a log, root or power of a negative number, or divides by zero")
    if config.sde.model == "custom":
        causes.append(
            "a step leaves the domain of sde.drift or sde.diffusion, such as sqrt(S) below zero (write sqrt(max(S, 0)))"
        )
    overflow = (
        f"the paths overflow, because the parameters are huge or a step of {config.option.maturity / 2**level:g} is "
        "too long for the drift. Check the parameters, or skip the coarse levels with mlmc.min_level."
    )
    return "; or ".join([*causes, overflow])

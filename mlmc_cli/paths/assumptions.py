"""What a config tells before any path is drawn: which of the paper's assumptions fail, and which levels to trust."""

import math
from typing import NamedTuple

import numpy as np

from mlmc_cli.config.types import Config
from mlmc_cli.lanes import Lanes, per_asset, value_and_slope
from mlmc_cli.paths.problem import Problem
from mlmc_cli.payoffs.barrier import starts_clear
from mlmc_cli.sde.dynamics import OneFactor

_TIME_LEVELS = 12  # coefficients are inspected at 2^12 times


class Findings(NamedTuple):
    warnings: list[str]
    weak_order: float | None  # None where the theory does not give it
    stable_level: int  # on coarser ones the mean reversion overshoots, and the paths blow up
    resolving_level: int  # coarser ones miss how the coefficients change with time
    deterministic: bool  # all paths pay the same


def examine(problem: Problem) -> Findings:
    """The problem has no Greeks."""
    config, dynamics = problem.config, problem.dynamics
    timed = any("t" in formula.names for formula in (*config.sde.drift, *config.sde.diffusion))
    count = 2**_TIME_LEVELS if timed else 1
    t = np.arange(count) * (config.option.maturity / count)
    with np.errstate(all="ignore"):
        warnings = _reaches_zero(config)
        stiffness, resolving = config.sde.parameters.get("kappa", (0.0,)), 0
        if isinstance(dynamics, OneFactor):
            warnings += _flat_at_the_edge(dynamics, config, t)
        if isinstance(dynamics, OneFactor) and config.sde.model == "custom":
            _, slope = value_and_slope(lambda s: dynamics.drift(s, t), dynamics.spot)
            stiffness = (0.0,) if slope is None else tuple(np.nan_to_num(-np.ravel(slope), posinf=0.0))
        if timed:
            a, b = dynamics.drift(dynamics.start(), t), dynamics.volatility(dynamics.start(), t)
            resolving = max(_resolving_level(row) for x in (a, b * b) for row in np.atleast_2d(x + 0 * t))
    stable = math.ceil(math.log2(min(max(max(stiffness) * config.option.maturity / 1.9, 1.0), 2.0**64)))
    regular = not warnings and config.sde.model != "custom"
    return Findings(warnings, 1.0 if regular else None, stable, resolving, _deterministic(problem))


def _reaches_zero(config: Config) -> list[str]:
    model, p = config.sde.model, {name: np.array(values) for name, values in config.sde.parameters.items()}
    slower = "The paper's Lipschitz assumption fails there, so the bias may fall slowly and the run may be long."
    if model in ("cir", "heston"):
        name, what = ("sigma", "The CIR process") if model == "cir" else ("xi", "Heston's variance")
        if np.any(2 * p["kappa"] * p["theta"] < p[name] ** 2 * (1 - 1e-12)):
            return [f"{what} reaches zero, because 2*kappa*theta < {name}^2 (the Feller condition fails). {slower}"]
    if model == "cev":
        if np.any(p["beta"] > 1):
            return ["With beta above 1 the volatility grows faster than the paper assumes, and paths may blow up."]
        spread = p["sigma"] * (1 - p["beta"]) * math.sqrt(config.option.maturity)
        if np.any(np.array(config.basket.spot) ** (1 - p["beta"]) < 3 * spread):  # zero is within three deviations
            return [f"The CEV process is likely to reach zero. {slower}"]
    return []


def _flat_at_the_edge(dynamics: OneFactor, config: Config, t: Lanes) -> list[str]:
    """The theorems for the barrier and the digital need b ≠ 0 where the payoff jumps."""
    option, basket = config.option, dynamics.basket
    if option.type not in ("barrier", "digital"):
        return []
    name, edge, times = ("barrier", option.barrier, t) if option.type == "barrier" else ("strike", option.strike, None)
    times = np.float64(option.maturity) if times is None else times
    nearest = dynamics.spot + basket.weights * (edge - basket.value(dynamics.spot)) / basket.value(basket.weights)
    usual = np.max(basket.value(basket.weights * dynamics.volatility(dynamics.spot, t) ** 2))
    if not np.any(basket.variance(dynamics.volatility(nearest, times)) <= 1e-14 * usual):
        return []
    return [
        f"The volatility b is zero at the {name}, {edge:g}. The paper's estimator needs b != 0 there to smooth the "
        "payoff, so the variance and the bias may fall more slowly than it proves."
    ]


def _resolving_level(f: Lanes) -> int:
    """The level after the last on which a Riemann sum of f is much further off than its latest changes suggest."""
    sums = np.array([f[:: 2 ** (_TIME_LEVELS - level)].mean() for level in range(_TIME_LEVELS + 1)])
    changes, slack = np.abs(np.diff(sums)), 1e-5 * np.abs(f).mean()
    deceptive = [
        level
        for level in range(3, _TIME_LEVELS - 1)
        if abs(sums[level] - sums[-1]) > 1.5 * max(changes[level - 3 : level] * [0.25, 0.5, 1]) + slack
    ]
    return max(deceptive, default=-1) + 1


def _deterministic(problem: Problem) -> bool:
    config, option = problem.config, problem.config.option
    if config.sde.model in ("gbm", "cev", "ou", "cir") and not any(config.sde.parameters["sigma"]):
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

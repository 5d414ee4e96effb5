"""Where a config breaks the paper's assumptions, in words for the user."""

import math

import numpy as np

from mlmc_cli.config.types import Config
from mlmc_cli.lanes import Lanes, per_asset
from mlmc_cli.paths.jumps import payoff_jumps
from mlmc_cli.paths.options import out_of_reach
from mlmc_cli.paths.problem import Problem
from mlmc_cli.sde.dynamics import Dynamics, OneFactor
from mlmc_cli.sde.heston import Heston
from mlmc_cli.sde.models import feller


def irregularities(problem: Problem, t: Lanes) -> list[str]:
    """With any of these, the theorems do not give the order of the bias."""
    warnings = [*_not_lipschitz(problem.config, problem.dynamics), *_flat_at_the_edge(problem, t)]
    if payoff_jumps(problem):
        warnings.append(
            "option.payoff jumps, or nearly so, and is not Lipschitz as the paper assumes. The variance falls slowly, "
            "and Greeks miss the jump and are wrong. The types digital and barrier smooth their jumps."
        )
    return warnings


def hazards(problem: Problem) -> list[str]:
    """These leave the orders as they are."""
    config = problem.config
    warnings = _heavy_tail(config, problem.dynamics)
    size = max(abs(weight * spot) for weight, spot in zip(config.basket.weights, config.basket.spot, strict=True))
    if 0 < size < 1e-30:
        warnings.append(
            f"The basket is as small as {size:.0e}, so its variance may be taken for zero. Use larger units."
        )
    return warnings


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


def likely_cause(config: Config, level: int) -> str:
    """Of a sample that is not finite."""
    causes = []
    if config.option.payoff and config.option.payoff.partial:
        causes.append("option.payoff takes a log, root or power of a negative number, or divides by zero")
    if any(formula.partial for formula in (*config.sde.drift, *config.sde.diffusion)):
        causes.append(
            "a step leaves the domain of sde.drift or sde.diffusion, such as sqrt(S) below zero (write sqrt(max(S, 0)))"
        )
    overflow = (
        f"the paths overflow, because the parameters are huge or a step of {config.option.maturity / 2**level:g} is "
        "too long for the drift. Check the parameters, or skip the coarse levels with mlmc.min_level."
    )
    return "; or ".join([*causes, overflow])

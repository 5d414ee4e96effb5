"""Which levels a config shows to be untrustworthy, before any path is drawn."""

import math

import numpy as np

from mlmc_cli.config.types import Config
from mlmc_cli.lanes import Lanes, value_and_slope
from mlmc_cli.lanes.functions import Array
from mlmc_cli.paths.problem import Problem
from mlmc_cli.sde.dynamics import Dynamics, OneFactor
from mlmc_cli.sde.heston import Heston

_TIME_LEVELS = 12  # coefficients are inspected at 2^12 times
_DEEPEST_PRECAUTION = 10  # a level; ruling out a rare event takes about a second there


def times_to_inspect(config: Config) -> Array:
    timed = any("t" in formula.names for formula in (*config.sde.drift, *config.sde.diffusion))
    count = 2**_TIME_LEVELS if timed else 1
    return np.arange(count) * (config.option.maturity / count)


def stable_level(problem: Problem, t: Array) -> int:
    """On coarser ones the steps overshoot, and the paths blow up."""
    return _level_for(problem.config.option.maturity * _stiffness(problem.config, problem.dynamics, t), 64)


def resolving_level(problem: Problem, t: Array) -> int:
    """Coarser ones can all agree and yet be wrong."""
    config, dynamics = problem.config, problem.dynamics
    levels = [_level_for(_steps_for_drift(problem, t), min(_DEEPEST_PRECAUTION, config.mlmc.max_level))]
    if len(t) > 1:
        spot = dynamics.start()
        reach = np.sqrt(np.mean(dynamics.volatility(spot, t) ** 2 + 0 * t, axis=-1, keepdims=True) * t[-1])
        for s in (spot, spot + reach, spot - reach):  # a term may vanish at the spot
            a, b = dynamics.drift(s, t), dynamics.volatility(s, t)
            levels += [_level_for_time(row) for x in (a, b * b) for row in np.atleast_2d(x + 0 * t)]
    return max(levels)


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

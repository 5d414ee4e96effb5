"""Black's implied volatility of a European option on one positive asset."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.lanes import Array, broadcast, numbers
from mlmc_cli.models.scalar import ScalarModel
from mlmc_cli.models.share import Share
from mlmc_cli.paths.dynamics import Discretised
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.problem import Problem, Simulation
from mlmc_cli.records import Implied, ResultRecord

_WIDEST = 20.0  # σ√T, at which a call is worth its forward to the last digit
_HALVINGS = 60  # of that range, which leave no digit open
_NODES = 12  # of the quadrature between two kinks of the rates
_ROUNDING = 1e-10  # relative

KnownMarkets = dict[str, tuple[float, float]]  # the `_present_values` that the points of a sweep have found so far


def implied_vol(
    config: Config, result: ResultRecord, price: Callable[[Config], float], known: KnownMarkets | None = None
) -> Implied | None:
    """`price` is asked for the forward and the bond, unless the coefficients give them, or they are `known`."""
    option = config.terms["option"]
    if option["type"] != "european" or not _is_one_positive_asset(config.problem):
        return None
    known = {} if known is None else known
    market = repr((config.terms["sde"], config.terms["basket"], option["maturity"], config.mlmc))
    if market not in known:
        with np.errstate(all="ignore"):
            known[market] = _present_values(config, price)
    asset, bond = known[market]

    def volatility(value: float) -> float:
        spread = total_vol(value, asset, bond * option["strike"], call=option["right"] == "call")
        return spread / math.sqrt(option["maturity"])

    return Implied(
        volatility(result.value), volatility(result.value - result.rmse), volatility(result.value + result.rmse)
    )


def _is_one_positive_asset(problem: Problem) -> bool:
    basket = problem.basket
    if basket.assets > 1 or (isinstance(problem.model, ScalarModel) and problem.model.gaussian):
        return False
    return _number(basket.spot) > 0 and _number(basket.weights) > 0


def total_vol(value: float, asset: float, strike: float, call: bool) -> float:
    """σ√T, from the present values of the option, the asset and the strike. NaN where no volatility gives it."""
    sign = 1 if call else -1
    if min(asset, strike) <= 0 or not max(sign * (asset - strike), 0.0) < value < (asset if call else strike):
        return math.nan
    moneyness = math.log(asset) - math.log(strike)
    scale = -sign / math.sqrt(2)  # Φ(±d) = ½·erfc(scale·d)
    low = 0.0
    high = _WIDEST
    for _ in range(_HALVINGS):  # by hand, since loading SciPy's solvers takes longer than many a sweep
        middle = (low + high) / 2
        d1 = moneyness / middle + middle / 2
        black = asset * math.erfc(scale * d1) - strike * math.erfc(scale * (d1 - middle))
        if sign * black / 2 < value:
            low = middle
        else:
            high = middle
    return middle


def _present_values(config: Config, price: Callable[[Config], float]) -> tuple[float, float]:
    """Of the asset and of 1, both paid at maturity."""
    problem = config.problem
    simulation = Simulation(problem, Method())
    dynamics = simulation.dynamics
    spot = _number(problem.basket.value(problem.basket.spot))

    def call(strike: float) -> float:
        change = {"strike": strike, "right": "call"}
        option = replace(problem.option, **change)  # type: ignore[arg-type]
        terms = {**config.terms, "option": {**config.terms["option"], **change}}
        return price(replace(config, terms=terms, problem=replace(problem, option=option)))

    if "discount" in config.terms["sde"] and _number(dynamics.discount(_moved(dynamics.start(), 1), 0.5, 0.5)) != 1:
        asset = call(0.0)
        return asset, (call(-spot) - asset) / spot
    bond = _number(simulation.discount)
    growth = _growth(simulation)
    if growth is None:
        return call(0.0), bond
    return bond * spot * float(np.exp(growth)), bond


def _growth(simulation: Simulation) -> float | None:
    """log(E[S_T]/S_0), if the coefficients give it: ∫ a/S dt is the same on every path, and so is the jumps' mean."""
    dynamics = simulation.dynamics
    maturity = simulation.timeline.maturity
    assert isinstance(dynamics, Discretised)
    model = simulation.problem.model
    if dynamics.dividends or (dynamics.jumps and not isinstance(model, Share)):
        return None
    by_jumps = _number(model.compensator) * maturity if isinstance(model, Share) else 0.0
    ends = np.array([0.0, *simulation.timing.kinks, maturity])
    nodes, weights = _quadrature()
    halves = np.diff(ends)[:, None] / 2
    t = (ends[:-1, None] + halves * (1 + nodes)).ravel()
    weights = (halves * weights).ravel()
    states = [_moved(dynamics.start(), k) for k in (-1, 0, 1)]
    assets = [_number(dynamics.assets(state)) for state in states]
    rates = np.array(
        [np.ravel(broadcast(dynamics.drift(x, t), like=t)) / s for x, s in zip(states, assets, strict=True)]
    )
    # A system's drift lacks Itô's term, which only an underlying that is linear in the states does not have.
    curved = simulation.problem.basket.states and abs(assets[0] + assets[2] - 2 * assets[1]) > _ROUNDING * assets[1]
    if curved or not np.ptp(rates, axis=0).max() < _ROUNDING:
        return None
    return float(rates[1] @ weights) + by_jumps


@cache
def _quadrature() -> tuple[Array, Array]:
    """Gauss and Legendre's nodes and weights."""
    return np.polynomial.legendre.leggauss(_NODES)


def _moved(state: Any, amount: float) -> Any:
    """Along a line, on which each part of the state has a slope of its own."""
    if isinstance(state, tuple):
        return tuple(_moved(part, amount / (i + 1)) for i, part in enumerate(state))
    return state + 0.5 * amount * np.where(state == 0, 0.1, state)


def _number(x: Any) -> float:
    return float(numbers(x).item())

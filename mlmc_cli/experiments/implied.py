"""Black's implied volatility of a European option on one positive asset."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.lanes import Array, numbers
from mlmc_cli.models.scalar import ScalarModel
from mlmc_cli.models.share import Share
from mlmc_cli.paths.dynamics import Discretised
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.problem import Simulation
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
    model, basket, option = config.problem.model, config.problem.basket, config.terms["option"]
    normal = isinstance(model, ScalarModel) and model.gaussian
    if (
        option["type"] != "european"
        or basket.assets > 1
        or normal
        or min(_number(basket.spot), _number(basket.weights)) <= 0
    ):
        return None
    known = {} if known is None else known
    market = repr((config.terms["sde"], config.terms["basket"], option["maturity"], config.mlmc))
    if market not in known:
        with np.errstate(all="ignore"):
            known[market] = _present_values(config, price)
    asset, bond = known[market]
    strike, call, root = bond * option["strike"], option["right"] == "call", math.sqrt(option["maturity"])
    prices = result.value, result.value - result.rmse, result.value + result.rmse
    return Implied(*(total_vol(x, asset, strike, call) / root for x in prices))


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
    problem, simulation = config.problem, Simulation(config.problem, Method())
    spot, dynamics = _number(problem.basket.value(problem.basket.spot)), simulation.dynamics

    def call(strike: float) -> float:
        change = {"strike": strike, "right": "call"}
        option = replace(problem.option, **change)  # type: ignore[arg-type]
        terms = {**config.terms, "option": {**config.terms["option"], **change}}
        return price(replace(config, terms=terms, problem=replace(problem, option=option)))

    if "discount" in config.terms["sde"] and _number(dynamics.discount(_moved(dynamics.start(), 1), 0.5, 0.5)) != 1:
        asset = call(0.0)
        return asset, (call(-spot) - asset) / spot
    bond, growth = _number(simulation.discount), _growth(simulation)
    return call(0.0) if growth is None else bond * spot * float(np.exp(growth)), bond


def _growth(simulation: Simulation) -> float | None:
    """log(E[S_T]/S_0), if the coefficients give it: ∫ a/S dt is the same on every path, and so is the jumps' mean."""
    dynamics, maturity = simulation.dynamics, simulation.timeline.maturity
    assert isinstance(dynamics, Discretised)
    model = simulation.problem.model
    if dynamics.dividends or (dynamics.jumps and not isinstance(model, Share)):
        return None
    by_jumps = _number(model.compensator) * maturity if isinstance(model, Share) else 0.0
    ends = np.array([0.0, *simulation.timing.kinks, maturity])
    nodes, weights = _quadrature()
    halves = np.diff(ends)[:, None] / 2
    t, weights = (ends[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
    states = [_moved(dynamics.start(), k) for k in (-1, 0, 1)]
    assets = [_number(dynamics.assets(state)) for state in states]
    rates = np.array([np.ravel(numbers(dynamics.drift(x, t)) / s + 0 * t) for x, s in zip(states, assets, strict=True)])
    # A system's drift lacks Itô's term, which only an underlying that is linear in the states does not have.
    curved = simulation.problem.basket.states and abs(assets[0] + assets[2] - 2 * assets[1]) > _ROUNDING * assets[1]
    return float(rates[1] @ weights) + by_jumps if np.ptp(rates, axis=0).max() < _ROUNDING and not curved else None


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

"""How precise a Greek with samples of its own should be, and what it may cost. See docs/greeks.md."""

from typing import NamedTuple

import numpy as np

from mlmc_cli.config import Config
from mlmc_cli.config.numbers import TODAY, Parameter, size_of
from mlmc_cli.lanes import numbers
from mlmc_cli.problem.ageing import horizon
from mlmc_cli.problem.sampler import WITH_GREEKS, PathSampler

_SMALL_NUMBER = 0.1  # the scale of a rate or a correlation, which may well be 0
_RELATIVE = 0.02  # the error aimed at, unless eps asks for less
_LEAST_AIM = 0.05  # of the error that eps asks for, so that a Greek near 0 is not chased for ever
_SECONDS = 4  # that all these Greeks together may cost
_PRICES = 10  # or this many prices, if that is more
_LEAST_SHARE = 0.05  # of that, for each


class Price(NamedTuple):
    """What the run for the price tells of its Greeks."""

    value: float
    eps: float
    cost: float
    paths: int  # on its coarsest level
    deviation: float  # of the payoff


class Precision(NamedTuple):
    """For a derivative of this `order`, of a price with the error `eps`, by a number of this `scale`."""

    eps: float
    scale: float
    order: int

    def aim(self, value: float) -> float:
        """The error to reach, given the derivative's value so far."""
        asked = 2 * self.eps / self.scale**self.order
        return max(min(asked, _RELATIVE * abs(value)), _LEAST_AIM * asked)


def budget_for_each(config: Config, sampler: PathSampler, price: Price, count: int) -> float:
    """In steps, where `count` derivatives share the effort."""
    steps_per_second = sampler.simulation.timeline.steps / sampler.seconds(0)
    if sampler.simulation.greeks:
        steps_per_second *= WITH_GREEKS
    total = max(_SECONDS * steps_per_second, _PRICES * price.cost)
    return min(total * max(1 / max(count, 1), _LEAST_SHARE), config.mlmc.max_cost)


def scale_of(config: Config, parameter: Parameter) -> float:
    """Over which the price changes: the number's size, but no more than would move the paths by their own spread."""
    problem = config.problem
    if parameter == TODAY:
        return horizon(problem)
    basket = problem.basket
    maturity = problem.option.maturity
    size = size_of(config, parameter)
    section, key, *rest = parameter[0]
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        assets, states = problem.model.likely_values(basket, maturity, lambda: rng.standard_normal(64))
    if key in ("spot", "start"):
        asset = int(rest[0]) if rest and not states else 0
        spread = np.nanstd(states[str(rest[0])] if states else assets[asset])
        return float(min(spread, 2 * size or spread)) or size or _SMALL_NUMBER
    start = abs(numbers(basket.value(basket.spot)).item())
    spread = float(np.nanstd(numbers(basket.value(assets))))
    if section == "option" and start / 3 < size < 3 * start and key not in ("maturity", "dates"):
        return min(size, spread) or size
    if key in ("rate", "dividend") and start and spread:
        return min(max(size, _SMALL_NUMBER), spread / (start * maturity))
    if key == "jumps" and "intensity" in rest:  # the price is about linear in a small chance of a jump
        return max(size, _SMALL_NUMBER / maturity)
    if key == "cash_dividends" and not size:  # paths with no dividend have other stops, so a small bump is all noise
        return spread or _SMALL_NUMBER
    if key in ("rate", "dividend", "correlation", "rho"):
        return max(size, _SMALL_NUMBER)
    return size or _SMALL_NUMBER

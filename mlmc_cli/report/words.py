"""The keys of a config in words, for the axes and legends of a figure."""

from collections.abc import Mapping
from typing import Any

from mlmc_cli.report.text import value_text

_WORDS = {
    "sde.rate": "interest rate",
    "sde.dividend": "dividend yield",
    "sde.sigma": "volatility σ",
    "sde.beta": "elasticity β",
    "sde.kappa": "mean reversion κ",
    "sde.theta": "long-run mean θ",
    "sde.v0": "initial variance",
    "sde.xi": "volatility of variance ξ",
    "sde.rho": "correlation ρ",
    "basket.assets": "number of assets",
    "basket.spot": "spot price",
    "option.type": "option type",
    "option.right": "call or put",
    "option.cash": "cash payment",
    "option.today": "valuation date",
    "mlmc.eps": "accuracy ε",
    "mlmc.max_cost": "limit on the cost",
    "convergence.samples": "samples on each level",
}
_UNITS = {"option.maturity": "years"}


def key_words(key: str) -> str:
    """Such as `strike` for `option.strike`, and `spot price, 2` for `basket.spot.2`. A user's own name stays."""
    section, _, rest = key.partition(".")
    name, _, entry = rest.partition(".")
    own_key = f"{section}.{name}".lower()
    if entry and name.lower() == "parameters":
        return entry
    if entry and own_key == "sde.start":
        return f"initial {entry}"
    words = _WORDS.get(own_key, name.replace("_", " ") or key)
    return f"{words}, {entry}" if entry else words


def axis_words(key: str) -> str:
    """With the unit of its numbers, if they have one."""
    unit = _UNITS.get(key.lower())
    return f"{key_words(key)} ({unit})" if unit else key_words(key)


def setting_words(setting: Mapping[str, Any]) -> str:
    """Such as `strike = 90, correlation ρ = 0.5`."""
    return ", ".join(f"{key_words(key)} = {value_text(value)}" for key, value in setting.items())

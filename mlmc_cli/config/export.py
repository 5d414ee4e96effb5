"""A `Config` back to plain data."""

from typing import Any

from mlmc_cli.config.schema import MODELS, OPTIONS, SECTIONS
from mlmc_cli.config.types import Config, OptionConfig, SdeConfig
from mlmc_cli.formula.tree import Formula


def to_mapping(config: Config) -> dict[str, Any]:
    """The config as JSON-able data with every default filled in. Loading it gives the same problem."""
    basket = config.basket
    return {
        "sde": _sde(config.sde),
        "basket": {
            "assets": len(basket.spot),
            "spot": _plain(basket.spot),
            "weights": _plain(basket.weights),
            "correlation": _plain(basket.correlation),
        },
        "option": _option(config.option),
        "mlmc": {key: _plain(getattr(config.mlmc, key)) for key in SECTIONS["mlmc"]},
        "convergence": {key: getattr(config.convergence, key) for key in SECTIONS["convergence"]},
    }


def _sde(sde: SdeConfig) -> dict[str, Any]:
    mapping: dict[str, Any] = {"model": sde.model, "rate": sde.rate}
    for name, key in MODELS[sde.model].keys.items():
        if name == "parameters":
            mapping[name] = {parameter: list(values) for parameter, values in sde.parameters.items()}
        else:
            mapping[name] = _plain(getattr(sde, name) if key.kind == "formula" else sde.parameters[name])
    return mapping


def _option(option: OptionConfig) -> dict[str, Any]:
    kind = OPTIONS[option.type]
    unused = kind.payoff_replaces if option.payoff else ("payoff",)
    mapping = {key: _plain(getattr(option, key)) for key in (*SECTIONS["option"], *kind.keys) if key not in unused}
    if "strike" in mapping and option.strike is None:
        mapping["strike"] = "floating"
    return mapping


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value] or None
    return value.text if isinstance(value, Formula) else value

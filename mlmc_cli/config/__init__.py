"""A config file or a mapping in, a validated and frozen `Config` out."""

from mlmc_cli.config.export import to_mapping
from mlmc_cli.config.loader import load
from mlmc_cli.config.spelling import parse_count, parse_number
from mlmc_cli.config.types import BasketConfig, Config, ConvergenceConfig, MlmcConfig, OptionConfig, SdeConfig

__all__ = [
    "BasketConfig",
    "Config",
    "ConvergenceConfig",
    "MlmcConfig",
    "OptionConfig",
    "SdeConfig",
    "load",
    "parse_count",
    "parse_number",
    "to_mapping",
]

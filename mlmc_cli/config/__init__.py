"""Puts a problem together from the sections of a config. It asks each model and option for its keys."""

from mlmc_cli.config.loader import load
from mlmc_cli.config.schema import FAST
from mlmc_cli.config.types import Config, ConvergenceConfig, MlmcConfig, calendar_in, descriptions, to_mapping

__all__ = ["FAST", "Config", "ConvergenceConfig", "MlmcConfig", "calendar_in", "descriptions", "load", "to_mapping"]

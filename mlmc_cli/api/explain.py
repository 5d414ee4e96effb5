"""`mlmc_cli.explain`."""

from collections.abc import Mapping
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.experiments.explain import explain_config


def explain(
    config: ConfigArgument, *, fast: bool = False, overrides: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Show how a config is read, as `mlmc explain --json` does. Nothing is priced.

    Args:
        config: The path of a YAML file, `example:NAME` for a bundled one, or a mapping with the keys of a config.
        fast: Name the method that `price` would take with `fast`.
        overrides: As for `price`.

    Returns:
        A dict of plain data. `config` has every default, every time in years and the content of every file. `method`
        has the scheme, the sampler and the coupling. `dates` has each date's `time`, its `date` in ISO form or None,
        and the numbers of the `events` due on it, from 1. `warnings` is a list of sentences.

    Raises:
        ConfigError: The input is bad.

    Example:
        15 January 2028 is a Saturday, and New York is closed on the Monday after it.

        >>> import mlmc_cli
        >>> terms = {"today": "2027-01-15", "calendar": "NYSE", "maturity": "1Y", "dates": {"every": "6M"}}
        >>> asian = {
        ...     "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2},
        ...     "basket": {"spot": 100},
        ...     "option": {"type": "asian", "strike": 100, **terms},
        ... }
        >>> [row["date"] for row in mlmc_cli.explain(asian)["dates"]]
        ['2027-07-15', '2028-01-18']
    """
    return explain_config(arguments.loaded(config, fast=fast, seed_value=None, overrides=overrides)).as_dict()

"""`mlmc_cli.price`."""

from collections.abc import Iterable, Mapping
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.price import price_config
from mlmc_cli.results import Result


def price(
    config: ConfigArgument,
    eps: float | None = None,
    seed: int | None = None,
    *,
    greeks: bool = False,
    threads: int | None = None,
    rel_eps: float | None = None,
    fast: bool = False,
    gamma: bool = False,
    wrt: str | Iterable[str] = (),
    theta: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Price a config to a given RMS error, as `mlmc price` does.

    Args:
        config: The path of a YAML file, `example:NAME` for a bundled one, or a mapping with the keys of a config.
        eps: The RMS error to reach. Default: the config's smallest.
        seed: Fixes the result. Default: the config's.
        greeks: Also compute delta and vega for each asset, and rho.
        threads: Default: every core that may be used. The result does not depend on it.
        rel_eps: The error as a share of the price. Given with `eps`, the looser counts.
        fast: Take the quickest method, in place of the paper's.
        gamma: Compute the Greeks, and gamma for each asset.
        wrt: Compute the Greeks, and the derivatives by the numbers of these keys, such as `["sde.xi"]`.
        theta: Compute the Greeks, and theta: the change per year as today moves on.
        overrides: Changes to the config, such as `{"option.strike": 90}`, as `--set` makes them.

    Returns:
        A `Result`. A run that does not reach its error returns too, with `converged` false.

    Raises:
        ConfigError: The input is bad. Nothing was simulated.
        RunError: The run failed, such as on a path that overflows.

    Example:
        Black and Scholes's formula gives 10.45 for this call.

        >>> import mlmc_cli
        >>> call = {
        ...     "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2},
        ...     "basket": {"spot": 100},
        ...     "option": {"type": "european", "strike": 100, "maturity": 1},
        ... }
        >>> result = mlmc_cli.price(call, eps=0.02)
        >>> result.converged, abs(result.value - 10.45) < 4 * result.rmse
        (True, True)
    """
    loaded = arguments.loaded(config, fast=fast, seed_value=seed, overrides=overrides)
    eps = arguments.optional_error("eps", eps)
    rel_eps = arguments.optional_error("rel_eps", rel_eps)
    with arguments.workers(threads) as workers:
        keys = arguments.wrt_keys(wrt)
        record = price_config(loaded, Runner(workers), eps, rel_eps, greeks=greeks, gamma=gamma, wrt=keys, theta=theta)
    return Result._of(record)

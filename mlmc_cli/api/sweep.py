"""`mlmc_cli.sweep`."""

from collections.abc import Iterable, Mapping
from typing import Any

from mlmc_cli.api import arguments
from mlmc_cli.api.arguments import ConfigArgument
from mlmc_cli.config.variants import variants
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.price import Question
from mlmc_cli.experiments.sweep import check_question, sweep_of, sweep_points
from mlmc_cli.results import SweepRows


def sweep(
    config: ConfigArgument,
    over: Mapping[str, Any],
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
) -> SweepRows:
    """Price a config for each value of a key, as `mlmc sweep` does. It writes no file.

    Args:
        over: Maps each key to a list, a range or an array of values. Several keys make a grid.
        config, eps, seed, greeks, threads, rel_eps, fast, gamma, wrt, theta, overrides: As for `price`, at each point.

    Returns:
        The rows of sweep.csv, as a list of dicts. The list also has `figure()` and `warnings`.

    Example:
        >>> import mlmc_cli
        >>> rows = mlmc_cli.sweep("example:european", {"option.strike": [90, 110]}, eps=0.1)
        >>> [row["option.strike"] for row in rows]
        [90, 110]
        >>> rows[0]["value"] > rows[1]["value"]
        True
    """
    question = Question(
        eps=arguments.optional_error("eps", eps),
        rel_eps=arguments.optional_error("rel_eps", rel_eps),
        greeks=greeks or theta,
        gamma=gamma,
        wrt=arguments.wrt_keys(wrt),
        theta=theta,
    )
    changes = arguments.changes(fast=fast, seed_value=seed, overrides=overrides)
    grid = variants(arguments.source(config), changes, arguments.grid(over))
    check_question(grid, question)
    with arguments.workers(threads) as workers:
        points = list(sweep_points(grid, Runner(workers), question))
    _, first_config = grid[0]
    return SweepRows(sweep_of(first_config.name, points))

"""A price for each trade of a book. Each has the very result that it would have alone."""

from collections.abc import Iterable, Iterator
from functools import partial

from mlmc_cli.config import Config
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.execution.cluster import Cluster
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.price import Question, price_config
from mlmc_cli.records import Trade

_TRADES_PER_THREAD = 4  # from which a cluster is kept busier by whole trades than by the chunks of one


def price_trade(config: Config, runner: Runner, question: Question, *, by_date: bool) -> Trade:
    """A failure that is the trade's own becomes its `error`. One of the disk or the cluster is raised."""
    try:
        return Trade(config.name, price_config(config, runner, *question, by_date=by_date))
    except (NotFiniteError, ConfigError) as error:
        return Trade(config.name, None, str(error))


def suits_whole_trades(cluster: Cluster, count: int) -> bool:
    return count >= _TRADES_PER_THREAD * cluster.threads


def in_turn(
    configs: Iterable[Config], count: int, runner: Runner, question: Question, *, by_date: bool
) -> Iterator[Trade]:
    """All workers share each trade. The checkpoint holds the samples of the current one."""
    checkpoint = runner.checkpoint
    for _, config in zip(runner.parts(f"{count:,} trades", range(count)), configs, strict=True):
        with runner.using(checkpoint):
            trade = price_trade(config, runner, question, by_date=by_date)
        yield trade


def side_by_side(configs: Iterable[Config], cluster: Cluster, question: Question, *, by_date: bool) -> Iterator[Trade]:
    """Each worker prices whole trades. They come back in order."""
    return cluster.results_of(partial(_price_alone, config, question, by_date=by_date) for config in configs)


def _price_alone(config: Config, question: Question, *, by_date: bool) -> Trade:
    with Threads(1) as thread:
        return price_trade(config, Runner(thread), question, by_date=by_date)

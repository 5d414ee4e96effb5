"""The work of `mlmc price` for a book: several configs, or one with a file of trades."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from mlmc_cli.cli import DONE, FAILED, NOT_CONVERGED
from mlmc_cli.cli.checkpoint_locks import named_checkpoint
from mlmc_cli.cli.flags import PriceOutputs
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.work.price_file import price_file, write_prices
from mlmc_cli.config import Config
from mlmc_cli.config.book import Book, config_entries, trade_entries
from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.execution.cluster import Cluster
from mlmc_cli.execution.progress import Advanced, Stage
from mlmc_cli.execution.workers import Workers
from mlmc_cli.experiments.book import in_turn, side_by_side, suits_whole_trades
from mlmc_cli.experiments.price import Question
from mlmc_cli.records import Trade
from mlmc_cli.report.book import Line, book_json, book_page, by_trades, line_of
from mlmc_cli.report.text import plain
from mlmc_cli.sources import label_among
from mlmc_cli.storage.checkpoint import CheckpointFile


def price_book(
    invocation: Invocation, paths: Sequence[Path], trades: Path | None, question: Question, outputs: PriceOutputs
) -> int:
    terminal = invocation.terminal
    with ExitStack() as stack:
        book = stack.enter_context(_read_book(invocation, paths, trades, question))
        file = price_file(outputs)
        _announce(invocation, book)
        checkpoint = None
        if outputs.checkpoint is None:
            invocation.interruption.advise("With --checkpoint FILE, a book can go on where it stopped.")
        else:
            identity = ["book", book.digest, *question, outputs.as_json]
            checkpoint = stack.enter_context(
                named_checkpoint(outputs.checkpoint, paths[0], lambda _: [identity], invocation)
            )
        workers = stack.enter_context(invocation.workers())
        lines = _price_all(invocation, book, workers, checkpoint, question, as_json=outputs.as_json)
        try:
            write_prices(file, lines, terminal)  # first, since a failed print must not lose it
        finally:
            for text in book_json(lines) if outputs.as_json else [plain(book_page(lines))]:
                terminal.show(text)
    _tell_of_trouble(invocation, lines)
    if any(line.failed for line in lines):
        return FAILED
    return DONE if all(line.converged for line in lines) else NOT_CONVERGED


def _read_book(invocation: Invocation, paths: Sequence[Path], trades: Path | None, question: Question) -> Book:
    def check(config: Config) -> None:
        if question.wrt:
            from mlmc_cli.experiments.greeks import plan_greeks

            plan_greeks(config, question.gamma, question.wrt)

    if trades is None:
        names = [label_among(path, paths) for path in paths]
        return Book(config_entries(paths, names, invocation.overrides), check)
    if len(paths) > 1:
        raise ConfigError(f"--trades changes one config, and {len(paths)} are given. Name one of them.")
    return Book(trade_entries(paths[0], invocation.overrides, trades, invocation.terminal.warn), check)


def _announce(invocation: Invocation, book: Book) -> None:
    terminal = invocation.terminal
    terminal.warn_all(by_trades(book.warnings, book.names))
    if repeated := book.repeated_names:
        terminal.warn(f"More than one trade is named {repeated[0]!r}. Each has its own row, in the order given.")
    terminal.forecast.random_points = book.random_points
    terminal.forecast.suggest_fast = book.random_points and not invocation.fast


def _price_all(
    invocation: Invocation,
    book: Book,
    workers: Workers,
    checkpoint: CheckpointFile | None,
    question: Question,
    *,
    as_json: bool,
) -> list[Line]:
    """An interruption, or a failure of the cluster or the disk, shows the trades before it."""
    lines = [Line(*stored) for stored in checkpoint.finished()] if checkpoint else []

    def table_so_far() -> str:
        return plain(book_page(lines.copy())) if lines else ""  # another thread may ask while the list grows

    invocation.interruption.tell_so_far(table_so_far)
    count = len(book) - len(lines)
    configs = itertools.islice(book, len(lines), None)
    if isinstance(workers, Cluster) and suits_whole_trades(workers, count):
        trades = _with_progress(side_by_side(configs, workers, question, by_date=as_json), count, invocation)
    else:
        trades = in_turn(configs, count, invocation.runner(workers, checkpoint), question, by_date=as_json)
    try:
        for trade in trades:
            lines.append(line_of(trade, with_json=as_json))
            if checkpoint:
                checkpoint.finish(lines[-1])
    except RunError:
        invocation.terminal.say(table_so_far() or "No trade was priced.")
        raise
    return lines


def _with_progress(trades: Iterable[Trade], count: int, invocation: Invocation) -> Iterator[Trade]:
    """Those to come are expected to cost as much as the others did."""
    cost = 0.0
    for done, trade in enumerate(trades, 1):
        cost += trade.result.cost if trade.result else 0.0
        invocation.terminal.progress(Advanced(Stage(f"{count:,} trades"), cost, cost * count / done))
        yield trade


def _tell_of_trouble(invocation: Invocation, lines: Sequence[Line]) -> None:
    terminal = invocation.terminal

    def grouped(messages_of: Callable[[Line], Iterable[str]]) -> list[str]:
        positions: dict[str, list[int]] = {}
        for position, line in enumerate(lines):
            for message in messages_of(line):
                positions.setdefault(message, []).append(position)
        return by_trades(positions, [line.name for line in lines])

    terminal.warn_all(grouped(lambda line: line.warnings))
    terminal.warn_all(grouped(lambda line: [] if line.converged or line.failed else [f"Not converged: {line.trouble}"]))
    for failure in grouped(lambda line: [line.trouble] if line.failed else []):
        terminal.say(f"error: {failure}")

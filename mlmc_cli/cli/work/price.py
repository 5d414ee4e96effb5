"""The work of `mlmc price` for one config."""

from contextlib import ExitStack
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.flags import PriceOutputs
from mlmc_cli.cli.identity import run_identity
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.work.price_file import price_file, write_prices
from mlmc_cli.experiments.price import Question, price_config
from mlmc_cli.records import Trade
from mlmc_cli.report import tables
from mlmc_cli.report.book import line_of
from mlmc_cli.report.text import json_text, plain


def price(invocation: Invocation, path: Path, question: Question, outputs: PriceOutputs) -> int:
    terminal = invocation.terminal
    config = invocation.load(path)
    file = price_file(outputs)
    with ExitStack() as stack:
        checkpoint = None
        if outputs.checkpoint is None:
            invocation.interruption.advise("With --checkpoint FILE, a pricing can go on where it stopped.")
        else:
            from mlmc_cli.cli.checkpoint_locks import named_checkpoint  # a plain pricing starts sooner without it

            identity = run_identity("price", config, question.eps, question.rel_eps, question.greeks)
            checkpoint = stack.enter_context(named_checkpoint(outputs.checkpoint, path, identity, invocation))
        workers = stack.enter_context(invocation.workers())
        result = price_config(config, invocation.runner(workers, checkpoint, config.name), *question)
        try:
            write_prices(file, [line_of(Trade(config.name, result))], terminal)  # first, as printing may fail
        finally:
            terminal.show(json_text(result.as_dict()) if outputs.as_json else plain(tables.price_page(result)))
    terminal.warn_all(result.warnings)
    if outputs.as_json:
        invocation.warn_of_shortfalls([result])
    return DONE if result.converged else NOT_CONVERGED

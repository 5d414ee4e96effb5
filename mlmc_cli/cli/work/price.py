"""The work of `mlmc price`."""

from contextlib import ExitStack
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.identity import run_identity
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.experiments.price import Question, price_config
from mlmc_cli.report import tables
from mlmc_cli.report.text import json_text, plain


def price(
    invocation: Invocation, path: Path, question: Question, checkpoint_path: Path | None, *, as_json: bool
) -> int:
    terminal = invocation.terminal
    config = invocation.load(path)
    with ExitStack() as stack:
        checkpoint = None
        if checkpoint_path is None:
            invocation.interruption.advise("With --checkpoint FILE, a pricing can go on where it stopped.")
        else:
            from mlmc_cli.cli.checkpoint_locks import named_checkpoint  # a plain pricing starts sooner without it

            identity = run_identity("price", config, question.eps, question.rel_eps, question.greeks)
            checkpoint = stack.enter_context(named_checkpoint(checkpoint_path, path, identity, invocation))
        workers = stack.enter_context(invocation.workers())
        result = price_config(config, invocation.runner(workers, checkpoint, config.name), *question)
        terminal.show(json_text(result.as_dict()) if as_json else plain(tables.price_page(result)))
    terminal.warn_all(result.warnings)
    if as_json:
        invocation.warn_of_shortfalls([result])
    return DONE if result.converged else NOT_CONVERGED

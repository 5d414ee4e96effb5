"""The work of `mlmc sweep`."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.checkpoint_locks import folder_checkpoint, named_checkpoint
from mlmc_cli.cli.identity import joint_identity
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.publishing import publish
from mlmc_cli.config import Config
from mlmc_cli.config.variants import split_over, variants
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.price import Question
from mlmc_cli.experiments.sweep import check_question, sweep_of, sweep_points
from mlmc_cli.records import Point, Row, Sweep
from mlmc_cli.report import files, tables
from mlmc_cli.report.rows import sweep_rows
from mlmc_cli.report.text import json_text, plain, setting_text
from mlmc_cli.storage.folder import ResultFolder


def sweep(
    invocation: Invocation,
    path: Path,
    over: Sequence[str],
    out: Path,
    question: Question,
    checkpoint_path: Path | None,
    *,
    as_json: bool,
) -> int:
    terminal = invocation.terminal
    grid = variants(path, invocation.overrides, split_over(over))
    check_question(grid, question)
    configs = [config for _, config in grid]
    name = configs[0].name
    identity = joint_identity("sweep", configs, *question.identity)
    invocation.announce(configs[:1])
    terminal.warn_all(warning for config in configs for warning in config.warnings)
    with ExitStack() as stack:
        folder = stack.enter_context(ResultFolder(out / f"{name}-sweep", terminal.warn))
        if checkpoint_path is None:
            checkpoint = stack.enter_context(folder_checkpoint(folder, identity, invocation))
        else:
            checkpoint = stack.enter_context(named_checkpoint(checkpoint_path, path, identity, invocation))
        workers = stack.enter_context(invocation.workers())
        found = _price_points(invocation, name, grid, invocation.runner(workers, checkpoint), question)
        terminal.show(json_text(sweep_rows(found)) if as_json else plain(tables.sweep_page(found)))
        terminal.warn_all(found.warnings)
        if as_json:
            invocation.warn_of_shortfalls(point.result for point in found.points)
        publish(folder, files.sweep_files(found), terminal)
    return DONE if found.converged else NOT_CONVERGED


def _price_points(
    invocation: Invocation, name: str, grid: Sequence[tuple[Row, Config]], runner: Runner, question: Question
) -> Sweep:
    """An interruption, or a point that fails, shows the points before it."""
    points: list[Point] = []

    def table_so_far() -> str:
        if not points:
            return ""
        return plain(tables.sweep_page(sweep_of(name, points.copy())))  # another thread may ask while the list grows

    invocation.interruption.tell_so_far(table_so_far)
    try:
        for point in sweep_points(grid, runner, question):
            points.append(point)
    except NotFiniteError as error:
        invocation.terminal.say(table_so_far() or f"{name}: no point was priced.")
        setting, _ = grid[len(points)]
        raise NotFiniteError(f"At {setting_text(setting)}: {error}") from None
    return sweep_of(name, points)

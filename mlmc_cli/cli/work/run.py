"""The work of `mlmc run`."""

import itertools
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from mlmc_cli.cli import DONE, FAILED, NOT_CONVERGED
from mlmc_cli.cli.checkpoint_locks import folder_checkpoint
from mlmc_cli.cli.flags import StudyFlags
from mlmc_cli.cli.identity import run_identity
from mlmc_cli.cli.invocation import Invocation, read_all
from mlmc_cli.cli.publishing import emptied_table, latex_if_wanted, publish
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.config import Config, load
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.workers import Workers
from mlmc_cli.experiments.run import run_config
from mlmc_cli.records import StudyRecord
from mlmc_cli.report import files, tables
from mlmc_cli.report.stored import differences
from mlmc_cli.report.text import json_text, plain
from mlmc_cli.storage.checkpoint import CheckpointFile
from mlmc_cli.storage.folder import ResultFolder
from mlmc_cli.storage.single_file import stored_bytes


def run(invocation: Invocation, paths: Sequence[Path], flags: StudyFlags) -> int:
    terminal = invocation.terminal
    configs = read_all(lambda path: load(path, invocation.overrides), paths)
    configs = _with_distinct_names(configs, paths, terminal)
    invocation.announce(configs)
    terminal.forecast.suggest_quick = not flags.quick
    studies: list[StudyRecord] = []
    with ExitStack() as stack:
        folders, checkpoints = _lock_outputs(stack, invocation, configs, flags)
        workers = stack.enter_context(invocation.workers())
        for config in configs:
            with invocation.about(config, among=configs):
                checkpoint = checkpoints.get(config.name)
                study = _experiment(invocation, config, workers, checkpoint, flags)
                if study is None:
                    continue
                if flags.as_json:
                    invocation.warn_of_shortfalls(row.result for row in study.complexity)
                else:
                    gap = "\n" if studies else ""
                    terminal.show(gap + plain(tables.study_page(study)))
                terminal.warn_all(study.warnings)
                resumed = checkpoint is not None and checkpoint.resumed
                _write(study, folders[config.name], terminal, latex=flags.latex, resumed=resumed)
                studies.append(study)
    if flags.as_json:
        terminal.show(json_text([files.study_json(study) for study in studies]))
    if len(studies) < len(configs):
        return FAILED
    return DONE if all(study.converged for study in studies) else NOT_CONVERGED


def _with_distinct_names(configs: Sequence[Config], paths: Sequence[Path], terminal: Terminal) -> list[Config]:
    """Names that differ only in case count as one, as they do on many file systems."""
    wanted = {config.name.casefold() for config in configs}
    named: dict[str, Config] = {}
    for path, config in zip(paths, configs, strict=True):
        if config.name.casefold() in named:
            taken = wanted | named.keys()
            numbered = (f"{config.name}-{number}" for number in itertools.count(2))
            name = next(name for name in numbered if name.casefold() not in taken)
            terminal.warn(f"Another config is also named {config.name}, so {path} is written as {name}.")
            config = replace(config, name=name)
        named[config.name.casefold()] = config
    return list(named.values())


def _lock_outputs(
    stack: ExitStack, invocation: Invocation, configs: Sequence[Config], flags: StudyFlags
) -> tuple[dict[str, ResultFolder], dict[str, CheckpointFile]]:
    """Each config's folder and checkpoint, by its name.

    The checkpoints stay until the whole command is done, so that it need not repeat a finished config. A quick run
    has none, and leaves that of a long run alone.
    """
    folders = {}
    for name in sorted(config.name for config in configs):  # in order, so that two commands cannot wait for each other
        folders[name] = stack.enter_context(ResultFolder(flags.out / name, invocation.terminal.warn))
    checkpoints = {}
    if not flags.quick:
        for config in configs:
            checkpoint = folder_checkpoint(folders[config.name], run_identity("run", config), invocation)
            checkpoints[config.name] = stack.enter_context(checkpoint)
    return folders, checkpoints


def _experiment(
    invocation: Invocation, config: Config, workers: Workers, checkpoint: CheckpointFile | None, flags: StudyFlags
) -> StudyRecord | None:
    """None after a fault of the config's own, which does not stop the other configs."""
    runner = invocation.runner(workers, checkpoint, config.name)
    try:
        study = run_config(config, runner, quick=flags.quick, repeats=flags.repeats)
    except NotFiniteError as error:
        invocation.terminal.say(f"error: {config.name}: {error}")
        return None
    if checkpoint is not None:
        checkpoint.save()
    return study


def _write(study: StudyRecord, folder: ResultFolder, terminal: Terminal, *, latex: bool, resumed: bool) -> None:
    """The figures are not drawn again for a config that was finished before an interruption."""
    data = files.study_data(study)
    has_figures = all((folder.path / name).is_file() for name in files.FIGURES)
    already_drawn = resumed and has_figures and folder.holds(data)
    contents = emptied_table(folder, "payments.csv", files.PAYMENT_COLUMNS)
    contents |= data if already_drawn else files.study_files(study)
    contents |= latex_if_wanted(folder, tables.study_page(study), asked=latex)
    publish(folder, contents, terminal, lambda: differences(stored_bytes(folder.path / "summary.json"), study))

"""The work of `mlmc compare`. Each of its cases is a config to run, or a study that was stored."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.checkpoint_locks import folder_checkpoint
from mlmc_cli.cli.flags import StudyFlags
from mlmc_cli.cli.identity import joint_identity
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.cli.publishing import latex_if_wanted, publish
from mlmc_cli.config import Config
from mlmc_cli.config.cases import read_cases
from mlmc_cli.config.variants import split_over
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.run import run_config
from mlmc_cli.records import StudyRecord
from mlmc_cli.report import files, tables
from mlmc_cli.report.rows import compare_rows
from mlmc_cli.report.stored import stored_study
from mlmc_cli.report.text import json_text, plain
from mlmc_cli.sources import label_among, name_of
from mlmc_cli.storage.folder import ResultFolder
from mlmc_cli.storage.single_file import stored_bytes


def compare(invocation: Invocation, paths: Sequence[Path], over: Sequence[str], flags: StudyFlags) -> int:
    terminal = invocation.terminal
    sources = [(label_among(path, paths), path) for path in paths]
    cases = read_cases(sources, invocation.overrides, split_over(over), partial(stored_study, read=stored_bytes))
    configs = [case for case in cases if isinstance(case, Config)]
    for config in configs:
        if config.problem.option.chooser:
            cause = f"{config.name} has early exercise, and so no orders of convergence to compare."
            raise ConfigError(f"{cause} Use `mlmc run` for its bounds, or `mlmc sweep` to compare prices.")
    by_name = {case.name: case for case in cases if isinstance(case, StudyRecord)}
    invocation.announce(configs)
    terminal.forecast.suggest_quick = not flags.quick
    with ExitStack() as stack:
        folder = stack.enter_context(ResultFolder(flags.out / f"{name_of(paths[0])}-compare", terminal.warn))
        if configs:
            checkpoint = None
            if not flags.quick:
                identity = joint_identity("compare", configs)
                checkpoint = stack.enter_context(folder_checkpoint(folder, identity, invocation))
            workers = stack.enter_context(invocation.workers())
            by_name |= _run_all(invocation, configs, invocation.runner(workers, checkpoint), flags)
        studies = [by_name[case.name] for case in cases]
        page = tables.compare_page(studies)
        terminal.show(json_text(compare_rows(studies)) if flags.as_json else plain(page))
        publish(folder, files.compare_files(studies) | latex_if_wanted(folder, page, asked=flags.latex), terminal)
    return DONE if all(study.converged for study in studies) else NOT_CONVERGED


def _run_all(
    invocation: Invocation, configs: Sequence[Config], runner: Runner, flags: StudyFlags
) -> dict[str, StudyRecord]:
    studies: dict[str, StudyRecord] = {}
    for config in runner.parts("compare", configs):
        try:
            study = run_config(config, runner, quick=flags.quick, repeats=flags.repeats)
        except NotFiniteError as error:
            raise NotFiniteError(f"{config.name}: {error}") from None
        with invocation.about(config, among=configs):
            invocation.terminal.warn_all(study.warnings)
            invocation.warn_of_shortfalls(row.result for row in study.complexity)
        studies[config.name] = study
    return studies

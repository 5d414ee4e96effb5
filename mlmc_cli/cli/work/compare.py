"""The work of `mlmc compare`. Each of its cases is a config to run, or a study that was stored."""

import itertools
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.checkpoint_locks import folder_checkpoint
from mlmc_cli.cli.flags import StudyFlags
from mlmc_cli.cli.identity import joint_identity
from mlmc_cli.cli.invocation import Invocation, read_all
from mlmc_cli.cli.publishing import latex_if_wanted, publish, stored_bytes
from mlmc_cli.config import Config
from mlmc_cli.config.variants import split_over, variants
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.run import run_config
from mlmc_cli.records import Row, StudyRecord
from mlmc_cli.report import files, tables
from mlmc_cli.report.rows import compare_rows
from mlmc_cli.report.stored import STUDY_FILES, read_study
from mlmc_cli.report.text import json_text, plain, setting_text
from mlmc_cli.storage.folder import ResultFolder

MOST_CASES = 60  # whose lines can be told apart

Case = Config | StudyRecord


def compare(invocation: Invocation, paths: Sequence[Path], over: Sequence[str], flags: StudyFlags) -> int:
    terminal = invocation.terminal
    cases = _read_cases(paths, invocation.overrides, over)
    configs = [case for case in cases if isinstance(case, Config)]
    by_name = {case.name: case for case in cases if isinstance(case, StudyRecord)}
    invocation.announce(configs)
    terminal.forecast.suggest_quick = not flags.quick
    with ExitStack() as stack:
        folder = stack.enter_context(ResultFolder(flags.out / f"{_name(paths[0])}-compare", terminal.warn))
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


def _read_cases(paths: Sequence[Path], overrides: Sequence[str], over: Sequence[str]) -> list[Case]:
    """Each has a name of its own."""
    grid = split_over(over)

    def read(path: Path) -> list[Case]:
        label = _label(path, paths)
        if os.path.isdir(path):
            return [_stored_study(label, path)]
        return [replace(config, name=_case_name(label, setting)) for setting, config in variants(path, overrides, grid)]

    cases = [case for found in read_all(read, paths) for case in found]
    if (over or overrides) and not any(isinstance(case, Config) for case in cases):
        raise ConfigError(
            "Stored results cannot be changed by --over, --set, --fast or --seed. Give a config for that."
        )
    for name, count in Counter(case.name for case in cases).items():
        if count > 1:
            raise ConfigError(f"The case {name!r} is given twice. Give each source and each value once.")
    if len(cases) > MOST_CASES:
        raise ConfigError(f"There are {len(cases):,} cases, and a figure holds {MOST_CASES}. Give fewer, or use sweep.")
    return cases


def _case_name(label: str, setting: Row) -> str:
    """Such as `barrier scheme=euler`."""
    without_sections = {key.partition(".")[2]: value for key, value in setting.items()}
    return f"{label} {setting_text(without_sections)}".strip()


def _name(path: Path) -> str:
    return os.path.basename(os.path.abspath(path)) if os.path.isdir(path) else path.stem


def _label(path: Path, paths: Sequence[Path]) -> str:
    """Its name, or else as much of the end of its path as tells it from the others of that name."""
    own = Path(os.path.abspath(path)).parts
    namesakes = {Path(os.path.abspath(other)).parts for other in paths if _name(other) == _name(path)} - {own}
    if not namesakes:
        return _name(path)
    length = next(n for n in itertools.count(1) if all(own[-n:] != other[-n:] for other in namesakes))
    return "/".join(own[-length:])


def _stored_study(name: str, path: Path) -> StudyRecord:
    contents = {file: stored_bytes(path / file) for file in STUDY_FILES}
    for file, content in contents.items():
        if not content:
            raise ConfigError(f"{path} has no {file}. Give a folder that `mlmc run` wrote, such as results/barrier.")
    try:
        return read_study(name, contents)
    except ValueError as error:
        raise ConfigError(f"{path} cannot be drawn: {error}. Give its config, to run it afresh.") from None

"""The work of `run`, `compare` and `strong`: read the configs, claim the folders, experiment, and report."""

import itertools
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mlmc_cli.cli import DONE, FAILED, NOT_CONVERGED
from mlmc_cli.cli.claims import folder_checkpoint
from mlmc_cli.cli.job import Job, identity, joint_identity, read_all
from mlmc_cli.cli.publishing import emptied, publish, stored, with_latex
from mlmc_cli.config import Config, load
from mlmc_cli.config.variants import split_over, variants
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.experiments.run import run_config
from mlmc_cli.report import files, tables
from mlmc_cli.report.rows import compare_rows
from mlmc_cli.report.stored import STUDY_FILES, differences, read_study
from mlmc_cli.report.text import plain, setting_text
from mlmc_cli.results import Study
from mlmc_cli.storage.folder import ResultFolder

MOST_CASES = 60  # whose lines can be told apart


class Wishes(NamedTuple):
    """The flags that `run` and `compare` share."""

    out: Path
    quick: bool
    repeats: int | None
    latex: bool
    as_json: bool


def run(job: Job, paths: Sequence[Path], wishes: Wishes) -> int:
    configs = _named_apart(job, paths, read_all(lambda path: load(path, job.overrides), paths))
    studies, terminal = list[Study](), job.terminal
    job.announce(configs)
    terminal.forecast.suggest_quick = not wishes.quick
    with ExitStack() as stack:
        # In the order of their names, so that two commands cannot wait for each other.
        names = sorted(config.name for config in configs)
        folders = {name: stack.enter_context(ResultFolder(wishes.out / name, terminal.warn)) for name in names}
        # Checkpoints stay until the whole command is done, so that it need not repeat a finished config.
        # A quick run has none, and leaves that of a long run alone.
        checkpoints = {
            c.name: stack.enter_context(folder_checkpoint(folders[c.name], identity("run", c), terminal))
            for c in configs
            if not wishes.quick
        }
        workers = stack.enter_context(job.workers())
        for config in configs:
            with terminal.about(config.name if len(configs) > 1 else ""):
                checkpoint = checkpoints.get(config.name)
                try:
                    study = run_config(
                        config, job.runner(workers, checkpoint, config.name), wishes.quick, wishes.repeats
                    )
                except NotFiniteError as error:  # a fault of its own does not stop the other configs
                    terminal.say(f"error: {config.name}: {error}")
                    continue
                if checkpoint:
                    checkpoint.save()
                if wishes.as_json:
                    job.warn_of_shortfalls(row.result for row in study.complexity)
                else:
                    terminal.show("\n" * bool(studies) + plain(tables.study_page(study)))
                terminal.warn_all(study.warnings)
                _write(job, study, folders[config.name], wishes.latex, bool(checkpoint and checkpoint.resumed))
                studies.append(study)
    if wishes.as_json:
        terminal.show(tables.json_text([files.study_record(study) for study in studies]))
    if len(studies) < len(configs):
        return FAILED
    return DONE if all(study.converged for study in studies) else NOT_CONVERGED


def _write(job: Job, study: Study, folder: ResultFolder, latex: bool, resumed: bool) -> None:
    """The figures are not drawn again for a config that was finished before an interruption."""
    data = files.study_data(study)
    drawn = resumed and all((folder.path / name).is_file() for name in files.FIGURES) and folder.holds(data)
    written = (data if drawn else files.study_files(study)) | with_latex(folder, tables.study_page(study), latex)
    written = emptied(folder, files.NO_PAYMENTS) | written
    publish(folder, written, job.terminal, lambda: differences(stored(folder.path / "summary.json"), study))


def _named_apart(job: Job, paths: Sequence[Path], configs: list[Config]) -> list[Config]:
    """Names that differ only in case count as one, as they do on many file systems."""
    wanted = {config.name.casefold() for config in configs}
    named: dict[str, Config] = {}
    for path, config in zip(paths, configs, strict=True):
        if config.name.casefold() in named:
            numbered = (f"{config.name}-{k}" for k in itertools.count(2))
            name = next(name for name in numbered if name.casefold() not in wanted | named.keys())
            job.terminal.warn(f"Another config is also named {config.name}, so {path} is written as {name}.")
            config = replace(config, name=name)
        named[config.name.casefold()] = config
    return list(named.values())


def compare(job: Job, paths: Sequence[Path], over: tuple[str, ...], wishes: Wishes) -> int:
    cases, terminal = _cases(job, paths, over), job.terminal
    configs = [case for case in cases if isinstance(case, Config)]
    job.announce(configs)
    terminal.forecast.suggest_quick = not wishes.quick
    with ExitStack() as stack:
        folder = stack.enter_context(ResultFolder(wishes.out / f"{_name(paths[0])}-compare", terminal.warn))
        done = {case.name: case for case in cases if isinstance(case, Study)}
        if configs:
            mark = joint_identity("compare", configs)
            checkpoint = None if wishes.quick else stack.enter_context(folder_checkpoint(folder, mark, terminal))
            runner = job.runner(stack.enter_context(job.workers()), checkpoint)
            for config in runner.parts("compare", configs):
                try:
                    done[config.name] = run_config(config, runner, wishes.quick, wishes.repeats)
                except NotFiniteError as error:
                    raise NotFiniteError(f"{config.name}: {error}") from None
                with terminal.about(config.name if len(configs) > 1 else ""):
                    terminal.warn_all(done[config.name].warnings)
                    job.warn_of_shortfalls(row.result for row in done[config.name].complexity)
        studies = [done[case.name] for case in cases]
        page = tables.compare_page(studies)
        terminal.show(tables.json_text(compare_rows(studies)) if wishes.as_json else plain(page))
        publish(folder, files.compare_files(studies) | with_latex(folder, page, wishes.latex), terminal)
    return DONE if all(study.converged for study in studies) else NOT_CONVERGED


def _cases(job: Job, paths: Sequence[Path], over: tuple[str, ...]) -> list[Config | Study]:
    """Each has a name of its own."""
    grid = split_over(over)

    def read(path: Path) -> list[Config | Study]:
        name = _label(path, paths)
        if os.path.isdir(path):
            return [_stored_study(name, path)]
        return [
            replace(config, name=f"{name} {setting_text({k.partition('.')[2]: x for k, x in setting.items()})}".strip())
            for setting, config in variants(path, job.overrides, grid)
        ]

    cases = [case for found in read_all(read, paths) for case in found]
    if (over or job.overrides) and not any(isinstance(case, Config) for case in cases):
        raise ConfigError(
            "Stored results cannot be changed by --over, --set, --fast or --seed. Give a config for that."
        )
    if twice := [name for name, count in Counter(case.name for case in cases).items() if count > 1]:
        raise ConfigError(f"The case {twice[0]!r} is given twice. Give each source and each value once.")
    if len(cases) > MOST_CASES:
        raise ConfigError(f"There are {len(cases):,} cases, and a figure holds {MOST_CASES}. Give fewer, or use sweep.")
    return cases


def _name(path: Path) -> str:
    return os.path.basename(os.path.abspath(path)) if os.path.isdir(path) else path.stem


def _label(path: Path, paths: Sequence[Path]) -> str:
    """Its name, or else as much of the end of its path as tells it from the others of that name."""
    own, *namesakes = (Path(os.path.abspath(x)).parts for x in (path, *paths) if _name(x) == _name(path))
    if not (others := set(namesakes) - {own}):
        return _name(path)
    return next("/".join(own[-k:]) for k in itertools.count(1) if all(own[-k:] != other[-k:] for other in others))


def _stored_study(name: str, path: Path) -> Study:
    contents = {file: stored(path / file) for file in STUDY_FILES}
    if missing := [file for file, content in contents.items() if not content]:
        raise ConfigError(f"{path} has no {missing[0]}. Give a folder that `mlmc run` wrote, such as results/barrier.")
    try:
        return read_study(name, contents)
    except ValueError as error:
        raise ConfigError(f"{path} cannot be drawn: {error}. Give its config, to run it afresh.") from None


def strong(job: Job, path: Path, out: Path, samples: int) -> int:
    from mlmc_cli.experiments.strong import strong_config

    config = job.load(path)
    job.terminal.forecast.suggest_fast = False  # which would change nothing here
    with ResultFolder(out / config.name, job.terminal.warn) as folder, job.workers() as workers:
        study = strong_config(config, job.runner(workers), samples)
        job.terminal.show(plain(tables.strong_page(study)))
        job.terminal.warn_all(study.warnings)
        publish(folder, files.strong_files(study), job.terminal)
    return DONE

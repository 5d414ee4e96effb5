"""Each command's work: read the configs, claim the outputs, run the experiment, and report it."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlmc_cli.cli import DONE, FAILED, NOT_CONVERGED
from mlmc_cli.cli.signals import interruption
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.config import FAST, Config, descriptions, load
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.execution.recall import Checkpoint
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads, Workers
from mlmc_cli.experiments.price import price_config
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.report import tables
from mlmc_cli.results import Result, Study

if TYPE_CHECKING:
    from mlmc_cli.storage.checkpoint import CheckpointFile
    from mlmc_cli.storage.folder import ResultFolder


@dataclass(frozen=True)
class Job:
    overrides: tuple[str, ...]
    fast: bool
    seed: int | None
    threads: int | None
    scheduler: str | None
    terminal: Terminal = field(default_factory=Terminal)

    def price(
        self,
        path: Path,
        eps: float,
        rel_eps: float,
        greeks: bool,
        gamma: bool,
        wrt: Sequence[str],
        saved: Path | None,
        as_json: bool,
    ) -> int:
        (config,) = self._load([path])
        with ExitStack() as stack:
            checkpoint = None
            if saved:
                from mlmc_cli.cli.claims import named_checkpoint

                job = _identity("price", config, eps, rel_eps, greeks)
                checkpoint = stack.enter_context(named_checkpoint(saved, path, job, self.terminal))
            else:
                interruption.advice = "With --checkpoint FILE, a pricing can go on where it stopped."
            workers = stack.enter_context(self._workers())
            result = price_config(config, self._runner(workers, checkpoint), eps, rel_eps, greeks, gamma, wrt)
            self.terminal.show(tables.json_text(result.as_dict()) if as_json else tables.price_table(result))
        self.terminal.warn_all(result.warnings)
        if as_json:
            self._warn_of_shortfalls([result])
        return DONE if result.converged else NOT_CONVERGED

    def check(self, path: Path, runs: int, eps: float, exact: float | None, as_json: bool) -> int:
        from mlmc_cli.experiments.check import check_config

        (config,) = self._load([path])
        with self._workers() as workers:
            check = check_config(config, self._runner(workers), runs, eps, exact)
        self.terminal.show(tables.json_text(asdict(check)) if as_json else tables.check_table(check))
        self.terminal.warn_all(check.warnings)
        return DONE if check.converged else NOT_CONVERGED

    def strong(self, path: Path, out: Path, samples: int) -> int:
        from mlmc_cli.experiments.strong import strong_config
        from mlmc_cli.report.files import strong_files
        from mlmc_cli.storage.folder import ResultFolder

        (config,) = self._load([path])
        with ResultFolder(out / config.name, self.terminal.warn) as folder, self._workers() as workers:
            study = strong_config(config, self._runner(workers), samples)
            folder.publish(strong_files(study))
        self.terminal.show(tables.strong_table(study))
        self.terminal.warn_all(study.warnings)
        self.terminal.say(f"Wrote {folder.path}")
        return DONE

    def run(self, paths: Sequence[Path], out: Path, quick: bool, as_json: bool) -> int:
        from mlmc_cli.cli.claims import folder_checkpoint
        from mlmc_cli.report.files import study_record
        from mlmc_cli.storage.folder import ResultFolder

        configs, studies = self._load(paths), list[Study]()
        with ExitStack() as stack:
            # In the order of their names, so that two commands cannot wait for each other.
            names = sorted(config.name for config in configs)
            folders = {name: stack.enter_context(ResultFolder(out / name, self.terminal.warn)) for name in names}
            # Checkpoints stay until the whole command is done, so that it need not repeat a finished config.
            # A quick run has none, and leaves that of a long run alone.
            checkpoints = {
                c.name: stack.enter_context(folder_checkpoint(folders[c.name], _identity("run", c), self.terminal))
                for c in configs
                if not quick
            }
            workers = stack.enter_context(self._workers())
            for config in configs:
                with self.terminal.about(config.name if len(configs) > 1 else ""):
                    folder = folders[config.name]
                    if study := self._study(config, workers, folder, checkpoints.get(config.name), quick):
                        if as_json:
                            self._warn_of_shortfalls(row.result for row in study.complexity)
                        else:
                            self.terminal.show("\n" * bool(studies) + tables.study_tables(study))
                        self.terminal.warn_all(study.warnings)
                        self.terminal.say(f"Wrote {folder.path}")
                        studies.append(study)
        if as_json:
            self.terminal.show(tables.json_text([study_record(study) for study in studies]))
        if len(studies) < len(configs):
            return FAILED
        return DONE if all(study.converged for study in studies) else NOT_CONVERGED

    def _study(
        self, config: Config, workers: Workers, folder: "ResultFolder", checkpoint: "CheckpointFile | None", quick: bool
    ) -> Study | None:
        """Runs one config and writes its files. A fault of its own does not stop the other configs."""
        from mlmc_cli.experiments.run import run_config
        from mlmc_cli.report.files import FIGURES, study_data, study_files

        try:
            study = run_config(config, self._runner(workers, checkpoint), quick)
        except NotFiniteError as error:
            self.terminal.say(f"error: {config.name}: {error}")
            return None
        if checkpoint:
            checkpoint.save()
        drawn = checkpoint and checkpoint.resumed and all((folder.path / name).is_file() for name in FIGURES)
        if not (drawn and folder.holds(study_data(study))):
            folder.publish(study_files(study))
        return study

    def _warn_of_shortfalls(self, results: Iterable[Result]) -> None:
        """For whoever watches a script that takes the JSON."""
        failed = (result for result in results if not result.converged)
        self.terminal.warn_all(f"Not converged at eps {r.eps:g}: {tables.shortfall(r)}" for r in failed)

    def _load(self, paths: Sequence[Path]) -> list[Config]:
        """Reports the faults of all files together, or else what there is to warn of before any simulation."""
        overrides = [*FAST * self.fast, *self.overrides, *([] if self.seed is None else [f"mlmc.seed={self.seed}"])]
        configs, faults = [], []
        for path in paths:
            try:
                configs.append(load(path, overrides))
            except ConfigError as error:
                faults.append(str(error))
        if faults:
            raise ConfigError("\n".join(dict.fromkeys(faults)))
        configs = self._named_apart(paths, configs)
        for config in configs:
            self.terminal.warn_all(config.warnings)  # these name their file
            with self.terminal.about(config.name if len(configs) > 1 else ""):
                self.terminal.warn_all(sampler_for(config).warnings)
        return configs

    def _named_apart(self, paths: Sequence[Path], configs: list[Config]) -> list[Config]:
        """Names that differ only in case count as one, as they do on many file systems."""
        wanted = {config.name.casefold() for config in configs}
        named: dict[str, Config] = {}
        for path, config in zip(paths, configs, strict=True):
            if config.name.casefold() in named:
                numbered = (f"{config.name}-{k}" for k in itertools.count(2))
                name = next(name for name in numbered if name.casefold() not in wanted | named.keys())
                self.terminal.warn(f"Another config is also named {config.name}, so {path} is written as {name}.")
                config = replace(config, name=name)
            named[config.name.casefold()] = config
        return list(named.values())

    @contextmanager
    def _workers(self) -> Iterator[Workers]:
        workers: Workers = Threads(self.threads)
        if self.scheduler is not None:
            from mlmc_cli.execution.cluster import Cluster

            workers = Cluster(self.scheduler, self.terminal.warn)
        with workers:
            try:
                yield workers
            finally:
                self.terminal.clear()

    def _runner(self, workers: Workers, checkpoint: Checkpoint | None = None) -> Runner:
        return Runner(workers, checkpoint, self.terminal.progress)


def _identity(command: str, config: Config, *flags: object) -> Callable[[int], list[Any]]:
    """What tells this job's checkpoint from any other's, in each format."""
    return lambda number: [[command, mapping, *flags] for mapping in descriptions(config, number)]

"""Each command's work: read the configs, claim the outputs, run the experiment, and report it."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from mlmc_cli.cli import DONE, FAILED, NOT_CONVERGED
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.config import Config, load, to_mapping
from mlmc_cli.driver.checkpoint import Checkpoint, CheckpointFile
from mlmc_cli.driver.runner import Runner
from mlmc_cli.driver.workers import Threads, Workers
from mlmc_cli.errors import ConfigError, NotFiniteError
from mlmc_cli.experiments.price import price_config
from mlmc_cli.report import tables


@dataclass(frozen=True)
class Job:
    overrides: tuple[str, ...]
    seed: int | None
    threads: int | None
    scheduler: str | None
    terminal: Terminal = field(default_factory=Terminal)

    def price(self, path: Path, eps: float, rel_eps: float, greeks: bool, saved: Path | None, as_json: bool) -> int:
        (config,) = self._load([path])
        job = ["price", to_mapping(config), eps, rel_eps, greeks]
        with (
            self._workers() as workers,
            CheckpointFile(saved, job, self.terminal.warn) if saved else nullcontext() as checkpoint,
        ):
            result = price_config(config, self._runner(workers, checkpoint), eps, rel_eps, greeks)
            self.terminal.show(tables.json_text(result.as_dict()) if as_json else tables.price_table(result))
        self.terminal.warn_all(result.warnings)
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
        from mlmc_cli.report.folder import ResultFolder

        (config,) = self._load([path])
        with ResultFolder(out / config.name, self.terminal.warn) as folder, self._workers() as workers:
            study = strong_config(config, self._runner(workers), samples)
            self.terminal.show(tables.strong_table(study))
            self.terminal.warn_all(study.warnings)
            folder.publish(strong_files(study))
        self.terminal.say(f"Wrote {folder.path}")
        return DONE

    def run(self, paths: Sequence[Path], out: Path, quick: bool, as_json: bool) -> int:
        from mlmc_cli.experiments.run import run_config
        from mlmc_cli.report.files import study_files, study_record
        from mlmc_cli.report.folder import ResultFolder

        configs, codes = self._named_apart(paths, self._load(paths)), set()
        records: list[dict[str, object]] = []
        with ExitStack() as stack:
            # In the order of their names, so that two commands cannot wait for each other.
            names = sorted(config.name for config in configs)
            folders = {name: stack.enter_context(ResultFolder(out / name, self.terminal.warn)) for name in names}
            workers = stack.enter_context(self._workers())
            for config in configs:
                # Checkpoints stay until the whole command is done, so that it need not repeat a finished config.
                folder, job = folders[config.name], ["run", to_mapping(config), quick]
                checkpoint = CheckpointFile(folder.path / "checkpoint.json", job, self.terminal.warn)
                try:
                    study = run_config(config, self._runner(workers, stack.enter_context(checkpoint)), quick)
                except NotFiniteError as error:
                    self.terminal.say(f"error: {config.name}: {error}")
                    codes.add(FAILED)
                    continue
                folder.publish(study_files(study))
                if not as_json:
                    self.terminal.show("\n" * bool(records) + tables.study_tables(study))
                prefix = f"{config.name}: " if len(configs) > 1 else ""
                self.terminal.warn_all(prefix + text for text in study.warnings if text not in config.warnings)
                self.terminal.say(f"Wrote {folder.path}")
                records.append(study_record(study))
                codes.add(DONE if study.converged else NOT_CONVERGED)
        if as_json:
            self.terminal.show(tables.json_text(records))
        return FAILED if FAILED in codes else max(codes)

    def _load(self, paths: Sequence[Path]) -> list[Config]:
        """Reports the faults of all files together."""
        overrides = [*self.overrides, *([] if self.seed is None else [f"mlmc.seed={self.seed}"])]
        configs, faults = [], []
        for path in paths:
            try:
                configs.append(load(path, overrides))
            except ConfigError as error:
                faults.append(str(error))
        if faults:
            raise ConfigError("\n".join(dict.fromkeys(faults)))
        self.terminal.warn_all(warning for config in configs for warning in config.warnings)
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
            from mlmc_cli.driver.cluster import Cluster

            workers = Cluster(self.scheduler, self.terminal.warn)
        with workers, self.terminal:
            yield workers

    def _runner(self, workers: Workers, checkpoint: Checkpoint | None = None) -> Runner:
        return Runner(workers, checkpoint, self.terminal.progress)

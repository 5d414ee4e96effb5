"""What the commands' work has in common: the shared flags, the configs, the workers and the terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from mlmc_cli.cli.signals import interruption
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.config import FAST, Config, descriptions, load
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.checkpoint import Checkpoint
from mlmc_cli.execution.progress import Advanced, Estimated, ProgressEvent
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads, Workers
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.report import tables
from mlmc_cli.report.text import plus_minus
from mlmc_cli.results import Result

Read = TypeVar("Read")


@dataclass(frozen=True)
class Job:
    settings: tuple[str, ...]
    fast: bool
    seed: int | None
    threads: int | None
    scheduler: str | None
    terminal: Terminal = field(default_factory=Terminal)

    @property
    def overrides(self) -> list[str]:
        return [*FAST * self.fast, *self.settings, *([] if self.seed is None else [f"mlmc.seed={self.seed}"])]

    def load(self, path: Path) -> Config:
        config = load(path, self.overrides)
        self.announce([config])
        return config

    def announce(self, configs: Sequence[Config]) -> None:
        """Says what there is to warn of before any simulation."""
        for config in configs:
            self.terminal.warn_all(config.warnings)  # these name their file
            with self.terminal.about(config.name if len(configs) > 1 else ""):
                self.terminal.warn_all(sampler_for(config).warnings)
        forecast = self.terminal.forecast
        forecast.random_points = any(config.mlmc.sampler == "random" for config in configs)
        forecast.suggest_fast = forecast.random_points and not self.fast

    @contextmanager
    def workers(self) -> Iterator[Workers]:
        workers: Workers = Threads(self.threads)
        if self.scheduler is not None:
            from mlmc_cli.execution.cluster import Cluster

            workers = Cluster(self.scheduler, self.terminal.warn)
        with workers:
            try:
                yield workers
            finally:
                self.terminal.clear()

    def runner(self, workers: Workers, checkpoint: Checkpoint | None = None, name: str = "") -> Runner:
        """Given the problem's name, an interruption tells its estimate so far."""
        latest: Estimated | None = None  # of the first stage that has one: the price, and not a Greek after it

        def listen(event: ProgressEvent) -> None:
            nonlocal latest
            if isinstance(event, Advanced):
                self.terminal.progress(event)
            elif latest is None or latest.stage == event.stage:
                latest = event

        def so_far() -> str:
            if not name or latest is None:
                return ""
            return (
                f"{name}: the estimate so far is {plus_minus(latest.value, latest.error)}, for {latest.stage.label}.\n"
            )

        interruption.so_far = so_far
        return Runner(workers, checkpoint, listen)

    def warn_of_shortfalls(self, results: Iterable[Result]) -> None:
        """For whoever watches a script that takes the JSON."""
        failed = (result for result in results if not result.converged)
        self.terminal.warn_all(f"Not converged at eps {r.eps:g}: {tables.shortfall(r)}" for r in failed)


def read_all(read: Callable[[Path], Read], paths: Iterable[Path]) -> list[Read]:
    """Reports the faults of all files together."""
    found, faults = [], []
    for path in paths:
        try:
            found.append(read(path))
        except ConfigError as error:
            faults.append(str(error))
    if faults:
        raise ConfigError("\n".join(dict.fromkeys(faults)))
    return found


def identity(command: str, config: Config, *flags: object) -> Callable[[int], list[Any]]:
    """What tells this job's checkpoint from any other's, in each format."""
    return lambda number: [[command, mapping, *flags] for mapping in descriptions(config, number)]


def joint_identity(command: str, configs: Sequence[Config], *flags: object) -> Callable[[int], list[Any]]:
    """That of a job with several configs in one checkpoint, which format 1 did not have."""

    def forms(number: int) -> list[Any]:
        each = [descriptions(config, number) for config in configs] if number > 1 else []
        return [[command, mappings, *flags] for mappings in zip(*each, strict=True)]

    return forms

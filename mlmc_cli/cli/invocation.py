"""What the commands' work has in common: the shared flags, the configs, the workers and the terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from mlmc_cli.cli.signals import Interruption
from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.config import FAST, Config, load
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.checkpoint import Checkpoint
from mlmc_cli.execution.progress import Advanced, Estimated, ProgressEvent
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads, Workers
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.records import ResultRecord
from mlmc_cli.report import tables
from mlmc_cli.report.text import plus_minus

Read = TypeVar("Read")


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """One command as it was given: the values of the flags that all share, and its ways to the user."""

    settings: tuple[str, ...] = ()
    fast: bool = False
    seed: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    interruption: Interruption
    terminal: Terminal = field(default_factory=Terminal)

    @property
    def overrides(self) -> list[str]:
        """The changes to each config, in the form of `--set`. A later one wins."""
        overrides: list[str] = []
        if self.fast:
            overrides += FAST
        overrides += self.settings
        if self.seed is not None:
            overrides.append(f"mlmc.seed={self.seed}")
        return overrides

    def load(self, path: Path) -> Config:
        """Read and announce the config of a command that takes one."""
        config = load(path, self.overrides)
        self.announce([config])
        return config

    def announce(self, configs: Sequence[Config]) -> None:
        """Say what there is to warn of before any simulation, and tell the forecast which advice fits."""
        for config in configs:
            self.terminal.warn_all(config.warnings)  # these name their file
            with self.about(config, among=configs):
                self.terminal.warn_all(sampler_for(config).warnings)
        forecast = self.terminal.forecast
        forecast.random_points = any(config.mlmc.sampler == "random" for config in configs)
        forecast.suggest_fast = forecast.random_points and not self.fast

    def about(self, config: Config, *, among: Sequence[Config]) -> AbstractContextManager[None]:
        """Meanwhile, warnings and progress carry the config's name, if there are others to tell it from."""
        return self.terminal.about(config.name if len(among) > 1 else "")

    @contextmanager
    def workers(self) -> Iterator[Workers]:
        """Threads, or the cluster of `--scheduler`. The progress bar goes when they do."""
        workers: Workers
        if self.scheduler is None:
            workers = Threads(self.threads)
        else:
            from mlmc_cli.execution.cluster import Cluster

            workers = Cluster(self.scheduler, self.terminal.warn)
        with workers:
            try:
                yield workers
            finally:
                self.terminal.clear()

    def runner(self, workers: Workers, checkpoint: Checkpoint | None = None, name: str = "") -> Runner:
        """A runner that shows its progress. Given the problem's name, an interruption tells its estimate so far."""
        listener = _ProgressListener(self.terminal, name)
        if name:
            self.interruption.tell_so_far(listener.estimate_so_far)
        return Runner(workers, checkpoint, listener)

    def warn_of_shortfalls(self, results: Iterable[ResultRecord]) -> None:
        """For whoever watches a script that takes the JSON."""
        for result in results:
            if not result.converged:
                self.terminal.warn(f"Not converged at eps {result.eps:g}: {tables.shortfall(result)}")


class _ProgressListener:
    """Passes a runner's progress to the terminal, and keeps its latest estimate."""

    def __init__(self, terminal: Terminal, name: str) -> None:
        self._terminal = terminal
        self._name = name
        self._estimate: Estimated | None = None  # of the first stage that has one: the price, and not a Greek after it

    def __call__(self, event: ProgressEvent) -> None:
        if isinstance(event, Advanced):
            self._terminal.progress(event)
        elif self._estimate is None or self._estimate.stage == event.stage:
            self._estimate = event

    def estimate_so_far(self) -> str:
        if self._estimate is None:
            return ""
        stage, value, error = self._estimate
        return f"{self._name}: the estimate so far is {plus_minus(value, error)}, for {stage.label}."


def read_all(read: Callable[[Path], Read], paths: Iterable[Path]) -> list[Read]:
    """Read each path, and report the faults of all of them together."""
    found = []
    faults = []
    for path in paths:
        try:
            found.append(read(path))
        except ConfigError as error:
            faults.append(str(error))
    if faults:
        raise ConfigError("\n".join(dict.fromkeys(faults)))
    return found

"""Results to standard output. Warnings to standard error, with a progress bar where that is a terminal."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mlmc_cli.cli.forecast import Forecast
from mlmc_cli.execution.progress import Advanced, Stage

DELAY = 0.5  # seconds of work before a bar appears
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} steps, {remaining} left"


class Terminal:
    """All that a command prints goes through here, so that the progress bar is erased first."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._prefix = ""
        self._bar: Any = None
        self._stage = Stage("")
        self._stage_started = time.monotonic()
        self._interactive = sys.stderr.isatty()
        self.forecast = Forecast()

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Warnings and progress carry this name meanwhile."""
        self._prefix = f"{name}: " if name else ""
        try:
            yield
        finally:
            self._prefix = ""

    def warn(self, message: str) -> None:
        """Says each thing once."""
        prefixed = self._prefix + message
        if message not in self._said and prefixed not in self._said:
            self._said.add(prefixed)
            self.say(f"warning: {prefixed}")

    def warn_all(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.warn(message)

    def say(self, message: str) -> None:
        """A remark, on standard error."""
        self.clear()
        print(message, file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        """A result, on standard output. If its reader has left, as `head` does, the files are still to be written."""
        self.clear()
        try:
            print(text, flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def progress(self, event: Advanced) -> None:
        """Move the bar, and give any forecast that is due."""
        now = time.monotonic()
        stage = event.stage._replace(label=self._prefix + event.stage.label)
        if stage != self._stage:
            self.clear()
            self._stage = stage
            self._stage_started = now
        if advice := self.forecast.advice(event._replace(stage=stage), now):
            self.say(f"note: {advice}")
        if self._bar is not None:
            self._bar.total = event.expected
            self._bar.update(event.done - self._bar.n)
        elif self._interactive and now >= self._stage_started + DELAY:
            self._bar = _new_bar(stage.label, event.done, event.expected)

    def clear(self) -> None:
        """Erase the progress bar."""
        if self._bar is not None:
            self._bar.close()
        self._bar = None


def _new_bar(label: str, done: float, expected: float) -> Any:
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which an interruption would leak
    columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80  # some terminals report no size
    return tqdm(
        desc=label,
        initial=done,
        total=expected,
        unit_scale=True,
        leave=False,
        bar_format=_LAYOUT,
        miniters=0,  # steps on different levels take different times
        smoothing=0.05,
        ncols=min(columns, 100) - 1,
        nrows=24,
    )

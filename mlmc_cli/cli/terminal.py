"""What goes to standard error: warnings, and a progress bar where that is a terminal."""

import sys
import time
from collections.abc import Iterable
from typing import Any, Self

_DELAY = 0.5  # seconds of work before a bar appears


class Terminal:
    def __init__(self) -> None:
        self._said: set[str] = set()
        self._bar: Any = None
        self._label, self._since = "", time.monotonic()
        self._watched = sys.stderr.isatty()

    def warn(self, message: str) -> None:
        """Says each thing once."""
        if message not in self._said:
            self._said.add(message)
            self.say(f"warning: {message}")

    def warn_all(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.warn(message)

    def say(self, message: str) -> None:
        self.clear()
        print(message, file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        """A result, on standard output."""
        self.clear()
        print(text, flush=True)

    def progress(self, label: str, done: float, expected: float) -> None:
        if not self._watched:
            return
        if label != self._label:
            self.clear()
            self._label, self._since = label, time.monotonic()
        if self._bar is None and time.monotonic() > self._since + _DELAY:
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} steps, {remaining} left"
            self._bar = tqdm(desc=label, initial=done, total=expected, unit_scale=True, leave=False, bar_format=layout)
        if self._bar is not None:
            self._bar.total = expected
            self._bar.update(done - self._bar.n)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

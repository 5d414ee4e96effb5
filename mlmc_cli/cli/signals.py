"""Ctrl-C and SIGTERM.

A signal raises KeyboardInterrupt, so that the checkpoint is saved and the folder tidied on the way out. That alone can
be slow, or fail: Python sees no signal while LLVM compiles, and drops an exception that lands in a finaliser. So a
second thread ends the process if the first has not done so in time. All files are written to survive that.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130
GRACE_SECONDS = 0.6
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interruption:
    """Answers the signals, once it listens. `main` makes one, and hands it to the command."""

    def __init__(self) -> None:
        self.happened = False
        self._advice = ""
        self._so_far: Callable[[], str] = lambda: ""
        self._leaving = threading.Lock()

    def advise(self, advice: str) -> None:
        """From now on, an interruption ends with this sentence on how to go on."""
        self._advice = advice

    def tell_so_far(self, so_far: Callable[[], str]) -> None:
        """From now on, an interruption first prints the text of `so_far`, which any thread may call."""
        self._so_far = so_far

    def listen(self) -> None:
        if sys.platform != "win32":  # which cannot report a signal through a pipe
            reader, writer = os.pipe()
            os.set_blocking(writer, False)
            signal.set_wakeup_fd(writer)
            threading.Thread(target=self._watch, args=[reader], daemon=True).start()
        for number in _SIGNALS:
            signal.signal(number, self._raise)

    def stop_raising(self) -> None:
        """The command is over, and an exception would only print a traceback."""
        self.happened = True

    def leave(self) -> NoReturn:
        """At once: a normal exit would wait for the kernels that are still running."""
        self._leaving.acquire()
        with suppress(OSError, UnicodeError):
            erase = "\r\x1b[K" if os.isatty(2) else ""  # the progress bar and the echoed ^C
            lines = [self._so_far(), f"Interrupted. {self._advice}".rstrip()]
            os.write(2, os.fsencode(erase + "".join(f"{line}\n" for line in lines if line)))
        os._exit(INTERRUPTED)

    def _raise(self, *_: object) -> None:
        if not self.happened:  # a second signal must not cut the saving of the checkpoint short
            self.happened = True
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def _watch(self, reader: int) -> None:
        while os.read(reader, 1)[0] not in _SIGNALS:
            pass
        time.sleep(GRACE_SECONDS)
        self.leave()

"""An exclusive lock on a file. It dies with its process, and its file goes when it is released."""

import errno
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

POLL_SECONDS = 0.05
BUSY = (errno.EAGAIN, errno.EACCES)

if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _try_lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class FileLock:
    """Waits for the lock as it is made. `notify` hears of a wait for `guarded`, and of a file system without locks."""

    def __init__(self, path: Path, guarded: Path, notify: Callable[[str], object]) -> None:
        self._path = path
        self._guarded = guarded
        self._notify = notify
        self._waited = False
        while True:
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                self._wait()
            except BaseException:
                os.close(self._descriptor)
                raise
            if self.held:  # else the last holder has deleted this file, and nobody else will find it
                return
            os.close(self._descriptor)

    def _wait(self) -> None:
        while True:
            try:
                _try_lock(self._descriptor)
                return
            except OSError as error:
                if error.errno not in BUSY:  # file systems refuse locks with many codes, some of them without a name
                    self._notify(f"{self._guarded} is on a file system without locks. Do not start a second run on it.")
                    return
            if not self._waited:
                self._notify(f"Another run is using {self._guarded}. Waiting for it to end.")
            self._waited = True
            time.sleep(POLL_SECONDS)

    @property
    def held(self) -> bool:
        """Whether the locked file is still the one at the path."""
        try:
            return os.path.samestat(os.fstat(self._descriptor), os.stat(self._path))
        except OSError:
            return False

    def release(self) -> None:
        if sys.platform == "win32":  # which deletes a file only when nobody has it open
            os.close(self._descriptor)
            self._delete()
        else:
            if self.held:
                self._delete()
            os.close(self._descriptor)

    def _delete(self) -> None:
        with suppress(OSError):
            self._path.unlink()

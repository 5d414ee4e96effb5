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
UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _try_lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class FileLock:
    """Waits for the lock as it is made, calling `waiting` at each look. Check `held` afterwards.

    The last holder deletes the file, so one who waited has locked a file that nobody else will find, and must try anew.
    """

    def __init__(self, path: Path, waiting: Callable[[], None]) -> None:
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self.enforced = self._wait(waiting)  # false on a file system without locks
        except BaseException:
            os.close(self._descriptor)
            raise

    def _wait(self, waiting: Callable[[], None]) -> bool:
        while True:
            try:
                _try_lock(self._descriptor)
                return True
            except OSError as error:
                if error.errno in UNSUPPORTED:
                    return False
                if error.errno not in BUSY:
                    raise
            waiting()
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

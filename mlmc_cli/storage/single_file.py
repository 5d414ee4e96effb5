"""Single files: one that is read as it stands, and one that is tried before any work and replaced in one step."""

import os
from contextlib import suppress
from pathlib import Path

from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.storage.folder import unwritable

_LARGEST = 2**28  # bytes of a stored file that are read


def stored_bytes(path: Path) -> bytes:
    """Empty if there is no such file to be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_LARGEST)
    return b""


class ResultFile:
    """Making it proves that the place can be written, and changes nothing there."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._real = Path(os.path.realpath(path))
        self._draft = self._real.with_name(f".{self._real.name}.{os.getpid()}.mlmc-draft")
        if os.path.exists(path) and not os.path.isfile(path):
            raise ConfigError(f"Cannot write to {path}: it is not a regular file. Name a file, such as prices.csv.")
        try:
            self._draft.write_bytes(b"\n")
            self._draft.unlink()
        except OSError as error:
            raise unwritable(error, f"Cannot write to {path}: {error.strerror}. Choose another place.") from None

    def publish(self, content: bytes) -> None:
        try:
            with self._draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            self._draft.replace(self._real)
        except OSError as error:
            raise RunError(f"Cannot write to {self.path}: {error.strerror}.") from None
        finally:
            with suppress(OSError):
                self._draft.unlink()

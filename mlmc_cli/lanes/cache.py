"""Compiled kernels in the user's cache folder. Whatever goes wrong here only costs a recompile."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from mlmc_cli._version import __version__

_MOST_FILES = 1000
_DIGEST = 32  # bytes


def folder() -> Path | None:
    """None for a user without a home folder. A shared place would let others plant machine code."""
    if chosen := os.environ.get("MLMC_CACHE_DIR"):
        return Path(chosen)
    usual = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("LOCALAPPDATA", "~/.cache")
    places = (Path(os.path.expanduser(place)) for place in (os.environ.get("XDG_CACHE_HOME", ""), usual))
    return next((place / "mlmc" for place in places if place.is_absolute()), None)


@cache
def _compiler_digest() -> bytes:
    """Changes with the version, and with any source file of the compiler."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(__version__.encode() + b"".join(path.read_bytes() for path in sources)).digest()


def fetch(description: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns. A file starts with a digest of its key and content, so a damaged one is never run."""
    if (place := folder()) is None:
        return make()
    key = hashlib.sha256(_compiler_digest() + description.encode()).digest()
    path = place / f"{key.hex()[:32]}.kernel"
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:_DIGEST] == hashlib.sha256(key + stored[_DIGEST:]).digest():
            return stored[_DIGEST:]
    content = make()
    draft = path.with_name(f"{os.urandom(8).hex()}.kernel")  # so that no other process reads half a file
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(key + content).digest() + content)
        draft.replace(path)
        _prune(path.parent)
    with suppress(OSError):
        draft.unlink()
    return content


def _prune(place: Path) -> None:
    """Removes the oldest quarter of a full folder."""
    files = list(place.glob("*.kernel"))
    if len(files) > _MOST_FILES:
        for path in sorted(files, key=lambda path: path.stat().st_mtime)[: _MOST_FILES // 4]:
            path.unlink()

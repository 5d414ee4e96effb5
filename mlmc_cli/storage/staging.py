"""Replace a set of files inside a folder, so that old and new ones are never there together.

The new files are written to `new`. The old ones all move to `old`. Renaming `new` to `ready` then decides the matter,
and the new ones move in. `recover` finishes or undoes that from wherever it stopped.
"""

import errno
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

STAGING = ".mlmc-staging"


def stage(folder: Path, files: Mapping[str, bytes]) -> Path:
    """Put the files safely on the disk, out of sight, and return the directory that holds them."""
    new = folder / STAGING / "new"
    new.parent.mkdir()
    new.mkdir()
    new.with_name("old").mkdir()
    for name, content in files.items():
        if (folder / name).is_dir() and not (folder / name).is_symlink():
            raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
        write_durably(new / name, content)
    sync_directory(new)
    return new


def install(folder: Path) -> None:
    """Put the staged files in the place of those of the same names."""
    staging = folder / STAGING
    try:
        for name in os.listdir(staging / "new"):
            with suppress(FileNotFoundError):
                os.replace(folder / name, staging / "old" / name)
        os.replace(staging / "new", staging / "ready")
        sync_directory(staging)
    finally:
        recover(folder)


def recover(folder: Path) -> None:
    """Leave the folder with one whole set of files, and without staging."""
    staging = folder / STAGING
    if not staging.exists():
        return
    ready = staging / "ready"
    old = staging / "old"
    source = ready if ready.exists() else old
    if source.exists():
        for name in os.listdir(source):
            os.replace(source / name, folder / name)
        sync_directory(folder)
    if old.exists():  # before `ready` goes, or a kill here would bring old files back
        shutil.rmtree(old)
    shutil.rmtree(staging)


def write_durably(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def sync_directory(path: Path) -> None:
    """Make a directory's entries outlast a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

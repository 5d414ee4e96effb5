"""Show a finished copy of a folder in its place while the folder itself is changed.

The copy is made of hard links, and trades places with the folder in one system call. The path therefore shows the
old state or the new one, and nothing between. The two trade back afterwards, so that the folder keeps its identity:
its owner, its access rules, and any shell whose working directory it is.
"""

import ctypes
import errno
import json
import os
import shutil
import stat
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mlmc_cli.storage.staging import STAGING, sync_directory, write_durably

AT_FDCWD = -100
SWAP = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
SPARE = "folder"  # whichever of the two is not at the path
OURS = "ours.json"  # the names in it that are not the user's


@contextmanager
def atomic_swap(folder: Path, new: Path, lock_name: str) -> Iterator[Path]:
    """Show the folder as it will be with the files in `new`, and yield where it really is meanwhile.

    Where the system or the place does not allow that, the folder stays where it is.
    """
    try:
        spare = _swap_in(folder, new, lock_name)
        if spare is None:
            yield folder
            return
        try:
            yield spare
        finally:
            if not (spare / STAGING).exists():  # else it is half changed, and the copy stays for good
                with suppress(OSError):
                    exchange(spare, folder)
            sync_directory(folder.parent)
    finally:
        clear_swap(folder)


def clear_swap(folder: Path) -> None:
    """Remove the spare copy, of this run or of a killed one. Files of the user's that only it has go to the folder."""
    swap_directory = _swap_directory(folder)
    spare = swap_directory / SPARE
    with suppress(OSError, ValueError):  # what cannot be cleared stays, and nothing in it is lost
        if swap_directory.is_symlink() or spare.is_symlink():
            return
        if spare.exists():
            for name in json.loads((swap_directory / OURS).read_bytes()):
                _remove(spare / name)
            _merge(spare, folder)
        (swap_directory / OURS).unlink(missing_ok=True)
        swap_directory.rmdir()


def exchange(first: Path, second: Path) -> None:
    """Swap two directories in one atomic step, or raise OSError."""
    a = os.fsencode(first)
    b = os.fsencode(second)
    libc = None if sys.platform == "win32" else ctypes.CDLL(None, use_errno=True)
    if libc is not None and hasattr(libc, "renameat2"):
        failed = libc.renameat2(AT_FDCWD, a, AT_FDCWD, b, SWAP)
    elif libc is not None and hasattr(libc, "renamex_np"):
        failed = libc.renamex_np(a, b, SWAP)
    else:
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _swap_directory(folder: Path) -> Path:
    """The hidden directory beside the folder that holds the spare copy."""
    return folder.parent / f".{folder.name}.mlmc-swap"


def _swap_in(folder: Path, new: Path, lock_name: str) -> Path | None:
    """Put the finished copy at the folder's path. Returns where the folder is then, or None if it has not moved."""
    swap_directory = _swap_directory(folder)
    spare = swap_directory / SPARE
    try:
        names = os.listdir(new)
        swap_directory.mkdir()
        write_durably(swap_directory / OURS, json.dumps([*names, STAGING, lock_name]).encode())
        _mirror(folder, spare, without=[*names, STAGING])  # the lock's file too, so that it holds for both
        for name in names:
            os.link(new / name, spare / name)
        sync_directory(spare)
        exchange(spare, folder)
    except (OSError, NotImplementedError):
        return None
    sync_directory(folder.parent)
    return spare


def _mirror(source: Path, target: Path, without: Collection[str] = ()) -> None:
    """Copy a directory by hard links."""
    target.mkdir(mode=0o700)
    for name in set(os.listdir(source)).difference(without):
        if _is_directory(source / name):
            _mirror(source / name, target / name)
        else:
            os.link(source / name, target / name, follow_symlinks=False)
    shutil.copymode(source, target)


def _merge(spare: Path, folder: Path) -> None:
    """Empty and remove `spare`, deleting only links to files that `folder` has too."""
    if not os.access(spare, os.W_OK):
        spare.chmod(stat.S_IRWXU)
    for name in os.listdir(spare):
        source = spare / name
        target = folder / name
        if _is_directory(source) and _is_directory(target):
            _merge(source, target)
        elif os.path.lexists(target) and os.path.samestat(source.lstat(), target.lstat()):
            source.unlink()
        else:
            while os.path.lexists(target):
                target = target.with_name(f"{target.name}.recovered")
            source.rename(target)
    spare.rmdir()


def _remove(path: Path) -> None:
    if _is_directory(path):
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _is_directory(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()

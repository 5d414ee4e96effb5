"""Puts a command's files into their folder, and says what they replace."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.report.files import LATEX, latex_file
from mlmc_cli.report.markup import LATEX_MARK
from mlmc_cli.report.text import Page
from mlmc_cli.storage.folder import ResultFolder

_LARGEST = 2**28  # bytes of a stored file that are read


def stored(path: Path) -> bytes:
    """Empty if there is no such file to be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_LARGEST)
    return b""


def with_latex(folder: ResultFolder, page: Page, asked: bool) -> dict[str, bytes]:
    """Tables from an earlier --latex are renewed too, or they would contradict the files beside them."""
    return latex_file(page) if asked or stored(folder.path / LATEX).startswith(LATEX_MARK.encode()) else {}


def emptied(folder: ResultFolder, headers: Mapping[str, bytes]) -> dict[str, bytes]:
    """Of these tables, the ones that an earlier run has left, without their rows."""
    return {name: header for name, header in headers.items() if stored(folder.path / name).startswith(header)}


def publish(
    folder: ResultFolder, files: Mapping[str, bytes], terminal: Terminal, describe: Callable[[], str] = str
) -> None:
    """`describe` may tell what the earlier result was. A rerun that gives the same numbers replaces nothing."""
    tables = [name for name in files if name.endswith(".csv") and stored(folder.path / name) not in (b"", files[name])]
    earlier = (describe() or f"an earlier {tables[0]}") if tables else ""
    folder.publish(files)
    terminal.say(f"Wrote {folder.path}")
    if earlier:
        terminal.say(f"That replaced {earlier}. To keep both next time, name another folder with --out.")

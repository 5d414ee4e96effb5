"""Puts a command's files into their folder, and says what they replace."""

from collections.abc import Callable, Mapping

from mlmc_cli.cli.terminal import Terminal
from mlmc_cli.report.files import LATEX
from mlmc_cli.report.latex import LATEX_MARK, latex
from mlmc_cli.report.text import Page
from mlmc_cli.storage.folder import ResultFolder
from mlmc_cli.storage.single_file import stored_bytes


def latex_if_wanted(folder: ResultFolder, page: Page, *, asked: bool, name: str = LATEX) -> dict[str, bytes]:
    """Tables from an earlier --latex are renewed too, or they would contradict the files beside them."""
    if asked or stored_bytes(folder.path / name).startswith(LATEX_MARK.encode()):
        return {name: latex(page).encode()}
    return {}


def emptied_table(folder: ResultFolder, name: str, first_columns: bytes) -> dict[str, bytes]:
    """The table without its rows, if an earlier run has left it. A file with other columns is the user's own."""
    header, _, _ = stored_bytes(folder.path / name).partition(b"\n")
    return {name: header + b"\n"} if header.startswith(first_columns) else {}


def publish(
    folder: ResultFolder,
    files: Mapping[str, bytes],
    terminal: Terminal,
    describe_earlier: Callable[[], str] = lambda: "",
) -> None:
    """Write the files. `describe_earlier` may tell, as a phrase, what result they replace.

    A rerun that gives the same numbers replaces nothing.
    """
    tables = [name for name in files if name.endswith(".csv")]
    changed = [name for name in tables if stored_bytes(folder.path / name) not in (b"", files[name])]
    earlier = ""
    if changed:
        earlier = describe_earlier() or f"an earlier {changed[0]}"
    folder.publish(files)
    terminal.say(f"Wrote {folder.path}")
    if earlier:
        terminal.say(f"That replaced {earlier}. To keep both next time, name another folder with --out.")

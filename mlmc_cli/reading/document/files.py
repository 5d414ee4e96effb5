"""A file that a key names."""

import os
import re
from typing import NamedTuple, NoReturn

from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import Diagnostics, Node
from mlmc_cli.reading.limits import MAX_CSV_BYTES
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.text import read_text

MAX_PATH = 4096


class File(NamedTuple):
    """A file's text. Its faults and warnings continue a sentence that starts with the key that names it."""

    path: str
    text: str
    label: str  # of the key
    diagnostics: Diagnostics

    def at(self, line: int = 0, text: str | None = None) -> Node:
        """A node on a line of the file, counted from 1. Line 0 is the file as a whole."""
        return Node(text, self.path, line)

    def fault(self, place: Node, predicate: str) -> None:
        self.diagnostics.fault(place, f"{self.label} {predicate}")

    def warn(self, place: Node, predicate: str) -> None:
        self.diagnostics.warn(place, f"{self.label} {predicate}")

    def stop(self, place: Node, predicate: str) -> NoReturn:
        self.diagnostics.stop(place, f"{self.label} {predicate}")


def names_file(source: Source, node: Node) -> bool:
    """Whether a text that could also be a value is a path: it has an extension, or is no number and there is a file."""
    if not isinstance(node.value, str):
        return False
    name = node.value.strip()
    if re.search(r"(?i)[^-+]\.(?!nan$|inf$)[a-z]{3,4}$", name[-8:]):
        return True
    return not re.match(r"[-+.]*\d", name) and os.path.isfile(_path(source, node))


def open_file(source: Source, node: Node, label: str) -> File | None:
    """The file that the node names, or None after a fault."""
    name = str(node.value).strip()
    if not name.isprintable() or len(name) > MAX_PATH:
        source.diagnostics.fault(node, f"{label} is {quoted(name)}. Give its values, or the path of a CSV file.")
        return None
    path = _path(source, node)
    try:
        return File(path, read_text(path, MAX_CSV_BYTES), label, source.diagnostics)
    except ValueError as error:
        source.diagnostics.fault(node, f"{label} names the file {path}, which {error}")
        return None


def _path(source: Source, node: Node) -> str:
    """From the config's folder where the config names it, and otherwise from the working folder."""
    name = str(node.value).strip()
    folder = os.path.dirname(source.path) if node.origin == source.path else ""
    if not name.isprintable():
        return ""
    path = os.path.join(folder, os.path.expanduser(name))
    if os.path.exists(path):
        return path
    return os.path.join(folder, os.path.expanduser(name.replace("\\", "/")))  # as it was written on Windows

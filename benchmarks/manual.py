"""Runs the manual's examples, and writes what they print into its pages.

With names of pages as arguments, such as `books.md`, it does only those. CONTRIBUTING.md describes the marks.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}

_SAVED = re.compile(r"(?ms)`([\w-]+\.(?:yaml|csv))`:\n\n```\w*\n(.*?)^```")
_SHELL = re.compile(r"(?ms)^```sh\n(.*?)^```")
PRINTED = re.compile(r"(?ms)^(?P<mark><!-- printed: (?P<pattern>[^\n]+) -->)\n.*?^<!-- end -->")


def save_files(text: str, folder: Path) -> None:
    """Those that a page tells its reader to save."""
    for name, content in _SAVED.findall(text):
        (folder / name).write_text(content, encoding="utf-8")


def commands_in(block: str) -> list[str]:
    parts = [part.strip() for line in block.replace("\\\n", " ").splitlines() for part in line.split(" && ")]
    return [part for part in parts if part.startswith("mlmc ")]


def excerpt(pattern: str, output: str) -> str | None:
    """The first match, without the line of the wall time, which no two runs share."""
    found = re.search(pattern, re.sub(r"(?m)^seconds .*\n", "", output), re.MULTILINE)
    return found[0].strip("\n") if found else None


def _output_of(block: str, folder: Path) -> str:
    """Of the block's last command."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "encoding": "utf-8"}
    return [subprocess.check_output(command, shell=True, **options) for command in commands_in(block)][-1]


def refresh(page: Path, folder: Path) -> None:
    text = page.read_text(encoding="utf-8")
    save_files(text, folder)

    def filled(place: re.Match[str]) -> str:
        block = _SHELL.findall(text[: place.start()])[-1]
        shown = excerpt(place["pattern"], _output_of(block, folder))
        if shown is None:
            raise SystemExit(f"{page.name}: nothing that is printed matches {place['mark']}")
        return f"{place['mark']}\n```text\n{shown}\n```\n<!-- end -->"

    page.write_text(PRINTED.sub(filled, text), encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            refresh(PAGES[name], Path(scratch))

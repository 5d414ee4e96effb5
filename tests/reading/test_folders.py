"""The folders of reading/ import each other in one direction."""

import re
from pathlib import Path

from mlmc_cli import reading

ORDER = ["reading", "document", "csv", "calendar", "tabular"]


def test_a_folder_imports_only_those_before_it():
    for path in Path(reading.__file__).parent.rglob("*.py"):
        imported = re.findall(r"(?:from|import) mlmc_cli\.reading\.(\w+)", path.read_text(encoding="utf-8"))
        later = ORDER[ORDER.index(path.parent.name) + 1 :]
        assert not set(imported) & set(later), path

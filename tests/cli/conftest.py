import csv
from pathlib import Path

import pytest

from mlmc_cli.execution.runner import Runner


@pytest.fixture
def no_simulation(monkeypatch):
    monkeypatch.setattr(Runner, "draw", lambda *arguments: pytest.fail("the simulation started"))


@pytest.fixture
def rows():
    """Reads a CSV file."""
    return lambda path: list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))

"""Imports go one way, as docs/architecture.md draws them."""

import ast
from pathlib import Path

import mlmc_cli

PACKAGE = Path(mlmc_cli.__file__).parent
ANYWHERE = {"errors", "results", "_version"}
MAY_IMPORT = {
    "lanes": set(),
    "driver": set(),
    "report": set(),
    "formula": {"lanes"},
    "config": {"formula"},
    "sde": {"lanes", "formula"},
    "payoffs": {"lanes", "sde"},
    "paths": {"lanes", "formula", "config", "sde", "payoffs", "driver"},
    "experiments": {"config", "paths", "driver"},
    "cli": {"config", "paths", "driver", "experiments", "report"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_go_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(MAY_IMPORT)
    for path in PACKAGE.glob("*/*.py"):
        used = {name.split(".")[1] for name in imports(path) if name.startswith("mlmc_cli.")}
        assert used <= MAY_IMPORT[path.parent.name] | ANYWHERE | {path.parent.name}, path


def test_one_file_imports_llvmlite():
    users = {path.name for path in PACKAGE.rglob("*.py") if any(name.startswith("llvmlite") for name in imports(path))}
    assert users == {"jit.py"}

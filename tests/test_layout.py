"""Imports go one way, as docs/architecture.md draws them."""

import ast
from pathlib import Path

import pytest

import mlmc_cli

PACKAGE = Path(mlmc_cli.__file__).parent
ANYWHERE = {"errors", "results", "_version", "_build"}
MATHEMATICS = {"lanes", "formula", "paths"}
MAY_IMPORT = {
    "lanes": set(),
    "driver": set(),
    "report": set(),
    "execution": {"driver"},
    "storage": {"driver", "execution"},
    "formula": {"lanes"},
    "reading": {"formula"},
    "paths": {"lanes"},
    "models": {*MATHEMATICS, "reading"},
    "options": {*MATHEMATICS, "reading"},
    "problem": {*MATHEMATICS, "models", "options", "driver"},
    "config": {*MATHEMATICS, "reading", "models", "options", "problem"},
    "experiments": {*MATHEMATICS, "models", "config", "problem", "driver", "execution"},
    "cli": {"reading", "config", "experiments", "execution", "storage", "report"},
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


def test_nothing_below_imports_the_package_itself():
    for path in PACKAGE.glob("*/*.py"):
        assert "mlmc_cli" not in set(imports(path)), path


@pytest.mark.parametrize("name", ["heston", "cev", "lookback", "digital"])
def test_a_model_or_option_is_named_in_three_files_at_most(name):
    def code(path):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""  # a docstring
        return ast.unparse(tree).lower()

    assert 1 < sum(name in code(path) for path in PACKAGE.rglob("*.py")) <= 3


def test_the_tests_mirror_the_package():
    assert set(MAY_IMPORT) <= {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}

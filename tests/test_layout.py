"""Imports go one way, as docs/architecture.md draws them, and one name means one class."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import mlmc_cli

PACKAGE = Path(mlmc_cli.__file__).parent
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}

# A layer is a folder of the package, with all below it, or one of its top-level files.
OPEN_TO_ALL = {"errors", "records", "_version", "_build"}
MATHEMATICS = {"lanes", "formula", "paths"}
MAY_IMPORT = {
    "lanes": set(),
    "driver": set(),
    "report": set(),
    "sources": set(),
    "results": {"report"},
    "execution": {"driver"},
    "storage": {"driver", "execution"},
    "formula": {"lanes"},
    "reading": {"formula"},
    "paths": {"lanes"},
    "models": {*MATHEMATICS, "reading"},
    "options": {*MATHEMATICS, "reading"},
    "problem": {*MATHEMATICS, "models", "options", "driver"},
    "config": {*MATHEMATICS, "reading", "models", "options", "problem"},
    "exercise": {*MATHEMATICS, "options", "problem", "driver", "execution"},
    "experiments": {*MATHEMATICS, "models", "config", "problem", "exercise", "driver", "execution"},
    "api": {"sources", "config", "driver", "experiments", "execution", "storage", "report", "results"},
    "cli": {"sources", "reading", "config", "experiments", "execution", "storage", "report"},
    "__init__": {"api", "results"},
    "__main__": {"cli"},
}


def layer_of(path):
    return path.parts[0].removesuffix(".py")


LAYERS = {layer_of(path) for path in TREES}


def imports(path, tree):
    """Every dotted name that a file imports: also in functions, for annotations, and by a relative name."""
    package = ".".join(["mlmc_cli", *path.parent.parts])
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def layers_used(path, tree):
    """The package itself, and any public name taken from it, count as its `__init__`."""
    used = set()
    for name in imports(path, tree):
        package, _, rest = name.partition(".")
        if package == "mlmc_cli":
            layer = rest.partition(".")[0]
            used.add(layer if layer in LAYERS else "__init__")
    return used - {layer_of(path)}


def test_every_layer_has_a_rule_and_the_rules_have_no_circle():
    assert MAY_IMPORT.keys() | OPEN_TO_ALL == LAYERS
    TopologicalSorter(MAY_IMPORT).prepare()  # raises on a circle


def test_imports_go_one_way():
    forbidden = {}
    for path, tree in TREES.items():
        layer = layer_of(path)
        allowed = set() if layer in OPEN_TO_ALL else MAY_IMPORT[layer] | OPEN_TO_ALL
        if extra := layers_used(path, tree) - allowed:
            forbidden[str(path)] = extra
    assert forbidden == {}


@pytest.mark.parametrize(
    ("code", "layer"),
    [
        ("def late():\n    from mlmc_cli.cli import flags", "cli"),
        ("if TYPE_CHECKING:\n    import mlmc_cli.results", "results"),
        ("from ...api import price", "api"),
        ("from mlmc_cli import Result", "__init__"),
        ("import mlmc_cli", "__init__"),
    ],
)
def test_no_form_of_import_is_overlooked(code, layer):
    assert layers_used(Path("report/below/file.py"), ast.parse(code)) == {layer}


def test_one_file_imports_llvmlite():
    users = {path.name for path, tree in TREES.items() if any(x.startswith("llvmlite") for x in imports(path, tree))}
    assert users == {"jit.py"}


def test_no_two_classes_share_a_name():
    """A leading underscore does not make it another name."""
    homes = defaultdict(list)
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(str(path))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_a_model_or_option_is_named_in_three_files_at_most():
    def code(path):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""  # a docstring
        return ast.unparse(tree).lower()

    files = [code(path) for path in PACKAGE.rglob("*.py")]
    for name in ("heston", "cev", "lookback", "digital"):
        assert 1 < sum(name in text for text in files) <= 3, name


def test_the_tests_mirror_the_package():
    folders = {path.parts[0] for path in TREES if len(path.parts) > 1}
    tests = Path(__file__).parent
    assert folders <= {path.relative_to(tests).parts[0] for path in tests.rglob("test_*.py")}

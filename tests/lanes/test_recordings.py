"""A program is traced once for its structure, and yet no number can come out wrong."""

import ast
import importlib
import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.lanes import Noise, Parts, layout, recordings
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.problem import Simulation

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture
def graphs(monkeypatch):
    """Those that are made during the test."""
    made = []
    graph = recordings.Graph
    recordings._recordings.cache_clear()
    monkeypatch.setattr(recordings, "Graph", lambda *arguments: made.append(graph(*arguments)) or made[-1])
    return made


def caught(x):
    try:
        return 1 / (x - 2)
    except ZeroDivisionError:
        return 7.0


def written(x):
    table = np.zeros(2) + x
    alias = table
    table += 1
    return alias[0]


def written_by_numpy(x):
    table = np.ones(2)
    table *= x - 2
    return table[0]


USES = [
    lambda x: 5.0 if x > 2 else x,
    lambda x: x * 3 if x - 2 else 9.0,
    lambda x: max(x, 2.5),
    lambda x: math.sqrt(x),
    lambda x: float(int(x)),
    lambda x: sum(1.0 for _ in range(round(x))) + x,
    lambda x: np.array([x, 1.0]).sum(),
    lambda x: np.asarray(x) * 2,
    lambda x: np.float64(x),
    lambda x: np.arange(x).size * 1.0,
    lambda x: np.concatenate([np.ones(1) * x, [x]]).tolist()[1],
    lambda x: np.diff(np.ones(2), prepend=x)[0],
    lambda x: np.arange(9.0)[np.ones(1).astype(int)[0] :][np.searchsorted([1.5, 2.5], x)],
    lambda x: {2.0: 1.0, 3.0: 8.0}.get(x, 4.0),
    lambda x: float(f"{x:.0e}"),
    lambda x: x if isinstance(x, float) else 0.0,
    caught,
    written,
    written_by_numpy,
]


def scaled(use, x, block):
    return {"value": block.draw(Noise(0, 1), 0) * use(x)}


@pytest.mark.parametrize("use", USES)
def test_code_that_looks_at_a_number_gets_what_numpy_gives(use):
    for x in (3.0, 2.0, 1.0, 3.25, 2.0, 3.0):
        program = partial(scaled, use, x)
        expected = ArrayBlock(1, 5, 0, 0, 32).run(program)
        np.testing.assert_allclose(Kernel(program, 1).samples(5, 0, 0, 32)["value"], expected, rtol=1e-4, atol=1e-5)


def test_each_branch_is_traced_once(graphs):
    for x in (3.0, 1.0, 4.0, 1.5, 5.0):
        Kernel(partial(scaled, USES[0], x), 1)
    assert len(graphs) == 2


def test_a_program_that_holds_itself_is_traced_plainly():
    holder = [2.0]
    holder.append(holder)
    kernel = Kernel(lambda block: {"value": holder[1][0]}, 1)
    assert kernel.samples(0, 0, 0, 1)["value"].tolist() == [[2.0]]


@pytest.mark.parametrize(
    ("name", "scheme", "change"),
    [
        ("barrier", "milstein", "option.barrier=80"),
        ("barrier", "exact", "sde.sigma.1=0.33"),
        ("digital", "milstein", "option.maturity=2"),
        ("dated-asian", "milstein", "option.strike=90"),
        ("heston", "exact", "sde.kappa=2.1"),
        ("autocallable", "exact", "basket.spot=97"),
    ],
)
def test_a_new_number_or_level_costs_no_trace_and_gives_what_a_new_trace_would(name, scheme, change, graphs):
    def traced(overrides, levels):
        problem = load(CONFIGS / f"{name}.yaml", overrides).problem
        simulation = Simulation(problem, Method(scheme))
        return [recordings.trace(simulation.program(level, True), simulation.assets, False) for level in levels]

    traced([], [1])
    replayed = traced([change], [1, 2, 5])[-1]
    assert len(graphs) == 1
    recordings._recordings.cache_clear()
    (fresh,) = traced([change], [5])
    assert replayed.graph is not fresh.graph
    assert replayed.graph.signature() == fresh.graph.signature()
    assert replayed.noises == fresh.noises
    assert layout.pack_inputs(*replayed[:2]).tobytes() == layout.pack_inputs(*fresh[:2]).tobytes()


@pytest.mark.parametrize("folder", ["formula", "paths", "models", "options"])
def test_the_mathematics_compares_by_identity_only_what_is_never_copied(folder):
    """A recording runs on a copy of each object that holds a number. `is` and `id` would see that."""
    for path in (Path(mlmc_cli.__file__).parent / folder).glob("*.py"):
        names = vars(importlib.import_module(f"mlmc_cli.{folder}.{path.stem}"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
                right = ast.unparse(node.comparators[0])
                is_fixed = right in ("None", "True", "False") or (right in names and not Parts(names[right]).numbers)
                assert is_fixed, f"{path.name}:{node.lineno}"
            if isinstance(node, ast.Call):
                assert ast.unparse(node.func) != "id", f"{path.name}:{node.lineno}"

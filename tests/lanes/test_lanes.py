"""The tracer, the compiler, the dual numbers and the kernel cache."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mlmc_cli import lanes
from mlmc_cli.lanes import Noise, cache, matvec, per_asset, row, total, value_and_slope
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.lanes.trace import Graph


def mixing(assets, scale=0.3):
    """Uses every kind of node: nested loops, swapped slots, sums, rows, tables and a matrix."""
    matrix, weights = np.random.default_rng(1).normal(size=(assets, assets)), per_asset(np.arange(assets) + 1.0)
    table = np.array([2.0, 0.0, 3.0])

    def program(block):
        def turn(n, state):
            x, y, tally = state
            z = block.draw(Noise(0, 3, per_asset=True), n)
            z = matvec(matrix, z) if assets > 1 else z
            tally = block.repeat(block.lookup(table, n), lambda k, t: 0.5 * t + total(weights * x) + k, tally)
            return y, lanes.tanh(x + scale * (2 * (weights * z)) - total(y)), tally

        x, y, tally = block.repeat(3, turn, (1.0, weights, 0.0))
        return [x * y, tally, row(y, assets - 1, assets)]

    return program


@pytest.mark.parametrize(("assets", "width"), [(1, None), (2, 16), (3, 64), (7, None), (13, 32)])
def test_the_kernel_sums_what_the_numpy_form_gives(assets, width):
    count = 333  # not a whole number of blocks
    expected = ArrayBlock(assets, 3, 2, 64, count).run(mixing(assets, 0.01))
    sums = Kernel(mixing(assets, 0.01), assets, width=width).power_sums(3, 2, 64, count)
    for k in (1, 2, 3, 4):
        terms = (expected - sums[:, 0, :1]) ** k
        assert np.all(np.abs(sums[:, k].sum(axis=1) - terms.sum(axis=1)) <= 1e-4 * np.abs(terms).sum(axis=1) + 1e-9)


def test_new_numbers_reuse_the_kernel_and_its_length_does_not_grow_with_the_assets():
    assert Graph(mixing(5, 0.3), 5, False).signature() == Graph(mixing(5, 2), 5, False).signature()
    assert Graph(mixing(5), 5, False).signature() != Graph(mixing(6), 6, False).signature()
    assert len(Graph(mixing(500), 500, False).body) == len(Graph(mixing(5), 5, False).body)


@pytest.mark.parametrize(
    "f",
    [
        *(
            getattr(lanes, name)
            for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "normal_cdf", "one_minus_decay")
        ),
        lambda x: abs(1 - x) / (x * x + 2),
        lambda x: lanes.power(x, 2.3) + lanes.power(-x, 3) + lanes.power(x, -0.5) + lanes.power(1.7, x),
        lambda x: lanes.maximum(x, 2 - x) * lanes.minimum(-x, -1.1),
    ],
)
def test_slopes_agree_with_central_differences(f):
    x = np.linspace(0.21, 2.93, 14)
    value, slope = value_and_slope(f, x)
    np.testing.assert_allclose(value, f(x), rtol=1e-12)
    np.testing.assert_allclose(slope, (f(x + 1e-6) - f(x - 1e-6)) / 2e-6, rtol=1e-6, atol=1e-8)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MLMC_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_cache_keeps_each_description_apart(folder):
    assert [cache.fetch(name, name.encode) for name in "ab"] == [b"a", b"b"]
    assert cache.fetch("a", lambda: b"made again") == b"a"


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-1] + b"!"])
def test_a_damaged_file_is_made_again(folder, damage):
    cache.fetch("a", lambda: b"first")
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.fetch("a", lambda: b"second") == b"second"
    assert cache.fetch("a", lambda: b"third") == b"second"


def test_a_kernel_from_other_code_is_not_used(folder, monkeypatch):
    cache.fetch("a", lambda: b"stale")
    monkeypatch.setattr(cache, "_compiler_digest", lambda: b"another version")
    assert cache.fetch("a", lambda: b"fresh") == b"fresh"


def test_an_unwritable_cache_only_costs_a_recompile(folder):
    folder.write_text("a file where the folder should be")
    assert [cache.fetch("a", lambda x=x: x) for x in (b"1", b"2")] == [b"1", b"2"]


def test_two_runs_at_once_and_a_warm_one_agree_and_narrower_vectors_nearly_so(folder):
    code = "import mlmc_cli; print(mlmc_cli.price('configs/lookback.yaml', eps=0.1).value)"

    def start(**environment):
        root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        return subprocess.Popen(
            [sys.executable, "-c", code], stdout=subprocess.PIPE, cwd=root, env=os.environ | environment
        )

    cold = [float(run.communicate()[0]) for run in [start(), start()]]
    files = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert [float(start().communicate()[0])] * 2 == cold
    assert files
    assert files == {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert float(start(MLMC_NO_AVX512="1").communicate()[0]) == pytest.approx(cold[0], rel=1e-7)

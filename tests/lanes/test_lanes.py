"""The tracer, the compiler, the dual numbers and the kernel cache."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mlmc_cli import lanes
from mlmc_cli.lanes import Noise, cache, matvec, per_asset, row, total, value_and_slope
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.block import NotSharedError
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.lanes.trace import Graph


def mixing(assets, scale=0.3):
    """Uses every kind of node: nested loops, swapped slots, sums, rows, tables, a matrix and an output of each turn."""
    matrix, weights = np.random.default_rng(1).normal(size=(assets, assets)), per_asset(np.arange(assets) + 1.0)
    table = np.array([2.0, 0.0, 3.0])

    def program(block):
        def turn(n, state):
            x, y, tally = state
            z = block.draw(Noise(0, 3, per_asset=True), n)
            z = matvec(matrix, z) if assets > 1 else z
            tally = block.repeat(block.lookup(table, n), lambda k, t: 0.5 * t + total(weights * x) + k, tally)
            block.output("each turn", total(x * z), n, 3)
            return y, lanes.tanh(x + scale * (2 * (weights * z)) - total(y)), tally

        x, y, tally = block.repeat(3, turn, (1.0, weights, 0.0))
        return {"product": x * y, "tally": tally, "last": row(y, assets - 1, assets)}

    return program


@pytest.mark.parametrize(("assets", "width"), [(1, None), (2, 16), (3, 64), (7, None), (13, 32)])
def test_the_kernel_sums_what_the_numpy_form_gives(assets, width):
    count = 333  # not a whole number of blocks
    expected = ArrayBlock(assets, 3, 2, 64, count).samples(mixing(assets, 0.01))
    outputs = Kernel(mixing(assets, 0.01), assets, width=width).power_sums(3, 2, 64, count)
    entries = {name: len(sums) for name, sums in outputs.items()}
    assert entries == {"product": assets, "tally": 1, "last": 1, "each turn": 3}
    for name, sums in outputs.items():
        for k in (1, 2, 3, 4):
            terms = (expected[name] - sums[:, 0, :1]) ** k
            gaps = np.abs(sums[:, k].sum(axis=1) - terms.sum(axis=1))
            assert np.all(gaps <= 1e-4 * np.abs(terms).sum(axis=1) + 1e-9), (name, k)


def walk(block):
    """Two rounds of three steps. It returns nothing that needs the loops, which run for their outputs alone."""

    def one_round(i, position):
        def step(j, position):
            position = position + block.draw(Noise(0, 6), 3 * i + j)
            block.output("position", position, 3 * i + j + 1, 7)
            return position

        block.output("round", i, i, 2)
        return block.repeat(3, step, position)

    block.output("position", 10.0, 0, 7)
    block.repeat(2, one_round, 10.0)
    return {f"z{n}": block.draw(Noise(0, 6), n) for n in range(6)}


def test_outputs_from_inside_loops_come_path_by_path_and_summed():
    kernel = Kernel(walk, 1, width=16)
    samples = kernel.samples(1, 0, 32, 48)
    steps = np.vstack([np.full(48, 10.0), *(samples[f"z{n}"] for n in range(6))])
    np.testing.assert_allclose(samples["position"], steps.cumsum(axis=0), rtol=1e-14)
    assert samples["round"].tolist() == [[0.0] * 48, [1.0] * 48]
    for name, sums in kernel.lane_sums(1, 0, 32, 48).items():
        np.testing.assert_allclose(sums, samples[name].reshape(-1, 3, 16).sum(axis=1), rtol=1e-14)
    with pytest.raises(ValueError, match="multiple"):
        kernel.lane_sums(1, 0, 32, 40)


@pytest.mark.parametrize("source", ["path", "asset"])
@pytest.mark.parametrize(
    ("what", "use"),
    [
        ("loop's count", lambda block, n: block.repeat(n, lambda k, x: x + 1.0, 0.0)),
        ("lookup's index", lambda block, n: block.lookup(np.arange(3.0), n)),
        ("draw's index", lambda block, n: block.draw(Noise(1, 3), n)),
        ("output's index", lambda block, n: block.output("entries", 1.0, n, 3) or 0.0),
    ],
)
def test_a_count_or_an_index_that_is_not_shared_is_an_error(source, what, use):
    def program(block):
        by_path = lanes.where_positive(block.draw(Noise(0, 1), 0), 1.0, 2.0)
        return {"value": use(block, by_path if source == "path" else per_asset([1.0, 2.0]))}

    with pytest.raises(NotSharedError, match=what):
        Kernel(program, 2).compile()
    with pytest.raises(NotSharedError, match=what):
        ArrayBlock(2, 0, 0, 0, 32).samples(program)


def test_broadcasting_takes_only_a_shape_and_a_nan_is_passed_on_only_by_name():
    source = np.array([1.0, np.inf, np.nan])
    assert lanes.broadcast(2.0, source).tolist() == [2.0, 2.0, 2.0]
    with np.errstate(invalid="ignore"):
        np.testing.assert_array_equal(lanes.propagate_nan(2.0, source), [2.0, np.nan, np.nan])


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


@pytest.mark.parametrize("turns", [0, 1, 3])
def test_exponentials_that_a_kernel_carries_or_merges_are_those_of_numpy(turns):
    """Of a log price before and after each turn of nested loops, after the loops, and of the least of the assets."""
    noise = Noise(0, 6, per_asset=True)
    spots = lanes.per_asset([1.0, 0.5, 2.0])

    def program(block):
        def inner(span, n, state):
            x, area = state
            moved = x + 0.3 * block.draw(noise, 3.0 * span + n)
            return moved, area + lanes.total(lanes.exp(x) + 2.0 * lanes.exp(moved))

        def outer(span, state):
            return block.repeat(float(turns), lambda n, state: inner(span, n, state), state)

        x, area = block.repeat(2.0, outer, (lanes.log(spots), 0.0))
        prices = spots * lanes.exp(x)
        return {
            "area": area,
            "least": lanes.least(prices),
            "greatest": lanes.greatest(prices),
            "sum": lanes.total(prices),
        }

    compiled = np.vstack(list(Kernel(program, 3).samples(1, 0, 0, 64).values()))
    np.testing.assert_allclose(compiled, ArrayBlock(3, 1, 0, 0, 64).run(program), rtol=1e-5)

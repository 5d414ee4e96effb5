"""The accuracy that docs/architecture.md states for the vector functions, against NumPy and SciPy."""

import ctypes

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from mlmc_cli.lanes import jit, philox, special
from mlmc_cli.lanes.emit import Code

KINDS = {np.float64: "double", np.uint32: "i32"}
RNG = np.random.default_rng(0)
WORDS = np.concatenate([RNG.integers(0, 2**32, 200_000), np.arange(32), 2**32 - 1 - np.arange(32)]).astype(np.uint32)


def compiled(function, x):
    code = Code(KINDS[x.dtype.type], "double")
    padded = np.resize(x, -(-len(x) // 16) * 16)
    with code.loop(0, len(padded), 16) as i:
        y = function(code.arguments[0].load(i, 16))
        code.arguments[1].store(i, y if y.kind == "double" else y.to("double"))
    address, _engine = jit.load(jit.compile_text(code.text()))
    result = np.empty(len(padded))
    ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(address)(padded.ctypes.data, result.ctypes.data)
    return result[: len(x)]


def spread(low, high):
    return np.random.default_rng(1).uniform(low, high, 100_000)


@pytest.mark.parametrize(
    ("ours", "exact", "x", "relative", "absolute"),
    [
        (special.exp, np.exp, spread(-708, 709), 1e-14, 0),
        (special.log, np.log, np.exp(spread(-744, 709)), 1e-14, 0),
        (special.log, np.log, spread(0.5, 2), 1e-14, 0),
        (special.tanh, np.tanh, spread(-3, 3) ** 5, 1e-14, 0),
        (special.sin, np.sin, spread(-1e6, 1e6), 0, 1e-14),
        (special.cos, np.cos, spread(-1e6, 1e6), 0, 1e-14),
        (special.normal_cdf, ndtr, spread(-36, 9), 1e-11, 0),
        (special.one_minus_decay, lambda x: -np.expm1(-x), spread(0, 7) ** 2, 0, 1e-9),
    ],
)
def test_accuracy(ours, exact, x, relative, absolute):
    np.testing.assert_allclose(compiled(ours, x), exact(x), rtol=relative, atol=absolute)


@pytest.mark.parametrize(
    ("ours", "exact", "x"),
    [
        (special.exp, np.exp, [np.nan, np.inf, -np.inf, 710, -746, 0]),
        (special.log, np.log, [np.nan, np.inf, -np.inf, 0, -1, 1]),
        (special.tanh, np.tanh, [np.nan, np.inf, -np.inf, 0]),
        (special.sin, np.sin, [np.nan, np.inf, 0]),
        (special.normal_cdf, ndtr, [np.nan, np.inf, -np.inf, 1e200, -1e200]),
        (special.one_minus_decay, lambda x: 1 - np.exp(-x), [np.nan, np.inf, 0, 40, 1e300]),
    ],
)
def test_edges_are_exact(ours, exact, x):
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(compiled(ours, np.array(x, dtype=float)), exact(np.array(x, dtype=float)))


def test_the_single_precision_transforms():
    quantiles = compiled(special.normal_quantile, WORDS)
    np.testing.assert_allclose(quantiles, ndtri((WORDS + 0.5) / 2**32), rtol=2e-6, atol=5e-7)
    np.testing.assert_allclose(compiled(special.exponential, WORDS), philox.exponentials(WORDS), rtol=1e-6)

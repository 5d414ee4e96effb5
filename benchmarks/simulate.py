"""`mlmc simulate` against Diffrax on the double well, and its memory."""

import math
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.interpolate import CubicSpline

import mlmc_cli
from benchmarks.processes import usage
from benchmarks.timing import Row, against

UNTIL = 20
TIMES = 50
NOISE = 0.7
SEEDS = 8
BATCH = 4096  # paths that Diffrax runs at once
WELL = {"model": "system", "equations": {"dx": f"(x - x^3) * dt + {NOISE} * dW"}, "noises": ["dW"], "start": {"x": -1}}


def _drift(x: Any) -> Any:
    return x - x * x * x


def _euler(x: Any, h: float, shock: Any) -> Any:
    return x + h * _drift(x) + shock


def _heun(x: Any, h: float, shock: Any) -> Any:
    return x + h / 2 * (_drift(x) + _drift(_euler(x, h, shock))) + shock


def _moments(step: Callable[[Any, float, Any], Any], steps: int) -> Any:
    """E[x] and E[x²] at each time under a scheme with so many steps between two times, by backward quadrature."""
    h = UNTIL / TIMES / steps
    grid = np.linspace(-3, 3, 241)
    normals, weights = np.polynomial.hermite_e.hermegauss(16)
    ends = np.clip(step(grid[:, None], h, NOISE * math.sqrt(h) * normals), -3, 3)
    one_step = np.einsum("ikj,k->ij", CubicSpline(grid, np.eye(len(grid)))(ends), weights / weights.sum())
    between_times = np.linalg.matrix_power(one_step, steps)
    values = np.column_stack([grid, grid * grid])
    moments = []
    for _ in range(TIMES):
        values = between_times @ values
        moments.append(values[np.abs(grid + 1).argmin()])
    return np.array(moments).T


def _cheapest_plan(step: Callable[[Any, float, Any], Any], error: float) -> tuple[int, int]:
    """The steps between two times, and the paths, that give this RMS error with the fewest steps in all."""
    mean, square = _moments(_heun, 256)
    plans = []
    for steps in (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256):
        left = error**2 - np.mean((_moments(step, steps)[0] - mean) ** 2)
        if left > 0:
            plans.append((steps, math.ceil(np.mean(square - mean * mean) / left)))
    return min(plans, key=math.prod)


def _diffrax(solver: str, steps: int) -> Callable[[], Any]:
    """In its quickest form: single precision, and a Brownian path that cannot be revisited."""
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1")
    import diffrax
    import jax

    def path(key: Any) -> Any:
        noise = diffrax.ControlTerm(lambda t, x, args: NOISE, diffrax.UnsafeBrownianPath((), key))
        terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, x, args: _drift(x)), noise)
        return diffrax.diffeqsolve(
            terms,
            getattr(diffrax, solver)(),
            t0=0.0,
            t1=UNTIL,
            dt0=UNTIL / TIMES / steps,
            y0=-1.0,
            saveat=diffrax.SaveAt(ts=np.linspace(0, UNTIL, TIMES + 1)[1:]),
            adjoint=diffrax.ForwardMode(),
            max_steps=TIMES * steps + 1,
        ).ys

    means = jax.jit(lambda key: jax.vmap(path)(jax.random.split(key, BATCH)).mean(axis=0))
    return lambda: np.asarray(means(jax.random.key(0)))


def against_diffrax() -> Iterator[Row]:
    """Diffrax is told the best step and number of paths, which its user would have to search for."""
    config = {"sde": WELL, "observe": {"until": UNTIL, "quantiles": []}}
    exact = _moments(_heun, 256)[0]

    def ours(seed: int) -> list[float]:
        return [row["mean"] for row in mlmc_cli.simulate(config, seed=seed, threads=1, paths=0).rows("means")]

    ours(SEEDS)
    started = time.process_time()
    error = math.sqrt(np.mean(([ours(seed) for seed in range(SEEDS)] - exact) ** 2))
    our_seconds = (time.process_time() - started) / SEEDS
    for solver, step in {"Euler": _euler, "Heun": _heun}.items():
        steps, paths = _cheapest_plan(step, error)
        batch = _diffrax(solver, steps)
        if np.abs(batch() - exact).max() > 5 / math.sqrt(BATCH):
            raise RuntimeError(f"Diffrax's {solver} has solved another problem.")
        started = time.process_time()
        batch()
        seconds = (time.process_time() - started) * paths / BATCH
        detail = (
            f"Processor time, at an error of {error:.2g}: {against(our_seconds, seconds)} for {paths:,} paths of "
            f"{TIMES * steps:,} steps, scaled from {BATCH:,} paths"
        )
        measure = f"The double well's mean at 50 times: times as fast as Diffrax's {solver} under `jit` and `vmap`"
        yield Row(measure, seconds / our_seconds, "≥ 10", detail)


def memory() -> Iterator[Row]:
    walk = {"model": "system", "equations": {"dx": "-x * dt + dW"}, "noises": ["dW"], "start": {"x": 1}}
    quantities = [f"x + sin({i} * x) / 20" for i in range(12)]
    configs = {
        "one": {"sde": walk, "observe": {"until": 1}},
        "twelve": {"sde": walk, "observe": {"until": 1, "times": {"count": 500}, "quantities": quantities}},
    }
    with tempfile.TemporaryDirectory() as folder:

        def megabytes(name: str, eps: float) -> float:
            path = Path(folder, f"{name}.yaml")
            path.write_text(yaml.safe_dump(configs[name]))
            return usage("simulate", path, "--eps", eps, "--threads", 2, "--out", folder).megabytes

        loose = megabytes("one", 0.005)
        tight = megabytes("one", 0.0005)
        detail = f"{tight:.0f} MB against {loose:.0f} MB"
        yield Row("`mlmc simulate`: memory at ε = 0.0005 over that at 0.005", tight / loose, "≤ 1.1", detail)
        yield Row(
            "`mlmc simulate`, 12 quantities at 500 times, two threads: MB", megabytes("twelve", 0.005), "≤ 500", ""
        )

"""The kernels: against C++, NumPy and the random numbers alone, and against themselves."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mlmc_cli
from benchmarks.common import PAPER_PRICES, ROOT, example
from benchmarks.timing import Row, against, duration, race, seconds, trial
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.lanes import Block, Lanes, Noise, total
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.jit import processor
from mlmc_cli.lanes.kernel import Kernel

CPP_FLAGS = "-O3", "-O3 -march=native", "-O3 -mavx2 -mfma", "-O2 -march=native", "-O3 -march=native -ffast-math"
_HELD_TO_AVX2 = "import json; from benchmarks.kernels import against_cpp; print(json.dumps(list(against_cpp())))"


def pricing(config: dict[str, Any], eps: float, threads: int = 1, **options: Any) -> partial[mlmc_cli.Result]:
    """The whole call: reading the config, the driver and the kernels."""
    return partial(mlmc_cli.price, config, eps=eps, threads=threads, **options)


def _cpp(program: Path, counts: list[int]) -> list[float]:
    """The price, its error and the seconds."""
    return [float(word) for word in subprocess.check_output([program, *map(str, counts)]).split()]


def against_cpp() -> Iterator[Row]:
    """The C++ program is given the product's sample counts, so it does the same work with no driver to pay for."""
    ours, vectors = pricing(example("barrier"), 0.005), processor().vectors
    counts = [level.samples for level in ours().levels]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("barrier.cpp")
        trials = {}  # each build's seconds, on an eighth of the samples
        for place, flags in enumerate(CPP_FLAGS):
            program = Path(folder) / f"barrier{place}"
            command = [os.environ.get("CXX", "c++"), *flags.split(), "-o", program, source]
            if subprocess.run(command, stderr=subprocess.DEVNULL if trials else None, check=not trials).returncode:
                continue  # they are another processor's flags
            trials[program] = _cpp(program, [count // 8 for count in counts])[2]
        value, error, theirs = _cpp(min(trials, key=trials.__getitem__), counts)
    if abs(value - PAPER_PRICES["barrier"]) > 5 * error:
        raise SystemExit(f"The C++ baseline gives {value} ± {error}, which is not the barrier's price.")
    (mine,) = race(ours, rounds=3)
    target = {"AVX-512": "≥ 15", "AVX2": "≥ 10"}.get(vectors, "≥ 6")
    yield Row(
        f"Basket barrier, ε = 0.005: speed-up over plain C++, {vectors}", theirs / mine, target, against(mine, theirs)
    )


def held_to_avx2() -> Iterator[Row]:
    if processor().vectors == "AVX-512":
        environment = os.environ | {"MLMC_NO_AVX512": "1"}
        output = subprocess.check_output([sys.executable, "-c", _HELD_TO_AVX2], env=environment, cwd=ROOT)
        yield from (Row(*row) for row in json.loads(output))


def _normals_alone(block: Block) -> dict[str, Lanes]:
    noise = Noise(0, 256, per_asset=True)
    return {"sum": total(block.repeat(256, lambda n, x: x + block.draw(noise, n), 0.0))}


def against_floor_and_numpy() -> Iterator[Row]:
    config = example("barrier")
    ours = pricing(config, 0.005)
    result, problem = ours(), sampler_for(load(config)).simulation
    floors = [Kernel(_normals_alone, 5, width=width) for width in (16, 32, 64)]  # the floor is the best of them
    mine, *times = race(ours, *(partial(kernel.power_sums, 0, 0, 0, result.cost // 256) for kernel in floors), rounds=4)
    detail = f"{against(mine, min(times))}, or {min(times) / result.cost / 5 * 1e9:.2f} ns a normal"
    yield Row("The same: time over that of its random numbers alone", mine / min(times), "≤ 2", detail)

    def on_arrays() -> None:
        for level in result.levels:
            program = problem.program(level.level, coupled=level.level > 0)
            for first in range(0, level.samples, 4096):
                ArrayBlock(5, 0, level.level, first, min(4096, level.samples - first)).run(program)

    result = pricing(config, 0.01)()
    (mine,) = race(pricing(config, 0.01), rounds=3)
    theirs = seconds(on_arrays)
    yield Row("The same at ε = 0.01: speed-up over the NumPy form", theirs / mine, "", against(mine, theirs))


def threads() -> Iterator[Row]:
    one, two = (pricing(example("barrier"), 0.003, threads=count) for count in (1, 2))
    if one().levels != two().levels:
        raise SystemExit("One and two threads give different bits.")
    alone, together = race(one, two, rounds=3)
    yield Row(
        "Two threads, ε = 0.003: speed-up over one, with the same bits",
        alone / together,
        "≥ 1.8",
        against(together, alone),
    )


def custom_model() -> Iterator[Row]:
    config = example("barrier")
    sde = {"model": "custom", "rate": 0.05, "drift": "rate*S", "diffusion": "sigma*S"}
    written = config | {"sde": sde | {"parameters": {"sigma": config["sde"]["sigma"]}}}
    mine, built_in = race(pricing(written, 0.005), pricing(config, 0.005), rounds=4)
    yield Row("GBM written as `custom`: time over the built-in's", mine / built_in, "≤ 1.1", against(mine, built_in))


def greeks() -> Iterator[Row]:
    config = example("barrier")
    all_greeks, plain = race(pricing(config, 0.01, greeks=True), pricing(config, 0.01), rounds=3)
    measure = "Eleven Greeks of the basket barrier: time over that of 22 repricings"
    yield Row(measure, all_greeks / (22 * plain), "≤ 0.5", against(all_greeks, 22 * plain))


def bumping() -> Iterator[Row]:
    """The rival reprices on one seed, with the bumps that quants use: 1% of the spot, a point of sigma, 0.1% of rate.

    Its errors are spreads over seeds, which leave out the bumps' bias, and its time is scaled to reach each of ours.
    """
    config = example("barrier", "basket.spot=[100, 100, 100, 100, 100]")
    mine = pricing(config, 0.02, gamma=True)
    stated, (time,), theirs = mine().greek_errors, race(mine, rounds=1), 0.0
    for name, section, key, step, weights in (
        ("delta", "basket", "spot", 1, {-1: -0.5, 1: 0.5}),
        ("gamma", "basket", "spot", 1, {-1: 1, 0: -2, 1: 1}),
        ("vega", "sde", "sigma", 0.01, {-1: -50, 1: 50}),
        ("rho", "sde", "rate", 0.001, {-1: -500, 1: 500}),
    ):
        start = np.array(config[section][key], dtype=float)
        for j, error in enumerate(np.ravel(stated[name])):
            unit = np.eye(start.size)[j].reshape(start.shape)
            configs = {
                k: config | {section: config[section] | {key: (start + k * step * unit).tolist()}} for k in weights
            }
            rival = trial(partial(_difference, configs, weights), None, 6)
            theirs += rival.seconds * (rival.error / error) ** 2
    measure = "Delta, vega, rho and gamma of the basket barrier: time over bumping and repricing to the same errors"
    yield Row(measure, time / theirs, "≤ 0.5", against(time, theirs))


def _difference(configs: dict[int, dict[str, Any]], weights: dict[int, float], seed: int) -> float:
    return sum(weights[k] * pricing(config, 0.02, seed=seed)().value for k, config in configs.items())


def jumping_greek() -> Iterator[Row]:
    work = pricing(example("autocallable"), 0.05, greeks=True)
    result = work()
    share = max(error / abs(x) for x, error in zip(result.greeks["delta"], result.greek_errors["delta"], strict=True))
    measure = "The worst delta of the autocallable: its stated error in per cent"
    yield Row(measure, 100 * share, "≤ 5", f"{duration(seconds(work))} for all seven Greeks")


def wide_basket(assets: int, matrix: bool) -> dict[str, Any]:
    config = example("barrier")
    config["sde"] = {"model": "gbm", "rate": 0.05, "sigma": [0.2 + 0.2 * j / (assets - 1) for j in range(assets)]}
    rows = [[1.0 if i == j else 0.25 + 0.25 * math.exp(-abs(i - j) / 10) for j in range(assets)] for i in range(assets)]
    config["basket"] = {"spot": 100, "correlation": rows if matrix else 0.25}
    return config


def width() -> Iterator[Row]:
    for matrix, kind in ((False, "one correlation"), (True, "a full matrix")):
        samplers = [sampler_for(load(wide_basket(assets, matrix))) for assets in (50, 5)]
        wide, narrow = race(*(partial(sampler.sample, 0, 6, 0, 4096) for sampler in samplers))
        detail = f"{against(wide, narrow)} for 2¹⁸ steps"
        yield Row(f"A step of 50 assets over one of 5, with {kind}", wide / narrow, "≤ 30", detail)

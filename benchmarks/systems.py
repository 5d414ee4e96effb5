"""Systems of SDEs: against the built-in model, the couplings against each other, and the time to compile."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.common import ours
from benchmarks.processes import usage
from benchmarks.timing import Row, against, duration, race
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for

CALL = {"type": "european", "strike": 100, "maturity": 1}
KEYS = {"kappa": 2, "theta": 0.04, "xi": 0.25}
BUILT_IN = {"sde": {"model": "heston", "rate": 0.05, "v0": 0.04, "rho": -0.7, **KEYS}, "basket": {"spot": 100}}


def _system(equations: dict[str, str], start: dict[str, float], noises: list[str], **keys: Any) -> dict[str, Any]:
    return {"sde": {"model": "system", "rate": 0.05, "equations": equations, "start": start, "noises": noises, **keys}}


HESTON = _system(
    {"dS": "rate * S * dt + sqrt(v) * S * dW", "dv": "kappa * (theta - v) * dt + xi * sqrt(v) * dZ"},
    {"S": 100, "v": 0.04},
    ["dW", "dZ"],
    correlation=-0.7,
    parameters=KEYS,
    nonnegative=["v"],
)
SABR = _system({"dF": "a * F^0.7 * dW", "da": "0.5 * a * dZ"}, {"F": 100, "a": 1}, ["dW", "dZ"], correlation=-0.4)


def typed_heston() -> Iterator[Row]:
    typed, built_in = race(*(partial(ours(x | {"option": CALL}, 0.005), 0) for x in (HESTON, BUILT_IN)), rounds=2)
    measure = "Heston typed as a `system`, ε = 0.005: time over the built-in's"
    yield Row(measure, typed / built_in, "≤ 1.5", against(typed, built_in))


def rotation() -> Iterator[Row]:
    for name, market in (("Heston", BUILT_IN), ("Heston as a `system`", HESTON), ("SABR", SABR)):
        configs = [market | {"option": CALL, "mlmc": {"coupling": x}} for x in ("rotated", "plain")]
        rotated, plain = race(*(partial(sampler_for(load(x)).sample, 0, 6, 0, 2**15) for x in configs))
        detail = f"{against(rotated, plain)} for 2²¹ steps"
        yield Row(f"A rotated step over a plain one, {name}", rotated / plain, "≤ 1.5", detail)


def ring(size: int) -> dict[str, Any]:
    """Each state's volatility depends on the next state, so no two neighbours' noises commute."""
    equations = {f"dx{i}": f"0.2 * x{i} * (1 + 0.3 * tanh(x{(i + 1) % size} - 1)) * dW{i}" for i in range(size)}
    start, noises = {f"x{i}": 1.0 for i in range(size)}, [f"dW{i}" for i in range(size)]
    return _system(equations, start, noises, correlation=0.2, underlying=list(start)) | {"option": CALL | {"strike": 1}}


def compiling() -> Iterator[Row]:
    for size in (8, 32):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "ring.yaml").write_text(json.dumps(ring(size)))
            run = usage("price", Path(folder, "ring.yaml"), "--eps", 0.01, "--json", MLMC_CACHE_DIR=folder)
        measure, coupling = (
            f"{size} states with {size} noises, cold cache",
            json.loads(run.output)["method"]["coupling"],
        )
        if size == 8:
            yield Row(f"{measure}: seconds", run.seconds, "≤ 10", f"{run.megabytes:.0f} MB, {coupling}")
        else:
            yield Row(f"{measure}: MB", run.megabytes, "≤ 1000", f"{duration(run.seconds)}, {coupling}")

"""Profiles of real problems. Run as a program, it records them again, into results/profiles.jsonl."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import accumulate, product
from typing import Any

import numpy as np

from benchmarks.common import PAPER_PRICES, RESULTS, example
from benchmarks.driver.replay import MAX_LEVEL, Law, Profile
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.rates import variance_order
from mlmc_cli.driver.sampler import GRAIN, LevelHints

FILE = RESULTS / "profiles.jsonl"
LEVELS = 8  # that are recorded; finer ones are extrapolated
STEPS = 2**22  # on each
CASES = 12  # of each family
SCALES = 1e-3, 4e-3, 2e-2  # eps, in units of the payoff's spread


def _law(moments: Moments) -> list[float]:
    skewness = moments.m3 / moments.n / moments.variance**1.5 if moments.m2 else 0.0
    upward = 0.5 + 0.5 * np.clip(skewness / math.sqrt(moments.kurtosis or 1) / 0.7, -1, 1)
    power = 0.0
    if moments.replicates:
        gain = moments.variance / max(np.var(moments.replicates, ddof=1) * moments.n / GRAIN, 1e-300)
        power = np.clip(math.log(max(gain, 1)) / math.log(moments.n / GRAIN), 0.01, 1)
    # Sobol points that gain much leave little to the events, which the replay draws at random.
    kurtosis = moments.kurtosis if power < 0.3 else 3.0
    return [float(f"{x:.5g}") for x in (moments.mean, moments.variance, kurtosis, upward, 0.2, power)]


def _record(family: str, config: dict[str, Any], scale: float) -> dict[str, Any] | None:
    from mlmc_cli.config import load
    from mlmc_cli.experiments.sampling import sampler_for

    sampler = sampler_for(load(config))
    first = sampler.hints.coarsest_level
    if sampler.hints.unbiased or first + LEVELS > MAX_LEVEL or sampler.hints.min_finest_level > first + LEVELS - 2:
        return None
    levels = []
    for level in range(first, first + LEVELS):
        count = 1 << int(math.log2(min(max(STEPS / sampler.cost(level), 2048), 2**18)))
        correction, payoff = sampler.sample(0, level, 0, count)
        error = np.std(correction.replicates) / math.sqrt(GRAIN) if correction.replicates else correction.std_error
        levels.append({"correction": _law(correction), "error": float(f"{error:.2g}"), "payoff": _law(payoff)})
    return {
        "family": family,
        "scale": scale,
        "steps": sampler.cost(0),
        "hints": asdict(sampler.hints),
        "levels": levels,
    }


def _problems() -> Iterator[tuple[str, dict[str, Any], float]]:
    from tests import families

    for name, price in PAPER_PRICES.items():
        for setting in ("mlmc.scheme=milstein", "mlmc.scheme=euler", "mlmc.sampler=sobol"):
            yield "paper", example(name, setting), min(price, 15.0)
    for maturity, xi, rho, strike in product((2, 9), (0.6, 1.1), (-0.9, -0.5), (85, 110)):
        sde = {"model": "heston", "rate": 0, "v0": 0.04, "kappa": 0.5, "theta": 0.04, "xi": xi, "rho": rho}
        terms = {"type": "digital", "maturity": maturity, "strike": strike}
        yield "heston digital", {"sde": sde, "basket": {"spot": 100}, "option": terms}, 1.0
    chosen = families.one_asset, families.near_barrier, families.scalar_models, families.timed, families.systems
    for family in (*chosen, families.heston):
        for index in range(CASES * (2 if family in (families.heston, families.near_barrier) else 1)):
            case = family(families.Draws(family.__name__, index))
            settings = {"sampler": "sobol"} if index % 3 == 2 else {}
            yield family.__name__.replace("_", " "), case.config | {"mlmc": settings}, case.scale


def _extended(entry: dict[str, Any], hints: LevelHints) -> tuple[list[Law], list[Law], float]:
    """The laws up to MAX_LEVEL, and the limit. Means that were lost in noise, and finer ones, follow the weak order."""
    first = hints.coarsest_level
    rows = entry["levels"]
    corrections = [Law(*row["correction"]) for row in rows]
    alpha = min(hints.weak_order or 1.0, 2.0)
    beta = max(variance_order({i: law.variance for i, law in enumerate(corrections) if i}), 0.3)
    last = max((i for i, row in enumerate(rows) if abs(corrections[i].mean) > 3 * row["error"]), default=0)
    for i in range(max(last + 1, 2), len(rows)):
        corrections[i] = corrections[i]._replace(mean=corrections[i - 1].mean * 2**-alpha)
    while first + len(corrections) <= MAX_LEVEL:
        law = corrections[-1]
        kurtosis = law.kurtosis * (2**0.5 if law.kurtosis > 50 else 1)
        corrections.append(Law(law.mean * 2**-alpha, law.variance * 2**-beta, kurtosis, law.upward))
    means = list(accumulate(law.mean for law in corrections))
    payoffs = [Law(*rows[min(i, len(rows) - 1)]["payoff"])._replace(mean=mean) for i, mean in enumerate(means)]
    limit = means[-1] + corrections[-1].mean / (2**alpha - 1)
    return [corrections[0]] * first + corrections, [payoffs[0]] * first + payoffs, limit


def profiles() -> Iterator[Profile]:
    for line in FILE.read_text(encoding="utf-8").splitlines():
        entry = json.loads(line)
        hints = LevelHints(**entry["hints"])
        profile = Profile(entry["family"], *_extended(entry, hints), 0.0, hints, entry["steps"])
        for scale in SCALES:
            yield replace(profile, eps=scale * entry["scale"])


if __name__ == "__main__":
    entries = filter(None, (_record(*problem) for problem in _problems()))
    FILE.write_text("".join(json.dumps(entry, separators=(",", ":")) + "\n" for entry in entries), encoding="utf-8")

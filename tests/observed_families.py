"""Random SDEs whose means, distributions and passages are known in closed form, for `mlmc simulate`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

import mlmc_cli
from tests import jump_truths

TIMES = {"count": 6}


@dataclass
class Known:
    config: dict[str, Any]
    means: dict[str, Callable[[float], float]] = field(default_factory=dict)  # of the time
    cdfs: dict[str, Callable[[float, float], float]] = field(default_factory=dict)  # of the time and the value
    passages: dict[str, Callable[[float], float]] = field(default_factory=dict)  # of the time


def system(equations: dict[str, str], start: dict[str, float], observe: dict[str, Any], **keys: Any) -> dict[str, Any]:
    noises = [noise for noise in ("dW", "dZ", "dB") if any(noise in text for text in equations.values())]
    sde = {"model": "system", "equations": equations, "noises": noises, "start": start, **keys}
    return {"sde": sde, "observe": {"times": TIMES, **observe}}


def reaches(level: float, drift: float, sigma: float, t: float) -> float:
    """The chance that drift·t + sigma·W reaches a level above 0 by the time t."""
    spread = sigma * math.sqrt(t)
    mirrored = math.exp(2 * drift * level / sigma**2 + stats.norm.logcdf((-level - drift * t) / spread))
    return float(special.ndtr((drift * t - level) / spread) + mirrored)


def heavy_tail(rng: np.random.Generator) -> Known:
    """A lognormal price, with a passage that may start very near its level."""
    sigma = rng.uniform(0.3, 1.6)
    gap = math.exp(rng.uniform(math.log(0.01), 0))
    drift = 0.05 - sigma**2 / 2
    observe = {"until": 1, "times": TIMES, "passage": {"up": f"S >= {100 * math.exp(gap)}"}}
    return Known(
        {"sde": {"model": "gbm", "rate": 0.05, "sigma": sigma}, "basket": {"spot": 100}, "observe": observe},
        means={"S": lambda t: 100 * math.exp(0.05 * t)},
        cdfs={"S": lambda t, s: special.ndtr((math.log(max(s, 1e-300) / 100) - drift * t) / (sigma * math.sqrt(t)))},
        passages={"up": lambda t: reaches(gap, drift, sigma, t)},
    )


def two_humps(rng: np.random.Generator) -> Known:
    """Beneš's equation, whose law is a mixture of two normals that drift apart."""
    start = rng.uniform(0, 0.5)
    right = special.expit(2 * start)

    def cdf(t: float, x: float) -> float:
        below = special.ndtr((x - start + np.array([-t, t])) / math.sqrt(t))
        return float(right * below[0] + (1 - right) * below[1])

    config = system({"dx": "tanh(x) * dt + dW"}, {"x": start}, {"until": rng.uniform(2, 12)})
    return Known(config, {"x": lambda t: start + t * math.tanh(start)}, {"x": cdf})


def atoms(rng: np.random.Generator) -> Known:
    """Feller's population, which can die out."""
    start = rng.uniform(0.2, 1)

    def cdf(t: float, x: float) -> float:
        if x <= 0:
            return math.exp(-2 * start / t) if x == 0 else 0.0
        return float(stats.ncx2.sf(4 * start / t, 2, 4 * x / t))

    observe = {"until": 1, "passage": {"extinct": "x <= 0"}}
    config = system({"dx": "sqrt(x) * dW"}, {"x": start}, observe, absorbed=["x"])
    return Known(config, {"x": lambda t: start}, {"x": cdf}, {"extinct": lambda t: cdf(t, 0.0)})


def competing(rng: np.random.Generator) -> Known:
    """Brownian motion between two levels, seen through its exponential, by the method of images."""
    start = math.exp(rng.uniform(math.log(0.01), math.log(0.5)))

    def leaves(distance: float, t: float) -> float:
        images = distance + 2 * np.arange(-20, 21)
        return float(np.sum(np.sign(images) * special.erfc(np.abs(images) / math.sqrt(2 * t))))

    observe = {"until": rng.uniform(0.2, 3), "passage": {"low": "u <= 1", "high": f"u >= {math.e}"}}
    config = system({"du": "u * dW"}, {"u": math.exp(start)}, observe, calculus="stratonovich")
    passages = {"low": lambda t: leaves(start, t), "high": lambda t: leaves(1 - start, t)}
    return Known(config, {"u": lambda t: math.exp(start + t / 2)}, passages=passages)


def rare_passage(rng: np.random.Generator) -> Known:
    """A moving level for a sum of two correlated motions, of which one is seen through its exponential."""
    rho = rng.uniform(-0.6, 0.9)
    sigma = math.sqrt(1.25 + rho)
    level = sigma * rng.uniform(2.5, 4.5)
    observe = {"until": 1, "quantities": ["x"], "passage": {"far": f"x + log(u) + 0.3 * t >= {level}"}}
    equations = {"dx": "dW", "du": "0.125 * u * dt + 0.5 * u * dZ"}
    config = system(equations, {"x": 0, "u": 1}, observe, correlation=rho)
    return Known(config, passages={"far": lambda t: reaches(level, 0.3, sigma, t)})


def sphere(rng: np.random.Generator) -> Known:
    """Brownian motion in space leaves a ball from its centre."""
    n = np.arange(1, 200)
    radius = "x^2 + y^2 + z^2"
    observe = {"until": rng.uniform(0.3, 2), "quantities": {"r2": radius}, "passage": {"out": f"{radius} >= 1"}}
    return Known(
        system({"dx": "dW", "dy": "dZ", "dz": "dB"}, {"x": 0, "y": 0, "z": 0}, observe),
        means={"r2": lambda t: 3 * t},
        cdfs={"r2": lambda t, x: stats.chi2.cdf(x / t, 3)},
        passages={"out": lambda t: 1 + 2 * np.sum((-1.0) ** n * np.exp(-((n * math.pi) ** 2) * t / 2))},
    )


def no_noise_of_its_own(rng: np.random.Generator) -> Known:
    """∫W² dt has the law of Cameron and Martin. It only grows, so it has passed a level when it is above it.

    Beside it a state decays with no noise at all.
    """
    level = rng.uniform(0.1, 1)
    n = np.arange(60)

    def cdf(t: float, a: float) -> float:
        if a <= 0:
            return 0.0
        return float(math.sqrt(2) * np.sum(special.binom(-0.5, n) * special.erfc((4 * n + 1) * t / math.sqrt(8 * a))))

    observe = {"until": 1, "quantities": ["a", "c"], "passage": {"spent": f"a >= {level}"}}
    return Known(
        system({"dw": "dW", "da": "w^2 * dt", "dc": "-c * dt"}, {"w": 0, "a": 0, "c": 1}, observe),
        means={"a": lambda t: t * t / 2, "c": lambda t: math.exp(-t)},
        cdfs={"a": cdf},
        passages={"spent": lambda t: 1 - cdf(t, level)},
    )


def shocks(rng: np.random.Generator) -> Known:
    """A count of shocks has only atoms, and only a jump can complete its passage."""
    intensity = rng.uniform(0.5, 4)
    observe = {"until": 1, "passage": {"third": "n >= 3"}}
    equations = {"dn": "dN", "dx": "-x * dt + dW + dN"}
    return Known(
        system(equations, {"n": 0, "x": 0}, observe, jumps={"dN": {"intensity": intensity}}),
        means={"n": lambda t: intensity * t, "x": lambda t: intensity * (1 - math.exp(-t))},
        cdfs={"n": lambda t, n: stats.poisson.cdf(n, intensity * t)},
        passages={"third": lambda t: stats.poisson.sf(2, intensity * t)},
    )


def _share(observe: dict[str, Any], **keys: Any) -> dict[str, Any]:
    """From 100, at the rate 5%, for a year."""
    observed = {"until": 1, "times": TIMES, "quantities": {"S": "S"}, **observe}
    return {"sde": {"model": "gbm", "rate": 0.05, **keys}, "basket": {"spot": 100}, "observe": observed}


def jumping_share(rng: np.random.Generator) -> Known:
    """Merton's price is lognormal, given its number of jumps."""
    sigma = rng.uniform(0.05, 0.3)
    intensity, mean, sd = rng.uniform(0.2, 3), rng.uniform(-0.4, 0.1), rng.uniform(0, 0.2)
    drift = 0.05 - sigma**2 / 2 - intensity * math.expm1(mean + sd**2 / 2)
    n = np.arange(30)

    def cdf(t: float, x: float) -> float:
        z = (math.log(max(x, 1e-300) / 100) - drift * t - n * mean) / np.sqrt(sigma**2 * t + n * sd**2)
        return float(stats.poisson.pmf(n, intensity * t) @ special.ndtr(z))

    config = _share({}, sigma=sigma, jumps={"intensity": intensity, "mean": mean, "sd": sd})
    return Known(config, means={"S": lambda t: 100 * math.exp(0.05 * t)}, cdfs={"S": cdf})


def passage_by_a_jump(rng: np.random.Generator) -> Known:
    """Kou's price reaches a level, often by leaping over it."""
    sigma, level = rng.uniform(0.1, 0.25), rng.uniform(108, 130)
    jumps = {"intensity": rng.uniform(0.5, 4), "law": "double-exponential", "p_up": 0.5, "eta_up": 8, "eta_down": 6}
    return Known(
        _share({"quantiles": [], "passage": {"high": f"S >= {level}"}}, sigma=sigma, jumps=jumps),
        means={"S": lambda t: 100 * math.exp(0.05 * t)},
        passages={"high": lambda t: jump_truths.one_touch(100, 0.05, sigma, level, t, jumps)},
    )


def paying_share(rng: np.random.Generator) -> Known:
    """A dividend on an observed time, which leaves some paths with nothing."""
    sigma, amount = rng.uniform(0.15, 0.4), rng.uniform(5, 100)
    z = np.linspace(-8, 8, 4001)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    drift = 0.05 - sigma**2 / 2
    left = np.maximum(100 * np.exp(drift * 0.5 + sigma * math.sqrt(0.5) * z) - amount, 1e-300)

    def mean(t: float) -> float:
        return 100 * math.exp(0.05 * t) if t < 0.5 else float(weights @ left) * math.exp(0.05 * (t - 0.5))

    def cdf(t: float, x: float) -> float:
        if x < 0:
            return 0.0
        if t <= 0.5:
            before = x + amount if t == 0.5 else max(x, 1e-300)
            return float(special.ndtr((math.log(before / 100) - drift * t) / (sigma * math.sqrt(t))))
        growth = math.log(max(x, 1e-200)) - np.log(left)
        return float(weights @ special.ndtr((growth - drift * (t - 0.5)) / (sigma * math.sqrt(t - 0.5))))

    config = _share({"times": [0.25, 0.5, 1]}, sigma=sigma, cash_dividends={0.5: amount})
    return Known(config, means={"S": mean}, cdfs={"S": cdf})


OBSERVED_FAMILIES = (
    *(heavy_tail, two_humps, atoms, competing, rare_passage, sphere, no_noise_of_its_own),
    *(shocks, jumping_share, passage_by_a_jump, paying_share),
)


def _quantile(cdf: Callable[[float, float], float], t: float, probability: float) -> float:
    return float(optimize.bisect(lambda x: cdf(t, x) - probability, -1e3, 1e4, xtol=1e-10))


def scores(known: Known, seeds: range, eps: float, *, fast: bool = False) -> dict[str, list[float]]:
    """For each table, the real errors over the stated ones. A run that does not converge is listed as `declined`."""
    until = known.config["observe"]["until"]
    found: dict[str, list[float]] = {}
    quantiles: dict[tuple[str, float, float], float] = {}

    def note(table: str, value: float, exact: float, error: float) -> None:
        found.setdefault(table, []).append((value - exact) / math.hypot(error, 1e-8))

    def waiting(t: float) -> float:
        return 1 - sum(chance(t) for chance in known.passages.values())

    mean_time = integrate.quad(waiting, 0, until, points=[1e-4, 1e-2])[0]
    for seed in seeds:
        result = mlmc_cli.simulate(known.config, eps=eps, seed=seed, fast=fast, threads=1, paths=0)
        if not result.converged:
            found.setdefault("declined", []).append(seed)
            continue
        for row in result.rows("means"):
            if row["quantity"] in known.means:
                note("means", row["mean"], known.means[row["quantity"]](row["time"]), row["rmse"])
        for row in result.rows("quantiles"):
            place = name, t, probability = row["quantity"], row["time"], row["probability"]
            if name in known.cdfs:
                if place not in quantiles:
                    quantiles[place] = _quantile(known.cdfs[name], t, probability)
                note("quantiles", row["value"], quantiles[place], row["rmse"])
        for row in result.rows("distribution")[::8]:
            if row["quantity"] in known.cdfs:
                note("distribution", row["probability"], known.cdfs[row["quantity"]](until, row["value"]), row["rmse"])
        for row in result.rows("passage"):
            note("passage", row["probability"], known.passages[row["name"]](row["time"]), row["rmse"])
        for row in result.rows("passage_time"):
            note("passage_time", row["mean"], mean_time, row["rmse"])
    return found

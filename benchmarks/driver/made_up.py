"""Profiles at the edges of what the driver claims to handle. Each family is a function of a random generator."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from benchmarks.driver.replay import MAX_LEVEL, Law, Profile
from mlmc_cli.driver.sampler import FarPayoffs, LevelHints

EACH = 70  # profiles of each family
LEVELS = range(MAX_LEVEL + 1)
UNIT = Law(0.0, 1.0)

Generator = np.random.Generator
ByLevel = Callable[[int], float]


def _size(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _profile(eps: float, bias: ByLevel, variance: ByLevel, kurtosis: ByLevel, payoff: Law = UNIT, **hints) -> Profile:
    """E[P_l] is the payoff's mean plus `bias(l)`."""
    payoffs = [payoff._replace(mean=payoff.mean + bias(level)) for level in LEVELS]
    corrections = [
        Law(bias(level) - bias(level - 1), variance(level), kurtosis(level), payoff.upward, payoff.bulk)
        for level in LEVELS[1:]
    ]
    return Profile("", [payoffs[0], *corrections], payoffs, payoff.mean, eps, LevelHints(**hints))


def _geometric(start: float, order: float) -> ByLevel:
    return lambda level: start * 2 ** (-order * level)


def regular(rng: Generator) -> Profile:
    """Any orders, declared or not, and a kurtosis that may grow with the level as a digital's does."""
    alpha, beta = [(1, 2), (1, 1.5), (1, 1), (1, 0.5), (0.5, 1), (0.5, 0.5), (2, 2), (1 / 3, 1)][rng.integers(8)]
    kurtosis = _geometric(_size(rng, 3, 30), -0.5 if beta % 1 else 0)
    hints = {"weak_order": alpha, "variance_order": min(beta, 1.5)} if rng.random() < 0.5 else {}
    bias = _geometric(_size(rng, 0.01, 0.5), alpha)
    return _profile(_size(rng, 0.003, 0.05), bias, _geometric(_size(rng, 0.003, 0.3), beta), kurtosis, **hints)


def change_of_sign(rng: Generator) -> Profile:
    """Terms of orders 1 and 2 that cancel near the level where a run would stop."""
    eps = _size(rng, 0.002, 0.03)
    turn = rng.uniform(1.5, 6)
    size = eps * _size(rng, 1, 8) * 2**turn
    hints = {"weak_order": 1.0, "variance_order": 1.5} if rng.random() < 0.5 else {}
    variance = _geometric(_size(rng, 0.01, 0.3), rng.uniform(1.3, 2))
    return _profile(eps, lambda level: size * (2.0**-level - 2**turn / 3 * 4.0**-level), variance, lambda _: 9, **hints)


def rising_corrections(rng: Generator) -> Profile:
    """The corrections and their variances rise to a hump, and only then fall at the declared order."""
    eps = _size(rng, 0.003, 0.05)
    hump = rng.uniform(1.5, 6)
    alpha = float(rng.choice([1, 2]))
    size = eps * _size(rng, 1, 10)
    variance = max(_size(rng, 0.01, 0.3), size * size)

    def fall(level: int, order: float) -> float:
        return 1 / (1 + 2 ** (order * (level - hump)))

    return _profile(
        eps,
        lambda level: size * fall(level, alpha),
        lambda level: variance * fall(level, 1.5),
        lambda _: 12,
        weak_order=alpha,
        variance_order=1.5,
    )


def late_rise(rng: Generator) -> Profile:
    """The corrections pause for some levels and then grow, while their variances fall more or less as they should."""
    eps = _size(rng, 0.002, 0.01)
    size = eps * _size(rng, 2, 6)
    hump = rng.uniform(4.5, 6.5)
    variance = _geometric(_size(rng, 0.002, 0.03), rng.uniform(0.7, 1.6))

    def bias(level: int) -> float:
        return size / (1 + 2 ** ((level - hump) * (1 if level > hump else 2)))

    hints = {"weak_order": 1.0, "variance_order": 1.5} if rng.random() < 0.5 else {}
    return _profile(eps, bias, variance, lambda _: 20, **hints)


def rare_late_rise(rng: Generator) -> Profile:
    """As beside a barrier: the corrections pass through zero and rise again, and few samples carry them."""
    eps = _size(rng, 0.002, 0.005)
    turn = rng.uniform(5, 7.5)
    size = eps * _size(rng, 2, 4)
    variance = _size(rng, 0.1, 0.3)

    def bias(level: int) -> float:
        return size * (2 ** (turn - level - 1) * 0.7 ** max(level - turn, 0) - 1.5 / (1 + 2 ** (level - turn - 2)))

    return _profile(
        eps,
        bias,
        lambda level: variance * 2 ** (-level / 2) / (1 + 2 ** (level - turn - 1)),
        _geometric(_size(rng, 100, 400), -0.4),
        UNIT._replace(upward=1.0, bulk=0.05),
        weak_order=1.0,
        variance_order=1.5,
    )


def nested_probability(rng: Generator) -> Profile:
    """P(mean > 1), where a standard normal is seen through 2^l inner samples with much noise."""
    noise = _size(rng, 2, 500)
    share = float(rng.choice([0.5, 1.0]))  # of the variance that is left by an antithetic coarse value

    def chance(level: int) -> float:
        return NormalDist().cdf(-1 / math.sqrt(1 + noise**2 / 2**level))

    def flips(level: int) -> float:
        """The chance that the fine and the coarse mean lie on two sides."""
        inner = noise**2 / 2**level
        return math.atan(math.sqrt(inner / (1 + inner))) / math.pi * math.exp(-0.5 / (1 + inner))

    limit = NormalDist().cdf(-1)
    profile = _profile(
        _size(rng, 0.01, 0.1), lambda x: chance(x) - limit, lambda x: share * flips(x), lambda x: 1 / flips(x)
    )
    payoffs = [Law(chance(level), chance(level) * (1 - chance(level))) for level in LEVELS]
    return replace(profile, corrections=[payoffs[0], *profile.corrections[1:]], payoffs=payoffs, limit=limit)


def rare_payoff(rng: Generator) -> Profile:
    """Nothing but a rare event pays."""
    chance = _size(rng, 3e-5, 1e-2)
    payoff = Law(0.0, 1.0, 2.2 / chance, upward=1.0, bulk=0.0)
    mean = math.sqrt(chance)
    bias = _geometric(-mean * rng.uniform(0, 0.5), 1)
    variance = _geometric(_size(rng, 0.02, 0.4), rng.uniform(1, 2))
    return _profile(mean * _size(rng, 0.03, 0.3), bias, variance, lambda _: payoff.kurtosis, payoff, weak_order=1.0)


def rare_part(rng: Generator) -> Profile:
    """A large constant, some ordinary noise, and a rare loss whose size the problem tells."""
    chance = _size(rng, 3e-5, 3e-3)
    bulk = _size(rng, 0.01, 0.2)
    payoff = Law(1000.0, 1.0, 2.2 * (1 - bulk) ** 2 / chance, upward=0.0, bulk=bulk)
    eps = math.sqrt(chance) * _size(rng, 0.15, 0.7)
    profile = _profile(eps, lambda _: 0, lambda _: 0, lambda _: 3, payoff, unbiased=True)
    told = chance * _size(rng, 0.3, 1)
    return replace(profile, far_payoffs=[FarPayoffs(told, 1000 - 1 / math.sqrt(chance), 1002)])


def rare_corrections(rng: Generator) -> Profile:
    """The fine and the coarse payoff seldom differ, and then by much, as Euler's do for a digital."""
    variance = _geometric(_size(rng, 0.01, 0.3), 0.5)
    bias = _geometric(_size(rng, 0.02, 0.3), 1)
    profile = _profile(_size(rng, 0.002, 0.03), bias, variance, lambda x: 9 / variance(x), weak_order=1.0)
    corrections = [law._replace(bulk=0.0) for law in profile.corrections]
    return replace(profile, corrections=corrections, hints=LevelHints(weak_order=1.0, variance_order=0.4))


def heavy_tail(rng: Generator) -> Profile:
    """Skewed on every level."""
    payoff = Law(0.0, 1.0, _size(rng, 30, 3000), upward=1.0, bulk=rng.uniform(0.1, 0.5))
    variance = _geometric(_size(rng, 0.1, 1), rng.uniform(1.2, 2))
    kurtosis = payoff.kurtosis * _size(rng, 1, 5)
    bias = _geometric(-_size(rng, 0.02, 0.3), 1)
    return _profile(_size(rng, 0.003, 0.05), bias, variance, lambda _: kurtosis, payoff, weak_order=1.0)


def unstable_start(rng: Generator) -> Profile:
    """The first levels overshoot, more or less wildly."""
    stable = int(rng.integers(1, 8))
    blow_up = _size(rng, 10, 1e6)
    collapse = _size(rng, 1, 100)
    profile = regular(rng)
    payoffs = list(profile.payoffs)
    corrections = list(profile.corrections)
    for level in range(stable):
        payoffs[level] = payoffs[level]._replace(variance=blow_up * collapse ** (stable - 1 - level), kurtosis=10)
        corrections[level + 1] = corrections[level + 1]._replace(variance=payoffs[level].variance, kurtosis=10)
    return replace(profile, corrections=[payoffs[0], *corrections[1:]], payoffs=payoffs)


def on_sobol_points(rng: Generator) -> Profile:
    """One of the others, with Sobol points on its first levels."""
    profile = [regular, regular, change_of_sign, rising_corrections, heavy_tail][rng.integers(5)](rng)
    power = rng.uniform(0.3, 0.9)

    def quasi(laws: list[Law]) -> list[Law]:
        return [law._replace(sobol_power=power * 0.7**level) if level < 6 else law for level, law in enumerate(laws)]

    hints = replace(profile.hints, continuous=rng.random() < 0.5)
    corrections = quasi(profile.corrections)
    return replace(profile, corrections=corrections, payoffs=quasi(profile.payoffs), eps=profile.eps / 4, hints=hints)


FAMILIES = (
    regular,
    change_of_sign,
    rising_corrections,
    late_rise,
    rare_late_rise,
    nested_probability,
    rare_payoff,
    rare_part,
    rare_corrections,
    heavy_tail,
    unstable_start,
    on_sobol_points,
)


def profiles() -> Iterator[Profile]:
    for number, family in enumerate(FAMILIES):
        for index in range(EACH):
            yield replace(family(np.random.default_rng([number, index])), family=family.__name__.replace("_", " "))

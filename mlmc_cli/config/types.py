"""A validated, frozen config."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from mlmc_cli.problem.problem import Problem
from mlmc_cli.reading.calendar.times import calendar_of
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.real_days import Calendar


@dataclass(frozen=True)
class MlmcConfig:
    eps: tuple[float, ...] = ()  # ascending; empty where the payoff's spread is to set it
    scheme: str = "milstein"
    sampler: str = "random"
    coupling: str = "auto"
    seed: int = 0
    min_level: int = 0  # no level below this one is ever sampled
    max_level: int = 20
    max_cost: float = 1e13


@dataclass(frozen=True)
class ConvergenceConfig:
    levels: int = 8
    samples: int = 200_000


@dataclass(frozen=True)
class Config:
    name: str  # the file's stem, or "config" for a mapping
    terms: Mapping[str, Mapping[str, Any]]  # the sections sde, basket and option as plain data
    problem: Problem = field(compare=False)  # and as mathematics
    mlmc: MlmcConfig
    convergence: ConvergenceConfig
    document: Node = field(compare=False)  # as it was written
    stated: frozenset[tuple[str, str]] = field(compare=False)  # the section and name of each key that was given
    warnings: tuple[str, ...] = ()


def to_mapping(config: Config) -> dict[str, Any]:
    """The config as JSON-able data with its defaults filled in. Loading it gives the same problem."""
    mlmc = asdict(config.mlmc) | {"eps": list(config.mlmc.eps) or None}
    terms = {name: dict(section) for name, section in config.terms.items()}
    return terms | {"mlmc": mlmc, "convergence": asdict(config.convergence)}


def calendar_in(config: Config) -> Calendar:
    """By which its times are days."""
    return calendar_of(config.terms["option"])


def descriptions(config: Config, checkpoint_format: int) -> list[dict[str, Any]]:
    """The forms in which a checkpoint may have identified this config.

    One has only what the user gave, so it outlasts new keys and new defaults. Format 1 had every key of its time, and
    Milstein's scheme wherever `auto` is now the default.
    """
    whole = to_mapping(config)
    if checkpoint_format > 1:
        given = {
            name: {key: x for key, x in keys.items() if (name, key) in config.stated} for name, keys in whole.items()
        }
        return [whole, given]
    if whole["mlmc"].pop("coupling") != MlmcConfig.coupling:
        return []
    whole["mlmc"]["scheme"] = config.mlmc.scheme if ("mlmc", "scheme") in config.stated else "milstein"
    return [whole]

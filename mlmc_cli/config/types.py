"""A validated, frozen description of a problem. Every per-asset value has one entry for each asset."""

from collections.abc import Mapping
from dataclasses import dataclass

from mlmc_cli.formula.tree import Formula

PerAsset = tuple[float, ...]


@dataclass(frozen=True)
class SdeConfig:
    model: str
    rate: float
    parameters: Mapping[str, PerAsset]  # a built-in model's keys with their defaults, or a custom model's own
    drift: tuple[Formula, ...] = ()  # one for each asset, under `custom`
    diffusion: tuple[Formula, ...] = ()


@dataclass(frozen=True)
class BasketConfig:
    spot: PerAsset
    weights: PerAsset
    correlation: float | tuple[PerAsset, ...]  # one number for all pairs, or a symmetric matrix


@dataclass(frozen=True)
class OptionConfig:
    type: str
    maturity: float
    right: str = "call"
    strike: float | None = None  # None where it floats, or where `payoff` stands in its place
    dates: tuple[float, ...] | None = None  # in order, within [0, maturity]; None for a continuous average
    knock: str = ""
    barrier: float = 0.0
    rebate: float = 0.0
    cash: float = 1.0
    payoff: Formula | None = None


@dataclass(frozen=True)
class MlmcConfig:
    eps: tuple[float, ...] = ()  # ascending; empty where the payoff's spread is to set it
    scheme: str = "milstein"
    sampler: str = "random"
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
    sde: SdeConfig
    basket: BasketConfig
    option: OptionConfig
    mlmc: MlmcConfig
    convergence: ConvergenceConfig
    warnings: tuple[str, ...] = ()

"""What a config tells the driver before any path is drawn."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mlmc_cli.config.types import Config
from mlmc_cli.formula.tree import Term
from mlmc_cli.lanes import per_asset
from mlmc_cli.paths.assumptions import hazards, irregularities
from mlmc_cli.paths.levels import resolving_level, stable_level, times_to_inspect
from mlmc_cli.paths.options import out_of_reach
from mlmc_cli.paths.problem import Problem
from mlmc_cli.payoffs.barrier import starts_clear


class Findings(NamedTuple):
    warnings: list[str]
    weak_order: float | None  # None where the theory does not give it
    stable_level: int
    resolving_level: int
    deterministic: bool  # all paths pay the same


def examine(problem: Problem) -> Findings:
    """The problem has no Greeks."""
    config, t = problem.config, times_to_inspect(problem.config)
    with np.errstate(all="ignore"):
        irregular, stable, resolving = irregularities(problem, t), stable_level(problem, t), resolving_level(problem, t)
        warnings = irregular + hazards(problem)
    if stable > config.mlmc.max_level:
        warnings.append(f"The steps are unstable below level {stable}, and mlmc.max_level is {config.mlmc.max_level}.")
    regular = not irregular and config.sde.model != "custom"
    return Findings(warnings, 1.0 if regular else None, stable, resolving, _deterministic(problem))


def _vanishes(term: Term, zeros: Collection[str]) -> bool:
    if term.kind in ("number", "name"):
        return term.name in zeros if term.name else term.number == 0
    factors = term.args if term.kind in ("*", "neg") else term.args[:1] if term.kind == "/" else ()
    return any(_vanishes(factor, zeros) for factor in factors)


def _noiseless(config: Config) -> bool:
    sde = config.sde
    zeros = {name for name, values in sde.parameters.items() if not any(values)}
    if sde.model == "custom":
        return all(_vanishes(formula.root, zeros) for formula in sde.diffusion)
    return "sigma" in zeros or {"v0", "theta"} <= zeros


def _deterministic(problem: Problem) -> bool:
    config, option = problem.config, problem.config.option
    if _noiseless(config) or (option.knock.endswith("in") and out_of_reach(option, problem.floor)):
        return True
    basket = problem.dynamics.basket.value(per_asset(config.basket.spot))
    return option.knock.endswith("out") and not starts_clear(basket, option.barrier, option.knock.startswith("down"))

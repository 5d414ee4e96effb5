"""What the rule may look at on a stop, and the controls of the span that follows. Both come from the problem alone."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.exercise.shocks import JumpControls, Shocked
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, greatest, maximum, numbers, per_asset, row, sqrt, total, where_positive
from mlmc_cli.options.written import EXTREMES, is_asset_name
from mlmc_cli.paths.estimator import TINY
from mlmc_cli.paths.grid import Grid
from mlmc_cli.problem.problem import Simulation

_MOST_NAMED = 8  # assets that each are a regressor
_MOST_RANKED = 6
_MOST_CROSSED = 4  # shocks whose products with each other are controls
_TIE = 1e-9  # is added to each next asset's share, so that no two have the same rank
_TAKEN = -1e300


class Controls(NamedTuple):
    """Quantities of a span whose mean is 0, whatever has happened before it."""

    diffusive: list[Lanes]
    of_jumps: list[Lanes]


class Regressors:
    """Chooses them for a problem.

    Where the contract looks at the best or the worst of alike assets, it matters only how high the first few
    stand, and not which they are. So those are *ranked*, each with its shocks. Otherwise each asset stands for itself.
    """

    def __init__(self, simulation: Simulation) -> None:
        problem = simulation.problem
        basket = problem.basket
        formulas = problem.option.formulas.values()
        names = {name for formula in formulas for name in formula.names}
        self._dynamics = dynamics = simulation.dynamics
        self._assets = assets = basket.assets
        self._extremes = [name for name in EXTREMES if name in names and assets > 1]
        self._with_basket = assets == 1 or "S" in names or not formulas

        order = _order_of_ranks(formulas) if dynamics.per_asset and assets > 1 else 0
        alike = _are_alike(simulation)
        self._ranks = min(assets, _MOST_RANKED) if order else 0
        self._named: list[int] = []
        if dynamics.per_asset and assets > 1 and not (order and alike):
            in_formulas = sorted(int(name[1:]) - 1 for name in names - set(basket.states) if is_asset_name(name))
            self._named = list(range(assets)) if assets <= _MOST_NAMED else in_formulas[:_MOST_NAMED]
        if self._named:
            self._ranks = min(self._ranks, 2, assets - 1)
        unit = basket.initial if self._extremes else np.float64(np.abs(numbers(basket.spot)).max() or 1.0)
        self._to_share = order / unit
        self._ties = per_asset(_TIE * np.arange(assets))
        self._correlation = basket.correlation.matrix if self._named else np.eye(1)
        self._jumps = [JumpControls(process) for process in (dynamics.jumps.processes if dynamics.jumps else ())]

    @property
    def states(self) -> dict[str, int]:
        """The names of those regressors that make up the model's state, each with its place. Empty if none do."""
        dynamics = self._dynamics
        start = dynamics.start()
        first = int(self._with_basket)
        names = list(dynamics.named_states(start)) or [f"S{j + 1}" for j in self._named]
        if names:
            return {name: place for place, name in enumerate(names, first)}
        if self._assets == self._ranks == 2:
            return {"first of the assets by rank": first, "second": first + 1}
        if self._assets > 1:
            return {}
        return {"S": 0, "volatility": 1} if dynamics.factors(start) else {"S": 0}

    def ranking(self, state: Any) -> list[Lanes]:
        """For each rank, from the first: 1 for the asset that has it, and 0 for the others."""
        left = self._dynamics.assets(state) * self._to_share + self._ties
        masks = []
        for _ in range(self._ranks):
            masks.append(where_positive(greatest(left) - left, 0.0, 1.0))
            left = where_positive(masks[-1], _TAKEN, left)
        return masks

    def of_state(self, state: Any, ranking: list[Lanes]) -> list[Lanes]:
        """The regressors that come from the model. The contract adds its variables and its exercise value."""
        dynamics = self._dynamics
        assets = dynamics.assets(state)
        found = [dynamics.basket.value(assets)] if self._with_basket else []
        found += dynamics.factors(state)
        found += [row(assets, j, self._assets) for j in self._named]
        found += [total(mask * assets * abs(self._to_share)) for mask in ranking]
        if not ranking or len(self._extremes) > 1:
            found += [EXTREMES[name](assets / dynamics.basket.initial) for name in self._extremes]
        return found

    def controls(self, grid: Grid, span: Lanes, start: Any, ranking: list[Lanes], end: Shocked) -> Controls:
        """The span's shocks z, scaled to the variance 1, and z² − 1 and z₁z₂ − ρ; and functions of its jumps.

        `start` is the model's state before the span, and `ranking` is that state's.
        """
        dynamics = self._dynamics
        times = grid.timeline.times
        length = grid.at(times[1:] - times[:-1], span)
        shocks = [shock * (1.0 / sqrt(length)) for shock in end.shocks]
        of_jumps: list[Lanes] = []
        for i, (process, size) in enumerate(zip(self._jumps, end.jumps, strict=True)):
            assert dynamics.jumps
            of_jumps += process.of(dynamics.jumps.count(i, grid, span), size, length)

        if self._assets == 1 or not dynamics.per_asset:
            z = [*shocks, *dynamics.end_shocks(grid, span)]
            products = [a * b for a, b in combinations(z[:_MOST_CROSSED], 2)]
        else:
            (of_assets,) = shocks
            z = self._singled_out(of_assets, ranking)
            pairs = combinations(range(min(len(z), _MOST_CROSSED)), 2)
            products = [z[a] * z[b] - self._correlation_of(a, b, ranking) for a, b in pairs]
            if of_jumps:
                of_jumps = [*self._singled_out(of_jumps[0], ranking), total(of_jumps[0]) * self._assets**-0.5]
            if self._named:
                z += [total(mask * of_assets) for mask in ranking]
            if not ranking or self._assets > _MOST_RANKED:
                z.append(self._shock_of_basket(grid, span, start, of_assets))
        return Controls([*z, *[x * x - 1.0 for x in z], *products], of_jumps)

    def _singled_out(self, x: Lanes, ranking: list[Lanes]) -> list[Lanes]:
        """The values for the assets that are regressors."""
        if self._named:
            return [row(x, j, self._assets) for j in self._named]
        return [total(mask * x) for mask in ranking]

    def _correlation_of(self, a: int, b: int, ranking: list[Lanes]) -> Lanes:
        """Of two of the assets that are `_singled_out`."""
        correlation = self._dynamics.basket.correlation
        if correlation.independent:
            return 0
        if self._named:
            rho: Lanes = self._correlation[self._named[a], self._named[b]]
            return rho
        return 0.5 * correlation.variance(ranking[a] + ranking[b]) - 1.0

    def _shock_of_basket(self, grid: Grid, span: Lanes, start: Any, z: Lanes) -> Lanes:
        """The mix of the assets' shocks that moves the basket. Where nothing does, the first asset's stands in."""
        step = grid.first_step(span)
        no_noise = (0.0,) * len(self._dynamics.increments(step))
        volatility = self._dynamics.move(start, step, no_noise).volatility()
        variance = volatility.variance
        weights = self._dynamics.basket.weights
        own_variances = total(volatility.each().variance * weights * weights)
        shock = volatility.shift((z,)) / sqrt(maximum(variance, TINY))
        return where_positive(variance - 1e-9 * own_variances - TINY, shock, row(z, 0, self._assets))


def _order_of_ranks(formulas: Iterable[Formula]) -> int:
    """1 if the contract looks at the highest of its assets, −1 if only at the lowest, and otherwise 0."""
    seen = set()
    for formula in formulas:
        for term in formula.root.walk():
            of_assets = [arg for arg in term.args if any(is_asset_name(part.name) for part in arg.walk())]
            seen.add(term.kind if len(of_assets) > 1 else term.name)
    if seen & {"best", "max"}:
        return 1
    return -1 if seen & {"worst", "min"} else 0


def _are_alike(simulation: Simulation) -> bool:
    """Whether the assets have about the same volatility. It only sways how good the rule gets."""
    basket = simulation.problem.basket
    with np.errstate(all="ignore"):
        raised, _ = simulation.problem.model.likely_values(basket, simulation.timeline.maturity, lambda: np.ones(1))
        moves = raised / numbers(basket.spot) - 1
        return bool(np.ptp(moves) <= 0.02 * np.abs(moves).max())

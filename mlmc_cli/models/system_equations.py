"""The formulas of a typed system, as the coefficients and the jumps that its paths follow."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mlmc_cli.formula.evaluate import counted_on, evaluate, value_of
from mlmc_cli.formula.linear import coefficients
from mlmc_cli.formula.tree import Term
from mlmc_cli.lanes import Array, Lanes, Mask, is_whole, numbers, where_positive
from mlmc_cli.models.calculus import STRATONOVICH, drift_corrections
from mlmc_cli.paths.correlation import correlation_of
from mlmc_cli.paths.equations import Equations
from mlmc_cli.paths.jumps import Jump
from mlmc_cli.paths.system import State, System

if TYPE_CHECKING:
    from mlmc_cli.models.system import SystemModel

_TYPICAL_RANKS = np.array([-1.5, -0.5, 0.0, 0.5, 1.5])  # normals, for the sizes of jumps


class FormulaEquations(Equations):
    """The user's formulas, each split into its coefficients of dt and of the noises."""

    def __init__(self, model: "SystemModel") -> None:
        self._model = model
        self.names = tuple(name[1:] for name in model.equations)
        noises = model.noises or ()
        self.start = tuple(np.float64(model.start[name]) for name in self.names)
        self.correlation = correlation_of(model.correlation, len(noises)).matrix if noises else np.zeros((0, 0))
        self.nonnegative = frozenset(map(self.names.index, model.nonnegative or ()))
        self.absorbed = frozenset(map(self.names.index, model.absorbed or ()))
        # For each equation, the coefficient of dt, and of each noise and counting process that it uses.
        self.parts = [coefficients(formula.root, ("dt", *noises, *model.jumps)) for formula in model.equations.values()]
        self.entries = [
            (i, k) for i, parts in enumerate(self.parts) for k, noise in enumerate(noises) if noise in parts
        ]
        self.diffusions = [self.parts[i][noises[k]] for i, k in self.entries]

    @property
    def clocks(self) -> Mask:
        """Whether each state drifts at a constant speed, and so may be the time under another name."""
        moving = {*self.names, "t"}
        constant = [
            "dt" in parts and not any(term.name in moving for term in parts["dt"].walk()) for parts in self.parts
        ]
        return np.array(constant)

    @property
    def geometric(self) -> frozenset[int]:
        """The states that start above zero and whose coefficients are multiples of them, with a random volatility."""
        places = set()
        for i, (name, parts) in enumerate(zip(self.names, self.parts, strict=True)):
            if not parts.keys().isdisjoint(self._model.counters):  # a jump can change its sign
                continue
            parts = {factor: part for factor, part in parts.items() if factor not in self._model.jumps}
            proportional = all(self._without_first_powers(part).degree(name) == 1 for part in parts.values())
            in_noise = {term.name for factor, part in parts.items() if factor != "dt" for term in part.walk()}
            if proportional and numbers(self.start[i]) > 0 and in_noise.intersection(self.names) - {name}:
                places.add(i)
        return frozenset(places)

    def _without_first_powers(self, term: Term) -> Term:
        """With F for F^1, and for F^beta where that parameter is 1."""
        args = tuple(map(self._without_first_powers, term.args))
        if term.kind == "**" and not args[1].args:
            exponent = self._model.parameters.get(args[1].name, args[1].number)
            if np.all(numbers(exponent) == 1):
                return args[0]
        return term._replace(args=args)

    def _scope(self, x: Sequence[Lanes], t: Lanes) -> dict[str, Lanes]:
        return {**self._model.scope(t), **dict(zip(self.names, x, strict=False))}

    def drift(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        scope = self._scope(x, t)
        drifts = [value_of([parts["dt"]], scope) if "dt" in parts else 0 for parts in self.parts]
        if self._model.calculus != STRATONOVICH:
            return drifts
        corrections = drift_corrections(partial(self.diffusion, t=t), x, self.entries, self.correlation)
        return [a + correction for a, correction in zip(drifts, corrections, strict=True)]

    def diffusion(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        scope = self._scope(x, t)
        return [value_of([term], scope) for term in self.diffusions]

    def jump(self, x: Sequence[Lanes], t: Lanes, process: int, size: Lanes) -> Sequence[Lanes]:
        """What a jump of that one of the model's `processes` adds to each state, from the states `x` before it."""
        name, counter = list(self._model.counters.items())[process]
        scope = self._scope(x, t)
        if counter.size:
            scope[counter.size] = size
        return [value_of([parts[name]], scope) if name in parts else 0 for parts in self.parts]

    def jump_variances(self, maturity: float) -> Array:
        """Roughly what the jumps add to each state's variance in a unit of time, at the start."""
        variances = np.zeros(len(self.start))
        for i, (intensity, law, _) in enumerate(self._model.processes()):
            changes = self.jump(self.start, np.float64(maturity / 2), i, law.quantile(_TYPICAL_RANKS))
            variances += numbers(intensity) * np.array([np.mean(numbers(change) ** 2) for change in changes])
        return np.nan_to_num(variances, posinf=0.0)

    def underlying(self, x: Sequence[Lanes]) -> Sequence[Lanes]:
        return [evaluate(formula, self._scope(x, np.float64(0))) for formula in self._model.underlying]

    def short_rate(self, x: Sequence[Lanes], t: Lanes) -> Lanes:
        return evaluate(self._model.discount, self._scope(x, t)) if self._model.discount else 0


class TypedSystem(System):
    """With the jumps of its counting processes."""

    equations: FormulaEquations

    def jumped(self, state: State, t: Lanes, jumps: Sequence[Jump]) -> State:
        after = list(state)
        for process, jump in enumerate(jumps):
            for i, change in enumerate(self.equations.jump(self.seen(state), t, process, jump.size)):
                if not is_whole(change, 0):
                    made = where_positive(jump.fires, self.unless_absorbed(state, i, change), 0.0)
                    after[i] = counted_on(after[i], made)
        return tuple(after)

"""A system of SDEs that the user types. See docs/systems.md."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mlmc_cli.formula.discontinuity import LINES, jumps, line_ends
from mlmc_cli.formula.evaluate import evaluate, value_of
from mlmc_cli.formula.linear import coefficients
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Array, Lanes, Mask, jacobian, numbers
from mlmc_cli.models.equations import MOST, read_system
from mlmc_cli.models.formulas import Typed
from mlmc_cli.models.keys import CORRELATIONS, RATE, SHARES
from mlmc_cli.models.model import DELTA, FAR, SLOWER, STABLE, Exactness, Hazard, Sensitivity, Steps, Tail, Timing
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.correlation import correlation_of
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.system import Equations, System
from mlmc_cli.reading.document.keys import FORMULA, STRUCTURE, Key, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple

_NAMES = FORMULA._replace(most=MOST, make=as_tuple)
_MOST_ROTATED = 8  # noises: the rotation's work grows with their fourth power
_STEEPER = 30.0  # times, where a state is FAR² times as large: a drift that steepens more is tamed
_INSPECTED = 16  # times at which the drift's Jacobian is taken
_OPERATIONS_A_NANOSECOND = 8  # lower than for a scalar model, since each term also has its derivatives


@dataclass(frozen=True, kw_only=True)
class TypedSystem(Typed):
    equations: Mapping[str, Formula] = key(STRUCTURE)
    noises: tuple[str, ...] = key(_NAMES.extra())
    correlation: float | tuple[tuple[float, ...], ...] = key(CORRELATIONS)
    start: Mapping[str, float] = key(STRUCTURE)
    underlying: tuple[Formula, ...] = key(FORMULA.each().optional()._replace(most=MOST))
    discount: Formula | None = key(FORMULA.extra())
    nonnegative: tuple[str, ...] = key(_NAMES.extra())
    absorbed: tuple[str, ...] = key(_NAMES.extra())

    @classmethod
    def keys(cls, section: Section) -> Mapping[str, Key]:
        return {**super().keys(section), "rate": RATE.extra(0.0) if "discount" in section.nodes else RATE}

    @classmethod
    def basket_keys(cls) -> Mapping[str, Key]:
        return SHARES

    @classmethod
    def validate(cls, section: Section) -> tuple[str, ...]:
        return read_system(section)

    def spot(self, basket: Section) -> tuple[float, ...]:
        equations = _Equations(self)
        return tuple(float(numbers(x)) for x in equations.underlying(equations.start))

    @property
    def discounting(self) -> Curve:
        return Curve(np.float64(0)) if self.discount else self.rate

    @property
    def formulas(self) -> Mapping[str, Sequence[Formula]]:
        others = {"sde.underlying": self.underlying, "sde.discount": as_tuple(self.discount)}
        return {f"sde.equations.{name}": [formula] for name, formula in self.equations.items()} | others

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> System:
        return System(_Equations(self), basket, method, tamed=self._steepens(_Linear(self, basket, demand.maturity)))

    def _steepens(self, near: "_Linear") -> bool:
        """Whether the drift grows faster than the states, and feeds back. A product such as r·S does not."""
        sizes, t = np.abs(near.start) + near.reach, np.float64(near.maturity / 2)
        sizes = FAR * np.where(sizes > 0, sizes, 1.0)
        usual = near.slopes(sizes, t)
        for i, own in enumerate(np.eye(len(sizes))):  # each state alone goes far out
            far = near.slopes(sizes * FAR ** (2 * own), t)
            if np.abs(far[i] * far[:, i]).sum() > _STEEPER * np.abs(usual[i] * usual[:, i]).sum():
                return True
        return False

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        return Exactness("a system has no known transition law")

    def couplings(self, basket: Basket, demand: Demand) -> tuple[str, ...]:
        if not System(_Equations(self), basket, Method()).non_commuting:
            return ("plain",)
        return ("rotated", "antithetic") if len(self.noises) <= _MOST_ROTATED else ("antithetic",)

    def timing(self, basket: Basket, maturity: float) -> Timing:
        curves = super().timing(basket, maturity)
        clocks = _Equations(self).clocks
        if not self.timed() and not clocks.any():
            return curves
        near = _Linear(self, basket, maturity)
        system, equations = near.system, near.system.equations

        def profile(t: Array) -> list[Lanes]:
            """A term may vanish at the start."""
            speeds = np.where(clocks, [float(numbers(a)) for a in system.drifts(tuple(near.start), np.float64(0))], 0)
            starts = near.start, near.start + near.reach
            states = [(*[x + a * t if a else x for x, a in zip(start, speeds, strict=True)], 0) for start in starts]
            return [
                f for x in states for f in (*system.drifts(x, t), *system.variances(x, t), equations.short_rate(x, t))
            ]

        typical = dict.fromkeys(("dt", *(self.noises or ())), np.float64(1))
        return self.read_timing(curves, {**typical, **system.named_states(equations.start)}, maturity, profile)

    def steps(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Steps:
        near, maturity = _Linear(self, basket, demand.maturity), demand.maturity
        times = t[:: len(t) // _INSPECTED + 1]
        rates = np.concatenate([np.linalg.eigvals(near.slopes(near.start, time)) for time in times])
        # Euler's step gains ½|λ|²h in each unit of time, of which the damping takes some back.
        damping = np.maximum(-rates.real, 1 / maturity)
        stable = maturity * np.max((np.abs(rates) ** 2 - np.maximum(rates.real, 0) ** 2) / damping) / STABLE
        drifts = np.nan_to_num([numbers(a) + 0 * t for a in near.system.drifts(tuple(near.start), t)])
        error = near.carried(0.5 * (near.pull @ np.abs(drifts).max(axis=1) + np.ptp(drifts, axis=1)))
        ratios = np.nan_to_num(maturity * error / near.reach, posinf=0.0)[near.matters(demand) > 0]
        return Steps(float(stable), math.inf if self.noiseless() else float(ratios.max(initial=1)))

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        equations, rng = _Equations(self), np.random.default_rng(0)
        ends = [self.scatter(basket, demand.maturity, partial(line_ends, rng))[1] for _ in range(2)]
        times = demand.maturity * rng.random(LINES)
        terms = {f"sde.equations.{name}": x.values() for name, x in zip(self.equations, equations.parts, strict=True)}
        for name, parts in (terms | ({"sde.discount": [self.discount.root]} if self.discount else {})).items():

            def along(share: Array, terms: Sequence[Term] = tuple(parts)) -> Lanes:
                scope = {state: start + share * (ends[1][state] - start) for state, start in ends[0].items()}
                return sum(numbers(value_of([term], {**self.scope(times), **scope})) for term in terms)

            rough = {"if", "sign", "/", "tanh", "min", "max"}  # no other operation can make a step
            if any(formula.branches or formula.kinds & rough for formula in self.formulas[name]) and jumps(along):
                yield Hazard(f"{name} jumps as the states move, or nearly so. {SLOWER}")

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        """The widest that any one state gives, when it alone is far out."""
        near, middle = _Linear(self, basket, demand.maturity), np.float64(demand.maturity / 2)
        system, places = near.system, np.flatnonzero(near.matters(Demand(demand.maturity)))
        if not len(places):
            return None
        out = np.copysign(FAR * (np.abs(near.start) + near.reach), near.start)
        state = (*[np.where(places == i, out[i], x) for i, x in enumerate(near.start)], 0)
        far, variance = numbers(system.assets(state)), numbers(system.volatility(state, middle).each().variance)
        growth = numbers(system.drift(state, middle) + system.convexity(state, middle)) / far
        growth = growth - numbers(system.equations.short_rate(state, middle))
        spread = np.nan_to_num(np.sqrt(variance * demand.maturity) / np.abs(far), posinf=0.0)
        spread, growth = (np.reshape(x + 0 * far, (basket.assets, -1)) for x in (spread, growth))
        spread, growth = (np.take_along_axis(x, spread.argmax(axis=1, keepdims=True), 1) for x in (spread, growth))
        return Tail(np.abs(numbers(basket.spot)) * np.exp(growth * demand.maturity), spread)

    def noiseless(self) -> bool:
        return self.vanishing(_Equations(self).diffusions)

    def scatter(self, basket: Basket, maturity: float, normals: Callable[[], Array]) -> tuple[Array, dict[str, Array]]:
        near = _Linear(self, basket, maturity)
        moves = [(x, reach * normals()) for x, reach in zip(near.start, near.reach, strict=True)]
        state = (*[x * np.exp(move / x) if x > 2 * move.std() else x + move for x, move in moves], 0)
        states = {name: numbers(x) for name, x in near.system.named_states(state).items()}
        return np.atleast_2d(numbers(near.system.assets(state)) + 0 * moves[0][1]), states

    def effort(self, basket: Basket, method: Method) -> float:
        terms, noises = sum(1 for formula in self.distinct() for _ in formula.root.walk()), len(self.noises or ())
        coupling = {"rotated": noises**3, "antithetic": terms}.get(method.coupling, 0)
        return (noises + (terms + noises**2 + coupling) / _OPERATIONS_A_NANOSECOND) / basket.assets

    def sensitivities(self) -> dict[str, Sensitivity]:
        return super().sensitivities() | {DELTA.name: Sensitivity(("sde", "start"), _Equations(self).names)}


class _Equations(Equations):
    def __init__(self, model: TypedSystem) -> None:
        self._model, self.names, noises = model, tuple(name[1:] for name in model.equations), model.noises or ()
        self.start = tuple(np.float64(model.start[name]) for name in self.names)
        self.correlation = correlation_of(model.correlation, len(noises)).matrix if noises else np.zeros((0, 0))
        self.nonnegative = frozenset(map(self.names.index, model.nonnegative or ()))
        self.absorbed = frozenset(map(self.names.index, model.absorbed or ()))
        self.parts = [coefficients(formula.root, ("dt", *noises)) for formula in model.equations.values()]
        self.entries = [
            (i, k) for i, parts in enumerate(self.parts) for k, noise in enumerate(noises) if noise in parts
        ]
        self.diffusions = [self.parts[i][noises[k]] for i, k in self.entries]

    @property
    def clocks(self) -> Mask:
        """Whether each state drifts at a constant speed, and so may be the time under another name."""
        moving = {*self.names, "t"}
        return np.array(["dt" in x and all(y.name not in moving for y in x["dt"].walk()) for x in self.parts])

    def _scope(self, x: Sequence[Lanes], t: Lanes) -> dict[str, Lanes]:
        return {**self._model.scope(t), **dict(zip(self.names, x, strict=False))}

    def drift(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        scope = self._scope(x, t)
        return [value_of([parts["dt"]], scope) if "dt" in parts else 0 for parts in self.parts]

    def diffusion(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        scope = self._scope(x, t)
        return [value_of([term], scope) for term in self.diffusions]

    def underlying(self, x: Sequence[Lanes]) -> Sequence[Lanes]:
        return [evaluate(formula, self._scope(x, np.float64(0))) for formula in self._model.underlying]

    def short_rate(self, x: Sequence[Lanes], t: Lanes) -> Lanes:
        return evaluate(self._model.discount, self._scope(x, t)) if self._model.discount else 0


class _Linear:
    """The system as it looks from its start. `reach` is roughly how far the noise takes each state."""

    def __init__(self, model: TypedSystem, basket: Basket, maturity: float) -> None:
        self.system, self.maturity = System(_Equations(model), basket, Method()), maturity
        self.start, times = np.array(self.system.equations.start), np.linspace(0, maturity, _INSPECTED)
        slopes = self.slopes(self.start, times[_INSPECTED // 2])
        memory = maturity / (1 + np.abs(np.diag(slopes)) * maturity)
        self.pull = memory[:, None] * np.abs(slopes)
        self.reach = np.zeros(len(self.start))
        for _ in range(2):  # a state's noise may wait for another state to leave zero
            variances = [np.mean(numbers(x)) for x in self.system.variances((*(self.start + self.reach), 0), times)]
            self.reach = np.where(self.reach > 0, self.reach, np.sqrt(np.nan_to_num(variances) * memory))
        self.reach = self.carried(self.reach)

    def slopes(self, state: Array, t: Lanes) -> Array:
        """The drift's Jacobian, just above any zero at which a state is cut off."""
        rows = jacobian(lambda x: self.system.drifts(x, t), list(state + 1e-300))[1]
        matrix = [[float(numbers(row.get(j, 0))) for j in range(len(rows))] for row in rows]
        return np.asarray(np.nan_to_num(matrix, posinf=0.0, neginf=0.0))

    def carried(self, sizes: Array) -> Array:
        """A state with none of its own gets what the drift brings it from the others."""
        for _ in sizes:
            sizes = np.where(sizes > 0, sizes, self.pull @ sizes)
        return sizes

    def matters(self, demand: Demand) -> Array:
        used = {i for slopes in self.system.gradients((*self.start, 0)) for i in slopes}
        return np.array([demand.by_asset or i in used for i in range(len(self.start))])

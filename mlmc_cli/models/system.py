"""A system of SDEs that the user types. See docs/systems.md."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mlmc_cli.formula.discontinuity import LINES, is_discontinuous, line_ends
from mlmc_cli.formula.evaluate import value_of
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.lanes import Array, Lanes, broadcast, numbers, propagate_nan
from mlmc_cli.models.counters import COUNTERS, Counter
from mlmc_cli.models.diagnostics import FAR, NOT_LIPSCHITZ, STABILITY_LIMIT, Hazard, StepCounts, Tail
from mlmc_cli.models.formulas import FormulaModel
from mlmc_cli.models.jump_laws import described
from mlmc_cli.models.keys import CORRELATIONS, RATE, SHARES
from mlmc_cli.models.model import DELTA, Exactness, Sensitivity, Timing
from mlmc_cli.models.system_equations import FormulaEquations, TypedSystem
from mlmc_cli.models.system_keys import MOST_EQUATIONS, read_system
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.jumps import Process
from mlmc_cli.paths.linearisation import INSPECTED_TIMES, Linearisation
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.system import State, Steep, System
from mlmc_cli.reading.document.keys import FORMULA, STRUCTURE, Key, key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple

_NAMES = FORMULA._replace(most=MOST_EQUATIONS, make=as_tuple)
_MOST_ROTATED = 8  # noises: the rotation's work grows with their fourth power
_STEEPER = 30.0  # times, where a state is FAR² times as large: a coefficient that steepens more is tamed
_STEP_MAKERS = {"if", "sign", "/", "tanh", "min", "max"}  # no other operation can make a coefficient discontinuous
_RANKS = np.linspace(-6, 6, 49)  # normals for the sizes of jumps, as far out as any is drawn
_OPERATIONS_A_NANOSECOND = 8  # lower than for a scalar model, since each term also has its derivatives


@dataclass(frozen=True, kw_only=True)
class SystemModel(FormulaModel):
    """dX_i = a_i(X, t) dt + Σ_k b_ik(X, t) dW_k. The assets are formulas of the states X."""

    equations: Mapping[str, Formula] = key(
        STRUCTURE.means("For each state x an entry dx: a formula that is linear in dt and the noises.")
    )
    noises: tuple[str, ...] = key(_NAMES.extra().means("The names of the Brownian increments, such as [dW, dZ]."))
    correlation: float | tuple[tuple[float, ...], ...] = key(
        CORRELATIONS.means("Of the noises: one number for all pairs, a matrix or a CSV file.")
    )
    start: Mapping[str, float] = key(STRUCTURE.means("Each state's value at time 0."))
    underlying: tuple[Formula, ...] = key(
        FORMULA.each()
        .optional()
        ._replace(most=MOST_EQUATIONS)
        .means("What the option is on: a formula of the states, or a list for a basket. Default: the first state.")
    )
    discount: Formula | None = key(
        FORMULA.extra().means("A formula for the short rate, which discounts in place of `rate`.")
    )
    nonnegative: tuple[str, ...] = key(_NAMES.extra().means("The states that the formulas see as at least 0."))
    absorbed: tuple[str, ...] = key(_NAMES.extra().means("The states that stay at 0 once there."))
    jumps: Mapping[str, Counter] = key(COUNTERS)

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
        equations = FormulaEquations(self)
        return tuple(float(numbers(x)) for x in equations.underlying(equations.start))

    @property
    def discounting(self) -> Curve:
        return Curve(np.float64(0)) if self.discount else self.rate

    @property
    def formulas(self) -> Mapping[str, Sequence[Formula]]:
        others = {"sde.underlying": self.underlying, "sde.discount": as_tuple(self.discount)}
        return {f"sde.equations.{name}": [formula] for name, formula in self.equations.items()} | others

    def written_equations(self) -> Sequence[str]:
        equations = [f"{name} = {formula.text}" for name, formula in self.equations.items()]
        return equations + [described(name, *counter) for name, counter in self.jumps.items()]

    @property
    def counters(self) -> dict[str, Counter]:
        """Those that can jump."""
        return {name: counter for name, counter in self.jumps.items() if numbers(counter.process.intensity) > 0}

    def processes(self) -> Sequence[Process]:
        return [counter.process for counter in self.counters.values()]

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> System:
        linear = self._linearised(basket, demand.maturity)
        steep_noise = method.rules.tame_system_diffusions and self._steepens(linear, linear.noise_slopes)
        equations = FormulaEquations(self)
        # A long step can change such a state's sign, and then a put has no bound. A payoff that grows keeps the plain
        # step, which has the true mean.
        if method.rules.step_in_logarithms and not demand.payoff.growth:
            equations.logarithmic = equations.geometric
        steep = Steep(drift=self._steepens(linear, linear.slopes), noise=steep_noise)
        return TypedSystem(equations, basket, method, steep)

    def _linearised(self, basket: Basket, maturity: float) -> Linearisation:
        equations = FormulaEquations(self)
        return Linearisation(System(equations, basket, Method()), maturity, equations.jump_variances(maturity))

    def _steepens(self, linear: Linearisation, slopes: Callable[[Array, Lanes], Array]) -> bool:
        """Whether the coefficient with this Jacobian grows faster than the states, and feeds back, as r·S does not."""
        sizes = np.abs(linear.start) + linear.reach
        t = np.float64(linear.maturity / 2)
        sizes = FAR * np.where(sizes > 0, sizes, 1.0)
        usual = slopes(sizes, t)
        for i, own in enumerate(np.eye(len(sizes))):  # each state alone goes far out
            far = slopes(sizes * FAR ** (2 * own), t)
            if np.abs(far[i] * far[:, i]).sum() > _STEEPER * np.abs(usual[i] * usual[:, i]).sum():
                return True
        return False

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        return Exactness("a system has no known transition law")

    def noises_commute(self, basket: Basket) -> bool:
        return not System(FormulaEquations(self), basket, Method()).non_commuting

    def couplings(self, basket: Basket, demand: Demand) -> tuple[str, ...]:
        if self.noises_commute(basket):
            return ("plain",)
        return ("rotated", "antithetic") if len(self.noises) <= _MOST_ROTATED else ("antithetic",)

    def timing(self, basket: Basket, maturity: float) -> Timing:
        curves = super().timing(basket, maturity)
        clocks = FormulaEquations(self).clocks
        if not self.timed() and not clocks.any():
            return curves
        linear = self._linearised(basket, maturity)
        system = linear.system
        equations = linear.system.equations
        speeds = np.where(clocks, [float(numbers(a)) for a in system.drifts(tuple(linear.start), np.float64(0))], 0)

        def with_clocks_running(start: Array, t: Lanes) -> State:
            return (*[x + speed * t if speed else x for x, speed in zip(start, speeds, strict=True)], 0)

        def clockwork(t: Lanes, deviations: float) -> tuple[Lanes, Mapping[str, Lanes]]:
            state = with_clocks_running(linear.start + deviations * linear.reach, t)
            return system.assets(state), system.named_states(state)

        def profile(t: Array) -> list[Lanes]:
            """The coefficients. A term may vanish at the start, so also beside it."""
            rows = []
            for start in (linear.start, linear.start + linear.reach):
                state = with_clocks_running(start, t)
                rows += [*system.drifts(state, t), *system.variances(state, t), equations.short_rate(state, t)]
            return rows

        typical = dict.fromkeys(("dt", *(self.noises or ()), *self._names_of_jumps()), np.float64(1))
        timing = self.read_timing(curves, {**typical, **system.named_states(equations.start)}, maturity, profile)
        return timing._replace(clockwork=clockwork if clocks.any() else None)

    def _names_of_jumps(self) -> list[str]:
        return [*self.jumps, *(counter.size for counter in self.jumps.values() if counter.size)]

    def step_counts(self, basket: Basket, demand: Demand, method: Method, t: Array) -> StepCounts:
        """Stability goes by the eigenvalues λ of the drift's Jacobian at the start."""
        linear = self._linearised(basket, demand.maturity)
        maturity = demand.maturity
        times = t[:: len(t) // INSPECTED_TIMES + 1]
        rates = np.concatenate([np.linalg.eigvals(linear.slopes(linear.start, time)) for time in times])
        # Euler's step gains ½|λ|²h in each unit of time, of which the damping takes some back.
        damping = np.maximum(-rates.real, 1 / maturity)
        stable = maturity * np.max((np.abs(rates) ** 2 - np.maximum(rates.real, 0) ** 2) / damping) / STABILITY_LIMIT
        drifts = np.nan_to_num([broadcast(a, like=t) for a in linear.system.drifts(tuple(linear.start), t)])
        error = linear.carried(0.5 * (linear.pull @ np.abs(drifts).max(axis=1) + np.ptp(drifts, axis=1)))
        ratios = np.nan_to_num(maturity * error / linear.reach, posinf=0.0)
        if not demand.observes.single_assets:
            ratios = ratios[linear.moves_assets()]
        is_still = self.noiseless() and not self.counters
        return StepCounts(float(stable), math.inf if is_still else float(ratios.max(initial=1)))

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        equations = FormulaEquations(self)
        rng = np.random.default_rng(0)
        ends = [self.likely_values(basket, demand.maturity, partial(line_ends, rng))[1] for _ in range(2)]
        times = demand.maturity * rng.random(LINES)
        sizes = {size: process.law.quantile(np.float64(0)) for process, size in self.jumps.values() if size}
        terms = {
            f"sde.equations.{name}": [*x.values()] for name, x in zip(self.equations, equations.parts, strict=True)
        }
        if self.discount:
            terms["sde.discount"] = [self.discount.root]
        for name, parts in terms.items():

            def along(share: Array, terms: Sequence[Term] = tuple(parts)) -> Lanes:
                scope = {state: start + share * (ends[1][state] - start) for state, start in ends[0].items()}
                return sum(numbers(value_of([term], {**self.scope(times), **sizes, **scope})) for term in terms)

            suspect = any(formula.branches or formula.kinds & _STEP_MAKERS for formula in self.formulas[name])
            if suspect and is_discontinuous(along):
                yield Hazard(f"{name} jumps as the states move, or nearly so. {NOT_LIPSCHITZ}")

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        """The widest that any one state gives, when it alone is far out."""
        linear = self._linearised(basket, demand.maturity)
        middle = np.float64(demand.maturity / 2)
        system = linear.system
        places = np.flatnonzero(linear.moves_assets())
        if not len(places):
            return None
        # Each of those states is far out on one path, and at its start on the others.
        out = np.copysign(FAR * (np.abs(linear.start) + linear.reach), linear.start)
        state = (*[np.where(places == i, out[i], x) for i, x in enumerate(linear.start)], 0)
        far = numbers(system.assets(state))
        variance = numbers(system.volatility(state, middle).each().variance)
        growth = numbers(system.drift(state, middle) + system.convexity(state, middle)) / far
        growth = growth - numbers(system.equations.short_rate(state, middle))
        spread = np.nan_to_num(np.sqrt(variance * demand.maturity) / np.abs(far), posinf=0.0)
        spread = np.reshape(numbers(propagate_nan(spread, far)), (basket.assets, -1))
        growth = np.reshape(numbers(propagate_nan(growth, far)), (basket.assets, -1))
        widest = spread.argmax(axis=1, keepdims=True)
        spread = np.take_along_axis(spread, widest, axis=1)
        growth = np.take_along_axis(growth, widest, axis=1)
        return Tail(np.abs(numbers(basket.spot)) * np.exp(growth * demand.maturity), spread)

    def log_jump_moments(self, basket: Basket, maturity: float, powers: Sequence[float]) -> Array:
        """By quadrature over the sizes, far from the start. It is infinite where the integrand rises at an end."""
        equations = FormulaEquations(self)
        linear = self._linearised(basket, maturity)
        far = np.copysign(FAR * (np.abs(linear.start) + linear.reach), linear.start)
        before = np.array([numbers(x) for x in equations.underlying(list(far))]).reshape(-1, 1, 1)
        weights = np.exp(-0.5 * _RANKS**2) / np.exp(-0.5 * _RANKS**2).sum()
        logs = np.zeros((basket.assets, 1 + len(powers)))
        for i, (intensity, law, _) in enumerate(self.processes()):
            changes = equations.jump(list(far), np.float64(maturity / 2), i, law.quantile(_RANKS))
            after = equations.underlying([x + change for x, change in zip(far, changes, strict=True)])
            factors = np.abs(np.array([broadcast(x, like=_RANKS) for x in after])[:, None] / before)
            terms = np.nan_to_num(factors, nan=1.0, posinf=1.0) ** np.c_[[1, *powers]] * weights
            rises = (terms[..., 0] > terms[..., 1]) | (terms[..., -1] > terms[..., -2])
            logs += numbers(intensity) * maturity * (np.where(rises, np.inf, terms.sum(axis=-1)) - 1)
        return np.asarray(np.nan_to_num(logs[:, 1:] - logs[:, :1] * powers, nan=np.inf, posinf=np.inf, neginf=np.inf))

    def noiseless(self) -> bool:
        return self.vanishing(FormulaEquations(self).diffusions)

    def likely_values(
        self, basket: Basket, maturity: float, normals: Callable[[], Array]
    ) -> tuple[Array, dict[str, Array]]:
        linear = self._linearised(basket, maturity)
        moves = [(x, reach * normals()) for x, reach in zip(linear.start, linear.reach, strict=True)]
        # A state that is well above zero is taken to stay there.
        state = (*[x * np.exp(move / x) if x > 2 * move.std() else x + move for x, move in moves], 0)
        states = {name: numbers(x) for name, x in linear.system.named_states(state).items()}
        return np.atleast_2d(broadcast(linear.system.assets(state), like=moves[0][1])), states

    def effort(self, basket: Basket, method: Method) -> float:
        terms = sum(1 for formula in self.distinct() for _ in formula.root.walk())
        noises = len(self.noises or ())
        coupling = {"rotated": noises**3, "antithetic": terms}.get(method.coupling, 0)
        return (noises + (terms + noises**2 + coupling) / _OPERATIONS_A_NANOSECOND) / basket.assets

    def sensitivities(self) -> dict[str, Sensitivity]:
        return super().sensitivities() | {DELTA.name: Sensitivity(("sde", "start"), FormulaEquations(self).names)}

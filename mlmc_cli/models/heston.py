"""Heston's stochastic volatility. See docs/heston.md."""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from mlmc_cli.lanes import Array, Lanes, Noise, exp, log, numbers, sqrt
from mlmc_cli.models.diagnostics import NOT_LIPSCHITZ, STABILITY_LIMIT, Hazard, StepCounts, Tail
from mlmc_cli.models.keys import DIVIDEND, SIZE, VOLATILITY, each
from mlmc_cli.models.model import Exactness
from mlmc_cli.models.share import Share
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.curve import Curve
from mlmc_cli.paths.demand import Demand
from mlmc_cli.paths.dynamics import LINEAR, Dynamics, Increments, Move, TerminalDistribution, stream
from mlmc_cli.paths.equations import Equations
from mlmc_cli.paths.estimator import TINY
from mlmc_cli.paths.gaussian import mean_decay
from mlmc_cli.paths.grid import Grid, Step
from mlmc_cli.paths.lognormal import LOG, LognormalDistribution, stays_positive
from mlmc_cli.paths.method import Method
from mlmc_cli.paths.one_factor import AssetVolatility
from mlmc_cli.paths.square_root import STREAMS, SquareRoot, feller
from mlmc_cli.paths.system import State, System
from mlmc_cli.reading.document.keys import CORRELATION, POSITIVE, Key, key

_WIDE = 1.0  # the variance of log S from which a call has a heavier tail than its put, whatever ρ
_TILT = 1.2  # deviations: about the best for ρ from −0.9 to 0.4, going by the variances on Sobol points
_POWERS = (1 + np.geomspace(1e-3, 1, 60)).tolist()  # of S, whose means bound its tail
_RARE = 1e-7  # the chance at which a lognormal tail is matched to that bound: about the rarest path of a long run
_SLACK = 4.0  # about what the bound exceeds a power-law tail by
_VERY_WIDE = 9.0  # and from which rare paths carry any payoff that grows, even where ρ < 0 thins the tail
_SPELLS = 2.0  # times v/ξ²: the step from which a digital's corrections fall at about their order
_FIRST_STEPS_ON_SOBOL = 4  # measured: up to twice as quick as 1, for ξ from 0.1 to 1 and maturities from 0.1 to 10


@dataclass(frozen=True, kw_only=True)
class Heston(Share):
    """dS = (r − q) S dt + √v S dW,  dv = κ(θ − v) dt + ξ√v dZ,  corr(dW, dZ) = ρ."""

    v0: float = key(each(VOLATILITY).means("The variance at time 0."))
    kappa: float = key(SIZE.means("The speed at which the variance reverts."))
    theta: float = key(each(VOLATILITY).means("The level to which the variance reverts."))
    xi: float = key(each(Key(low=0, per_cent_from=10)).means("The volatility of the variance."))
    rho: float = key(each(CORRELATION).means("The correlation of the price and its variance."))
    dividend: Curve = key(DIVIDEND)

    law = (
        "dS = (rate - dividend) * S * dt + sqrt(v) * S * dW",
        "dv = kappa * (theta - v) * dt + xi * sqrt(v) * dZ",
        "corr(dW, dZ) = rho",
    )
    inner_states = ("v",)
    spot_key = POSITIVE
    most_assets = 1
    jumps_commute = True

    def growth(self, t: Lanes) -> Lanes:
        """That of S between its jumps: r − q, less their compensator."""
        return self.rate.at(t) - self.dividend.at(t) - self.compensator

    def defaults_to_auto(self) -> bool:
        return not feller(self.kappa, self.theta, self.xi)

    def dynamics(self, basket: Basket, demand: Demand, method: Method) -> Dynamics[Any]:
        by_parity = method.rules.price_calls_by_parity and self._by_parity(basket, demand)
        parity_forward = self._forward(basket, demand.maturity) if by_parity else None
        if method.exact:
            controlled = method.rules.control_by_forward and not by_parity and not self.processes()
            overall = self._control(basket, demand.maturity) if controlled else None
            return _ExactHeston(self, basket, demand, parity_forward, overall)
        return _DiscretisedHeston(self, basket, method, parity_forward)

    def exactness(self, basket: Basket, demand: Demand) -> Exactness:
        if demand.observes.between:
            return Exactness(order=None, advisable=self.defaults_to_auto())
        return Exactness(order=2.0)

    def noises_commute(self, basket: Basket) -> bool:
        return bool(self.xi == 0 or abs(self.rho) == 1)

    def step_counts(self, basket: Basket, demand: Demand, method: Method, t: Array) -> StepCounts:
        """With unstable ones, exp(ρv′/ξ) or Milstein's exp(¼ξ ΔW ΔZ) has no fourth moment.

        The variance changes by its own size v within the time v/ξ². Longer steps miss its spells near zero, which give
        the density of S a peak. Until then, the corrections of a discontinuous payoff can rise from level to level.

        Where a sample is Black's formula, Sobol points leave it no more variance than they leave the first corrections.
        """
        pace = max(self.kappa / STABILITY_LIMIT, self.xi * (2 * self.rho if method.exact else 1 + self.rho))
        stable = demand.maturity * pace
        is_smooth = method.exact and demand.estimator.closed_form and not self.processes()
        counts = StepCounts(stable, cheapest=_FIRST_STEPS_ON_SOBOL if is_smooth and method.sampler == "sobol" else 1)
        is_discontinuous = demand.payoff.discontinuous or demand.payoff.smoothed_thresholds
        if not is_discontinuous or self.noiseless() or not self.defaults_to_auto():
            return counts
        variance = self._mean_variance(demand.maturity) / demand.maturity
        return counts._replace(resolved=demand.maturity * self.xi**2 / (_SPELLS * variance))

    def hazards(self, basket: Basket, demand: Demand, method: Method, t: Array) -> Iterator[Hazard]:
        if self.defaults_to_auto() and not method.exact:
            cause = "because 2*kappa*theta < xi^2 (the Feller condition fails)"
            yield Hazard(
                f"Heston's variance reaches zero, {cause}. {NOT_LIPSCHITZ} The scheme `exact` is made for this."
            )
        time = self.explosion_time(2 * demand.payoff.growth)
        if time <= demand.maturity and not self._by_parity(basket, demand):
            advice = "Rare paths carry its value, and the error may be well above its estimate."
            yield Hazard(f"The payoff may have infinite variance, from time {time:.3g} on. {advice}", irregular=False)

    def tail(self, basket: Basket, demand: Demand, t: Array) -> Tail | None:
        variance = self._mean_variance(demand.maturity)
        maturity = demand.maturity
        spread = math.sqrt(variance) if variance >= _VERY_WIDE else 0.0
        if demand.payoff.growth > 0 and self.explosion_time(2) <= maturity:
            # By Hölder's inequality, paths with the chance c have at most the share ‖S‖_p c^(1 − 1/p) of the mean.
            powers = [p for p in _POWERS if self.explosion_time(p) > maturity]
            logs = [self._log_moment(p, maturity) / p + math.log(_RARE) * (1 - 1 / p) for p in powers]
            quantile = NormalDist().inv_cdf
            spread = max(spread, quantile(math.exp(min([0.0, *logs])) / _SLACK) - quantile(_RARE))
        if not spread or self._by_parity(basket, demand):
            return None
        return Tail(self._forward(basket, maturity) / basket.weights, spread)

    def _log_moment(self, p: float, t: float) -> float:
        """log E[(S/F)^p] = v₀B + κθ∫B dt, before it explodes. B solves the equation of `explosion_time`."""
        chi = self.kappa - p * self.rho * self.xi
        root = cmath.sqrt(chi * chi - p * (p - 1) * self.xi**2) + TINY
        ratio = (cmath.tanh(root * t / 2) / root).real
        growth = (root * t / 2).real + math.log(abs((1 + cmath.exp(-root * t)) / 2 * (1 + chi * ratio)))
        from_start = self.v0 * p * (p - 1) * ratio / (1 + chi * ratio)
        from_reversion = 2 * self.kappa * self.theta / self.xi**2 * (chi * t / 2 - growth)
        return from_start + from_reversion

    def noiseless(self) -> bool:
        return not self.v0 and not self.kappa * self.theta

    def likely_values(
        self, basket: Basket, maturity: float, normals: Callable[[], Array]
    ) -> tuple[Array, dict[str, Array]]:
        spread = math.sqrt(min(self._mean_variance(maturity), _WIDE))
        return numbers(basket.spot) * np.exp(spread * normals()[None]), {}

    def effort(self, basket: Basket, method: Method) -> float:
        return 7.0 if method.exact else 3.0

    def _forward(self, basket: Basket, maturity: float) -> Lanes:
        return basket.value(basket.spot) * exp(self.rate.integral(maturity) - self.dividend.integral(maturity))

    def _mean_variance(self, maturity: float) -> float:
        """E[∫v dt] = θT + (v₀ − θ)(1 − e^−κT)/κ."""
        return float(numbers(self.theta + (self.v0 - self.theta) * mean_decay(self.kappa * maturity))) * maturity

    def _control(self, basket: Basket, maturity: float) -> LognormalDistribution:
        """Black's, whose delta weighs the forward as a control variate. Any weight leaves the price as it is.

        With ρ < 0 the forward is high where the variance is low, so an option gains less from it than its delta says.
        """
        spread = math.sqrt(self._mean_variance(maturity))
        unsteadiness = min(self.xi * maturity / (spread + TINY), 1.0)
        tilt = math.copysign(_TILT * unsteadiness, self.rho)
        return LognormalDistribution(self._forward(basket, maturity), spread, tilt=tilt)

    def _by_parity(self, basket: Basket, demand: Demand) -> bool:
        """Whether a call is priced as its put and the forward, because its own tail is heavy."""
        heavy = self.explosion_time(4) <= demand.maturity or self._mean_variance(demand.maturity) > _WIDE
        heavy = heavy or self.jumps_call_for_parity(basket, demand)
        return demand.estimator.closed_form and heavy and stays_positive(basket)

    def explosion_time(self, p: float = 2) -> float:
        """When E[S^p] becomes infinite: the blow-up of B′ = ½p(p − 1) + χB + ½ξ²B², from B = 0."""
        chi = p * self.rho * self.xi - self.kappa
        discriminant = chi * chi - p * (p - 1) * self.xi * self.xi
        root = math.sqrt(abs(discriminant))
        if discriminant < 0:
            return 2 * math.atan2(root, chi) / root
        if chi <= root:
            return math.inf
        return 2 * math.atanh(root / chi) / root if root else 2 / chi


class _HestonEquations(Equations):
    """In (log S/S₀, v), with the variance truncated as under `cir`."""

    entries = ((0, 0), (1, 1))
    nonnegative = frozenset([1])

    def __init__(self, model: Heston, spot: Lanes) -> None:
        self._model = model
        self._spot = spot
        self.start = (np.float64(0), model.v0)
        self.correlation = np.array([[1, model.rho], [model.rho, 1]])

    def drift(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        return self._model.growth(t) - 0.5 * x[1], self._model.kappa * (self._model.theta - x[1])

    def diffusion(self, x: Sequence[Lanes], t: Lanes) -> Sequence[Lanes]:
        root = sqrt(x[1])
        return root, self._model.xi * root

    def underlying(self, x: Sequence[Lanes]) -> Sequence[Lanes]:
        return [self._spot * exp(x[0])]


class _DiscretisedHeston(System):
    def __init__(self, model: Heston, basket: Basket, method: Method, parity_forward: Lanes | None) -> None:
        super().__init__(_HestonEquations(model, basket.spot), basket, method)
        self._model = model
        self._parity_forward = parity_forward
        self.by_parity = parity_forward is not None

    def rescaled(self, state: State, log_factor: Lanes) -> State:
        return state[0] + log_factor, *state[1:]

    def drift(self, state: State, t: Lanes) -> Lanes:
        return self._model.growth(t) * self.assets(state)

    def named_states(self, state: State) -> Mapping[str, Lanes]:
        return {"v": self.seen(state)[1]}

    def factors(self, state: State) -> Sequence[Lanes]:
        return [sqrt(self.seen(state)[1])]

    def terminal_distribution(self, state: State) -> TerminalDistribution | None:
        """All the noise has been drawn, so it is a point. It serves only to price a call by parity."""
        if self._parity_forward is None:
            return None
        return LognormalDistribution(self.basket.value(self.assets(state)), 0.0, mean=self._parity_forward)


class _ExactHeston(Dynamics[State]):
    """The variance has its exact distribution, and log S is normal given its path. With I = ∫v dt over a step,

        Δlog S = (r − q)h − ½I + (ρ/ξ)(Δv − κθh + κI) + √((1 − ρ²)I) Z.

    The state is (log S/S₀, v, the variance of log S that is still to be drawn). Unless the payoff needs bridges, that
    is drawn once a span, or for a payoff with a closed form never, so the coarse and the fine path differ by O(h).
    """

    def __init__(
        self,
        model: Heston,
        basket: Basket,
        demand: Demand,
        parity_forward: Lanes | None,
        overall: LognormalDistribution | None,
    ) -> None:
        """The last two are those of its `LognormalDistribution`."""
        self._overall = overall
        self._model = model
        self.basket = basket
        self._parity_forward = parity_forward
        self.by_parity = parity_forward is not None
        self._bridged = bool(demand.observes.between)
        self._process = SquareRoot(model.kappa, model.theta, model.xi)
        self._independent_share = 1 - model.rho**2
        self.integrated = demand.estimator.closed_form and stays_positive(basket)
        self.scale = LOG if demand.observes.between == "extremes" and stays_positive(basket) else LINEAR

    def start(self) -> State:
        return np.float64(0), self._model.v0, 0.0

    def increments(self, step: Step) -> Increments:
        """The variance's draws, the asset's own normal, and a spare one."""
        if self.integrated and self._overall:  # neither is used; without a control they keep their Sobol dimensions
            return (*self._process.draws(step), 0.0, 0.0)
        return (*self._process.draws(step), step.draw(stream(STREAMS)), step.draw(stream(STREAMS + 1)))

    def move(self, state: State, step: Step, dw: Increments) -> Move[State]:
        return self._move(state, self._process.advance(state[1], step.h, dw), step, dw[-2])

    def coarse_move(
        self, state: State, step: Step, dw: tuple[Increments, Increments], fine: list[State]
    ) -> Move[State]:
        """Its normal is made of the fine ones by their steps' shares of the variance."""
        *_, first, spare = dw[0]
        *_, second, _ = dw[1]
        middle, end = (fine_state[1] for fine_state in fine)
        parts = [self._process.integral(*ends, 0.5 * step.h) + TINY for ends in ((state[1], middle), (middle, end))]
        a, b = (sqrt(part / (parts[0] + parts[1])) for part in parts)
        gap = sqrt(self._independent_share) * (b * first - a * second) + self._model.rho * spare
        return self._move(state, end, step, a * first + b * second)._replace(gap=(sqrt(step.h) * gap,))

    def _move(self, state: State, end: Lanes, step: Step, normal: Lanes) -> Move[State]:
        model = self._model
        h = step.h
        x, v, undrawn = state
        integral = self._process.integral(v, end, h)
        along = end - v - model.kappa * (model.theta * h - integral)  # ξ ∫√v dZ
        x = x + model.growth(step.t) * h - 0.5 * integral + model.rho / self._process.xi * along
        if self._bridged:
            after = (x + sqrt(self._independent_share * integral) * normal, end, undrawn)
        else:
            after = (x, end, undrawn + self._independent_share * integral)
        size = 1 / self.basket.weights if self.scale is LOG else self.assets(state)
        own_size = 1 if self.scale is LOG else size

        def volatility() -> AssetVolatility:
            return AssetVolatility(self.basket, size * sqrt(integral / h), own=own_size * sqrt(integral / h))

        return Move(after, volatility)

    def end_span(self, state: State, grid: Grid, span: Lanes) -> State:
        if self._bridged or self.integrated:
            return state
        (normal,) = self.end_shocks(grid, span)
        x, v, undrawn = state
        return x + sqrt(undrawn) * normal, v, 0.0

    def shocks(self, start: State, end: State, step: Step, dw: Increments) -> Increments:
        return (self._process.shock(start[1], end[1], step),)

    def end_shocks(self, grid: Grid, span: Lanes) -> Increments:
        return (grid.block.draw(Noise(stream(STREAMS), grid.timeline.spans, summed=True), span),)

    def named_states(self, state: State) -> Mapping[str, Lanes]:
        return {"v": state[1]}

    def factors(self, state: State) -> Sequence[Lanes]:
        return [sqrt(state[1])]

    def rescaled(self, state: State, log_factor: Lanes) -> State:
        return state[0] + log_factor, *state[1:]

    def assets(self, state: State) -> Lanes:
        return self.basket.spot * exp(state[0])

    def bridge_value(self, state: State) -> Lanes:
        return log(self.basket.value(self.basket.spot)) + state[0] if self.scale is LOG else super().bridge_value(state)

    def terminal_distribution(self, state: State) -> TerminalDistribution | None:
        if not self.integrated:
            return None
        x, _, undrawn = state
        forward = self.basket.value(self.basket.spot) * exp(x + 0.5 * undrawn)
        return LognormalDistribution(forward, sqrt(undrawn), mean=self._parity_forward, overall=self._overall)

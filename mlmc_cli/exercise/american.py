"""The price of an American option, as the limit of Bermudan ones.

With n even dates, a Bermudan price P_n falls short of the American one by about c/n^p. The order p is 1, or ½ where
the holder waits for a kink or a step of the payoff. So with w = 1/(4^p − 1), Richardson's extrapolation is

    E_n = P_n + w·(P_n − P_{n/4}).

Where other dates join the even ones, the ratio of the two meshes takes the place of the 4.

Its error, the *doubt*, is put at w·|E_n − E_{n/4}|, and at no less than a share of what it adds. It is more where there
is a sign that n is too small for that law to hold. Exercise today is compared last.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.exercise.bermudan import BermudanPricing
from mlmc_cli.exercise.dates import MOST_MOMENTS, ExerciseDates
from mlmc_cli.exercise.programs import Programs
from mlmc_cli.exercise.schedule import endings
from mlmc_cli.exercise.work import Work
from mlmc_cli.lanes import numbers
from mlmc_cli.options.american import American
from mlmc_cli.problem.problem import Problem, Simulation
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.records import Bounds, ResultRecord

FEWEST_DATES = 64
MOST_DATES = 1024
_SHARES = (2.0, 0.8, 0.55)  # of eps, for the prices on n/16, n/4 and n dates
_LEAST_DOUBT = 0.1  # of what the extrapolation adds
_LEAST_DOUBT_IF_SLOW = 0.5
_MOST_DOUBT = 0.3  # of eps: beyond it more dates are taken, rather than more samples
_SLOW = (
    0.7  # of the ratio that two successive differences have under the order 1; under the order ½ they have half of it
)
_LEAST_REFINEMENT = 2.5  # the ratio of the two finest meshes, below which the extrapolation would magnify the noise
_BRIEF = 0.1  # of a plain pricing's `brief_cost`. Until that is spent, more dates are tried whatever the forecast
_SLOWEST_FALL = 0.05  # of that ratio above 1, which is taken where the differences do not fall at all
_SOON_TIMES = 6
_SOON_PATHS = 1024
_IF_MISSED = 10  # times what exercise at a fixed time shows the extrapolation to miss: the doubt
_CERTAIN = 0.999
_TIGHTER = 0.7
_MOMENTS_LEFT_OUT = (
    f"The payoff or a coefficient changes at over {MOST_MOMENTS} times, so those are not all exercise dates. If one of "
    "the changes is large and sudden, the price may be too low. A bermudan option on those dates would show it."
)


class _Limit(NamedTuple):
    """The value of not exercising today."""

    order: float  # p
    weight: float  # w
    doubt: float  # the error of the extrapolation
    by_chance: float  # how much doubt the noise of the prices alone may cause, which more samples would remove


class AmericanPricing:
    """As a `BermudanPricing`. `plain` samples the option as a European one.

    Attributes:
        finest: The pricing with the most dates.
    """

    def __init__(self, plain: PathSampler, work: Work, key: int) -> None:
        self._plain = plain
        self._work = work
        self._key = key
        self._grids = ExerciseDates(plain.simulation)
        self._dates = FEWEST_DATES
        while self._dates < MOST_DATES and self._refinement(self._dates) < _LEAST_REFINEMENT:
            self._dates *= 2
        self._pricings: dict[int, BermudanPricing] = {}
        today, _ = Programs(Simulation(self._with_dates([0.0]), plain.method)).first_outlook()
        self._today = max(numbers(today.exercise_value).item(), 0.0)
        self._soon = self._value_of_exercise_soon()

    def _with_dates(self, dates: list[float]) -> Problem:
        problem = self._plain.problem
        assert isinstance(problem.option, American)
        return replace(problem, option=problem.option.on_dates(dates))

    def _pricing(self, count: int) -> BermudanPricing:
        """With `count` even dates."""
        if count not in self._pricings:
            plain = self._plain
            sampler = PathSampler(self._with_dates(self._grids.with_even(count).tolist()), plain.method, plain.levels)
            self._pricings[count] = BermudanPricing(sampler, self._work, stream_key(self._key, count))
        return self._pricings[count]

    def _refinement(self, count: int) -> float:
        """The mesh with `count` / 4 even dates over that with `count`. It is 4, or less beside moments."""
        return max(self._grids.mesh(count // 4) / self._grids.mesh(count), 1 + _SLOWEST_FALL)

    @property
    def finest(self) -> BermudanPricing:
        return self._pricing(self._dates)

    def reach(self, eps: float) -> ResultRecord:
        """Takes more dates while the extrapolation is in doubt, and otherwise more samples."""
        while self._dates < MOST_DATES and self._grids.missed_at_peaks(self._dates) > _MOST_DOUBT * eps:
            self._dates *= 2
        aim = eps
        while True:
            counts = (self._dates // 16, self._dates // 4, self._dates)
            prices = [self._pricing(n).reach(share * aim) for n, share in zip(counts, _SHARES, strict=True)]
            limit = self._limit(*prices)
            result = self._result(prices, limit, eps)
            if result.converged or not all(price.converged for price in prices):
                return result
            if limit.doubt <= max(_MOST_DOUBT * eps, limit.by_chance):
                aim *= _TIGHTER
                continue
            # The doubt falls a little faster than the shortfall itself.
            needed = self._dates * (limit.doubt / eps) ** (1 / (limit.order + 0.5))
            is_hopeless = needed > MOST_DATES and self._work.cost > _BRIEF * self._plain.brief_cost
            if is_hopeless or 2 * self._dates > MOST_DATES:
                cause = f"The effect of more than {self._dates} exercise dates is known only to {limit.doubt:.2g}"
                reason = f"{cause}, and this eps would take more than the limit of {MOST_DATES:,}."
                return replace(result, reason=reason, reachable_eps=float(f"{1.3 * result.rmse:.2g}"))
            self._dates *= 2
            aim = eps

    def _limit(self, coarse: ResultRecord, middle: ResultRecord, fine: ResultRecord) -> _Limit:
        rise = fine.value - middle.value
        rise_before = middle.value - coarse.value
        refinement = self._refinement(self._dates)
        # Under the order 1, the rise before is so many times the last: 4 on even dates.
        ratio = refinement * (self._refinement(self._dates // 4) - 1) / (refinement - 1)
        if rise > 3 * math.hypot(fine.rmse, middle.rmse) and rise_before < _SLOW * ratio * rise:
            order = 0.5
            weight = 1 / (math.sqrt(refinement) - 1)
            # If the rises went on falling as they have, they would add up to this.
            to_come = rise / max(rise_before / rise - 1, _SLOWEST_FALL)
            doubt = max(abs(ratio / 2 * rise - rise_before), to_come - rise, _LEAST_DOUBT_IF_SLOW * rise)
            by_chance = 0.0
        else:
            order = 1.0
            weight = 1 / (refinement - 1)
            unexplained = ratio * rise - rise_before
            doubt = weight * weight * abs(unexplained)
            noise = math.hypot(ratio * fine.rmse, (ratio + 1) * middle.rmse, coarse.rmse)
            by_chance = weight * weight * 2 * noise
            if self._plain.problem.option.formulas and unexplained > 2 * noise:
                doubt = weight * unexplained  # as it is if a kink of the payoff adds a term of the order ½
            least = _LEAST_DOUBT * weight * abs(rise)
            if least > doubt and not self._exercises_at_once(fine):
                doubt = least
        missed = self._soon - max(fine.value + weight * rise + 3 * fine.rmse, self._today)
        return _Limit(
            order, weight, max(doubt, _IF_MISSED * missed, self._grids.missed_at_peaks(self._dates)), by_chance
        )

    def _exercises_at_once(self, fine: ResultRecord) -> bool:
        """Whether all paths do on the first date. P_n is then smooth in 1/n."""
        return self._today > fine.value and endings(self.finest).chances[1] >= _CERTAIN

    def _value_of_exercise_soon(self) -> float:
        """A lower bound on the price, from the best of a few fixed times before the first date.

        Under a strong drift, the chance of a payment may be gone by the first date, so that no P_n shows it.
        """
        plain = self._plain
        times = plain.problem.option.maturity / FEWEST_DATES / 4.0 ** np.arange(1, _SOON_TIMES + 1)
        level = plain.hints.coarsest_level
        kernel = Programs(Simulation(self._with_dates(times.tolist()), plain.method)).paths(level)
        outputs = kernel.samples(stream_key(self._key, "soon"), level, 0, _SOON_PATHS)
        with np.errstate(all="ignore"):
            payments = (outputs["open"] * outputs["exercise_value"])[1 : 1 + _SOON_TIMES]
            sure = payments.mean(axis=1) - 4 * payments.std(axis=1) / math.sqrt(_SOON_PATHS)
        return float(sure[np.isfinite(sure)].max(initial=0.0))

    def _result(self, prices: list[ResultRecord], limit: _Limit, eps: float) -> ResultRecord:
        _, middle, fine = prices
        assert middle.bounds
        assert fine.bounds
        w = limit.weight

        def extrapolated(of_fine: float, of_middle: float) -> float:
            return (1 + w) * of_fine - w * of_middle

        def error(of_fine: float, of_middle: float) -> float:
            return math.hypot((1 + w) * of_fine, w * of_middle)

        # More dates cannot lower the price, and neither can the right to exercise today.
        lower = max(extrapolated(fine.bounds.lower, middle.bounds.upper) - limit.doubt, fine.bounds.lower)
        upper = max(extrapolated(fine.bounds.upper, middle.bounds.lower) + limit.doubt, fine.bounds.upper)
        lower_error = error(fine.bounds.lower_error, middle.bounds.upper_error) if lower > self._today else 0.0
        upper_error = error(fine.bounds.upper_error, middle.bounds.lower_error)
        bounds = Bounds(max(lower, self._today), lower_error, max(upper, self._today), upper_error)
        std_error = error(fine.std_error, middle.std_error)
        of_steps = (1 + w) * _step_bias(fine) + w * _step_bias(middle)
        bias = of_steps + (bounds.upper - bounds.lower) / 2
        rmse = math.hypot(std_error, bias)
        short = next((price for price in reversed(prices) if not price.converged), None)
        # A Bermudan price may miss its share of eps, as long as its error is believed and the whole is within eps.
        converged = rmse <= eps and all(price.converged or price.reachable_eps for price in prices)
        warnings = [warning for price in (middle, fine) for warning in price.warnings]
        if self._grids.left_out:
            warnings.append(_MOMENTS_LEFT_OUT)
        return replace(
            fine,
            value=(bounds.lower + bounds.upper) / 2,
            eps=eps,
            converged=converged,
            std_error=std_error,
            bias=bias,
            rmse=rmse,
            warnings=list(dict.fromkeys(warnings)),
            reason=short.reason if short and not converged else None,
            reachable_eps=float(f"{1.3 * rmse:.2g}") if short and short.reachable_eps and not converged else None,
            bounds=bounds,
        )

    @property
    def exercise_value(self) -> float:
        """Today's, or 0 if that is less."""
        return self._today


def pricing_for(plain: PathSampler, work: Work, key: int) -> AmericanPricing | BermudanPricing:
    """The kind that suits the problem."""
    kind = AmericanPricing if isinstance(plain.problem.option, American) else BermudanPricing
    return kind(plain, work, key)


def _step_bias(price: ResultRecord) -> float:
    """The part of a Bermudan price's bias that is not its gap."""
    assert price.bounds
    return max(price.bias - (price.bounds.upper - price.bounds.lower) / 2, 0.0)

"""The estimate and the error of every output of a `Census` at once. The driver judges only a few of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.driver.rates import RESOLVED, SLOWEST_ORDER, Correction, weak_order
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.variances import EVENTS
from mlmc_cli.lanes import Array, Mask
from mlmc_cli.problem.census import Census, PowerSums

_ROUNDING = 1e-11  # of a value: a smaller deviation is no variation
_CANCELLATION = 1e-12  # of a mean square: what is left of it in a variance of 0
_UNSEEN = 2.0  # samples on the coarsest level that an event may have had, on average, if it had none
_SLOWEST_FALL = 2**-0.5  # of an indicator's variance from one level to the next, as under Euler's scheme
_TELLS_THE_ORDER = 50.0  # a sum of squared standard scores that noise reaches in none of many outputs
_CLEAR = 4.0  # standard errors from which one output's own corrections show their order
_LARGE_PART = 0.5  # of an error
_VANISHING = 1 / 16  # of a quantity's variance on the coarsest level: less on the finest can be the scheme's own
_OF_CORRECTION = 2  # times the variance of the finest correction: the most that the scheme's own can be
_TINY = 1e-150


class _LevelTerm(NamedTuple):
    """One level's share of each output."""

    n: int
    mean: Array
    variance: Array  # of one sample
    events: Array  # the samples that carry it: n over the kurtosis

    @property
    def error(self) -> Array:
        return np.sqrt(self.variance / self.n)


def _term(n: int, sums: Array) -> _LevelTerm:
    """Its variances are one standard deviation above their estimates, as the driver's are."""
    mean, s2, s3, s4 = sums / n
    variance = s2 - mean * mean
    variance = np.where(variance > _CANCELLATION * s2, variance, 0.0)
    fourth = s4 - mean * (4 * s3 - mean * (6 * s2 - 3 * mean**2))
    margin = np.sqrt(np.maximum(fourth - variance * variance, 0.0) / n)
    events = np.where(variance > 0, n * variance * variance / fourth, 0.0)
    return _LevelTerm(n, mean, variance + np.minimum(margin, variance), events)


class Curves:
    """Each attribute has an entry for each output.

    Attributes:
        value: The multilevel sum.
        std_error: Its sampling error.
        bias: What finer levels would add, in size.
        evident_bias: The part of that which noise cannot explain.
        rmse: The error, bias included.
        orders: The α at which the bias is taken to fall.
        std: The standard deviation of the output itself. Only the plain outputs have one.
        varies: Whether any level's samples differ by more than rounding, and than the scheme's own error.
        scheme_noise: For a quantity that only that error makes vary, its standard deviation on the coarsest level.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        census: Census,
        samples: Samples,
        is_probability: Mask,
        kin: Sequence[NDArray[np.intp]],
        quantities: Iterable[slice],
    ) -> None:
        """`kin` has sets of outputs whose biases are taken to fall at one order, such as those of one quantity.
        `quantities` has the means of each."""
        coarsest = samples.coarsest
        self._hints = census.hints
        sums = [census.power_sums(samples.tallies[level]) for level in range(coarsest, max(samples.tallies) + 1)]
        fine = [_term(own.n, own.fine) for own in sums]
        terms = [fine[0], *(_term(own.n, own.correction) for own in sums[1:])]
        centred = np.sum([term.mean for term in terms], axis=0)
        self.value: Array = census.shifts + centred
        self.varies: Mask = np.any([own.variance > (_ROUNDING * self.value) ** 2 for own in fine], axis=0)
        self.scheme_noise = np.zeros_like(self.value)
        for rows in quantities:
            coarsest_variance, finest_variance = (level.variance[rows].max() for level in (fine[0], fine[-1]))
            if finest_variance < min(_VANISHING * coarsest_variance, _OF_CORRECTION * terms[-1].variance[rows].max()):
                self.varies[rows] = False  # it is conserved, as a rotation's radius is
                self.scheme_noise[rows] = np.sqrt(coarsest_variance)
        self.std = _standard_deviations(sums, centred) * self.varies[: census.plain_outputs]
        if not census.constant(coarsest):
            terms = self._with_unseen_events(terms, is_probability)
        self._terms = dict(enumerate(terms, coarsest))
        self.std_error: Array = np.sqrt(np.sum([term.variance / term.n for term in terms], axis=0))

        corrections = terms[1:]
        if coarsest > census.hints.coarsest_level:  # no part of the sum, but well sampled
            corrections.insert(0, _term(sums[0].n, sums[0].correction))
        self.bias = self.evident_bias = np.zeros_like(self.value)
        self.orders = np.ones_like(self.value)
        if corrections and max(samples.tallies) >= census.hints.min_finest_level:
            self.orders = self._orders(corrections, kin)
            self.bias, self.evident_bias = _remaining_bias(corrections[-3:], self.orders)
        elif not census.hints.unbiased:
            self.bias = self.evident_bias = np.full_like(self.value, np.inf)
        self.rmse: Array = np.hypot(self.std_error, self.bias)

    def levels_with_outliers(self, allowed: Array) -> list[int]:
        """Those on which a few samples make a large part of some output's excess over its `allowed` error."""
        is_short = self.rmse > allowed
        levels = []
        for level, term in self._terms.items():
            is_large = term.error > _LARGE_PART * np.maximum(allowed, self.std_error)
            if np.any(is_short & is_large & (term.events < EVENTS)):
                levels.append(level)
        return levels

    def _with_unseen_events(self, terms: Sequence[_LevelTerm], is_probability: Mask) -> list[_LevelTerm]:
        """A probability's term is known no better than one more path that changes sides would leave it. Such paths are
        no commoner than the event itself, and become rarer from level to level."""
        chance = np.clip(np.minimum(self.value, 1 - self.value), 0, 1) + _UNSEEN / terms[0].n
        raised = []
        for term in terms:
            least = np.where(is_probability, np.minimum(1 / term.n, chance), 0.0)
            raised.append(term._replace(variance=np.maximum(term.variance, least)))
            if len(raised) > 1:
                chance = np.minimum(chance, _SLOWEST_FALL * raised[-1].variance)
        return raised

    def _orders(self, corrections: Sequence[_LevelTerm], kin: Sequence[NDArray[np.intp]]) -> Array:
        """Each output's α: that of the clearest of its kin, or less where its own corrections plainly fall slower."""
        means = np.array([term.mean for term in corrections])
        errors = np.array([term.error for term in corrections])
        scores = np.abs(means) / (errors + _ROUNDING * np.abs(self.value) + _TINY)
        clarity = (scores * scores).sum(axis=0)
        orders = np.ones_like(self.value)
        for outputs in kin:
            clearest = outputs[clarity[outputs].argmax()]
            own = list(map(Correction, means[:, clearest].tolist(), errors[:, clearest].tolist()))
            orders[outputs] = weak_order(own if clarity[clearest] > _TELLS_THE_ORDER else [], self._hints.weak_order)
        if len(corrections) < 2:
            return orders
        slowest = (np.abs(means[-2]) + errors[-2]) / (np.abs(means[-1]) - errors[-1])
        is_clear = (scores[-2:] > _CLEAR).all(axis=0) & (means[-2] * means[-1] > 0)
        return np.where(is_clear, np.clip(np.log2(slowest), np.minimum(SLOWEST_ORDER, orders), orders), orders)


def _standard_deviations(sums: Sequence[PowerSums], centred: Array) -> Array:
    """From the multilevel sum of the squares. Where noise leaves that implausible, from the finest level's samples."""
    count = len(sums[0].square)
    square = sums[0].fine[1, :count] / sums[0].n + sum(own.square / own.n for own in sums[1:])
    variance = square - centred[:count] ** 2
    mean, finest_square = sums[-1].fine[:2, :count] / sums[-1].n
    finest = np.maximum(finest_square - mean * mean, 0.0)
    return np.sqrt(np.where(variance > 0.25 * finest, variance, finest))


def _remaining_bias(corrections: Sequence[_LevelTerm], orders: Array) -> tuple[Array, Array]:
    """The bias and its evident part, as in `driver/bias.py`: each correction predicts the finest, and those to come add
    up to that over 2^α − 1. It adds no margin for noise, since among so many outputs some have ample noise in them."""
    scales = [2.0 ** (-orders * distance) for distance in reversed(range(len(corrections)))]
    means = np.array([term.mean * scale for term, scale in zip(corrections, scales, strict=True)])
    errors = np.array([term.error * scale for term, scale in zip(corrections, scales, strict=True)])
    last_errors = errors[-2:] + _TINY
    weights = (last_errors.min(axis=0) / last_errors) ** 2
    pooled = (weights * means[-2:]).sum(axis=0) / weights.sum(axis=0)
    evident = np.maximum(np.abs(means) - RESOLVED * errors, 0.0).max(axis=0)
    tail = 1 / (2.0**orders - 1)
    return np.maximum(np.abs(pooled), evident) * tail, evident * tail

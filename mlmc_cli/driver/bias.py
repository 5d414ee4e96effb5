"""The bias of the finest level L. If the corrections fall like 2^(−αl), it is |E[P_L − P_{L−1}]| / (2^α − 1)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mlmc_cli.driver.rates import RESOLVED, Correction

_MANY = 4  # corrections: with more, at a known order, the noise of the last ones counts for half


class Bias(NamedTuple):
    size: float  # the estimate, which counts in the RMS error
    evident: float  # the part of it that noise cannot explain

    def at_least(self, size: float) -> "Bias":
        return Bias(max(self.size, size), max(self.evident, size))


NO_BIAS = Bias(0.0, 0.0)
UNKNOWN_BIAS = Bias(math.inf, math.inf)


def remaining_bias(corrections: Sequence[Correction], alpha: float, known_order: bool, looks_ahead: bool) -> Bias:
    """The sum of all corrections beyond these.

    Each of the last three corrections predicts the finest. The weighted mean of the last two counts, or any of the
    three that stands above it by more than its standard error, so that a correction passing through zero deceives
    nothing. The mean's standard error is added, or down to half of it where many corrections fall at a known order.

    Terms that cancel can keep three corrections in a row small. So where the run does not look ahead, and the sign
    changes within the last four, all four count.
    """
    if not corrections:
        return UNKNOWN_BIAS
    signs = {correction.mean > 0 for correction in corrections[-4:] if correction.resolved}
    count = 4 if len(signs) > 1 and not looks_ahead else 3
    predictions = _predictions_of_the_finest(corrections[-count:], alpha)
    pooled = _pooled(predictions[:2])
    size = max(abs(pooled.mean), *(abs(mean) - error for mean, error in predictions))
    evident = max(0.0, *(abs(mean) - RESOLVED * error for mean, error in predictions))
    margin = pooled.error
    if known_order and len(corrections) > _MANY:
        margin *= min(0.5 / min(alpha, 1.0) ** 2, 1.0)
    tail = 1 / (math.pow(2, alpha) - 1)
    return Bias((size + margin) * tail, evident * tail)


def _predictions_of_the_finest(corrections: Sequence[Correction], alpha: float) -> list[Correction]:
    """Each correction, finest first, times 2^(−α) for every level that it lies below the finest."""
    predictions = []
    for distance, (mean, error) in enumerate(reversed(corrections)):
        scale = 2 ** (-alpha * distance)
        predictions.append(Correction(mean * scale, error * scale))
    return predictions


def _pooled(predictions: Sequence[Correction]) -> Correction:
    """Their mean, weighted by 1/error². Where one has no error, there is nothing to pool."""
    least = min(error for _, error in predictions)
    if not least:
        return Correction(0.0, 0.0)
    weights = [(least / error) ** 2 for _, error in predictions]
    mean = sum(weight * x.mean for weight, x in zip(weights, predictions, strict=True)) / sum(weights)
    return Correction(mean, least / math.sqrt(sum(weights)))

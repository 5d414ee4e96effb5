"""A user's own `sample(level, n, rng)` as a sampler."""

import math
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import LevelHints, Sampler
from mlmc_cli.errors import ConfigError

SampleFunction = Callable[[int, int, np.random.Generator], Any]


class FunctionSampler(Sampler):
    largest_chunk = 2**16

    def __init__(
        self,
        function: SampleFunction,
        cost: Callable[[int], float] | None,
        weak_order: float | None,
        constant_levels: Collection[int],
    ) -> None:
        self._function = function
        self._cost = cost or super().cost
        self._constant = constant_levels
        self._costs: dict[int, float] = {}
        self.hints = LevelHints(weak_order=weak_order)
        self.brief_cost = 2**18 * self.cost(0)

    def cost(self, level: int) -> float:
        if level not in self._costs:
            cost: Any = self._cost(level)
            if not isinstance(cost, Real) or not 0 < float(cost) < math.inf:
                raise ConfigError(f"cost({level}) returned {cost!r}. It must return a finite number above 0.")
            self._costs[level] = float(cost)
        return self._costs[level]

    def seconds(self, level: int) -> float:
        """So that the longest chunk costs about as much as a million samples of level 0."""
        return 2e-7 * self.cost(level) / self.cost(0)

    def constant(self, level: int) -> bool:
        return level in self._constant

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        call = f"sample(level={level}, n={count}, rng)"
        pair = self._function(level, count, np.random.default_rng([level, first >> 32, first & 0xFFFFFFFF, key]))
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if not is_pair and getattr(pair, "shape", ()) != (2, count):
            what = f"an array of shape {pair.shape}" if hasattr(pair, "shape") else f"a {type(pair).__name__}"
            raise ConfigError(
                f"{call} returned {what}. It must return the pair (fine, coarse): two arrays of length n."
            )
        fine = _checked(pair[0], count, f"{call} returned a fine value")
        coarse = _checked(pair[1], count, f"{call} returned a coarse value") if level else 0.0
        return Moments.of(fine - coarse), Moments.of(fine)


def _checked(values: Any, count: int, subject: str) -> NDArray[np.float64]:
    """The values as `count` finite numbers, or an error that begins with `subject`."""
    try:
        if values is None or np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ConfigError(f"{subject} that is not an array of real numbers.") from None
    if array.shape != (count,):
        raise ConfigError(
            f"{subject} of shape {array.shape}. It must have shape ({count},): one number for each sample."
        )
    if bad := count - int(np.isfinite(array).sum()):
        raise ConfigError(
            f"{subject} that is not finite: {bad} of its {count} samples are NaN or infinite. "
            "Leaving them out would bias the estimate, so mend the sampler on this level."
        )
    return array

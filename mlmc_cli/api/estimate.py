"""`mlmc_cli.estimate`."""

from collections.abc import Callable, Iterable

from mlmc_cli.api import arguments
from mlmc_cli.config import MlmcConfig
from mlmc_cli.driver.function import SampleFunction
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.estimation import estimate_with
from mlmc_cli.results import Result


def estimate(
    sample: SampleFunction,
    eps: float | None = None,
    seed: int = 0,
    cost: Callable[[int], float] | None = None,
    *,
    rel_eps: float | None = None,
    weak_order: float | None = None,
    constant_levels: Iterable[int] = (),
    max_level: int = MlmcConfig.max_level,
    max_cost: float = MlmcConfig.max_cost,
    threads: int = 1,
) -> Result:
    """Estimate the limit of E[P_l] to a given RMS error, for any problem with levels.

    Args:
        sample: `sample(level, n, rng)` returns two arrays of length n: P_l and P_{l−1}, from the same random input.
            The second is ignored on level 0. `rng` is a `numpy.random.Generator`.
        eps: The RMS error to reach. Default: a thousandth of the quantity's standard deviation.
        seed: Fixes the result, if all random numbers come from `rng`.
        cost: `cost(level)` is the cost of one sample, in any unit. Default: 2**level.
        rel_eps: The error as a share of the value. Given with `eps`, the looser counts.
        weak_order: The α in |E[P_l − P]| ∝ 2^(−αl), where it is known.
        constant_levels: The levels whose samples are known to be all equal.
        max_level, max_cost: Where the run gives up.
        threads: With more than one, `sample` is called from several threads at once. The result is the same.

    Returns:
        A `Result`. A run that does not reach its error returns too, with `converged` false.

    Raises:
        ConfigError: An argument is bad, or `sample` returned a wrong shape or a number that is not finite.

    Example:
        Euler's method for x′ = Ux from x(0) = 1, with U uniform on (0, 1). The mean of x(1) is e − 1 = 1.718.

        >>> import mlmc_cli
        >>> def euler(u, steps):
        ...     return (1 + u / steps) ** steps
        >>> def sample(level, n, rng):
        ...     u = rng.random(n)
        ...     return euler(u, 2 ** (level + 1)), euler(u, 2**level)
        >>> result = mlmc_cli.estimate(sample, eps=0.002, weak_order=1)
        >>> result.converged, abs(result.value - 1.718) < 4 * result.rmse
        (True, True)
    """
    sampler = arguments.function_sampler(sample, cost, weak_order, constant_levels)
    eps = arguments.optional_error("eps", eps)
    rel_eps = arguments.optional_error("rel_eps", rel_eps)
    goal = arguments.goal(eps, rel_eps, max_level, max_cost)
    with arguments.workers(threads) as workers:
        record = estimate_with(sampler, Runner(workers), goal, arguments.seed(seed))[0]
    return Result._of(record)

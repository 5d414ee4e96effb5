"""The theorems behind the estimators: the strong orders of the schemes, and the gap between the two interpolants."""

import math

from mlmc_cli.config import Config
from mlmc_cli.driver.rates import fit_rate
from mlmc_cli.driver.sampler import Request, stream_key
from mlmc_cli.execution.progress import SizedBy
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.experiments.stability import from_a_stable_level
from mlmc_cli.paths.method import Method
from mlmc_cli.problem.strong import SUBSTEPS, StrongSampler
from mlmc_cli.records import StrongStudy

_FINEST = 12  # memory grows with the number of midpoints
_QUANTITIES = ("euler", "milstein", "interpolant_sup", "interpolant_pointwise", "interpolant_integral")


@from_a_stable_level
def strong_config(config: Config, runner: Runner, samples: int) -> StrongStudy:
    """The RMS errors of `samples` paths on each level, and their fitted orders."""
    sampler = StrongSampler(config.problem)
    pricing = sampler_for(config, method=Method())
    warnings = [*config.warnings, *pricing.warnings]
    first = min(max(pricing.hints.coarsest_level, 1), _FINEST - 2)
    if not sampler.commuting:
        warnings.append(
            "The noises do not commute, and the step has no Levy areas, so Milstein's strong order is 1/2. "
            "The theory for the interpolants is the paper's, for scalar SDEs."
        )
    if config.convergence.levels > _FINEST:
        warnings.append(f"The strong errors stop at level {_FINEST}, though convergence.levels is higher.")
    levels = list(range(first, min(max(config.convergence.levels, first + 2), _FINEST) + 1))
    runner.begin("strong errors", SizedBy.STRONG_SAMPLES)
    rows = []
    for tally in runner.draw(sampler, stream_key(config.mlmc.seed, "strong"), [Request(x, 0, samples) for x in levels]):
        euler, milstein, supremum, integral, *midpoints = (math.sqrt(max(squares.mean, 0.0)) for squares in tally)
        rows.append((euler, milstein, supremum, max(midpoints), integral))
    errors = {quantity: [row[i] for row in rows] for i, quantity in enumerate(_QUANTITIES)}
    fitted = -max(len(levels) - 2, 3)  # without the two coarsest levels, where there are enough
    orders = {name: fit_rate(dict(zip(levels[fitted:], errors[name][fitted:], strict=True))) for name in errors}
    reference = "the exact solution" if sampler.exact else f"a Milstein path with {SUBSTEPS} times as many steps"
    return StrongStudy(config.name, levels, errors, orders, reference, samples, warnings, sampler.commuting)

"""Whether a payoff formula jumps. There are many ways to write a step, so it looks at values and not at the text."""

import numpy as np

from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.lanes import Lanes
from mlmc_cli.lanes.functions import Array
from mlmc_cli.paths.problem import Problem

_LINES, _POINTS, _ZOOMS = 64, 65, 3  # each zoom is 32-fold


def payoff_jumps(problem: Problem) -> bool:
    """Follows lines through the likely arguments, and zooms in on each one's sharpest bend. A kink flattens out."""
    config, dynamics, formula = problem.config, problem.dynamics, problem.config.option.payoff
    if formula is None:
        return False
    rng, maturity = np.random.default_rng(0), np.float64(config.option.maturity)
    spot, weights = np.array(config.basket.spot)[:, None], np.array(config.basket.weights)
    reach = np.abs(dynamics.volatility(dynamics.start(), maturity / 2)) * np.sqrt(maturity)
    relative = np.minimum(reach / spot, 0.7) if config.sde.model != "ou" and np.all(spot > 0) else None

    def assets() -> Array:
        """At both ends of each line."""
        z = 1.5 * rng.standard_normal((2, len(spot), _LINES))
        values: Array = spot + reach * z if relative is None else spot * np.exp(relative * z)
        return values

    final = assets()
    ends: dict[str | float, Array] = {
        name: final[:, int(name[1:]) - 1] if name[1:].isdigit() else weights @ (final if name == "S" else assets())
        for name in sorted(formula.names)
    } | {time: weights @ assets() for time in formula.times}

    def along(share: Array) -> Lanes:
        return evaluate(formula, {name: a + share * (b - a) for name, (a, b) in ends.items()}) + 0 * share

    grid, start, length = np.linspace(0, 1, _POINTS)[:, None], np.zeros(_LINES), 1.0
    usual = along(start + grid)
    values = usual
    for _ in range(_ZOOMS):
        sharpest = np.nan_to_num(np.abs(np.diff(values, n=2, axis=0))).argmax(axis=0)
        start, length = start + length * sharpest / (_POINTS - 1), length * 2 / (_POINTS - 1)
        values = along(start + length * grid)
    usual = usual[np.isfinite(usual)]
    return bool(
        usual.size and np.any(np.abs(np.diff(values, axis=0)) > 1e-3 * usual.std() + 1e-9 * np.abs(usual).max())
    )

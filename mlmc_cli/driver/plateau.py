"""Where the corrections begin to fall. Before that, no extrapolation says anything of the bias.

On the first levels the steps may overshoot, or the fine and the coarse value may both be mostly noise, as in a nested
estimate with few inner samples. The mean corrections can then be small and yet rise for many levels. The variances show
it: they stay on a plateau, or near the variance of the payoff itself.
"""

from mlmc_cli.driver.moments import Statistics

_FALLEN = 0.5  # the share of those variances below which a correction's has begun to fall


def end_of_plateau(levels: Statistics, aim: float) -> int | None:
    """The first level after the peak of V_l on which V_l is at most half of that peak, and at most half of V[P_l] both
    there and on the level before. None if these levels have no such one. Variances below aim² are too small to matter.
    """
    first, *finer = sorted(levels)
    variances = {level: levels[level].correction.variance for level in finer}
    peak = max(variances, key=variances.__getitem__, default=first)
    if peak == first or variances[peak] <= aim * aim:
        return first

    def coupled(level: int) -> bool:
        payoff = levels[level].payoff
        return not payoff.m2 or variances[level] <= max(_FALLEN * payoff.variance, aim * aim)

    for level in finer:
        if level > peak and variances[level] <= _FALLEN * variances[peak] and coupled(level) and coupled(level - 1):
            return level
    return None

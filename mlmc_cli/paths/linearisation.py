"""A system as it looks from its start, for judging it before any path is drawn."""

import numpy as np

from mlmc_cli.lanes import Array, Lanes, Mask, jacobian, numbers
from mlmc_cli.paths.system import System

INSPECTED_TIMES = 16  # at which the coefficients are taken


class Linearisation:
    """The drift as a linear function of the states, and the rough sizes that follow from it.

    Attributes:
        start: The states at time 0.
        pull: How far a unit of state j moves state i through the drift, within the time that i remembers.
        reach: How far the noise takes each state.
    """

    def __init__(self, system: System, maturity: float, of_jumps: Lanes = 0.0) -> None:
        """`of_jumps` is what jumps add to each state's variance in a unit of time."""
        self.system = system
        self.maturity = maturity
        self.start = np.array(system.equations.start)
        times = np.linspace(0, maturity, INSPECTED_TIMES)
        slopes = self.slopes(self.start, times[INSPECTED_TIMES // 2])
        memory = maturity / (1 + np.abs(np.diag(slopes)) * maturity)
        self.pull = memory[:, None] * np.abs(slopes)
        reach = np.zeros(len(self.start))
        for _ in range(2):  # a state's noise may wait for another state to leave zero
            variances = [np.mean(numbers(x)) for x in system.variances((*(self.start + reach), 0), times)]
            reach = np.where(reach > 0, reach, np.sqrt((np.nan_to_num(variances) + numbers(of_jumps)) * memory))
        self.reach = self.carried(reach)

    def slopes(self, state: Array, t: Lanes) -> Array:
        """The drift's Jacobian, just above any zero at which a state is cut off."""
        _, rows = jacobian(lambda x: self.system.drifts(x, t), list(state + 1e-300))
        matrix = [[float(numbers(row.get(j, 0))) for j in range(len(rows))] for row in rows]
        return np.asarray(np.nan_to_num(matrix, posinf=0.0, neginf=0.0))

    def noise_slopes(self, state: Array, t: Lanes) -> Array:
        """A diagonal matrix, with the square of the slope of each state's diffusion by that state."""
        squares = self.system.own_noise_slopes((*state, 0), t)
        return np.diag(np.nan_to_num([float(numbers(x)) for x in squares], posinf=0.0))

    def carried(self, sizes: Array) -> Array:
        """A state with no size of its own gets what the drift brings it from the others."""
        for _ in sizes:
            sizes = np.where(sizes > 0, sizes, self.pull @ sizes)
        return sizes

    def moves_assets(self) -> Mask:
        """Whether each state appears in the formula of some asset."""
        used = {i for slopes in self.system.gradients((*self.start, 0)) for i in slopes}
        return np.array([i in used for i in range(len(self.start))])

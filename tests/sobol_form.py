"""The NumPy form of a kernel's Sobol points, which the compiled one is tested against."""

import numpy as np
from scipy.special import ndtri

from mlmc_cli.lanes import philox, sobol
from mlmc_cli.lanes.arrays import ArrayBlock


def reverse_bits(x):
    return np.bitwise_or.reduce([((x >> bit) & 1) << (31 - bit) for bit in range(32)])


class SobolBlock(ArrayBlock):
    quasi = True

    def __init__(self, assets, key, level, first, count, plan):
        super().__init__(assets, key, level, first, count)
        self._plan = plan
        indices = range(first // sobol.RANDOMISATIONS, -(-(first + count) // sobol.RANDOMISATIONS))
        points = np.array([sobol.point(plan.directions, i) for i in indices]).T
        words = reverse_bits(sobol.scramble(points[:, :, None], plan.seeds(key, level, first)[:, None, :]))
        self._rows = rows = np.zeros((plan.dimensions, count))
        for d, ((left, right), (c, s)) in enumerate(zip(plan.places, plan.weights, strict=True)):
            word = words[d].ravel()[:count]
            z = ndtri((word + 0.5) / 2**32) if d < plan.normals else philox.exponentials(word)
            rows[right], rows[left] = s * rows[left] - c * z, c * rows[left] + s * z

    def draw(self, noise, index):
        size = noise.rows(self._assets)
        start = self._plan.first_rows[noise.stream] + int(index) * size
        return self._rows[start : start + size] if size > 1 else self._rows[start]

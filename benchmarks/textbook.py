"""The textbook driver, as a yardstick: Giles, "Multilevel Monte Carlo methods", Acta Numerica 2015, section 3.

It is written from the algorithm's description, and runs on the product's own kernels.
"""

import math

import numpy as np

from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import GRAIN, Sampler

THETA = 0.25  # the squared bias's share of ε²
PILOT = 200


def _rate(values: np.ndarray) -> float:
    logs = np.log2(np.maximum(values[1:], 1e-300))
    return max(0.5, -float(np.polyfit(np.arange(1, len(values)), logs, 1)[0]))


def _counts(variances: np.ndarray, eps: float) -> np.ndarray:
    costs = 2.0 ** np.arange(len(variances))
    return np.ceil(np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / ((1 - THETA) * eps**2))


def textbook(sampler: Sampler, key: int, eps: float, max_level: int = 20) -> tuple[float, float, int]:
    """The value, the cost and the finest level."""
    terms: list[Moments] = []
    used = [0] * (max_level + 1)  # of each level's stream; a draw must start at a multiple of GRAIN
    lacking, alpha, beta = np.full(3, PILOT), 0.0, 0.0
    while lacking.any():
        for level, n in enumerate(map(int, lacking)):
            if n:
                new = sampler.sample(key, level, used[level], n)[0]
                terms[level : level + 1] = [terms[level].merged(new) if level < len(terms) else new]
                used[level] += GRAIN * math.ceil(n / GRAIN)
        have = np.array([term.n for term in terms])
        means, variances = np.abs([term.mean for term in terms]), np.array([term.variance for term in terms])
        for level in range(2, len(terms)):
            means[level] = max(means[level], 0.5 * means[level - 1] / 2**alpha)
            variances[level] = max(variances[level], 0.5 * variances[level - 1] / 2**beta)
        alpha, beta = _rate(means), _rate(variances)
        lacking = np.maximum(_counts(variances, eps) - have, 0)
        bias = max(means[-1 - i] / 2 ** (alpha * i) for i in range(min(3, len(terms) - 1))) / (2**alpha - 1)
        if np.all(lacking <= 0.01 * have) and bias > math.sqrt(THETA) * eps and len(terms) <= max_level:
            lacking = np.maximum(_counts(np.append(variances, variances[-1] / 2**beta), eps) - np.append(have, 0), 0)
            lacking[-1] = max(lacking[-1], 1)
    return sum(term.mean for term in terms), sum(term.n << level for level, term in enumerate(terms)), len(terms) - 1

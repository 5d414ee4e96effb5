"""Multilevel Monte Carlo outside finance: an elliptic equation with a random coefficient.

    −(a(x) u′(x))′ = 1 on (0, 1),  u(0) = u(1) = 0,  log a(x) = Σ_k Z_k sin(kπx) / k  for k = 1 to 4

The quantity of interest is E[∫ u dx]. Level l solves by finite elements on 2^(l+1) cells.
Run it as `python examples/elliptic.py [FOLDER]`.
"""

import sys

import numpy as np

import mlmc_cli

MODES = np.arange(1, 5)


def solve(z: np.ndarray, cells: int) -> np.ndarray:
    """∫ u dx, for each row of z. In one dimension the flux a·u′ is c − x, and u(1) = 0 sets c."""
    x = (np.arange(cells) + 0.5) / cells
    resistance = np.exp(-(z / MODES) @ np.sin(np.pi * np.outer(MODES, x)))
    c = (resistance @ x / resistance.sum(axis=1))[:, None]
    return ((c - x) ** 2 * resistance).mean(axis=1)


def sample(level: int, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    z = rng.standard_normal((n, len(MODES)))  # the same coefficient on both grids
    return solve(z, 2 ** (level + 1)), solve(z, 2**level)


if __name__ == "__main__":
    result = mlmc_cli.estimate(sample, eps=1e-4, seed=1, weak_order=2)
    print(f"E[integral of u] = {result.value:.5f} +/- {result.rmse:.5f}\n")
    folder = sys.argv[1] if len(sys.argv) > 1 else "elliptic"
    mlmc_cli.study(sample, eps=[1e-4, 2e-4, 5e-4, 1e-3], weak_order=2, name="elliptic", out=folder)
    sys.exit(0 if result.converged else 3)

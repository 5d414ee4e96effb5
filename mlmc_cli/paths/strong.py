"""The squared strong errors of the basket on one level, as a sampler. It runs on NumPy, to see inside every step."""

from typing import Any

import numpy as np

from mlmc_cli.config.types import Config
from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import GRAIN, Sampler
from mlmc_cli.errors import ConfigError
from mlmc_cli.lanes.functions import Array
from mlmc_cli.paths.assumptions import likely_cause
from mlmc_cli.paths.problem import Problem
from mlmc_cli.sde.dynamics import OneFactor
from mlmc_cli.sde.models import Gbm
from mlmc_cli.sde.schemes import euler_step, milstein_step

SUBSTEPS = 32  # points of the Brownian path in each step


class StrongSampler(Sampler):
    """Its series: Euler and Milstein at maturity; the interpolants' supremum, integral, and each step's midpoint."""

    def __init__(self, config: Config) -> None:
        self._config, dynamics = config, Problem(config).dynamics
        if not isinstance(dynamics, OneFactor):
            raise ConfigError(
                f"The strong errors are those of one scalar SDE for each asset, and sde.model {config.sde.model} has "
                "two factors. Use a one-factor model."
            )
        self._dynamics, self._weights = dynamics, np.array(config.basket.weights)
        self.exact = isinstance(dynamics.sde, Gbm)
        self.smallest_chunk = self.largest_chunk = max(2048 >> (len(self._weights) - 1).bit_length(), GRAIN)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._config,)

    def seconds(self, level: int) -> float:
        return 2e-8 * SUBSTEPS * len(self._weights) * (1 << level)

    def likely_cause(self, level: int) -> str:
        return likely_cause(self._config, level)

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        with np.errstate(all="ignore"):
            errors = self._errors(np.random.default_rng([level, first, key]), 1 << level, count)
            return tuple(Moments.of(error * error) for error in errors)

    def _errors(self, rng: np.random.Generator, steps: int, count: int) -> list[Array]:
        sde, mu = self._dynamics.sde, self._weights
        h = np.float64(self._config.option.maturity) / steps
        share = (np.arange(1, SUBSTEPS + 1) / SUBSTEPS)[:, None, None]  # the paper's λ
        euler = milstein = true = self._dynamics.spot + np.zeros((len(mu), count))
        supremum, integral, midpoints = np.zeros(count), np.zeros(count), []
        for n in range(steps):
            t, s, z = n * h, milstein, rng.standard_normal((len(mu), SUBSTEPS * count))
            dw = self._dynamics.basket.correlate(z, np.sqrt(h / SUBSTEPS), False)
            dw = dw.reshape(len(mu), SUBSTEPS, count).swapaxes(0, 1)
            w = dw.cumsum(axis=0)
            true = self._true_step(true, t, h, dw)
            euler, milstein = euler_step(sde, euler, t, h, w[-1]), milstein_step(sde, s, t, h, w[-1])
            kloeden_platen = milstein_step(sde, s, t, share * h, w)
            brownian = s + share * (milstein - s) + sde.diffusion(s, t) * (w - share * w[-1])
            gap = mu @ (brownian - kloeden_platen)
            gap[np.abs(gap) < 1e-14 * (np.abs(mu) @ (np.abs(s) + np.abs(milstein)))] = 0.0  # only rounding
            supremum, integral = np.maximum(supremum, np.abs(gap).max(axis=0)), integral + h * gap.mean(axis=0)
            midpoints.append(gap[SUBSTEPS // 2 - 1].copy())
        schemes = [mu @ (sde.observed(end) - sde.observed(true)) for end in (euler, milstein)]
        return [*schemes, supremum, integral, *midpoints]

    def _true_step(self, s: Array, t: float, h: float, dw: Array) -> Array:
        sde = self._dynamics.sde
        if isinstance(sde, Gbm):
            s = s * np.exp((sde.growth - 0.5 * sde.sigma**2) * h + sde.sigma * dw.sum(axis=0))
        else:
            for k, increment in enumerate(dw):
                s = milstein_step(sde, s, t + k * h / SUBSTEPS, h / SUBSTEPS, increment)
        return s

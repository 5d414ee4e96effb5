"""A problem's compiled kernels, as the sampler that the driver asks for."""

import pickle
import threading
from dataclasses import replace
from functools import lru_cache
from typing import Any

from mlmc_cli.config.types import Config
from mlmc_cli.driver.moments import Moments, Tally
from mlmc_cli.driver.sampler import Sampler
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.assumptions import likely_cause
from mlmc_cli.paths.findings import examine
from mlmc_cli.paths.problem import VEGA, Problem


class PathSampler(Sampler):
    def __init__(self, config: Config, greeks: bool = False, lowest: int | None = None) -> None:
        self._arguments = config, greeks, lowest
        self.config, self.problem = config, Problem(config, greeks)
        self.findings = examine(Problem(config) if greeks else self.problem)
        stable = min(max(self.findings.stable_level, config.mlmc.min_level), config.mlmc.max_level)
        self.lowest = stable if lowest is None else lowest
        # Beyond it, Sobol points gain less than they cost: see docs/sobol.md.
        self._last_sobol_level = self.lowest + (5 if self.problem.assets < 3 else 3)
        self.resolving, self.weak_order = self.findings.resolving_level, self.findings.weak_order
        self.variance_order = 1.5 if config.mlmc.scheme == "milstein" else 0.5
        self.warnings = [*config.warnings, *self.findings.warnings]
        if greeks and VEGA not in self.problem.greeks:
            self.warnings.append("There is no vega: it is the derivative by `sigma`, and sde.parameters has none.")
        self._step_seconds, self._path_seconds = _rough_seconds(config, greeks)
        self.brief_cost = 1 / self._step_seconds
        self._kernels: dict[int, Kernel] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the config, and compiles for its own processor."""
        return type(self), self._arguments

    def seconds(self, level: int) -> float:
        return self._step_seconds * (1 << level) + self._path_seconds

    def constant(self, level: int) -> bool:
        fixed = self.findings.deterministic and not self.problem.greeks  # vega varies even where sigma is 0
        return fixed or (level == 0 and self.config.option.type == "digital")

    def doubles(self, level: int) -> bool:
        return self.kernel(level).plan is not None

    def prepare(self, level: int) -> None:
        self.kernel(level)

    def kernel(self, level: int) -> Kernel:
        with self._lock:
            if level not in self._kernels:
                quasi = self.config.mlmc.sampler == "sobol" and level <= self._last_sobol_level
                program = self.problem.program(level, coupled=level > self.lowest)
                self._kernels[level] = Kernel(program, self.problem.assets, quasi)
            return self._kernels[level]

    def sample(self, key: int, level: int, first: int, count: int) -> Tally:
        kernel = self.kernel(level)
        sums = kernel.power_sums(key, level, first, count)
        tally = []
        for i, (shift, *powers) in enumerate(sums.sum(axis=2).tolist()):
            replicates = (sums[i, 1] * (kernel.width / count) + shift).tolist() if kernel.plan else ()
            tally.append(Moments.from_power_sums(count, shift, powers, replicates))
        return tuple(tally if level > self.lowest else tally * 2)

    def likely_cause(self, level: int) -> str:
        return likely_cause(self.config, level)


def sampler_for(config: Config, greeks: bool = False) -> PathSampler:
    """The last few are kept, so that a problem priced again with another seed or error is not traced again."""
    return _kept(pickle.dumps(replace(config, mlmc=replace(config.mlmc, seed=0, eps=()))), greeks)


@lru_cache(maxsize=3)
def _kept(config: bytes, greeks: bool) -> PathSampler:
    return PathSampler(pickle.loads(config), greeks)


def _rough_seconds(config: Config, greeks: bool) -> tuple[float, float]:
    """For a step, and for the rest of a path. It sizes the chunks, so it must not depend on the machine."""
    assets, payoff = len(config.basket.spot), config.option.payoff
    formulas = {formula.text: formula for formula in (*config.sde.drift, *config.sde.diffusion)}
    terms = max((sum(1 for _ in formula.root.walk()) for formula in formulas.values()), default=0)
    per_asset = 1 + terms * min(len(formulas), 8) / 20 + (config.sde.model in ("cev", "heston")) * 2
    per_asset += 0 if isinstance(config.basket.correlation, float) else assets / 25
    step = 1e-9 * (1 + assets * per_asset) * (4 if greeks else 1)
    return step, ((step + 2e-10 * len(payoff.times)) * len(payoff.times) + 1e-10 * len(payoff.text) if payoff else 0.0)

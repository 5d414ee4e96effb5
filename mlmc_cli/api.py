"""The Python interface: checks the arguments, and hands them to the experiments."""

import math
import os
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Set
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mlmc_cli.cli.sources import BUNDLED, single
from mlmc_cli.config import FAST, MlmcConfig, load
from mlmc_cli.driver.evidence import CERTAIN
from mlmc_cli.driver.function import FunctionSampler, SampleFunction
from mlmc_cli.driver.planning import Goal
from mlmc_cli.errors import ConfigError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.estimation import estimate_with
from mlmc_cli.experiments.study import complexity, constant_first_level, convergence, seems_constant, study_of
from mlmc_cli.report import markup, tables
from mlmc_cli.report.rows import sweep_rows
from mlmc_cli.report.text import plain
from mlmc_cli.results import Result, Row, Study, Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Result", "estimate", "price", "run", "study", "sweep"]

Source = str | os.PathLike[str] | Mapping[str, Any]


def price(
    config: Source,
    eps: float | None = None,
    seed: int | None = None,
    *,
    greeks: bool = False,
    threads: int | None = None,
    rel_eps: float | None = None,
    fast: bool = False,
    gamma: bool = False,
    wrt: str | Iterable[str] = (),
) -> Result:
    """Price a config, given as a path or a mapping, to the RMS error `eps`: by default the config's smallest.

    `rel_eps` asks for an error relative to the price; given both, the looser counts. Bad input raises `ConfigError`.
    A run that does not reach its error returns, with `converged` false.
    """
    from mlmc_cli.experiments.price import price_config  # loads LLVM, which `estimate` has no use for

    loaded = load(_source(config), _overrides(fast, seed))
    eps, rel_eps = _optional("eps", eps), _optional("rel_eps", rel_eps)
    with _threads(threads) as workers:
        return price_config(loaded, Runner(workers), eps, rel_eps, greeks, gamma, _keys(wrt))


class SweepRows(list[Row]):
    """The rows of sweep.csv, which can also show themselves."""

    def __init__(self, found: Sweep) -> None:
        super().__init__(sweep_rows(found))
        self._sweep, self.warnings = found, found.warnings

    def figure(self) -> "Figure":
        """That of `mlmc sweep`, for matplotlib."""
        from mlmc_cli.report.figures import style, sweep_figure

        return style.styled(lambda: sweep_figure(self._sweep))

    def _repr_html_(self) -> str:
        return markup.html(tables.sweep_page(self._sweep), self.warnings)


def sweep(
    config: Source,
    over: Mapping[str, Any],
    eps: float | None = None,
    seed: int | None = None,
    *,
    greeks: bool = False,
    threads: int | None = None,
    rel_eps: float | None = None,
    fast: bool = False,
    gamma: bool = False,
    wrt: str | Iterable[str] = (),
) -> SweepRows:
    """Price a config for each value in `over`, such as `{"option.strike": [90, 100]}`. Several keys make a grid.

    It returns the rows of sweep.csv as a list of dicts. The other arguments are those of `price`.
    """
    from mlmc_cli.config.variants import variants
    from mlmc_cli.experiments.price import Question
    from mlmc_cli.experiments.sweep import check_question, sweep_of, sweep_points

    if not isinstance(over, Mapping) or not over:
        raise ConfigError(f'over must map keys to values, such as {{"option.strike": [90, 100]}}, not {over!r:.60}.')
    question = Question(_optional("eps", eps), _optional("rel_eps", rel_eps), greeks, gamma, _keys(wrt))
    grid = variants(_source(config), _overrides(fast, seed), list(over.items()))
    check_question(grid, question)
    with _threads(threads) as workers:
        return SweepRows(sweep_of(grid[0][1].name, list(sweep_points(grid, Runner(workers), question))))


def run(
    config: Source,
    seed: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    quiet: bool = True,
    fast: bool = False,
    repeats: int | None = None,
    threads: int | None = None,
) -> Study:
    """What `mlmc run` does: the paper's experiment for a config. It returns what `study` does.

    With `out` it writes the CSV files and the figure into that folder. It prints the tables unless `quiet`.
    """
    from mlmc_cli.experiments.run import run_config

    loaded, repeats = load(_source(config), _overrides(fast, seed)), None if repeats is None else _repeats(repeats)
    return _reported(lambda runner: run_config(loaded, runner, quick, repeats), _threads(threads), out, quiet)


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
    """Estimate the limit of E[P_l] to the RMS error `eps`, for any problem with levels.

    `sample(level, n, rng)` returns two arrays of length n: P_l and P_{l−1}, from the same random input. The second is
    ignored on level 0. `cost(level)` is the cost of one sample, 2**level by default. `weak_order` is the α in
    |E[P_l − P]| ∝ 2^(−αl), where it is known. `constant_levels` are those whose samples are known to be all equal.
    """
    sampler = _sampler(sample, cost, weak_order, constant_levels)
    goal = _goal(_optional("eps", eps), _optional("rel_eps", rel_eps), max_level, max_cost)
    with _threads(threads) as workers:
        return estimate_with(sampler, Runner(workers), goal, _seed(seed))[0]


def study(
    sample: SampleFunction,
    eps: Any,
    seed: int = 0,
    cost: Callable[[int], float] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    name: str = "study",
    levels: int = 6,
    samples: int = 10_000,
    quiet: bool = False,
    repeats: int = 1,
    weak_order: float | None = None,
    constant_levels: Iterable[int] = (),
    max_level: int = MlmcConfig.max_level,
    max_cost: float = MlmcConfig.max_cost,
    threads: int = 1,
) -> Study:
    """What `mlmc run` does, for the `sample` function of `estimate`.

    It draws `samples` on each level up to `levels`, makes one estimate for each `eps`, and prints the tables unless
    `quiet`. With `out` it writes the CSV files and the four-panel figure, titled `name`, into that folder. The
    lower panels show the means over `repeats` estimates.
    """
    sampler, seed, repeats = _sampler(sample, cost, weak_order, constant_levels), _seed(seed), _repeats(repeats)
    errors = sorted(
        {_positive("eps", x) for x in np.ravel(list(eps) if isinstance(eps, Iterator | Set) else eps).tolist()}
    )
    if not errors:
        raise ConfigError("eps is empty. Give at least one error to reach.")
    goals = [_goal(error, 0.0, max_level, max_cost) for error in errors]
    levels, samples = min(_whole("levels", levels, 1, 30), goals[0].max_level), _whole("samples", samples, 2, 10**15)
    settings = {"eps": errors, "seed": seed, "levels": levels, "samples": samples, "weak_order": sampler.weak_order}
    settings |= {"max_level": goals[0].max_level, "max_cost": goals[0].max_cost}

    def experiment(runner: Runner) -> Study:
        rows, known, warnings = convergence(sampler, runner, seed, levels, samples), sampler, []
        if seems_constant(sampler, rows[0]):
            warnings.append(
                f"Level 0 did not vary in {samples:,} samples, so ruling out a rare event there takes {CERTAIN:,} "
                "more. If it is constant, pass constant_levels=[0] to save them."
            )
            _print(f"warning: {warnings[0]}", quiet)
            if constant_first_level(sampler, runner, seed, rows[0], goals[0].max_cost):
                known = _sampler(
                    sample, cost, weak_order, [0, *filter(sampler.constant, range(goals[0].max_level + 1))]
                )
        found = study_of(str(name), rows, complexity(known, runner, seed, goals, repeats))
        said.extend(warnings)
        return replace(found, config=settings, warnings=[*warnings, *found.warnings])

    said: list[str] = []
    return _reported(experiment, _threads(threads), out, quiet, said)


def _reported(
    experiment: Callable[[Runner], Study], threads: Threads, out: Any, quiet: bool, said: Container[str] = ()
) -> Study:
    """The folder is claimed before anything is simulated. `said` has the warnings that are printed by then."""
    from mlmc_cli.report.files import study_files
    from mlmc_cli.storage.folder import ResultFolder

    with threads as workers, nullcontext() if out is None else ResultFolder(out) as folder:
        result = experiment(Runner(workers))
        if folder:
            folder.publish(study_files(result))
    warnings = [f"warning: {warning}" for warning in result.warnings if warning not in said]
    _print("\n".join([plain(tables.study_page(result)), *warnings]), quiet)
    return result


def _print(text: str, quiet: bool) -> None:
    if not quiet:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _source(config: Source) -> Source:
    return single(Path(config)) if isinstance(config, str) and config.startswith(BUNDLED) else config


def _overrides(fast: bool, seed: Any) -> list[str]:
    return [*(FAST if fast else ()), *([] if seed is None else [f"mlmc.seed={_seed(seed)}"])]


def _keys(wrt: Any) -> list[str]:
    keys = list(wrt) if isinstance(wrt, Iterable) and not isinstance(wrt, str) else [wrt]
    if not all(isinstance(key, str) for key in keys):
        raise ConfigError(f'wrt must be a list of keys, such as ["sde.xi"], not {wrt!r:.60}.')
    return keys


def _repeats(repeats: Any) -> int:
    return _whole("repeats", repeats, 1, 1000)


def _sampler(sample: Any, cost: Any, weak_order: Any, constant_levels: Any) -> FunctionSampler:
    if not callable(sample):
        raise ConfigError(f"sample must be a function of (level, n, rng), not {sample!r}.")
    if cost is not None and not callable(cost):
        raise ConfigError(f"cost must be a function of the level, such as lambda level: 2**level, not {cost!r}.")
    if not isinstance(constant_levels, Iterable):
        raise ConfigError(f"constant_levels must be a list of levels, such as [0], not {constant_levels!r}.")
    constant = {_whole("A constant level", level, 0, 30) for level in constant_levels}
    if weak_order is not None and not 0.01 <= _positive("weak_order", weak_order) <= 30:
        raise ConfigError(f"weak_order must be from 0.01 to 30, not {weak_order!r}.")
    return FunctionSampler(sample, cost, None if weak_order is None else float(weak_order), constant)


def _goal(eps: float, rel_eps: float, max_level: Any, max_cost: Any) -> Goal:
    return Goal(eps, rel_eps, _whole("max_level", max_level, 0, 30), _positive("max_cost", max_cost))


def _threads(threads: Any) -> Threads:
    return Threads(None if threads is None else _whole("threads", threads, 1, Threads.MOST))


def _seed(seed: Any) -> int:
    return _whole("seed", seed, 0, 2**64 - 1)


def _optional(name: str, x: Any) -> float:
    return 0.0 if x is None else _positive(name, x)


def _positive(name: str, x: Any) -> float:
    if isinstance(x, bool) or not isinstance(x, Real) or not 0 < float(x) < math.inf:
        raise ConfigError(f"{name} must be a finite number above 0, not {x!r}.")
    return float(x)


def _whole(name: str, x: Any, low: int, high: int) -> int:
    number: Any = x
    if isinstance(x, bool) or not isinstance(x, Real) or not low <= number <= high or number != int(number):
        raise ConfigError(f"{name} must be a whole number from {low} to {high}, not {x!r}.")
    return int(number)

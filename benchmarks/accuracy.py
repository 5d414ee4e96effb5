"""The driver's RMS error and cost on the paper's five options, beside the textbook driver's."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mlmc_cli
from benchmarks.common import PAPER_PRICES, example, path_of, show
from benchmarks.textbook import textbook
from mlmc_cli.config import load
from mlmc_cli.driver.sampler import stream_key
from mlmc_cli.experiments.sampling import sampler_for

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 400


def _rms(values: list[float], name: str, eps: float) -> str:
    squares = ((np.array(values) - PAPER_PRICES[name]) / eps) ** 2
    rms = np.sqrt(squares.mean())
    return f"{rms:.2f} ± {squares.std() / np.sqrt(len(squares)) / (2 * rms):.2f}"


def measure(name: str, eps: float) -> list[str]:
    config, sampler = example(name), sampler_for(load(path_of(name)))
    # Seeds of its own for each row, so that the rows are independent.
    seeds = [stream_key(run, name, eps) for run in range(RUNS)]
    ours = [mlmc_cli.price(config, eps=eps, seed=seed, threads=1) for seed in seeds]
    values, costs, _ = zip(*(textbook(sampler, seed, eps) for seed in seeds), strict=True)
    cost = np.mean([result.cost for result in ours])
    errors = _rms([result.value for result in ours], name, eps), _rms(list(values), name, eps)
    return [name, f"{eps:g}", *errors, f"{cost:.3g}", f"{np.mean(costs):.3g}", f"{cost / np.mean(costs):.2f}"]


def main() -> None:
    cases = [(name, eps) for name in PAPER_PRICES for eps in (0.2, 0.05, 0.01)]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(measure, *zip(*cases, strict=True)))
    header = ["Option", "ε", "RMS error / ε", "Textbook's", "Mean cost", "Textbook's", "Ratio"]
    show("error.md", "accuracy", header, rows, f"Each row has {RUNS} runs of each driver.")


if __name__ == "__main__":
    main()

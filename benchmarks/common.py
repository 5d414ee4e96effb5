"""What the measurements share: the configs, their true values, and the way into results/ and docs/."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import mlmc_cli
from mlmc_cli.config import load, to_mapping

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "results"

# From a separate MLMC program, run to level 11 and extrapolated, with a standard error of 0.0003.
PAPER_PRICES = {"european": 10.1561, "asian": 5.5868, "lookback": 16.6290, "barrier": 9.7566, "digital": 53.3990}
MARKET = {"rate": 0.05, "v0": 0.04, "theta": 0.04, "kappa": 1.5, "xi": 0.8, "rho": -0.7}  # Heston's keys


def heston_call(keys: dict[str, float], maturity: float) -> dict[str, Any]:
    terms = {"type": "european", "strike": 100, "maturity": maturity}
    return {"sde": {"model": "heston", **keys}, "basket": {"spot": 100}, "option": terms}


MARKET_CALL = heston_call(MARKET, 1)


def path_of(name: str) -> Path:
    return ROOT / "configs" / f"{name}.yaml"


def example(name: str, *overrides: str) -> dict[str, Any]:
    return to_mapping(load(path_of(name), overrides))


def write_csv(name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def show(page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], lead: str = "") -> None:
    """Prints a table, and puts it between its two marks in a page of the docs."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    table = "\n".join([lead, "", *lines] if lead else lines)
    print(table, end="\n\n")
    write_between_marks(page, name, table)


def write_between_marks(page: str, name: str, content: str) -> None:
    path = ROOT / "docs" / page
    mark = f"<!-- measured: {name} -->"
    pattern = re.compile(re.escape(mark) + r".*?<!-- end -->", re.DOTALL)
    text, found = pattern.subn(lambda _: f"{mark}\n{content}\n<!-- end -->", path.read_text(encoding="utf-8"))
    if not found:
        raise SystemExit(f"docs/{page} has no mark {mark}")
    path.write_text(text, encoding="utf-8")


def ours(config: dict[str, Any], eps: float, **options: Any) -> Callable[[int], float]:
    """The whole call on one thread, as a function of the seed."""
    return lambda seed: mlmc_cli.price(config, eps=eps, seed=seed, threads=1, **options).value

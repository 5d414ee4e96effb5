"""Sets the savings in results/ beside the paper's. They are means over repeats, as in the figures."""

import csv
import json

from benchmarks.common import PAPER_PRICES, RESULTS, show

PAPER_SAVINGS = {"asian": "about 100", "lookback": "about 200", "barrier": "200", "digital": "over 400"}


def _row(name: str) -> list[str]:
    with (RESULTS / name / "complexity.csv").open() as file:
        value = float(next(csv.DictReader(file))["value"])
    rows = json.loads((RESULTS / name / "summary.json").read_text())["typical"]
    tightest, work = rows[0], [row["eps"] ** 2 * row["mlmc_cost"] for row in rows]
    prices, saving = (f"{value:.3f}", f"{PAPER_PRICES[name]:.4f}"), tightest["standard_cost"] / tightest["mlmc_cost"]
    savings = f"{saving:.0f}", str(tightest["levels"][-1]), PAPER_SAVINGS.get(name, "")
    return [name, *prices, *savings, f"{max(work) / work[0]:.2f}"]


if __name__ == "__main__":
    header = ["Option", "Price", "Reference", "Saving", "L", "The paper's saving", "Largest ε²·cost over that at 0.01"]
    show("paper.md", "savings", header, map(_row, PAPER_PRICES))

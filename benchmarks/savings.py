"""Sets the savings in results/ beside the paper's."""

import csv

from benchmarks.common import PAPER_PRICES, RESULTS, show

PAPER_SAVINGS = {"asian": "about 100", "lookback": "about 200", "barrier": "200", "digital": "over 400"}


def _row(name: str) -> list[str]:
    with (RESULTS / name / "complexity.csv").open() as file:
        rows = list(csv.DictReader(file))
    tightest, work = rows[0], [float(row["eps"]) ** 2 * float(row["mlmc_cost"]) for row in rows]
    prices = f"{float(tightest['value']):.3f}", f"{PAPER_PRICES[name]:.4f}"
    savings = f"{float(tightest['savings']):.0f}", tightest["finest_level"], PAPER_SAVINGS.get(name, "")
    return [name, *prices, *savings, f"{max(work) / work[0]:.2f}"]


if __name__ == "__main__":
    header = ["Option", "Price", "Reference", "Saving", "L", "The paper's saving", "Largest ε²·cost over that at 0.01"]
    show("paper.md", "savings", header, map(_row, PAPER_PRICES))

"""The page and the files of `mlmc simulate`."""

from typing import Any

from mlmc_cli._version import __version__
from mlmc_cli.records import Row, SimulatedRecord
from mlmc_cli.report.files import FIGURES, FORMAT, csv_files
from mlmc_cli.report.text import Page, TextTable, json_text, method_text, paragraph, plus_minus, significant

COLUMNS = {
    "means": "quantity,time,mean,rmse,std",
    "quantiles": "quantity,time,probability,value,rmse",
    "distribution": "quantity,value,probability,rmse,density",
    "passage": "name,time,probability,rmse",
    "passage_time": "mean,rmse",
    "paths": "path,time",
}
_MOST_QUANTILES_SHOWN = 3


def simulated_page(found: SimulatedRecord) -> Page:
    """The last of the times. The files have them all."""
    last = found.tables["means"][-1]["time"]
    page = [_quantities_at(found, last)]
    if passages := _at(found, "passage", last):
        (time,) = found.tables["passage_time"]
        note = f"Mean time to the first passage, or to {found.until:g}: {plus_minus(time['mean'], time['rmse'])}"
        rows = [(row["name"], plus_minus(row["probability"], row["rmse"])) for row in passages]
        page.append(TextTable(("passage", f"first by time {last:g}"), rows, left=(0,), notes=[note]))
    levels = list(found.levels)
    span = f"level {levels[0]}" if len(levels) == 1 else f"levels {levels[0]} to {levels[-1]}"
    effort = f"{sum(found.levels.values()):,} paths on {span}, {method_text(found.method)}."
    if found.converged:
        return [*page, paragraph(f"Each +/- is an RMS error, bias included. All reached eps {found.eps:g}.", effort)]
    advice = "Ask for a larger --eps, or raise the limits under `mlmc:`."
    return [*page, paragraph(f"NOT CONVERGED at eps {found.eps:g}. {found.reason} {advice}", effort)]


def _at(found: SimulatedRecord, table: str, time: float) -> list[Row]:
    return [row for row in found.tables[table] if row["time"] == time]


def _quantities_at(found: SimulatedRecord, time: float) -> TextTable:
    quantiles = {(row["quantity"], row["probability"]): row for row in _at(found, "quantiles", time)}
    shown = sorted({probability for _, probability in quantiles})
    if len(shown) > _MOST_QUANTILES_SHOWN:
        shown = [shown[0], shown[len(shown) // 2], shown[-1]]
    rows = []
    for mean in _at(found, "means", time):
        own = [quantiles[mean["quantity"], probability] for probability in shown]
        cells = [mean["quantity"], plus_minus(mean["mean"], mean["rmse"]), significant(mean["std"])]
        rows.append(cells + [plus_minus(row["value"], row["rmse"]) for row in own])
    header = ["quantity", "mean", "std", *(f"{100 * probability:g}%" for probability in shown)]
    return TextTable(header, rows, left=(0,), title=f"{found.name}, at time {time:g}")


def simulated_summary(found: SimulatedRecord) -> dict[str, Any]:
    fields = ("name", "config", "method", "eps", "seed", "until", "converged", "reason", "cost", "warnings")
    summary = {"format": FORMAT, "version": __version__} | {name: getattr(found, name) for name in fields}
    summary["levels"] = [{"level": level, "samples": count} for level, count in found.levels.items()]
    summary["atoms"] = [
        {"quantity": name, "value": value, "probability": mass}
        for name, atoms in found.atoms.items()
        for value, mass in atoms
    ]
    return summary


def simulated_files(found: SimulatedRecord) -> dict[str, bytes]:
    """A table with no rows has its header, so that no earlier run's rows stay beside the new files."""
    from mlmc_cli.report.figures import simulated_figure, style

    files = {f"{name}.csv": f"{header}\n".encode() for name, header in COLUMNS.items()} | csv_files(found.tables)
    files["summary.json"] = (json_text(simulated_summary(found)) + "\n").encode()
    return files | style.render(lambda: simulated_figure(found), *FIGURES)

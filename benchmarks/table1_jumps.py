"""Table 1 under jumps, measured: β for five payoffs under the models of Merton and Kou, with Milstein's scheme."""

from typing import Any

from benchmarks.common import show, write_csv
from benchmarks.table1 import OPTIONS, SAMPLES, beta, corrections
from benchmarks.table1_figure import Levels, Panel, draw
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for

WINDOW = (4, 8)  # the levels of the fit
FEWEST_SAMPLES = 2**16
JUMPS: dict[str, dict[str, Any]] = {
    "Merton": {"intensity": 1, "mean": -0.1, "sd": 0.2},
    "Kou": {"intensity": 3, "law": "double-exponential", "p_up": 0.3, "eta_up": 50, "eta_down": 25},
}


def measure(model: str, name: str) -> Levels:
    sde = {"model": "gbm", "rate": 0.05, "sigma": 0.2, "jumps": JUMPS[model]}
    option = {"type": name, "maturity": 1, **OPTIONS[name]}
    config = load({"sde": sde, "basket": {"spot": 100}, "option": option, "mlmc": {"scheme": "milstein"}})
    return corrections(sampler_for(config), max(SAMPLES[name], FEWEST_SAMPLES), WINDOW[1])


def main() -> None:
    measured = {model: {name: measure(model, name) for name in OPTIONS} for model in JUMPS}
    rows = [
        [model, name, *WINDOW, levels[1].n, *beta(levels, *WINDOW)]
        for model, options in measured.items()
        for name, levels in options.items()
    ]
    write_csv(
        "table1-jumps.csv", ["model", "option", "first_level", "last_level", "samples", "beta", "beta_error"], rows
    )
    draw("table1-jumps", [[Panel(model, options, (1.5, 2.0)) for model, options in measured.items()]], WINDOW)
    shown = [
        [model, *("{:.2f} ± {:.2f}".format(*beta(levels, *WINDOW)) for levels in options.values())]
        for model, options in measured.items()
    ]
    show("jumps.md", "table1", ["Model", *OPTIONS], shown)


if __name__ == "__main__":
    main()

"""The strong errors against the level: the schemes in one panel, the interpolants in the other."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlmc_cli.records import StrongStudy
from mlmc_cli.report.style import legend, level_axis, note, panels, plot_fit, plot_log2, series
from mlmc_cli.report.text import order_text

# For each quantity: its name, and how the theory says that it falls.
SCHEMES = {"euler": ("Euler", "$h^{1/2}$"), "milstein": ("Milstein", "$h$")}
NON_COMMUTING_SCHEMES = SCHEMES | {"milstein": ("Milstein", "$h^{1/2}$")}
INTERPOLANTS = {
    "interpolant_sup": ("supremum", r"$h\,\log(1/h)$"),
    "interpolant_pointwise": ("pointwise", "$h$"),
    "interpolant_integral": ("integral", "$h^{3/2}$"),
}


def strong_figure(study: StrongStudy) -> Figure:
    """Call it through `style.render`."""
    figure, (schemes, interpolants) = panels(1, 2, study.name, row_height=3.5)
    schemes.set_ylabel(r"$\log_2$ RMS error of the scheme")
    _panel(schemes, study, SCHEMES if study.commuting else NON_COMMUTING_SCHEMES)
    interpolants.set_ylabel(r"$\log_2$ RMS gap of the interpolants")
    _panel(interpolants, study, INTERPOLANTS)
    return figure


def _panel(axes: Axes, study: StrongStudy, quantities: dict[str, tuple[str, str]]) -> None:
    level_axis(axes, study.levels)
    values = [error for quantity in quantities for error in study.errors[quantity]]
    if not any(values):
        note(axes, "It is 0 on every level.")
        return
    for index, (quantity, (name, theory)) in enumerate(quantities.items()):
        errors = study.errors[quantity]
        if rate := study.orders.get(quantity):
            plot_fit(axes, rate)
            measured = f"order {order_text(rate, ' ± ')}"
        else:
            measured = "no order fitted" if any(errors) else "0 on every level"
        plot_log2(axes, study.levels, errors, f"{name}: {measured} (theory {theory})", series(index))
    legend(axes, columns=1)

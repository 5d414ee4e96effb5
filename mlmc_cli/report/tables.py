"""The tables of each result. `text.plain` sets them for a terminal, `latex` for LaTeX and `markup` for notebooks."""

import math
from collections.abc import Sequence

from mlmc_cli.records import Check, ComplexityRow, DateRow, Point, Rate, ResultRecord, StrongStudy, StudyRecord, Sweep
from mlmc_cli.report.rows import greek_columns, greek_rows
from mlmc_cli.report.text import (
    Page,
    TextTable,
    labelled,
    mathematics,
    method_text,
    order_text,
    paragraph,
    plus_minus,
    setting_text,
    significant,
    theory_text,
    value_text,
    with_error,
)

ALPHA = mathematics("alpha", r"$\alpha$")
BETA = mathematics("beta", r"$\beta$")
EPS = mathematics("eps", r"$\varepsilon$")
ALPHA_DEFINED = mathematics(
    "alpha (|mean correction| ~ h^alpha)", r"$\alpha$ in $|\mathrm{E}[P_l - P_{l-1}]| \propto h^\alpha$"
)
BETA_DEFINED = mathematics("beta  (its variance ~ h^beta)", r"$\beta$ in $\mathrm{V}[P_l - P_{l-1}] \propto h^\beta$")
CONVERGENCE_HEADER = [
    mathematics("level", "$l$"),
    mathematics("samples", "$N$"),
    mathematics("mean corr.", r"$\mathrm{E}[P_l{-}P_{l-1}]$"),
    mathematics("var. corr.", r"$\mathrm{V}[P_l{-}P_{l-1}]$"),
    mathematics("mean payoff", r"$\mathrm{E}[P_l]$"),
    mathematics("var. payoff", r"$\mathrm{V}[P_l]$"),
    mathematics("kurtosis", "kurt."),
    mathematics("consistency", "cons."),
]
# For each strong error: its column heading, and how the theory says that it falls.
STRONG_THEORY = {
    "euler": ("Euler", "1/2"),
    "milstein": ("Milstein", "1"),
    "interpolant_sup": ("interp. sup", mathematics("just below 1: h|log h|", r"just below 1: $h\,|{\log h}|$")),
    "interpolant_pointwise": ("interp. pointwise", "1"),
    "interpolant_integral": ("interp. integral", "3/2"),
}
MOST_DATES = 60  # rows, as five years of months have; a longer table would bury the price
MOST_SHORTFALLS = 3  # reasons under a sweep's table, since its points mostly fail alike


def price_page(result: ResultRecord) -> Page:
    """One estimate: its value and error, its Greeks and dates if it has any, and the levels behind it."""
    summary = labelled(
        [
            ("value", plus_minus(result.value, result.rmse)),
            ("rmse", f"{result.rmse:.3g} (sampling error {result.std_error:.3g}, bias {result.bias:.3g})"),
            *_bounds(result),
            ("eps", f"{result.eps:g}, {'reached' if result.converged else 'not reached'}"),
            *_method(result),
            ("cost", f"{significant(result.cost)} time steps"),
            ("seconds", significant(result.seconds)),
            ("seed", str(result.seed)),
        ]
    )
    notes = []
    if first := _coarsest(result):
        notes.append(f"The coarsest level is {first}, not 0: its row is the plain payoff, the others are corrections.")
    levels = TextTable(
        ["level", "samples", "mean", "variance"],
        [[str(row.level), f"{row.samples:,}", f"{row.mean:z.4e}", f"{row.variance:.3e}"] for row in result.levels],
        notes=notes,
    )
    failure = [] if result.converged else [paragraph(f"NOT CONVERGED: {shortfall(result)}")]
    return [summary, *failure, *_greeks(result), *_dates(result.dates, "--json"), levels, *_notes(result)]


def study_page(study: StudyRecord) -> Page:
    """The paper's experiment: the convergence table, the fitted orders and the complexity table."""
    best = study.complexity[0].result
    dates = _dates(best.dates, "payments.csv", f"{study.name}: payments")
    if study.has_bounds:
        return [labelled(_method(best)), _bounds_by_eps(study), *dates, *_notes(best)]
    orders: list[tuple[str, str]] = [
        (ALPHA_DEFINED, _order(study.alpha)),
        (BETA_DEFINED, _order(study.beta) + theory_text(study.beta_theory)),
    ]
    if study.single_level:
        both = mathematics("alpha, beta", r"$\alpha$, $\beta$")
        orders = [(both, "none: the method is exact, so there is one level and no bias")]
    return [_convergence(study), labelled([*_method(best), *orders]), _complexity(study), *dates, *_notes(best)]


def _bounds(result: ResultRecord) -> list[tuple[str, str]]:
    bounds = result.bounds
    if bounds is None:
        return []
    return [
        ("lower bound", plus_minus(bounds.lower, bounds.lower_error)),
        ("upper bound", plus_minus(bounds.upper, bounds.upper_error)),
    ]


def _bounds_by_eps(study: StudyRecord) -> TextTable:
    results = [row.result for row in study.complexity]
    rows = []
    for result in results:
        bounds = [text for _, text in _bounds(result)]
        remark = "" if result.converged else "NOT CONVERGED"
        rows.append([f"{result.eps:g}", *with_error(result.value, result.rmse), *bounds, f"{result.cost:.2e}", remark])
    notes = [f"NOT CONVERGED at eps {r.eps:g}: {shortfall(r)}" for r in results if not r.converged]
    title = f"{study.name}: bounds (quick run)" if study.quick else f"{study.name}: bounds"
    header = [EPS, "value", "rmse", "lower bound", "upper bound", "cost", ""]
    return TextTable(header, rows, left=(6,), title=title, notes=notes)


def _notes(result: ResultRecord) -> Page:
    return [paragraph(f"Note: {note}") for note in result.notes or ()]


def compare_page(studies: Sequence[StudyRecord]) -> Page:
    """Each case's orders, and its pricing at its smallest eps."""

    def cells(study: StudyRecord) -> list[str]:
        result = study.complexity[0].result
        orders = [order_text(rate, " +/- ") if rate else "" for rate in (study.alpha, study.beta)]
        theory = "" if study.beta_theory is None else f"{study.beta_theory:g}"
        remarks = []
        if study.single_level:
            remarks.append("one level")
        if study.quick:
            remarks.append("quick run")
        if not study.converged:
            remarks.append("NOT CONVERGED")
        price = f"{result.eps:g}", *with_error(result.value, result.rmse), f"{result.cost:.2e}"
        return [study.name, *orders, theory, *price, ", ".join(remarks)]

    header = ["case", ALPHA, BETA, "theory", EPS, "value", "rmse", "cost", ""]
    notes = []
    if any(study.beta_theory is not None for study in studies):
        text = "The theory gives the least {} in the limit of fine levels."
        notes.append(mathematics(text.format(BETA), text.format(BETA.latex)))
    return [TextTable(header, [cells(study) for study in studies], left=(0, 8), notes=notes)]


def sweep_page(sweep: Sweep) -> Page:
    """A row for each point."""

    def cells(point: Point) -> dict[str, str]:
        result = point.result
        row = {key: value_text(value) for key, value in point.setting.items()}
        row["value"], row["rmse"] = with_error(result.value, result.rmse)
        row |= {name: plus_minus(*pair) for name, pair in greek_columns(result).items()}
        if (implied := point.implied) and math.isfinite(implied.value):
            error = (implied.high - implied.low) / 2
            row["implied vol"] = plus_minus(implied.value, error) if error >= 0 else f"{implied.value:.2g}, unsure"
        return row

    rows = [cells(point) for point in sweep.points]
    header = list(dict.fromkeys(name for row in rows for name in row))
    marks = ["" if point.result.converged else "NOT CONVERGED" for point in sweep.points]
    body = [[*(row.get(name, "") for name in header), mark] for row, mark in zip(rows, marks, strict=True)]
    failed = [point for point in sweep.points if not point.result.converged][:MOST_SHORTFALLS]
    notes = [f"NOT CONVERGED at {setting_text(point.setting)}: {shortfall(point.result)}" for point in failed]
    return [
        TextTable([*header, ""], body, left=(len(header),), title=f"{sweep.name}: {sweep_methods(sweep)}", notes=notes)
    ]


def sweep_methods(sweep: Sweep) -> str:
    """Such as `Euler or Milstein scheme, random sampler`."""
    methods = [point.result.method or {} for point in sweep.points]
    choices = {part: dict.fromkeys(method[part] for method in methods) for part in methods[0]}
    return method_text({part: " or ".join(names) for part, names in choices.items()})


def check_page(check: Check) -> Page:
    """Repeated pricings against the true value."""
    if check.exact_error:
        reference = f"{plus_minus(check.exact, check.exact_error)}, from a tighter run"
    else:
        reference = f"{check.exact:.15g}"
    summary = labelled(
        [
            ("runs", f"{check.runs:,} at eps {check.eps:g}, from seed {check.seed}"),
            ("true value", reference),
            ("RMS error / eps", f"{plus_minus(check.rms_over_eps, check.rms_over_eps_error)} (should be at most 1)"),
            ("mean error", plus_minus(check.mean_error, check.mean_error_std_error)),
            ("within 1 rmse", f"{check.coverage:.1%} of runs (68% for a normal error)"),
            ("within 2 rmse", f"{check.coverage_twice:.1%} of runs (95% for a normal error)"),
            ("mean cost", f"{significant(check.mean_cost)} time steps"),
        ]
    )
    if check.converged:
        return [summary]
    failed = check.runs - check.converged_runs
    culprit = f"{failed:,} of {check.runs:,} runs" if failed else "the run for the true value"
    return [summary, paragraph(f"NOT CONVERGED: {culprit} did not reach the error asked for.")]


def strong_page(study: StrongStudy) -> Page:
    """The strong errors on each level, and their fitted orders beside those of the theory."""
    theory = dict(STRONG_THEORY)
    if not study.commuting:
        theory["milstein"] = ("Milstein", "1/2: the noises do not commute")
    errors = TextTable(
        ["level", *(theory[quantity][0] for quantity in study.errors)],
        [
            [str(level), *(f"{error:.3e}" for error in row)]
            for level, *row in zip(study.levels, *study.errors.values(), strict=True)
        ],
    )
    orders = TextTable(
        ["error", "fitted order", "theory"],
        [[theory[quantity][0], _order(study.orders.get(quantity)), theory[quantity][1]] for quantity in study.errors],
        left=(0, 1, 2),
    )
    heading = [
        f"{study.name}: RMS strong errors over {study.samples:,} paths",
        f"The schemes against {study.reference}; the Brownian against the Kloeden-Platen interpolant.",
    ]
    return [paragraph(*heading), errors, orders]


def cost_label(study: StudyRecord) -> str:
    """With one level, nothing is multilevel."""
    return study.method.removeprefix("ML") if study.single_level else study.method


def _coarsest(result: ResultRecord) -> int:
    return result.levels[0].level


def shortfall(result: ResultRecord) -> str:
    """Why a run did not converge, and what it could reach."""
    reason = (result.reason or "the estimated error is above eps").rstrip(".") + "."
    if result.reachable_eps is None:
        return reason
    return f"{reason} Within reach: eps {result.reachable_eps:.3g}."


def _order(rate: Rate | None) -> str:
    if rate is None:
        return "not fitted: too few levels stand out from zero"
    return f"{order_text(rate, ' +/- ')} on levels {rate.first} to {rate.last}"


def _method(result: ResultRecord) -> list[tuple[str, str]]:
    return [("method", method_text(result.method))] if result.method else []


def _greeks(result: ResultRecord) -> Page:
    if result.greeks is None:
        return []
    rows = [[row["greek"], row["asset"], *with_error(row["value"], row["rmse"])] for row in greek_rows(result)]
    return [TextTable(["Greek", "asset", "value", "rmse"], rows, left=(0, 1))]


def _dates(dates: Sequence[DateRow] | None, whole: str, title: str = "") -> Page:
    """`whole` is where all of a long table can be had."""
    if not dates:
        return []
    rows = [
        [f"{x.time:.6g}", *with_error(x.payment, x.payment_error), *with_error(x.ending, x.ending_error)] for x in dates
    ]
    header = ["time", "payment", "rmse", "chance of ending", "rmse"]
    if dates[0].date:
        header = ["date", *header]
        rows = [[x.date or "", *row] for x, row in zip(dates, rows, strict=True)]
    notes = ["Payments are discounted means, from paths of their own. They add up to the price within their errors."]
    if len(rows) > MOST_DATES:
        notes.append(f"Of {len(rows):,} dates, the first and the last few are shown. {whole} has them all.")
        rows[MOST_DATES // 6 : -MOST_DATES // 6] = [["..."] + [""] * (len(header) - 1)]
    return [TextTable(header, rows, title=title, notes=notes)]


def _convergence(study: StudyRecord) -> TextTable:
    header: list[str] = list(CONVERGENCE_HEADER)
    rows = [
        [
            str(row.level),
            f"{row.samples:,}",
            f"{row.mean_correction:z.4e}",
            f"{row.variance_correction:.3e}",
            f"{row.mean_payoff:z.4e}",
            f"{row.variance_payoff:.3e}",
            significant(row.kurtosis),
            f"{row.consistency:.2f}",
        ]
        for row in study.convergence
    ]
    if study.single_level:  # which has no correction, and no level to be consistent with
        kept = [header.index(name) for name in ("level", "samples", "mean payoff", "var. payoff", "kurtosis")]
        header = [header[column] for column in kept]
        rows = [[row[column] for column in kept] for row in rows]
    remark = " (quick run)" if study.quick else ""
    return TextTable(header, rows, title=f"{study.name}: convergence{remark}")


def _complexity(study: StudyRecord) -> TextTable:
    header = [
        EPS,
        "value",
        "rmse",
        f"{cost_label(study)} cost",
        "standard cost",
        "savings",
        mathematics("L", "$L$"),
        "",
    ]
    results = [row.result for row in study.complexity]
    notes = []
    if any(_coarsest(result) > 0 for result in results):
        notes.append('"from level" gives the coarsest level of a pricing where that is not 0.')
    if any(row.repeated for row in study.complexity):
        notes.append("Each row is one pricing. The figure's costs are means over repeats.")
    if study.single_level:
        notes.append("The standard cost is that of the same exact samples on random points, with no pilot.")
    notes += [f"NOT CONVERGED at eps {r.eps:g}: {shortfall(r)}" for r in results if not r.converged]
    rows = [_pricing(row) for row in study.complexity]
    return TextTable(header, rows, left=(7,), title=f"{study.name}: complexity", notes=notes)


def _pricing(row: ComplexityRow) -> list[str]:
    result = row.result
    remarks = [f"from level {_coarsest(result)}"] if _coarsest(result) else []
    if not result.converged:
        remarks.append("NOT CONVERGED")
    return [
        f"{result.eps:g}",
        *with_error(result.value, result.rmse),
        f"{result.cost:.2e}",
        f"{row.standard_cost:.2e}",
        significant(row.savings),
        str(result.levels[-1].level),
        ", ".join(remarks),
    ]

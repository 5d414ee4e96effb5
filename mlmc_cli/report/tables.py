"""What the commands print. Every function returns ASCII text without a final newline."""

import json
import math
from collections.abc import Mapping
from typing import Any

from mlmc_cli.report.text import columns, labelled, order_text, paragraphs, plus_minus, significant, with_error
from mlmc_cli.results import Check, ComplexityRow, Rate, Result, StrongStudy, Study

# For each strong error: its column heading, and how the theory says that it falls.
STRONG_THEORY = {
    "euler": ("Euler", "1/2"),
    "milstein": ("Milstein", "1"),
    "interpolant_sup": ("interp. sup", "just below 1: h|log h|"),
    "interpolant_pointwise": ("interp. pointwise", "1"),
    "interpolant_integral": ("interp. integral", "3/2"),
}


def price_table(result: Result) -> str:
    """One estimate: its value and error, its Greeks if it has any, and the levels behind it."""
    summary = labelled(
        [
            ("value", plus_minus(result.value, result.rmse)),
            ("rmse", f"{result.rmse:.3g} (sampling error {result.std_error:.3g}, bias {result.bias:.3g})"),
            ("eps", f"{result.eps:g}, {'reached' if result.converged else 'not reached'}"),
            ("cost", f"{significant(result.cost)} time steps"),
            ("seconds", significant(result.seconds)),
            ("seed", str(result.seed)),
        ]
    )
    levels = columns(
        ["level", "samples", "mean", "variance"],
        [[str(row.level), f"{row.samples:,}", f"{row.mean:z.4e}", f"{row.variance:.3e}"] for row in result.levels],
    )
    if first := _coarsest(result):
        levels.append(f"The coarsest level is {first}, not 0: its row is the plain payoff, the others are corrections.")
    failure = [] if result.converged else [f"NOT CONVERGED: {shortfall(result)}"]
    return paragraphs(summary, failure, _greeks(result), levels)


def study_tables(study: Study) -> str:
    """The paper's experiment: the convergence table, the fitted orders and the complexity table."""
    orders = labelled(
        [
            ("alpha (|mean correction| ~ h^alpha)", _order(study.alpha)),
            ("beta  (its variance ~ h^beta)", _order(study.beta)),
        ]
    )
    return paragraphs(_convergence(study), orders, _complexity(study))


def check_table(check: Check) -> str:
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
        return paragraphs(summary)
    failed = check.runs - check.converged_runs
    culprit = f"{failed:,} of {check.runs:,} runs" if failed else "the run for the true value"
    return paragraphs(summary, [f"NOT CONVERGED: {culprit} did not reach the error asked for."])


def strong_table(study: StrongStudy) -> str:
    """The strong errors on each level, and their fitted orders beside those of the theory."""
    errors = columns(
        ["level", *(STRONG_THEORY[quantity][0] for quantity in study.errors)],
        [
            [str(level), *(f"{error:.3e}" for error in row)]
            for level, *row in zip(study.levels, *study.errors.values(), strict=True)
        ],
    )
    orders = columns(
        ["error", "fitted order", "theory"],
        [
            [STRONG_THEORY[quantity][0], _order(study.orders.get(quantity)), STRONG_THEORY[quantity][1]]
            for quantity in study.errors
        ],
        left=[0, 1, 2],
    )
    heading = [
        f"{study.name}: RMS strong errors over {study.samples:,} paths",
        f"The schemes against {study.reference}; the Brownian against the Kloeden-Platen interpolant.",
    ]
    return paragraphs(heading, errors, orders)


def json_text(data: Any) -> str:
    """Strict JSON, which any parser reads: a number that is not finite becomes null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def _plain(data: Any) -> Any:
    if hasattr(data, "tolist"):  # a NumPy array or scalar
        data = data.tolist()
    if isinstance(data, Mapping):
        return {key: _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _coarsest(result: Result) -> int:
    return result.levels[0].level


def shortfall(result: Result) -> str:
    reason = (result.reason or "the estimated error is above eps").rstrip(".") + "."
    if result.reachable_eps is None:
        return reason
    return f"{reason} Within reach: eps {result.reachable_eps:.3g}."


def _order(rate: Rate | None) -> str:
    if rate is None:
        return "not fitted: too few levels stand out from zero"
    return f"{order_text(rate, ' +/- ')} on levels {rate.first} to {rate.last}"


def _greeks(result: Result) -> list[str]:
    if result.greeks is None or result.greek_errors is None:
        return []
    rows, notes = [], []
    for name, values in result.greeks.items():
        errors = result.greek_errors[name]
        if values is None:
            notes.append(f"There is no {name}: the model has no parameter named sigma.")
        elif isinstance(values, int | float):
            rows.append([name, "", *with_error(values, errors)])
        else:
            for asset, pair in enumerate(zip(values, errors, strict=True), start=1):
                rows.append([name, str(asset), *with_error(*pair)])
    return columns(["Greek", "asset", "value", "rmse"], rows, left=[0]) + notes


def _convergence(study: Study) -> list[str]:
    header = ["level", "samples", "mean corr.", "var. corr.", "mean payoff", "var. payoff", "kurtosis", "consistency"]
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
    return [f"{study.name}: convergence", *columns(header, rows)]


def _complexity(study: Study) -> list[str]:
    header = ["eps", "value", "rmse", f"{study.method} cost", "standard cost", "savings", "L", ""]
    lines = [f"{study.name}: complexity", *columns(header, [_pricing(row) for row in study.complexity], left=[7])]
    results = [row.result for row in study.complexity]
    if any(map(_coarsest, results)):
        lines.append('"from level" gives the coarsest level of a pricing where that is not 0.')
    return lines + [f"NOT CONVERGED at eps {r.eps:g}: {shortfall(r)}" for r in results if not r.converged]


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

"""Results like those of the paper's barrier and digital options, for the tests of the reports."""

import math

from mlmc_cli.records import ComplexityRow, ConvergenceRow, Level, Rate, ResultRecord, StrongStudy, StudyRecord

# The mean and the variance of the correction, and the variance of the payoff, on levels 0 to 8.
BARRIER = [
    (9.296163, 180.58, 180.58),
    (0.1482096, 0.37884, 190.8),
    (0.1403222, 0.24839, 198.1),
    (0.09230751, 0.1659, 202.4),
    (0.04230855, 0.047866, 204.6),
    (0.0192339, 0.012381, 205.7),
    (0.009187067, 0.0035499, 206.7),
    (0.004508615, 0.0012695, 206.3),
    (0.002215409, 0.00035507, 207.5),
]
DIGITAL = [
    (57.34814, 0.0, 0.0),
    (-2.866044, 5.3528, 718.7),
    (-0.7667209, 4.1392, 1185.0),
    (-0.2121244, 2.1701, 1501.0),
    (-0.06468756, 0.89027, 1718.0),
    (-0.02286211, 0.33461, 1869.0),
    (-0.009125727, 0.12197, 1974.0),
    (-0.003984503, 0.043656, 2049.0),
    (-0.001867684, 0.015489, 2102.0),
]


def pricing(eps=0.01, moments=BARRIER, first=0, **changes):
    finest = max(first + 2, min(8, round(8 - math.log2(eps / 0.01))))
    used = list(enumerate(moments))[first : finest + 1]
    scale = sum(math.sqrt(variance * 2**level) for level, (_, variance, _) in used) / (0.75 * eps**2)
    levels = [
        Level(level, max(32, math.ceil(scale * math.sqrt(variance / 2**level))), mean, variance)
        for level, (mean, variance, _) in used
    ]
    fields = {
        "value": sum(mean for mean, _, _ in moments[: finest + 1]),
        "eps": eps,
        "converged": True,
        "std_error": 0.8 * eps,
        "bias": 0.3 * eps,
        "rmse": math.hypot(0.8, 0.3) * eps,
        "levels": levels,
        "cost": float(sum(level.samples * 2**level.level for level in levels)),
        "seconds": 0.0512,
        "seed": 7,
        "warnings": [],
    }
    return ResultRecord(**fields | changes)


def rate(values):
    """The line through levels 4 and 8."""
    if not (values[4] and values[8]):
        return None
    slope = math.log2(abs(values[4] / values[8])) / 4
    return Rate(slope, 0.03, math.log2(abs(values[4])) + 4 * slope, 4, 8)


def study(moments=BARRIER, results=None, **changes):
    means, variances, payoff_variances = zip(*moments, strict=True)
    results = results or [pricing(eps, moments) for eps in (0.01, 0.02, 0.05, 0.1, 0.2)]
    fields = {
        "name": "barrier",
        "convergence": [
            ConvergenceRow(level, 10**6, mean, variance, sum(means[: level + 1]), payoff, 5.0 * 3**level, 0.1)
            for level, (mean, variance, payoff) in enumerate(moments)
        ],
        "alpha": rate(means),
        "beta": rate(variances),
        "complexity": [
            ComplexityRow(r, payoff_variances[-1] * 2 ** r.levels[-1].level / (0.75 * r.eps**2)) for r in results
        ],
        "warnings": [],
        "config": {"mlmc": {"seed": 7}},
    }
    return StudyRecord(**fields | changes)


def strong_study(**changes):
    orders = {
        "euler": 0.5,
        "milstein": 1.0,
        "interpolant_sup": 0.8,
        "interpolant_pointwise": 1.0,
        "interpolant_integral": 1.5,
    }
    levels = list(range(1, 9))
    fields = {
        "name": "barrier",
        "levels": levels,
        "errors": {name: [2 ** (1 - order * level) for level in levels] for name, order in orders.items()},
        "orders": {name: Rate(order, 0.01, 1.0, 4, 8) for name, order in orders.items()},
        "reference": "the exact solution",
        "samples": 20_000,
        "warnings": [],
    }
    return StrongStudy(**fields | changes)

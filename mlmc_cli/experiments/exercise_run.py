"""`mlmc run` for a config with early exercise: a pricing for each eps, and where the best rule exercises."""

from dataclasses import replace

from mlmc_cli.config import Config, to_mapping
from mlmc_cli.execution.runner import Runner
from mlmc_cli.exercise.region import exercise_region
from mlmc_cli.experiments.estimation import rounded
from mlmc_cli.experiments.exercise import ExercisePricing, payoff_scale, plain_sampler
from mlmc_cli.experiments.price import goal_of
from mlmc_cli.records import ComplexityRow, StudyRecord

_SHARES = (0.001, 0.002, 0.005, 0.01, 0.02)  # of the payoff's scale: the errors, where the config has none
_QUICK_SHARES = (0.02, 0.05)


def run_with_exercise(config: Config, runner: Runner, *, quick: bool) -> StudyRecord:
    """Its pricings are independent. It has no convergence test, and no standard method to compare its cost with."""
    plain = plain_sampler(config, runner)
    errors = config.mlmc.eps
    if quick or not errors:
        scale = payoff_scale(plain)
        usual = tuple(sorted({rounded(share * scale) for share in (_QUICK_SHARES if quick else _SHARES)}))
        if not errors or errors[0] < usual[0]:
            errors = usual
    config = replace(config, mlmc=replace(config.mlmc, eps=errors))

    rows: list[ComplexityRow] = []
    region = None
    for eps in errors:
        runner.begin(f"eps {eps:g}")
        pricing = ExercisePricing(config, plain, runner, goal_of(config, eps), "complexity", eps)
        result = pricing.result()
        if not rows:
            result = replace(result, dates=pricing.dates(result))
            region = exercise_region(pricing.on_dates)
        rows.append(ComplexityRow(result, standard_cost=result.cost))
    return StudyRecord(
        name=config.name,
        convergence=[],
        alpha=None,
        beta=None,
        complexity=rows,
        warnings=list(dict.fromkeys(warning for row in rows for warning in row.result.warnings)),
        config=to_mapping(config),
        method="MLQMC" if plain.method.sampler == "sobol" else "MLMC",
        quick=quick,
        exercise_region=region,
    )

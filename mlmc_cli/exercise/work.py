"""What all parts of one pricing share: the runner, the budget, and the rules that a checkpoint holds."""

from collections.abc import Callable

from mlmc_cli.driver.goal import Goal
from mlmc_cli.execution.runner import Runner
from mlmc_cli.exercise.rule import Rule

RULES = "exercise rules"  # their key in a checkpoint's description of its method


class Work:
    """`limits` gives the `max_level` and the `max_cost`. `seed` only goes into the results."""

    def __init__(self, runner: Runner, limits: Goal, seed: int) -> None:
        self.runner = runner
        self.limits = limits
        self.seed = seed
        self.cost = 0.0  # so far, in time steps

    @property
    def left(self) -> float:
        return max(self.limits.max_cost - self.cost, 0.0)

    def rule(self, key: int, fit: Callable[[], Rule]) -> Rule:
        """The one that the checkpoint holds under this key. If it has none, a new one is fitted and stored."""
        checkpoint = self.runner.checkpoint
        method = checkpoint.method()
        if method is None:  # nothing is kept
            return fit()
        stored = method.get(RULES, {})
        name = f"{key:x}"
        if name in stored:
            return Rule.from_text(stored[name])
        rule = fit()
        checkpoint.describe({**method, RULES: {**stored, name: rule.as_text()}})
        return rule

"""The multilevel algorithm: sample until each output's RMS error is at most its ε, or say why it is not.

After a pilot, each round assesses the samples and takes the action of the first of the `RULES` that has one. The run
ends when none has, or when the limits allow none. Each action is logged at the level DEBUG, with its rule and reason.
"""

import logging

from mlmc_cli.driver.actions import Action, StartFrom, combined
from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.pilot import draw_pilot
from mlmc_cli.driver.rules import RULES
from mlmc_cli.driver.samples import Samples
from mlmc_cli.driver.verdict import result_of
from mlmc_cli.records import ResultRecord

_PATIENCE = 32  # times the cost at which the goal last looked within reach: enough to overturn a passing doubt

_log = logging.getLogger("mlmc_cli.driver")


def run(samples: Samples, goal: Goal, seed: int) -> dict[str, ResultRecord]:
    """Adds to the samples until the goal is reached, and gives a result for each of its outputs.

    It may be called again with a tighter goal. `seed` only goes into the results.
    """
    started = samples.supply.clock()
    assessments = reach(samples, goal)
    seconds = samples.supply.clock() - started
    return {output: result_of(now, seed, seconds) for output, now in assessments.items()}


def reach(samples: Samples, goal: Goal) -> dict[str, Assessment]:
    """The loop. While the goal looks out of reach it spends little, so that the user is told soon."""
    if samples.sampler.hints.unbiased:
        goal = goal._replace(max_level=samples.coarsest)
    if not samples.look_ahead:  # otherwise this run follows one with a looser goal
        draw_pilot(samples, goal)
        _log.debug("pilot: levels %d to %d", samples.coarsest, max(samples.tallies))
    patience = samples.sampler.brief_cost
    while True:
        assessments = {output: Assessment(samples, goal, output) for output in goal.outputs}
        first = next(iter(assessments.values()))
        samples.supply.report(first.estimate.value, first.rmse)
        _log.debug("%s", first)
        if any(now.out_of_reach for now in assessments.values()):
            budget = min(goal.max_cost, patience)
        else:
            budget = goal.max_cost
            patience = max(patience, _PATIENCE * samples.cost)
        if not _take_first_action(samples, list(assessments.values()), budget):
            _log.debug("stop: no rule asks for more, or the budget allows no more")
            return assessments


def _take_first_action(samples: Samples, assessments: list[Assessment], budget: float) -> bool:
    """False if no rule has an action that the budget allows."""
    expected_cost = max(now.expected_cost for now in assessments)
    for rule in RULES:
        action = combined([rule(now) for now in assessments], samples.coarsest)
        if action and _apply(action, samples, budget, expected_cost):
            _log.debug("%s: %s", rule.__name__, action)
            return True
    return False


def _apply(action: Action, samples: Samples, budget: float, expected_cost: float) -> bool:
    """False if nothing changed."""
    if isinstance(action, StartFrom):
        samples.coarsest = action.level
        return True
    if action.look_ahead:
        return samples.grow(action.counts, budget, look_ahead=True)
    new_level = max(samples.tallies) + 1
    if new_level in action.counts and new_level in samples.look_ahead:
        samples.take_in(new_level)  # it has samples already, and the next round will say whether they are enough
        return True
    return samples.grow(action.counts, budget, expected_cost)

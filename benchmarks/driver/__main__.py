"""Replays all profiles with the driver as it is, and then with each rule or margin switched off in turn.

With the argument `quick`, it only does the first, and writes nothing.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from benchmarks.common import show
from benchmarks.driver import made_up, recorded
from benchmarks.driver.replay import replay
from mlmc_cli.driver import rules
from mlmc_cli.driver.rates import Correction

SEEDS = 4
FAR_OFF = 3  # eps


def _without(rule: rules.Rule) -> tuple[str, object]:
    return "adaptive.RULES", tuple(other for other in rules.RULES if other is not rule)


# What is switched off: a name in mlmc_cli.driver, and the value that takes its place.
SWITCHES = {
    "`choose_coarsest_level`": _without(rules.choose_coarsest_level),
    "Its margin on the new level's variance": ("coarsest._SURE_OF_MOVE", 0),
    "`pass_the_plateau`": ("assessment.end_of_plateau", lambda levels, aim: min(levels)),
    "The floor of 2,048 samples": ("evidence._FEWEST_ON_COARSEST", 0),
    "The samples that a high kurtosis or a known rare part needs": ("evidence.EVENTS", 0),
    "The samples of a level that has not varied": ("evidence.CERTAIN", 0),
    "`measure_noisy_bias`": _without(rules.measure_noisy_bias),
    "α no faster than the corrections show": ("rates._plausible_orders", lambda _: (-math.inf, math.inf)),
    "α lowered while the variances fall slowly": ("estimate.Estimate.asymptotic_share", 1.0),
    "Half the margin on the bias, at a known order": ("bias._MANY", math.inf),
    "The variance of events not yet met": ("variances._with_unseen_events", lambda _, variances, *rest: variances),
    "The floor under a variance on Sobol points": ("variances._UNSEEN_FLIPS", 0),
    "The limit on one round's growth": ("rules._STRIDE", math.inf),
    "`look_ahead`": _without(rules.look_ahead),
    "Its larger budget in doubt": ("look_ahead._BUDGET_IN_DOUBT", 0.07),
    "Its look back over six levels": ("look_ahead._HISTORY", 2),
    "Its use of the deepest payoff": ("look_ahead._by_deepest_payoff", lambda *_: Correction(0.0, math.inf)),
    "Its smaller discount in doubt": ("look_ahead._DISCOUNT_IN_DOUBT", 2.0),
}

PROFILES = [*made_up.profiles(), *recorded.profiles()]
FAMILIES = np.repeat([profile.family for profile in PROFILES], SEEDS)


def replay_all(switch: str | None) -> np.ndarray:
    """For each run, its error over eps and its cost. The error is NaN where it declined. All switches share seeds."""
    target, value = SWITCHES.get(switch, ("", None))
    runs = []
    with patch(f"mlmc_cli.driver.{target}", value) if switch else nullcontext():
        for index, profile in enumerate(PROFILES):
            for seed in range(SEEDS * index, SEEDS * (index + 1)):
                result = replay(profile, seed)
                runs.append([(result.value - profile.limit) / profile.eps if result.converged else np.nan, result.cost])
    return np.array(runs).T


def _rms(errors: np.ndarray) -> float:
    return math.sqrt(np.nanmean(errors * errors))


def _cells(errors: np.ndarray) -> list[object]:
    return [f"{_rms(errors):.2f}", int(np.sum(np.abs(errors) > FAR_OFF)), int(np.isnan(errors).sum())]


def _comparison(switch: str, runs: np.ndarray, base: np.ndarray) -> list[object]:
    members = {family: family == FAMILIES for family in dict.fromkeys(FAMILIES)}
    logs = np.log(runs[1] / base[1])
    worst = max(members, key=lambda family: _rms(runs[0, members[family]]) - _rms(base[0, members[family]]))
    dearest = max(members, key=lambda family: logs[members[family]].mean())
    return [
        switch,
        *_cells(runs[0]),
        f"{math.exp(logs.mean()):.2f}",
        f"{worst}: {_rms(base[0, members[worst]]):.2f} to {_rms(runs[0, members[worst]]):.2f}",
        f"{dearest}: {math.exp(logs[members[dearest]].mean()):,.2f}",
    ]


def main(quick: bool) -> None:
    base = replay_all(None)
    for family in dict.fromkeys(FAMILIES):
        print(family, *_cells(base[0, family == FAMILIES]))
    if quick:
        return
    with ProcessPoolExecutor() as pool:
        rows = [_comparison(*pair, base) for pair in zip(SWITCHES, pool.map(replay_all, SWITCHES), strict=True)]
    header = ["Switched off", "RMS error / ε", f"Runs off by {FAR_OFF} ε", "Declined", "Cost"]
    header += ["Family whose error grows most", "Family whose cost grows most"]
    lead = (
        f"{len(PROFILES):,} profiles, each with {SEEDS} seeds. Costs are geometric means, over those of the first row."
    )
    show("driver.md", "driver", header, [["Nothing", *_cells(base[0]), "1.00", "", ""], *rows], lead)


if __name__ == "__main__":
    main(quick=sys.argv[1:] == ["quick"])

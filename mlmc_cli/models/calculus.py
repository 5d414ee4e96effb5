"""Stratonovich's calculus, as a change to the drift of Itô's."""

import re
from collections.abc import Callable, Sequence

from mlmc_cli.lanes import Array, Direction, Dual, Lanes
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple

STRATONOVICH = "stratonovich"
CALCULUS = Key("name", names=("ito", STRATONOVICH)).extra("ito").means("How the noise terms are read.")
_ORDER = 3  # of the dual numbers: above that of a scheme's slopes, which may be taken of the drift
_CIRCLE = re.compile(r"[∘◦○°]|(?<=[\w)])\s+o\s+d\w|(?<=[\d)])\s*o\s*d\w")


def refuse_circles(section: Section, key: str) -> None:
    """Reports a formula that is typed with Stratonovich's circle, and leaves it unread."""
    if any(_CIRCLE.search(text) for text in as_tuple(section.values.get(key))):
        advice = "Write * in its place, and add `calculus: stratonovich` under `sde:`."
        section.fault(key, f"has the circle of a Stratonovich integral. {advice}")
        section.values[key] = None


def drift_corrections(
    diffusion: Callable[[Sequence[Lanes]], Sequence[Lanes]],
    x: Sequence[Lanes],
    entries: Sequence[tuple[int, int]],
    correlation: Array,
) -> list[Lanes]:
    """½ Σ_jkl ρ_jk b_lj ∂b_ik/∂X_l for each state i: what Itô's drift has beyond Stratonovich's.

    Args:
        diffusion: Gives b_ik for each of the `entries`, from the states.
        x: The states.
        entries: The (i, k) of each b_ik that is there.
        correlation: ρ, of the noises.
    """
    directions = [Direction(str(i)) for i in range(len(x))]
    duals = diffusion([Dual(value, {by: 1}, _ORDER) for value, by in zip(x, directions, strict=True)])
    values = diffusion(x)
    corrections: list[Lanes] = [0] * len(x)
    for (i, k), dual in zip(entries, duals, strict=True):
        if not isinstance(dual, Dual) or dual.order != _ORDER:
            continue
        for (by, j), b in zip(entries, values, strict=True):
            if directions[by] in dual.tangents and correlation[j, k]:
                corrections[i] = corrections[i] + 0.5 * correlation[j, k] * b * dual.tangents[directions[by]]
    return corrections

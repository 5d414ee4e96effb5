"""What a rule can ask for. Each action carries the reason for it, which the driver logs."""

from collections.abc import Sequence
from typing import NamedTuple

from mlmc_cli.driver.allocation import Counts


class StartFrom(NamedTuple):
    """Make this level the coarsest."""

    level: int
    reason: str

    def __str__(self) -> str:
        return f"start from level {self.level}, since {self.reason}"


class Draw(NamedTuple):
    """Bring levels to these counts. A level beyond the finest becomes the new finest, unless it is to `look_ahead`."""

    counts: Counts
    reason: str
    look_ahead: bool = False

    def __str__(self) -> str:
        counts = ", ".join(f"{n:.0f} on level {level}" for level, n in self.counts.items())
        return f"wants {counts}, since {self.reason}"


Action = StartFrom | Draw


def combined(asked: Sequence[Action | None], coarsest: int) -> Action | None:
    """One action for all outputs, from what one rule asks for each: the largest counts, or the highest coarsest level.

    An output that asks for nothing is content with the present `coarsest` level.
    """
    if not any(asked):
        return None
    moves = [action for action in asked if isinstance(action, StartFrom)]
    if moves:
        highest = max(moves)
        return highest if highest.level > coarsest or len(moves) == len(asked) else None
    draws = [action for action in asked if isinstance(action, Draw)]
    counts: dict[int, float] = {}
    for draw in draws:
        for level, n in draw.counts.items():
            counts[level] = max(counts.get(level, 0), n)
    return draws[0]._replace(counts=counts)
